"""Gauges' records that have no row of column names."""

from collections.abc import Callable
from itertools import islice, takewhile

from stress.readers.cells import (
    Cell,
    is_date,
    is_datum,
    is_number,
    texts_in,
)
from stress.readers.grid import Layout
from stress.readers.headings import split_heading

_LONGEST_PREAMBLE = 100  # rows


def flow_archive(filled: dict[int, list[Cell]]) -> Layout | None:
    """The UK's National River Flow Archive has lines of section, key and value, and then rows with no header."""
    about = {tuple(texts[:2]): texts[2] for texts in map(texts_in, islice(filled.values(), 60)) if len(texts) > 2}
    if ("dataType", "parameter") not in about or ("data", "first") not in about:
        return None
    station = [about.get(("station", key), "") for key in ("id", "name")]
    rows = {number: [*row, "", ""][:3] + station for number, row in filled.items() if is_datum(row[0])}
    headings = ["date", about["dataType", "parameter"], "grade", "site", "site name"]
    return Layout(headings, ["", about.get(("dataType", "units"), ""), "", "", ""], rows, [], [])


def dates_and_values(name: str, filled: dict[int, list[Cell]], is_expected: Callable[[str], bool]) -> Layout | None:
    """Many gauges' records have just those two columns, and no names for them."""
    run = list(
        takewhile(lambda number: is_date(filled[number][0]) and len(texts_in(filled[number])) <= 2, reversed(filled))
    )
    above = list(islice(filled.values(), len(filled) - len(run)))
    if len(run) < 3 or len(above) > _LONGEST_PREAMBLE or (above and texts_in(above[-1][1:])):
        return None
    if any(is_expected(split_heading(text).name) for row in above for text in texts_in(row[1:])):
        return None
    if any(texts_in(filled[number][2:]) for number in run) or not any(map(is_number, filled[run[-1]][1:])):
        return None
    rows = {number: [*filled[number], ""][:2] for number in reversed(run)}
    note = f"{name}: has no column names, so from row {run[-1]} it is read as date and value."
    return Layout(["date", "value"], ["", ""], rows, [" ".join(texts_in(row)) for row in above], [note])
