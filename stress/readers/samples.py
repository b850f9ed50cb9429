"""The results for one determinand, each with its unit and whether it is only a limit."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError, listed, shown
from stress.readers.agencies import LIMIT_DETAILS, ORDINARY_FLAG, is_unusable, side_of, squeeze
from stress.readers.cells import ABOVE, BELOW, EXACT, Reading, truth_of
from stress.readers.options import option
from stress.readers.spelling import basis_in, join_unit, split_unit
from stress.readers.table import Column, Table

Roles = dict[str, list[Column]]


@dataclass(frozen=True, eq=False)
class SampleSeries:
    """Where a table holds one determinand at one site."""

    name: str
    column: Column
    rows: list[int]
    roles: Roles  # the columns that bear on its values
    form: tuple[str, ...] = ()  # fraction, medium and statistic
    code: str = ""
    aliases: tuple[str, ...] = ()
    unit: str = ""  # unless a row has its own
    site: str = ""
    site_name: str = ""
    doubt: str = ""  # why it cannot be read without an option

    @property
    def table(self) -> Table:
        return self.column.table

    def dates(self, rows: Sequence[int], *, any_order: bool = False) -> NDArray[np.datetime64]:
        if not self.roles.get("date"):
            raise InputError(f'{self.table.name}: has no column of dates to match samples by. Name one "date".')
        day = self.roles["date"][0]
        clock = next((column for column in self.roles.get("clock", []) if column is not day), None)
        return day.dates(clock, any_order=any_order)[list(rows)]


@dataclass(frozen=True, eq=False)
class Samples:
    series: SampleSeries
    rows: NDArray[np.int64]
    values: NDArray[np.float64]
    sides: NDArray[np.int64]  # BELOW for a non-detect and ABOVE for a result off the scale: the value is the limit
    units: NDArray[np.str_]
    missing: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"{self.series.table.name}: {shown(self.series.name)}"

    @property
    def unit(self) -> str:
        """The commonest."""
        return Counter(self.units.tolist()).most_common(1)[0][0] if len(self.units) else self.series.unit

    def fault(self, index: int, cause: str) -> InputError:
        return InputError(self.series.column.fault(int(self.rows[index]), cause))

    def take(self, chosen: NDArray[np.generic]) -> Self:
        parts = {name: getattr(self, name)[chosen] for name in ("rows", "values", "sides", "units")}
        return replace(self, **parts)


def read_samples(series: SampleSeries, detection_limit: Reading | None = None) -> Samples:
    """Zeros, and non-detects that state no limit, take `detection_limit`. A NaN one lets the latter be counted."""
    if series.doubt:
        raise InputError(series.doubt)
    rows, notes = _usable_rows(series)
    flags = _Flags(series)
    basis = next(filter(None, map(basis_in, (series.name, *series.aliases))), "")
    kept, readings = [], []
    for row, reading in zip(rows, series.column.readings(rows), strict=True):
        side, is_condition = flags.side(row, reading)
        value, unit = reading.value, reading.unit or _text(series, "unit", row) or series.unit
        if side == EXACT and value == 0 and detection_limit and detection_limit.value > 0:
            side = BELOW
        if side != EXACT and (is_condition or math.isnan(value) or value == 0):
            own = Reading(value) if value > 0 else None
            limit = _limit(series, row, side) or own or (detection_limit if side == BELOW else None)
            if limit is None:
                cure = f"Write it like <0.05, or state {option('detection_limit', 0.05)}"
                cause = (
                    f"is a non-detect with no limit. {cure}" if side == BELOW else "is above a limit that is not given"
                )
                raise InputError(series.column.fault(row, cause))
            value, unit = limit.value, limit.unit or unit
        if side != EXACT or not math.isnan(value):
            plain, stated = split_unit(unit)
            counted = stated or split_unit(_text(series, "basis", row))[1] or split_unit(series.unit)[1] or basis
            kept.append(row)
            readings.append((value, side, join_unit(plain, counted)))
    values, sides, units = zip(*readings, strict=True) if readings else ((), (), ())
    arrays = np.array(kept, np.int64), np.array(values, float), np.array(sides, np.int64), np.array(units, str)
    return Samples(series, *arrays, len(rows) - len(kept), notes + flags.notes(kept))


def _text(series: SampleSeries, role: str, row: int) -> str:
    columns = series.roles.get(role)
    return columns[0].texts[row] if columns else ""


def _usable_rows(series: SampleSeries) -> tuple[list[int], list[str]]:
    rows, notes = series.rows, []
    for column in series.roles.get("status", []):
        counts = Counter(column.texts[row] for row in rows)
        unusable = {text: count for text, count in counts.items() if is_unusable(column.name, text)}
        if unusable:
            rows = [row for row in rows if column.texts[row] not in unusable]
            found = listed(f"{count:,} marked {shown(text)}" for text, count in unusable.items())
            notes.append(f"{series.table.name}: {shown(series.name)}: left out {found} in {shown(column.heading)}.")
    return rows, notes


class _Flags:
    """The columns that say which values are only limits."""

    def __init__(self, series: SampleSeries) -> None:
        self.series = series
        self.meanings = [
            (role, column, {text: self._meaning(role, column, text) for text in {column.texts[r] for r in series.rows}})
            for role in ("qualifier", "censored", "detected", "condition")
            for column in series.roles.get(role, [])
        ]

    def _meaning(self, role: str, column: Column, text: str) -> int | None:
        if role in ("censored", "detected") and text and not side_of(text):
            truth = truth_of(text)
            return None if truth is None else BELOW if truth == (role == "censored") else EXACT
        is_usgs_trace = text == "M" and (column.key == "remark_cd" or column.key[1:].isdigit())
        return BELOW if is_usgs_trace else side_of(text)

    def side(self, row: int, reading: Reading) -> tuple[int, bool]:
        """And whether it comes from the Portal's detection condition, whose limit has a column of its own."""
        if reading.side != EXACT:
            return reading.side, False
        for role, column, sides in self.meanings:
            side = sides[column.texts[row]]
            if side is None and not math.isnan(reading.value):
                raise InputError(column.fault(row, f"found {shown(column.texts[row])}; it must be true or false"))
            if side:
                return side, role == "condition"
        return EXACT, False

    def notes(self, rows: list[int]) -> list[str]:
        """Other flags are the user's to judge."""
        counts: Counter[str] = Counter()
        for role, column, sides in self.meanings:
            if role in ("qualifier", "condition"):
                odd = {text for text, side in sides.items() if not side and not ORDINARY_FLAG.fullmatch(text)}
                counts.update(column.texts[row] for row in rows if column.texts[row] in odd)
        found = listed((f"{count:,} flagged {shown(text)}" for text, count in counts.most_common()), 5)
        return [f"{self.series.table.name}: {shown(self.series.name)}: used as measured: {found}."] if counts else []


def _limit(series: SampleSeries, row: int, side: int) -> Reading | None:
    for column in series.roles.get("limit", []):
        details = {squeeze(each.name): each.texts[row] for each in series.roles.get("limit_detail", [])}
        unit, kind = (details.get(name, "") for name in LIMIT_DETAILS.get(squeeze(column.name), ("", "")))
        limit = column.reading(row)
        if limit.value > 0 and (("upper" in kind.lower()) == (side == ABOVE) or "censoring" in kind.lower()):
            return Reading(limit.value, side, limit.unit or unit or column.unit)
    return None
