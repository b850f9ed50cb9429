"""When each row of a table was measured: its date, time of day and zone, or the time elapsed."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError, shown
from stress.readers.agencies import HEADINGS
from stress.readers.cells import Cell, amount_of, fold, is_missing, is_number, squeeze, text_of
from stress.readers.dates import ZONE, date_readings, read_zone, time_of_day
from stress.readers.options import option
from stress.readers.table import Column, Table

Moments = NDArray[np.datetime64]

_ORDERS = ("day-first", "month-first")
_STATED_ORDERS = {
    "year-first": r"yy[-/.]mm[-/.]dd",
    "day-first": r"(?:d+|tt|jj)[-/. ]?m+[-/. ]?(?:y+|j+|a+)",
    "month-first": r"m+[-/. ]?d+[-/. ]?y+",
}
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
_ELAPSED = re.compile(rf"(?:{_TIME}|{_ANY_UNIT})(?:_(?:{_TIME}|{_ANY_UNIT}|in))*(?:_(?:since|from|after)_.*)?")
_OF_A_DATE = re.compile(r"date|datum|fecha|^data$|timestamp|unix|epoch|일자|일시|날짜|日期|日付")
_OF_A_CLOCK = re.compile(r"time|hour|hh_?mm|zeit|heure|hora|tijd|시간|시각|時刻|时间")
_PARTS = {
    "year": "year|yr|yyyy|year_nu|jahr|년|년도|연도",
    "month": "month|mon|mo|mm|month_nu|monat|월",
    "day": "day|dd|day_nu|tag|일",
    "hour": "hour|hr|hh|hour_of_day|stunde|시",
    "minute": "minute|min|mi|분",
}
_STATED_ZONE = re.compile(rf"(?<![A-Za-z])(?=[A-Z]{{3}})(?!CST|WEST|WET)(?:{ZONE})(?![A-Za-z\d])")
_UNIX = (3e8, 4.2e9)  # from 1979 to 2103, in seconds
_TRIED = 40


def timing_of(table: Table, name: str | None = None) -> "Timing":
    return table.remember(("timing", name), lambda: Timing(table, name))


def time_unit(column: Column) -> str:
    """That of a column of elapsed times, from any word of its heading. One in brackets may be no time at all."""
    for word in fold(column.unit).split("_") + fold(column.title).split("_")[::-1]:
        for unit, spellings in _TIME_UNITS.items():
            if re.fullmatch(spellings, word) and (not column.unit or word in fold(column.unit).split("_")):
                return unit
    return column.unit or column.remark


class Timing:
    """`name` is that of the column of times, if the user gives it."""

    def __init__(self, table: Table, name: str | None) -> None:
        self.table, named = table, table.column(name) if name else None
        self._parts = {
            part: column
            for part, words in _PARTS.items()
            for column in reversed(table.columns)
            if re.fullmatch(words, column.key) and (part == "month" or _numbers(column))
        }
        if any(column.key == "max" for column in table.columns):  # then min is no minute
            self._parts.pop("minute", None)
        self.day = self._find_day(named)
        self.clock = self._find_clock(named) if self.day else None
        self.zone = next(iter(_headed(table, "zone")), None)
        self.elapsed = self._find_elapsed(named)

    @property
    def columns(self) -> list[Column]:
        is_used = self.day and ("year" in self._parts or "hour" in self._parts)
        parts = self._parts.values() if is_used else ()
        return [column for column in (self.day, self.clock, self.zone, self.elapsed, *parts) if column]

    def _find_day(self, named: Column | None) -> Column | None:
        if named and _holds_dates(named):
            return named
        if named and not _holds_clocks(named) and named is not self._parts.get("hour"):
            return None if _numbers(named) else named
        usual = _headed(self.table, "date")
        likely = [column for column in self.table.columns if _OF_A_DATE.search(column.key)]
        others = sorted(self.table.columns, key=lambda column: not re.search("sampl|collect", column.key))
        found = next(filter(_holds_dates, dict.fromkeys([*usual, *(each for each in others if each in likely)])), None)
        if found is None and {"year", "month", "day"} <= set(self._parts):
            return self._parts["day"]
        found = found or next(filter(_holds_dates, others), None)
        return found or next((column for column in usual if column.key != "time" or not _numbers(column)), None)

    def _find_clock(self, named: Column | None) -> Column | None:
        assert self.day
        if any((clock := time_of_day(cell)) and clock[0] for cell in _some(self.day)):
            return None
        if named and named is not self.day:
            return named
        after = self.table.columns.index(self.day)
        near = self.table.columns[after:] + self.table.columns[:after]
        usual = _headed(self.table, "clock")
        likely = [*usual, *(column for column in near if _OF_A_CLOCK.search(column.key))]
        likely = [column for column in likely if column is not self.day and not _holds_dates(column)]
        found = next(filter(_holds_clocks, likely), None) or self._parts.get("hour")
        return found or next((column for column in likely if self._counts_within_a_day(column)), None)

    def _counts_within_a_day(self, column: Column) -> bool:
        """Whether numbers beside the dates are hours, parts of a day or such as 0930, rather than time elapsed."""
        assert self.day
        numbers, unit = _numbers(column), time_unit(column)
        if not numbers or not (_ELAPSED.fullmatch(column.key) or squeeze(column.name) in HEADINGS["clock"]):
            return False
        if any(re.fullmatch(r"0\d{3}", text_of(cell)) for cell in _some(column)) or fold(unit) == "hhmm":
            return True
        days = set(self.day.texts)
        if column.key == "hours" and len(days) == len(self.table):  # such as those that a pump ran
            return False
        # A short study that runs past midnight counts on, where a clock would start again.
        if len(days) == 2 and all(earlier < later for earlier, later in pairwise(numbers[:-1])):
            return False
        return len(days) > 1 and unit in ("", "h") and max(numbers) <= (24 if unit else 2400)

    def _find_elapsed(self, named: Column | None) -> Column | None:
        if named or self.clock:
            return None if self.day else named
        columns = [column for column in self.table.columns if column is not self.day and _numbers(column)]
        plain = [column for column in columns if column.key in ("time", "t") and not column.unit.startswith("deg")]
        found = plain + [column for column in columns if _ELAPSED.fullmatch(column.key) and column.key != "t"]
        if self.day and _holds_dates(self.day):
            lacks_hours = len(set(self.day.texts)) < len(self.table)
            return next((column for column in found if column.key == "time" or lacks_hours), None)
        if self.day and self.day is self._parts.get("day"):
            return None
        return next(iter(found + [column for column in columns if column.key.startswith("time")]), None)

    @cached_property
    def _days(self) -> list[Cell]:
        assert self.day
        if self.day is not self._parts.get("day") or _holds_dates(self.day) or {"year", "month"} - set(self._parts):
            return self.day.cells
        parts = ([text.removesuffix(".0") for text in self._parts[part].texts] for part in ("year", "month", "day"))
        return ["-".join(each) if all(each) else "" for each in zip(*parts, strict=True)]

    @cached_property
    def _stated_order(self) -> str | None:
        title = self.day.title.casefold() if self.day else ""
        return next(
            (order for order, form in _STATED_ORDERS.items() if re.search(rf"(?<![a-z]){form}(?![a-z])", title)), None
        )

    @cached_property
    def _meanings(self) -> dict[Cell, dict[str, datetime]]:
        assert self.day
        if per_second := _unix_scale(self.day):
            numbers = {cell: _number(cell) for cell in set(self._days)}
            return {
                cell: dict.fromkeys(_ORDERS, datetime.fromtimestamp(number / per_second, UTC))
                if number is not None and _UNIX[0] < number / per_second < _UNIX[1]
                else {}
                for cell, number in numbers.items()
            }
        year_first = self._stated_order == "year-first"
        return {cell: date_readings(cell, year_first=year_first) for cell in dict.fromkeys(self._days)}

    @cached_property
    def is_dated(self) -> NDArray[np.bool_]:
        return np.array([bool(self._meanings[cell]) for cell in self._days] if self.day else [False] * len(self.table))

    def _order(self) -> str:
        assert self.day
        fitting = list(_ORDERS)
        if stated := self.table.options.dates:
            fitting = [stated]
        dated = {cell: meaning for cell, meaning in self._meanings.items() if meaning}
        for cell, meaning in dated.items():
            if not any(order in meaning for order in fitting):
                cause = f"found {shown(cell)}; it must be a {fitting[0]} date, like the others"
                raise InputError(self.day.fault(self._days.index(cell), cause))
            fitting = [order for order in fitting if order in meaning]
        if self._stated_order in fitting:
            return str(self._stated_order)
        for cell, meaning in dated.items():
            if meaning[fitting[0]] != meaning[fitting[-1]]:
                cause = f"{shown(cell)} could have the day or the month first"
                cure = f'State {option("dates", "day-first")}, or "month-first"'
                raise InputError(self.day.fault(self._days.index(cell), f"{cause}. {cure}"))
        return fitting[0]

    def local(self, *, any_order: bool = False) -> Moments:
        """Each row's date and time by the clock on the wall, or NaT.

        With `any_order`, 01/02/2024 may be read either way, which is enough to match the rows of one table.
        """
        if self.day is None:
            raise InputError(f'{self.table.name}: has no column of dates. Name one "date".')
        try:
            order = self.table.remember((self, "order"), self._order)
        except InputError:
            if not any_order:
                raise
            order = _ORDERS[0]
        return self.table.remember((self, order), lambda: self._read(order))

    def _read(self, order: str) -> Moments:
        epoch, step = datetime(1970, 1, 1), timedelta(milliseconds=1)
        ticks = {
            cell: ((meaning.get(order) or next(iter(meaning.values()))).replace(tzinfo=None) - epoch) // step
            for cell, meaning in self._meanings.items()
            if meaning
        }
        never = np.iinfo(np.int64).min
        days = np.array([ticks.get(cell, never) for cell in self._days], np.int64).view("datetime64[ms]")
        if self.clock is None:
            return days
        hours = {text: clock[0] // step if clock else 0 for text, clock in self._clocks.items()}
        since = np.array([hours[text] for text in self.clock.texts], np.int64)
        if self.clock is self._parts.get("hour") and "minute" in self._parts:
            since += np.array([round(60_000 * (_number(text) or 0)) for text in self._parts["minute"].texts])
        return days + since.view("timedelta64[ms]")

    @cached_property
    def _clocks(self) -> dict[str, tuple[timedelta, tzinfo | None] | None]:
        assert self.clock
        numbers = {text: _number(text) for text in set(self.clock.texts)}
        found = [number for number in numbers.values() if number is not None]
        is_hours = self.clock is self._parts.get("hour") or time_unit(self.clock) == "h"
        is_hhmm = max(found, default=0) >= 100 or any(re.fullmatch(r"0\d{3}", text) for text in numbers)
        is_fraction = not is_hours and max(found, default=0) <= 1 and any(number % 1 for number in found)

        def read(text: str, number: float | None) -> tuple[timedelta, tzinfo | None] | None:
            if number is None:
                return time_of_day(text)
            if is_hhmm:
                return time_of_day(f"{number // 100:.0f}:{number % 100:02.0f}")
            # Without a unit, 9.30 could be half past nine.
            is_plain = 0 <= number <= 24 and (is_hours or is_fraction or number.is_integer())
            return (timedelta(seconds=round(number * (86400 if is_fraction else 3600))), None) if is_plain else None

        return {text: read(text, number) for text, number in numbers.items()}

    def check(self, rows: Sequence[int]) -> None:
        """Raises InputError unless each of these rows has a whole date and time."""
        assert self.day
        for row in rows:
            if not self.is_dated[row]:
                text = text_of(self._days[row])
                cause = f"found {shown(text)}; it must be a date, such as 2024-01-31"
                raise InputError(self.day.fault(row, "has no time for its value" if is_missing(text) else cause))
            if self.clock and not self._clocks[text := self.clock.texts[row]] and not is_missing(text):
                raise InputError(self.clock.fault(row, f"found {shown(text)}; it must be a time of day, such as 14:30"))

    def offsets(self, rows: Sequence[int]) -> NDArray[np.float64] | None:
        """The seconds by which each of these dated rows is ahead of UTC, or None if nothing says."""
        zones = [self._zone_of(row) for row in rows]
        if not any(zones):
            return None
        assert self.day
        found, latest = [], datetime.min
        for row, zone, moment in zip(rows, zones, self.local(any_order=True)[list(rows)].tolist(), strict=True):
            if zone is None:
                cause = "has no known time zone, though other rows have. State it with time_zone (--time-zone)"
                raise InputError((self.zone or self.day).fault(row, cause))
            # When the clocks go back, an hour comes round a second time.
            found.append((zone.utcoffset(moment.replace(fold=moment <= latest)) or timedelta()).total_seconds())
            latest = max(latest, moment)
        return np.array(found)

    def _zone_of(self, row: int) -> tzinfo | None:
        own = next(iter(self._meanings[self._days[row]].values())).tzinfo
        if own is None and self.clock and (clock := self._clocks[self.clock.texts[row]]):
            own = clock[1]
        return own or (self._listed_zones[self.zone.texts[row]] if self.zone else None) or self._stated_zone

    @cached_property
    def _listed_zones(self) -> dict[str, tzinfo | None]:
        return {text: read_zone(text) for text in set(self.zone.texts)} if self.zone else {}

    @cached_property
    def _stated_zone(self) -> tzinfo | None:
        if self.table.options.time_zone:
            return read_zone(str(self.table.options.time_zone))
        titles = [column.title.upper().replace("_", " ") for column in (self.day, self.clock) if column]
        comments = [
            line
            for line in self.table.comments
            if re.search(r"(?i)time.?zone|zeit(?:zone|bezug)|times? (?:are |is )?in", line)
        ]
        for texts in (titles, comments):
            if len(stated := {found[0] for text in texts for found in _STATED_ZONE.finditer(text)}) == 1:
                return read_zone(stated.pop())
        return None


def _headed(table: Table, role: str) -> list[Column]:
    names = table.remember("squeezed", lambda: [(squeeze(column.name), column) for column in table.columns])
    return [column for heading in HEADINGS[role] for name, column in names if name == heading]


def _some(column: Column) -> list[Cell]:
    rows = column.table.rows
    # A stride with no factor in common with a day's readings sees more than midnights.
    stride = len(rows) // _TRIED // 210 * 210 + 1 if len(rows) > 210 * _TRIED else 1
    cells = (row[column.position] for row in rows[::stride][: 5 * _TRIED])
    return [cell for cell in cells if not is_missing(cell)][:_TRIED]


def _number(cell: Cell) -> float | None:
    amount = amount_of(cell)
    return next(iter(amount.values.values())) if amount and not amount.unit else None


def _numbers(column: Column) -> list[float]:
    """Some of its numbers, if that is what it mostly holds."""
    cells = _some(column) + [row[column.position] for row in column.table.rows[-1:]]
    numbers = [number for number in map(_number, cells) if number is not None]
    return numbers if 2 * len(numbers) >= len(cells) else []


def _is_compact(cell: Cell) -> bool:
    return re.fullmatch(r"(?:19|20)\d{6}(?:\d\d){0,3}", text_of(cell)) is not None and bool(date_readings(cell))


def _unix_scale(column: Column) -> int:
    """How many of its numbers make a second, if they count from 1970; otherwise 0."""
    numbers = _numbers(column)
    if not numbers or all(map(_is_compact, filter(is_number, _some(column)))):
        return 0
    return next((scale for scale in (1, 1000) if all(_UNIX[0] < each / scale < _UNIX[1] for each in numbers)), 0)


def _holds_dates(column: Column) -> bool:
    cells = _some(column)
    says_date = _OF_A_DATE.search(column.key) or (column.key != "time" and squeeze(column.name) in HEADINGS["date"])
    if _numbers(column) and (not says_date or column.key == "timestamp"):
        is_time = says_date or _ELAPSED.fullmatch(column.key) or re.search("collect|start", column.key)
        return bool(is_time and cells and (_unix_scale(column) or all(map(_is_compact, filter(is_number, cells)))))
    return bool(cells and (2 * sum(bool(date_readings(cell)) for cell in cells) >= len(cells) or _unix_scale(column)))


def _holds_clocks(column: Column) -> bool:
    cells = _some(column)
    return bool(cells) and 2 * sum(time_of_day(cell) is not None for cell in cells) >= len(cells)
