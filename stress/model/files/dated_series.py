"""Times that a model takes from outside: a series in a file, and a date in place of seconds."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError, shown
from stress.model.files.linked_files import FilesRead
from stress.model.schema.transport import read_date_time
from stress.model.values.distributions import AwaitingUnit
from stress.model.values.quantities import MOMENT, Dated, Quantity

if TYPE_CHECKING:
    from stress.readers.table import Column, Table

_KEPT_KEYS = ("interpolation", "factor", "delay")
_TIME_NAMES = ("time", "t", "date_time", "datetime", "timestamp", "date", "elapsed", "elapsed_time")
_UNIT_IN_NAME = re.compile(r"(?:^|_)(s|sec|seconds?|min|minutes?|h|hr|hours?|d|days?)$")
_NOISE = 0.05  # of the greatest value
_NEEDS_START = "is a date, so [time] needs start, the date and time at which the run begins"


def start_of(document: Mapping[str, Any]) -> datetime | None:
    try:
        return read_date_time(document["time"]["start"])
    except (KeyError, TypeError, ValueError):
        return None


def in_seconds(raw: Any, start: datetime | None) -> Any:
    """A date as seconds from the start; anything else as it is."""
    if not isinstance(raw, date) and not (isinstance(raw, str) and re.match(r"\d{4}-\d\d-\d\d", raw)):
        return raw
    moment = read_date_time(raw)
    if start is None:
        raise ValueError(f"{moment} {_NEEDS_START}")
    if (moment.tzinfo is None) != (start.tzinfo is None):
        raise ValueError(f"{moment} and the start, {start}, must both have a time zone, or neither")
    return Dated((moment - start).total_seconds())


def find_times(table: "Table", start: datetime | None, name: str | None = None) -> tuple["Column", NDArray[np.float64]]:
    """A table's column of times, and their seconds from the start, with NaN where one is missing."""
    day, clock = table.find("date"), table.find("time")
    if name is None and day and clock and ":" in "".join(clock.texts[:5]):
        return day, _from_dates(day, clock, start)
    named = (each for each in table.columns if each.key.startswith("time") or _UNIT_IN_NAME.fullmatch(each.key))
    column = table.column(name) if name else table.find(*_TIME_NAMES) or next(named, None)
    if column is None:
        raise InputError(f'{table.name}: has no column of times. Call it "time", or name it with time_column.')
    if _holds_dates(column):
        return column, _from_dates(column, None, start)
    implied = _UNIT_IN_NAME.search(column.key)
    try:
        return column, column.numbers() * MOMENT.read(f"1 {column.unit or (implied[1] if implied else 's')}")
    except ValueError as error:
        raise InputError(f"{table.name}, column {column.label}: {error}.") from None


def _holds_dates(column: "Column") -> bool:
    return not column.has_numbers or column.key.startswith("date")


def _from_dates(column: "Column", clock: "Column | None", start: datetime | None) -> NDArray[np.float64]:
    dates = column.dates(clock)
    if start is None:
        raise InputError(f"{column.table.name}: column {column.label} {_NEEDS_START}.")
    if start.tzinfo:
        column.table.notes.append(f"{column.table.name}: its dates are read in the time zone of the run's start.")
    return (dates - np.datetime64(start.replace(tzinfo=None))) / np.timedelta64(1, "s")


def read_logged(stated: Mapping[str, Any], start: datetime | None, files: FilesRead) -> AwaitingUnit:
    from stress.readers.table import read_table

    if "column" not in stated:
        raise InputError('a series from a file needs "column"; a distribution needs "dist".')
    wanted = str(stated["column"])
    table = files.table(
        stated,
        (*_KEPT_KEYS, "column", "time_column"),
        partial(read_table, is_expected=lambda name: name.casefold() in (wanted.casefold(), *_TIME_NAMES)),
        "series",
    )
    column, (clock, times) = table.column(wanted), find_times(table, start, stated.get("time_column"))
    values = column.numbers()
    rows = np.flatnonzero(~np.isnan(values))
    for row in rows[np.isnan(times[rows])][:1]:
        raise InputError(clock.fault(row, "has no time for its value"))
    for row in rows[1:][np.diff(times[rows]) <= 0][:1]:
        raise InputError(clock.fault(row, f"found {shown(clock.texts[row])}, which is not later than the time before"))
    if not rows.size:
        raise InputError(f"{table.name}: column {column.label} has no values.")
    if rows.size < len(table):
        files.notes.append(
            f"{table.name}: column {column.label} lacks {len(table) - rows.size:,} values, whose gaps are bridged."
        )

    def rest(quantity: Quantity) -> dict[str, Any]:
        converted, kept = [], values
        # A logger's noise about a background of 0.
        if quantity.lowest == 0 and 0 > values[rows].min() >= -_NOISE * values[rows].max():
            kept, below = np.maximum(values, 0), int((values[rows] < 0).sum())
            files.notes.append(f"{table.name}: column {column.label} has {below:,} values just below 0, taken as 0.")
        for row in rows.tolist():
            try:
                converted.append(quantity.read_in_range(f"{kept[row]} {column.unit}" if column.unit else kept[row]))
            except ValueError as error:
                raise ValueError(column.fault(row, str(error))) from None
        return {"times": list(map(Dated if _holds_dates(clock) else float, times[rows].tolist())), "values": converted}

    return AwaitingUnit({key: stated[key] for key in _KEPT_KEYS if key in stated}, rest)
