"""Data goes to standard output, and everything else to standard error."""

import csv
import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from stress.cli.flags import Format

if TYPE_CHECKING:
    import xarray as xr

Row = Mapping[str, Any]
# A spreadsheet would run text that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def say(message: str) -> None:
    print(message, file=sys.stderr)


def rows_of(answer: "xr.Dataset", columns: Sequence[str]) -> list[dict[str, Any]]:
    """A row for each combination of the dimensions among `columns`, in their order."""
    dims = [column for column in columns if column in answer.dims]
    figures = answer[[column for column in columns if column in answer.data_vars]]
    return list(figures.to_dataframe(dims).reset_index()[list(columns)].to_dict("records"))


def print_rows(rows: Sequence[Row], columns: Sequence[str], table_format: Format) -> None:
    if table_format is Format.json:
        print_json([{column: row[column] for column in columns} for row in rows])
    elif table_format is Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(
            [_for_spreadsheet(cell) for cell in line]
            for line in [columns, *([row[c] for c in columns] for row in rows)]
        )
    else:
        print_table(rows, columns)


def print_json(data: Any) -> None:
    print(json.dumps(_without_nan(data), ensure_ascii=False, indent=2))


def print_table(rows: Sequence[Row], columns: Sequence[str]) -> None:
    """Columns are padded by their width on screen, which for Korean is two cells a letter. Nothing is cut short."""
    from rich.cells import cell_len

    lines = [list(columns), *([_for_reading(row[column]) for column in columns] for row in rows)]
    widths = [max(map(cell_len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print(
            "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)).rstrip()
        )


def _without_nan(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _without_nan(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_without_nan(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _for_spreadsheet(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else _without_nan(cell)


def _for_reading(cell: Any) -> str:
    cell = _without_nan(cell)
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e4 <= abs(cell) < 1e9 else f"{cell:.4g}"
    return "" if cell is None else str(cell)
