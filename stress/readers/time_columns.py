"""Whether a column holds dates, times of day or the time elapsed, by its heading and a few of its cells."""

import re

from stress.readers.agencies import HEADINGS
from stress.readers.cells import Cell, amount_of, fold, is_missing, is_number, squeeze, text_of
from stress.readers.dates import date_readings, time_of_day
from stress.readers.table import Column, Table

_TIME_UNITS = {
    "ms": "ms|msec|milliseconds?",
    "s": "s|secs?|seconds?|sekunden|초",
    "min": "mins?|minutes?|minuten|분",
    "h": "h|hrs?|hours?|stunden|heures?|시",
    "d": "d|days?|tage|jours?|일",
    "week": "wks?|weeks?",
    "yr": "yrs?|years",
}
_ANY_UNIT = "|".join(_TIME_UNITS.values())
_TIME = "time|t|elapsed|zeit|temps|시간|경과시간|시각"
ELAPSED = re.compile(rf"(?:{_TIME}|{_ANY_UNIT})(?:_(?:{_TIME}|{_ANY_UNIT}|in))*(?:_(?:since|from|after)_.*)?")
OF_A_DATE = re.compile(r"date|datum|fecha|^data$|timestamp|unix|epoch|일자|일시|날짜|日期|日付")
OF_A_CLOCK = re.compile(r"time|hour|hh_?mm|zeit|heure|hora|tijd|시간|시각|時刻|时间")
UNIX = (3e8, 4.2e9)  # from 1979 to 2103, in seconds
_TRIED = 40


def time_unit(column: Column) -> str:
    """That of a column of elapsed times, from any word of its heading. One in brackets may be no time at all."""
    for word in fold(column.unit).split("_") + fold(column.title).split("_")[::-1]:
        for unit, spellings in _TIME_UNITS.items():
            if re.fullmatch(spellings, word) and (not column.unit or word in fold(column.unit).split("_")):
                return unit
    return column.unit or column.remark


def headed(table: Table, role: str) -> list[Column]:
    names = table.remember("squeezed", lambda: [(squeeze(column.name), column) for column in table.columns])
    return [column for heading in HEADINGS[role] for name, column in names if name == heading]


def some_cells(column: Column) -> list[Cell]:
    rows = column.table.rows
    # A stride with no factor in common with a day's readings sees more than midnights.
    stride = len(rows) // _TRIED // 210 * 210 + 1 if len(rows) > 210 * _TRIED else 1
    cells = (row[column.position] for row in rows[::stride][: 5 * _TRIED])
    return [cell for cell in cells if not is_missing(cell)][:_TRIED]


def number_in(cell: Cell) -> float | None:
    amount = amount_of(cell)
    return next(iter(amount.values.values())) if amount and not amount.unit else None


def some_numbers(column: Column) -> list[float]:
    """Some of its numbers, if that is what it mostly holds."""
    cells = some_cells(column) + [row[column.position] for row in column.table.rows[-1:]]
    numbers = [number for number in map(number_in, cells) if number is not None]
    return numbers if 2 * len(numbers) >= len(cells) else []


def _is_compact(cell: Cell) -> bool:
    return re.fullmatch(r"(?:19|20)\d{6}(?:\d\d){0,3}", text_of(cell)) is not None and bool(date_readings(cell))


def unix_scale(column: Column) -> int:
    """How many of its numbers make a second, if they count from 1970; otherwise 0."""
    numbers = some_numbers(column)
    if not numbers or all(map(_is_compact, filter(is_number, some_cells(column)))):
        return 0
    return next((scale for scale in (1, 1000) if all(UNIX[0] < each / scale < UNIX[1] for each in numbers)), 0)


def holds_dates(column: Column) -> bool:
    cells = some_cells(column)
    says_date = OF_A_DATE.search(column.key) or (column.key != "time" and squeeze(column.name) in HEADINGS["date"])
    if some_numbers(column) and (not says_date or column.key == "timestamp"):
        is_time = says_date or ELAPSED.fullmatch(column.key) or re.search("collect|start", column.key)
        return bool(is_time and cells and (unix_scale(column) or all(map(_is_compact, filter(is_number, cells)))))
    return bool(cells and (2 * sum(bool(date_readings(cell)) for cell in cells) >= len(cells) or unix_scale(column)))


def holds_clocks(column: Column) -> bool:
    cells = some_cells(column)
    return bool(cells) and 2 * sum(time_of_day(cell) is not None for cell in cells) >= len(cells)
