"""Collect every fault in a model, each with the place where the user will find it."""

import re
import typing
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError

from stress.errors import InputError, shown, suggestion
from stress.model.schema.fields import AnyEntry, Entry

# Past this many, more faults help nobody, and finding a suggestion for each is slow.
_MOST_FAULTS = 200
_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "model_type": "a table",
    "list_type": "a list",
    "string_type": "text",
}


class Faults:
    def __init__(self, source: str) -> None:
        self.source = source
        self.lines: list[str] = []
        # For an entry from a table, by its path: what gives the cells behind a path within it.
        self.origins: defaultdict[str, list[Callable[[str], str]]] = defaultdict(list)

    def add(self, path: str, cause: str) -> None:
        self.add_lines(f"{self._place(path, cause)}: {path}: {cause}{'' if cause.endswith(('.', '?')) else '.'}")

    def add_all(self, path: str, error: InputError) -> None:
        for fault in error.faults:
            self.add(path, fault)

    def add_lines(self, *lines: str) -> None:
        """Faults that name their own place."""
        for line in lines:
            if len(self.lines) == _MOST_FAULTS:
                raise InputError(*self.lines, f"{self.source}: there are more faults than these {_MOST_FAULTS}.")
            self.lines.append(line)

    def _place(self, path: str, cause: str) -> str:
        entry = path
        while entry and entry not in self.origins:
            entry = entry.rpartition(".")[0]
        # A fault in one parameter of a distribution starts with that parameter's name.
        part = re.match(r"(?:found )?(\w+)(?::| =)", cause)
        within = path[len(entry) + 1 :] + (f".{part[1]}" if part else "")
        return "; ".join(where(within) for where in self.origins[entry][:3]) if entry else self.source

    def raise_any(self) -> None:
        if self.lines:
            raise InputError(*self.lines)

    def validate(self, schema: type[AnyEntry], raw: object, path: str, context: object = None) -> AnyEntry | None:
        """The entry, or None with its faults recorded."""
        try:
            return schema.model_validate(raw, context=context)
        except ValidationError as failure:
            for error in failure.errors():
                self.add(".".join([path, *map(str, error["loc"])]).removeprefix("."), _explain(schema, error))
            return None


def entry_path(key: str, raw: object, row: int) -> str:
    name = raw.get("name") if isinstance(raw, Mapping) else None
    return f"{key}.{name}" if isinstance(name, str | int) and name != "" else f"{key} number {row + 1}"


def _explain(schema: type[Entry], error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing":
        return "is missing"
    if error["type"] == "extra_forbidden":
        *tables, key = error["loc"]
        return f"is not a known key. {suggestion(str(key), _schema_at(schema, tables).model_fields)}"
    if error["type"] in _EXPECTED:
        return f"found {shown(error['input'])}; it must be {_EXPECTED[error['type']]}"
    return f"found {shown(error['input'])}; {error['msg'][0].lower()}{error['msg'][1:].split(' after validation')[0]}"


def _schema_at(schema: type[Entry], keys: list[str]) -> type[Entry]:
    for key in keys:
        if key in schema.model_fields:
            annotation = schema.model_fields[key].annotation
            options = (annotation, *typing.get_args(annotation))
            schema = next((each for each in options if isinstance(each, type) and issubclass(each, Entry)), schema)
    return schema
