"""Whether a column holds dates, times of day or the time elapsed, by its heading and a few of its cells."""

import re
from collections.abc import Iterable
from datetime import timedelta
from itertools import pairwise

from stress.errors import InputError, shown
from stress.readers.agencies import HEADINGS, OF_HANDLING, OF_SAMPLING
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
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d(?:\.\d+)?)(?::([0-5]\d(?:\.\d+)?))?")
_MINUTES_FIRST = re.compile(r"(?i)(?<![a-z:])m(?:m|ins?)?:s(?:s|ecs?)?\b")
_HOURS_FIRST = re.compile(r"(?i)\bh(?:h|rs?)?:m")
_DATE_LIKE = re.compile(
    r"^(?:19|20)\d\d\D{1,2}[01]?\d\D{1,2}[0-3]?\d|^[0-3]?\d\W{1,2}[^\W_]{1,10}\W{1,2}(?:19|20)\d\d\b"
)
_ANY_DATE = ("date", "datetime", "timestamp", "time")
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
    # A logger may start before its clock is set.
    spread = (
        [cell for cell in column.cells[:: len(column.table) // _TRIED + 1] if not is_missing(cell)] if says_date else []
    )
    are_dates = (own and 2 * sum(bool(date_readings(cell)) for cell in own) >= len(own) for own in (cells, spread))
    return any(are_dates) or bool(cells and unix_scale(column))


def looks_like_dates(column: Column) -> bool:
    """By its heading, or by a year among the other parts of its cells."""
    texts = list(map(text_of, some_cells(column)))
    if not texts or OF_HANDLING.search(column.key) or not any(re.search(r"\d", text) for text in texts):
        return False
    if re.search(r"(?:^|_)(?:date|datum|fecha|datetime|timestamp)|일자|일시|날짜|日期|日付", column.key):
        return True
    return all(_DATE_LIKE.search(text) for text in texts) and not re.search(r"id|no|num|code|ref|name", column.key)


def holds_clocks(column: Column) -> bool:
    cells = some_cells(column)
    return bool(cells) and 2 * sum(time_of_day(cell) is not None for cell in cells) >= len(cells)


def holds_spans(column: Column) -> bool:
    """Such as 09:00-10:00, whose end would pass for a time zone. A zone does not move with the time."""
    spans = [re.fullmatch(r"\d\d?:\d\d ?[-\u2013] ?(\d\d?:\d\d)", text_of(cell)) for cell in some_cells(column)]
    ends = [span[1] for span in spans if span]
    return len(ends) == len(spans) and len(set(ends)) > min(2, len(ends) - 1) > 0


def date_rank(column: Column) -> int:
    """How surely its dates are those of the sampling: 0 is an agency's name for them, and 4 is something later."""
    name = squeeze(column.name)
    if name in HEADINGS["date"]:
        return 2 if name in _ANY_DATE else 0
    if OF_HANDLING.search(column.key):
        return 4
    is_other = name in HEADINGS["clock"] or re.search(r"(?:^|_)(?:id|no|number|code|end)(?:_|$)", column.key)
    return 1 if OF_SAMPLING.search(column.key) and not is_other else 3


def _count_steps(times: Iterable[float]) -> int:
    return len({round(later - earlier, 4) for earlier, later in pairwise(sorted(set(times)))})


def could_be_clock(numbers: Iterable[float], scale: int) -> bool:
    """Whether each, times `scale`, is a time of day such as 1430."""
    return all(0 <= (each := round(number * scale, 6)) <= 2400 and each % 100 in range(60) for number in numbers)


def steps_like_a_clock(numbers: list[float], scale: int) -> bool:
    """Whether they are more evenly spaced as hours and minutes, as 30, 45, 100 are, or 0.30, 1.00, 1.30."""
    minutes = (60 * (each // 100) + each % 100 for each in (round(number * scale) for number in numbers))
    if not could_be_clock(numbers, scale) or (scale > 1 and not any(number % 0.25 for number in numbers)):
        return False
    steps = _count_steps(minutes)
    return steps < _count_steps(numbers) and (steps == 1 or 4 * steps < len(numbers))


def spans_one_day(numbers: list[float], unit: str) -> bool:
    """Whether the numbers beside a single date are its times of day, as 1300 is, or a spreadsheet's 0.541667."""
    if not unit and min(numbers) >= 0 and max(numbers) <= 1:
        are_minutes = all(abs(1440 * each - round(1440 * each)) < 0.08 for each in numbers)
        return are_minutes and any(round(each, 3) != round(each, 6) for each in numbers)
    if max(numbers) < 100 or not could_be_clock(numbers, 1):
        return False
    are_whole_hours = not any(each % 100 for each in numbers)
    if unit:
        return unit == "h" and (are_whole_hours or min(numbers) >= 100 or steps_like_a_clock(numbers[:-1], 1))
    # Seconds may go by hundreds too, but seldom end just where a day does.
    return are_whole_hours and max(numbers) >= 2300


def doubt_of_hours(numbers: list[float]) -> bool:
    """Whether hours such as 9.15 and 14.40 could as well be hours and minutes."""
    is_odd = any(number % 0.25 for number in numbers)
    return is_odd and could_be_clock(numbers, 100) and (len(numbers) < 3 or _count_steps(numbers) > 1)


def counts_minutes(column: Column) -> bool:
    return _MINUTES_FIRST.search(column.title) is not None


def holds_durations(column: Column) -> bool:
    """Times from the start that are written with colons."""
    cells = some_cells(column)
    says_so = counts_minutes(column) or re.search("elapsed|since", column.key)
    is_kept_so = ELAPSED.fullmatch(column.key) and any(isinstance(cell, timedelta) for cell in cells)
    return bool(says_so or is_kept_so) and any(_DURATION.fullmatch(text_of(cell)) for cell in cells)


def duration_at(column: Column, row: int) -> float:
    """In seconds."""
    text = column.texts[row]
    if not (found := _DURATION.fullmatch(text)):
        raise InputError(column.fault(row, f"found {shown(text)}; it must be a time from the start, such as 0:05:30"))
    days, first, second, third = (float(part or 0) for part in found.groups())
    if counts_minutes(column) and not found[4]:
        return 60 * first + second
    # A spreadsheet stores a typed 05:30 as five and a half hours, whatever the heading says.
    if counts_minutes(column) and first and all(each.endswith(":00") for each in column.texts if each):
        raise InputError(column.fault(row, f"found {shown(text)}, which has hours. Give the times as time (min)"))
    if not found[4] and not _HOURS_FIRST.search(column.title):
        raise InputError(column.fault(row, f"{shown(text)} could be two times. End its heading (hh:mm) or (mm:ss)"))
    return 86400 * days + 3600 * first + 60 * second + third
