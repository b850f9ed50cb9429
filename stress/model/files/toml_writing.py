"""Write a model file that people can read, in one step and never over an input."""

import os
import re
import textwrap
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from stress.errors import InputError, RunError
from stress.model.files.toml_reading import LARGEST_MODEL_FILE

_WIDTH = 120
_TABLES_OF_TABLES = ("substance", "pattern")


def check_output(output: str | os.PathLike[str], inputs: Iterable[Path]) -> Path:
    """Where the file would go, if it can be written there."""
    path = Path(os.path.realpath(output))
    try:
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{output}: is one of the inputs; choose another name for the new model.")
        if path.suffix.lower() != ".toml":
            raise InputError(f"{output}: a model file needs a name that ends in .toml.")
        if not path.parent.is_dir():
            raise InputError(f"{output}: cannot be written: there is no folder {path.parent}.")
        if path.exists() and not path.is_file():
            raise InputError(f"{output}: cannot be written: it is a folder or a device, not a file.")
        if not all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists()):
            raise InputError(f"{output}: cannot be written: it or its folder is read-only.")
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}.") from None
    return path


def write_model(path: Path, document: Mapping[str, Any], heading: Iterable[str], remarks: Mapping[str, str]) -> None:
    """`path` comes from `check_output`. `heading` holds paragraphs, and `remarks` a comment for the key at a path."""
    lines = [line for paragraph in heading for line in _comment(paragraph)]
    content = "\n".join([*lines, "", *_table(document, "", "", remarks), ""]).encode()
    if len(content) > LARGEST_MODEL_FILE:
        raise InputError(f"{path}: would be over the limit of {LARGEST_MODEL_FILE // 10**6} MB for a model file.")
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise RunError(f"{path}: writing failed: {error.strerror}. Any earlier file is intact.") from error
    finally:
        draft.unlink(missing_ok=True)


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    indent = "#   " if text.startswith("- ") else "# "
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent=indent) or ["#"]


def _table(table: Mapping[str, Any], header: str, path: str, remarks: Mapping[str, str]) -> Iterator[str]:
    """tomli-w spells every key and value. Left to itself it gives each number of a series a line, and no comments."""
    sections: list[tuple[str, str, Mapping[str, Any]]] = []
    for key, value in table.items():
        name = header + _key(key)
        if isinstance(value, list) and value and not path and isinstance(value[0], Mapping):
            sections += [(f"[[{name}]]", f"{key}.{entry.get('name')}.", entry) for entry in value]
        elif isinstance(value, Mapping) and key in _TABLES_OF_TABLES and _holds_tables(value):
            sections += [(f"[{name}.{_key(own)}]", f"{path}{key}.{own}.", each) for own, each in value.items()]
        elif isinstance(value, Mapping) and not path:
            sections.append((f"[{name}]", f"{key}.", value))
        else:
            within = (text for place, text in remarks.items() if f"{place}.".startswith(f"{path}{key}."))
            for remark in within:
                yield from _comment(remark)
            yield f"{_key(key)} = {_inline(value)}"
    for title, inner_path, inner in sections:
        yield from ("", title)
        yield from _table(inner, f"{title.strip('[]')}.", inner_path, remarks)


def _holds_tables(table: Mapping[str, Any]) -> bool:
    return all(isinstance(each, Mapping) for each in table.values())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _inline(key)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(each)}" for key, each in value.items()) + " }"
    if not isinstance(value, list | tuple):
        # A NumPy float would be spelt with its type.
        return tomli_w.dumps({"x": float(value) if isinstance(value, float) else value})[len("x = ") : -1]
    items = list(map(_inline, value))
    if sum(len(item) + 2 for item in items) < _WIDTH * 2 // 3:
        return f"[{', '.join(items)}]"
    count = max((_WIDTH - 2) // (max(map(len, items)) + 2), 1)
    return "[\n" + "".join(f"  {', '.join(items[at : at + count])},\n" for at in range(0, len(items), count)) + "]"
