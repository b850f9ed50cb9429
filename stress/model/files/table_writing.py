"""Write a model's entries as the CSV tables that [tables] reads."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from stress.errors import InputError
from stress.saving import check_output, require_replaceable, save

# What a spreadsheet would run as a formula or turn into another number, and what starts a comment in a CSV file.
UNSAFE_IN_CSV = re.compile(r"[-=+@#]|0\d+$|\d{12,}$")
_TEXT_KEYS = ("name", "reach", "to", "from", "sector", "quality_follows")
_FIRST_KEYS = ("name", "reach", "to", "at", "until", "sector", "discharge", "diffuse")
_AMOUNT = re.compile(r"([-+.\de]+) (\S+)")


def csv_bytes(columns: Mapping[str, Sequence[Any]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    # Without the mark, Excel would not know the encoding.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def save_tables(contents: Mapping[str, bytes], model: Path, inputs: Sequence[Path]) -> None:
    """By the names of their files, beside the model. None is written unless all can be."""
    files = {model.with_name(name): content for name, content in contents.items()}
    for file in files:
        if file.exists() and not model.exists():
            raise InputError(f"{file}: already exists, and is no earlier model's. Choose another name with -o.")
        require_replaceable(file, check_output(file, inputs))
    for file, content in files.items():
        save(file, check_output(file, inputs), lambda: content)  # noqa: B023


def fits_a_row(entry: Mapping[str, Any]) -> bool:
    is_safe = not any(UNSAFE_IN_CSV.match(entry.get(key, "")) for key in _TEXT_KEYS)
    return is_safe and not any(isinstance(cell, list) for _, cell in _cells(entry))


def columns_of(entries: Iterable[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """A unit that a whole column shares goes in its heading."""
    rows = [dict(_cells(entry)) for entry in entries]
    paths = list(dict.fromkeys(path for row in rows for path in row))
    order = list(dict.fromkeys([*_FIRST_KEYS, *(path[0] for path in paths if path[0] != "correlation"), "correlation"]))
    columns = {}
    for path in sorted(paths, key=lambda path: order.index(path[0])):
        cells = [row.get(path, "") for row in rows]
        heading = "_".join(path[::-1] if path[0] == "correlation" else path)
        amounts = [_AMOUNT.fullmatch(str(cell)) for cell in cells if cell not in ("", 0)]
        if path[0] not in _TEXT_KEYS and len(units := {each and each[2] for each in amounts}) == 1 and all(units):
            heading, cells = f"{heading} ({units.pop()})", [str(cell).partition(" ")[0] for cell in cells]
        columns[heading] = cells
    return columns


def _cells(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _cells(value, (*path, key))
        elif isinstance(value, bool):
            yield (*path, key), "yes" if value else "no"
        elif (key, value) != ("dist", "lognormal"):
            yield (*path, key), "(none)" if (key, value) == ("to", "") else value
