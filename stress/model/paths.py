"""Change a model's document at a path such as `inflow.works.bod`."""

from collections.abc import Collection
from typing import Any

from stress.errors import shown, suggestion
from stress.model.files.linked_files import LinkedFile
from stress.model.record.recorded import BALANCE
from stress.model.schema.entries import KINDS
from stress.model.values.distributions import is_parameter, percentile_key

# Under this key, a table that names a file lists the changes to the numbers that the file gives.
AMENDED = ("amended",)
Amendments = list[tuple[str, Any]]
# Setting one key of these replaces the other.
_ALTERNATIVES = {"cv": "sd", "sd": "cv"}


class Editor:
    """An entry is found by the name that it has now, or else by the one that it had before any change."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.document = document
        self._entries: dict[str, dict[str, Any]] = {}

    def set(self, path: str, value: object) -> str:
        """Returns the path of the entry changed. Raises ValueError if there is none; the schema finds a wrong key."""
        document, (section, _, rest) = self.document, path.partition(".")
        substances = document["substance"] if isinstance(document.get("substance"), dict) else {}
        if not rest or (section not in KINDS and section != "substance"):
            self._entries.pop(section, None)
            set_within(document, path, value, substances)
            return section
        entries = substances if section == "substance" else self._named(section)
        name = longest_name(rest, entries)
        if section == "substance" and isinstance(value, dict) and name in (None, rest):
            document["substance"] = substances | {rest: value}
            return path
        if name is None:
            wrong = rest.partition(".")[0]
            raise ValueError(f"there is no {section} {shown(wrong)}. {suggestion(wrong, entries)}")
        keys = rest[len(name) + 1 :]
        if not keys or not isinstance(entries[name], dict):
            raise ValueError(f"names a whole {section}; add the key to set")
        set_within(entries[name], keys, value, substances)
        if section in KINDS and keys in ("name", *KINDS[section].named_after):
            entries.setdefault(str(KINDS[section].named(entries[name]).get("name")), entries[name])
            entries |= {str(value): entries[name]} if keys == "name" else {}
        return f"{section}.{name}"

    def _named(self, section: str) -> dict[str, Any]:
        if section not in self._entries:
            stated, kind = self.document.get(section), KINDS[section]
            entries = [entry for entry in stated if isinstance(entry, dict)] if isinstance(stated, list) else []
            has_names = "name" in kind.schema.model_fields
            self._entries[section] = {
                str(kind.named(entry).get("name") if has_names else row + 1): entry for row, entry in enumerate(entries)
            }
        return self._entries[section]


def longest_name(path: str, names: Collection[Any]) -> str | None:
    """The longest of these that a path starts with. Names may hold dots."""
    while path and path not in names:
        path = path.rpartition(".")[0]
    return path or None


def set_within(holder: Any, path: str, value: object, substances: Collection[str] = ()) -> None:
    """Lists count from 1. Tables that are missing on the way are made."""
    above: Any = ""
    while True:
        key: Any = path.partition(".")[0]
        if isinstance(holder, list):
            if not key.isdecimal() or not 0 < int(key) <= len(holder):
                raise ValueError(f"{above} is a list, so name one of its entries, from 1 to {len(holder):,}")
            key, rest = int(key) - 1, path.partition(".")[2]
        elif not isinstance(holder, dict):
            raise ValueError(f"{above} is {shown(holder)}, which has no parts")
        elif isinstance(holder.get("file"), LinkedFile) and (key in ("times", "values") or is_parameter(key)):
            holder[AMENDED] = [*holder.get(AMENDED, ()), (path, value)]
            return
        else:
            key = path if is_parameter(path) else longest_name(path, holder) or longest_name(path, substances) or key
            rest = path[len(key) + 1 :]
        if not rest:
            if above == "residence_time" and isinstance(holder, dict):
                holder.pop(_ALTERNATIVES.get(key, ""), None)
            if isinstance(holder, dict) and is_parameter(key):
                # A flow's q95 is its p5.
                for other in [other for other in holder if percentile_key(str(other)) == percentile_key(key)]:
                    del holder[other]
            holder[key] = value
            return
        if isinstance(holder, dict):
            holder[key] = _in_full(above, key, holder.get(key, {}), rest)
        holder, above, path = holder[key], key, rest


def _in_full(above: str, key: str, value: Any, rest: str) -> Any:
    """A table that was written by just its main key."""
    if isinstance(value, dict) or (isinstance(value, list) and rest.partition(".")[0].isdecimal()):
        return value
    if value == BALANCE:
        return {"column": BALANCE}
    if key == "dispersion" and (isinstance(value, list) or str(value).strip()[:1].isalpha()):
        return {"formula": value}
    return {"file": value} if above == "tables" else value
