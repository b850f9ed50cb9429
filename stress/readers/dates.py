"""Dates and times as people spell them."""

import re
import unicodedata
from datetime import date, datetime, timedelta, timezone

from stress.readers.cells import Cell, text_of

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|[ T]+)(?P<before>오전|오후)? ?(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<after>[ap]m)? ?(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_SERIAL_ORIGIN = datetime(1899, 12, 30)
# From 1927 to 2119. A smaller number is more likely a year or a count of hours.
_SERIALS = (10_000, 80_000)


def date_readings(cell: Cell) -> dict[str, datetime]:
    """What a cell means if dates are "day-first" and if they are "month-first". Empty if it is no date."""
    try:
        found = _read(cell)
    except (ValueError, OverflowError):
        return {}
    return found if isinstance(found, dict) else {"day-first": found, "month-first": found}


def _read(cell: Cell) -> datetime | dict[str, datetime]:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    text = unicodedata.normalize("NFKC", text_of(cell))
    clock = _CLOCK.search(text)
    since_midnight, zone = _read_clock(clock) if clock else (timedelta(), None)
    text = text[: clock.start()] if clock else text
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text) and _SERIALS[0] < (days := float(text.replace(",", "."))) < _SERIALS[1]:
        return _SERIAL_ORIGIN + timedelta(seconds=round(days * 86400)) + since_midnight
    if re.fullmatch(r"\d{8}(?:\d\d){0,3}", text):
        return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S").replace(tzinfo=zone) + since_midnight
    parts = re.findall(r"\d+|[A-Za-z]{3,}", text)
    orders = {}
    for order, (year, month, day) in _orders(parts).items():
        try:
            # A two-digit year is read as a spreadsheet reads it.
            full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 30 else 1900)
            orders[order] = datetime(full_year, int(month), int(day), tzinfo=zone) + since_midnight
        except ValueError:
            continue
    return orders.get("either") or orders


def _orders(parts: list[str]) -> dict[str, tuple[str, str, str]]:
    """The year, month and day in each order that the parts allow."""
    first, second, third = (str(_MONTHS.index(part[:3].lower()) + 1) if part.isalpha() else part for part in parts)
    if len(first) == 4:
        return {"either": (first, second, third)}
    if len(third) not in (2, 4):
        return {}
    if parts[0].isalpha() or parts[1].isalpha():
        return {"either": (third, first, second) if parts[0].isalpha() else (third, second, first)}
    return {"day-first": (third, second, first), "month-first": (third, first, second)}


def _read_clock(clock: re.Match[str]) -> tuple[timedelta, timezone | None]:
    hour, minute, half = int(clock["hour"]), int(clock["minute"]), (clock["before"] or clock["after"] or "").lower()
    if hour > 24 or minute > 59:
        raise ValueError(clock[0])
    if half:
        hour = hour % 12 + (12 if half in ("pm", "오후") else 0)
    zone = clock["zone"] and datetime.strptime("Z" if clock["zone"].isalpha() else clock["zone"], "%z").utcoffset()
    elapsed = timedelta(hours=hour, minutes=minute, seconds=float(clock["second"] or 0))
    return elapsed, timezone(zone) if isinstance(zone, timedelta) else None
