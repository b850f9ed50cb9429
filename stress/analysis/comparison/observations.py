"""Read observations, and place them on a model's river."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stress.errors import InputError, listed, shown, suggestion, warn
from stress.model.description import Description
from stress.model.files.dated_series import find_times
from stress.model.model import contents
from stress.model.samples.selection import as_quantity, in_one_unit, read_limit
from stress.model.schema.transport import read_date_time
from stress.model.values.quantities import DISTANCE, FLOW, HEIGHT, LEVEL, MOMENT, Quantity
from stress.readers.cells import ABOVE, BELOW, EXACT, fold
from stress.readers.monitoring import find_series, full_name, is_at, named, read_monitoring, select
from stress.readers.options import FileOptions
from stress.readers.samples import Samples, SampleSeries, read_samples
from stress.readers.table import Table, TableSource
from stress.results.loading import ModelSource, load

Place = str | tuple[str, float | str]

# What may be observed of the water itself. A tide turns a flow negative.
READINGS = {"flow": replace(FLOW, lowest=-FLOW.highest), "depth": HEIGHT, "stage": LEVEL}
# How far below 0, as a share of the greatest value, noise may take a concentration less its background.
_NOISE = 0.25


def observable(river: Description) -> dict[str, Quantity]:
    own = {name: each.quantity for name, each in river.constituents.items()}
    return own | {name: each for name, each in readings_of(river).items() if name != "stage" or river.is_routed}


def readings_of(river: Description) -> dict[str, Quantity]:
    """A substance may have taken one of their names."""
    return {name: each for name, each in READINGS.items() if name not in river.constituents}


def read_observations(
    source: TableSource,
    model: ModelSource,
    *,
    columns: Mapping[str, str] | None = None,
    sites: Mapping[str, Place] | None = None,
    time_column: str | None = None,
    time_zero: float | str | None = None,
    qualifier: str | None = None,
    detection_limit: float | str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each observation: `reach`, `at` (m), `constituent`, `value` in the model's unit, and `censored`.

    For a transient model the first two are `station` and `time` (s from the start). The constituent may be `flow`,
    `depth` or `stage`. For a non-detect `censored` is true and `value` is the limit. `at` is the reach's outlet unless
    it is given.

    Args:
        source: a file or a DataFrame, with a column for each constituent or a row for each result.
        model: a model, or a result.
        columns: the file's name for a constituent, as in {"ammonia": "Ammonia(N)"}, where it is not the model's.
        sites: the reach, (reach, at) or station of each site to use, where the file does not name those.
        time_column: the column of times, where its heading does not give it away.
        time_zero: what that column reads when the run starts, such as "8.25 h" for a file of clock hours.
        qualifier, detection_limit, options: as for `fit`.
    """
    river, columns = contents(load(model)).river, columns or {}
    if not river.time and (time_column is not None or time_zero is not None):
        raise InputError("time_column and time_zero belong to a transient model, and this one is steady.")
    table = read_monitoring(source, FileOptions.checked(options), *observable(river), *columns.values())
    everything = find_series(table, qualifier=qualifier)
    places = (
        _Stations(table, river, everything, sites or {}, time_column, time_zero)
        if river.time
        else _Places(table, river, everything, sites or {})
    )
    quantities = _wanted(table, river, columns)
    limit, frames = read_limit(detection_limit), []
    notes: list[str] = []
    for name, found in _match(table, [each for each in everything if places.covers(each)], quantities, columns, notes):
        group = [in_one_unit(read_samples(series, limit)) for series in found]
        for samples in _in_range(group, quantities[name], allows_noise=bool(river.time)):
            notes += samples.notes
            if off_scale := int((samples.sides == ABOVE).sum()):
                notes.append(f"{samples.label}: left out {off_scale:,} known only to be above a limit.")
            samples = samples.take(samples.sides != ABOVE)
            frame = pd.DataFrame(places.of(samples), samples.rows, list(places.headings))
            frames.append(frame.assign(constituent=name, value=samples.values, censored=samples.sides == BELOW))
    if not any(map(len, frames)):
        has = listed(dict.fromkeys(series.name for series in everything)) or "no results"
        cure = 'Say which is which, as in columns = {"bod": "BOD5"} (--column bod=BOD5)'
        raise InputError(f"{table.name}: has no values for {listed(quantities)}. It has {has}. {cure}.")
    observed = pd.concat(filter(len, frames)).sort_index(kind="stable")
    if river.time:
        observed = _within_run(observed, river.time.duration, table.name, notes)
    warn([*table.notes, *notes], stacklevel=4)
    return observed.reset_index(drop=True)


def _wanted(table: Table, river: Description, columns: Mapping[str, str]) -> dict[str, Quantity]:
    """Beside samples for a plain steady model, a flow or a depth describes the sampling unless it is asked for."""
    if river.time or river.is_routed or table.find("constituent"):
        return observable(river)
    return {name: each for name, each in observable(river).items() if name in river.constituents or name in columns}


def _match(
    table: Table, everything: list[SampleSeries], names: Collection[str], columns: Mapping[str, str], notes: list[str]
) -> Iterator[tuple[str, list[SampleSeries]]]:
    """Each name, with its series for each site."""
    for name, column in columns.items():
        if name not in names:
            raise InputError(f"columns: {shown(name)} is not simulated. {suggestion(name, names)}")
        if not named(everything, column):
            select(table, everything, column, None)
    used = set()
    for name in names:
        by_site: dict[str, list[SampleSeries]] = {}
        for series in named(everything, columns.get(name, name)):
            by_site.setdefault(series.site, []).append(series)
            used.add(series)
        yield name, [select(table, found, columns.get(name, name), None) for found in by_site.values()]
    if unused := dict.fromkeys(full_name(series) for series in everything if series not in used):
        notes.append(f"{table.name}: not used, as the model has no constituent so named: {listed(map(shown, unused))}.")


def _in_range(group: list[Samples], quantity: Quantity, *, allows_noise: bool) -> list[Samples]:
    """Clipping a logger's noise at 0 would bias its baseline, so small negative values are kept."""
    if allows_noise and quantity.lowest == 0:
        unlimited = [as_quantity(samples, replace(quantity, lowest=-math.inf)).values for samples in group]
        quantity = replace(quantity, lowest=0.0 - _NOISE * max((each.max(initial=0) for each in unlimited), default=0))
    return [as_quantity(samples, quantity) for samples in group]


def _within_run(observed: pd.DataFrame, duration: float, name: str, notes: list[str]) -> pd.DataFrame:
    times = observed["time"]
    inside = times.between(-1e-9 * duration, (1 + 1e-9) * duration)
    spans = f"its times go from {times.min():.10g} to {times.max():.10g} s, and the run from 0 to {duration:.10g} s"
    if not inside.any():
        raise InputError(f"{name}: {spans}. Check their unit, or give time_zero (--time-zero).")
    if not inside.all():
        notes.append(f"{name}: left out {(~inside).sum():,} outside the run: {spans}.")
    return observed[inside].assign(time=times[inside].clip(0, duration))


class _Places:
    """Where each row was sampled."""

    headings = ("reach", "at")

    def __init__(
        self, table: Table, river: Description, everything: list[SampleSeries], sites: Mapping[str, Place]
    ) -> None:
        self.table, self.lengths = table, {reach.name: reach.length for reach in river.reaches}
        self.reach, self.at = table.find("reach"), table.find("at")
        self.sites = {str(site): (place, None) if isinstance(place, str) else place for site, place in sites.items()}
        for site in self.sites:
            if not any(is_at(series, site) for series in everything):
                select(table, everything, None, site)

    def covers(self, series: SampleSeries) -> bool:
        return not self.sites or any(is_at(series, site) for site in self.sites)

    def of(self, samples: Samples) -> list[tuple[str, float]]:
        series, rows = samples.series, samples.rows.tolist()
        for site, (reach, at) in self.sites.items():
            if is_at(series, site):
                return [self._checked(reach, at, f"sites: {shown(site)}")] * len(rows)
        column = self.reach or next(iter(series.roles["site"] + series.roles["site_name"]), None)
        if column is None and len(self.lengths) > 1:
            cure = 'Add a column "reach", or place all its rows with sites = {"*": "REACH"} (--site "*=REACH")'
            raise InputError(f"{self.table.name}: does not say where it was sampled. {cure}.")
        known: dict[tuple[str, str | None], tuple[str, float]] = {}
        keys = [(column.texts[row] if column else next(iter(self.lengths)), self._distance(row)) for row in rows]
        for row, key in zip(rows, keys, strict=True):
            if key not in known:
                known[key] = self._checked(*key, self.table.where(row, *filter(None, (column, self.at))))
        return [known[key] for key in keys]

    def _distance(self, row: int) -> str | None:
        reading = self.at.reading(row) if self.at else None
        if self.at is None or reading is None or math.isnan(reading.value):
            return None
        return f"{reading.value!r} {reading.unit or self.at.unit}" if reading.side == EXACT else self.at.texts[row]

    def _checked(self, reach: str, at: object, where: str) -> tuple[str, float]:
        alike = [reach] if reach in self.lengths else [name for name in self.lengths if fold(name) == fold(reach)]
        if len(alike) != 1:
            cure = f"To place a site on a reach, give sites (--site {shown(f'{reach}=REACH')})"
            raise InputError(f"{where}: there is no reach {shown(reach)}. {suggestion(reach, self.lengths)} {cure}.")
        length = self.lengths[alike[0]]
        try:
            distance = length if at is None else DISTANCE.read_in_range(at)
        except ValueError as error:
            raise InputError(f"{where}: {error}.") from None
        if distance > length and not np.isclose(distance, length, rtol=1e-9):
            raise InputError(f"{where}: {distance:.10g} m is off reach {shown(reach)}, which is {length:.10g} m long.")
        return alike[0], min(distance, length)


class _Stations(_Places):
    """The station and time of each row. A file may name its stations, or give their reach and distance."""

    headings = ("station", "time")

    def __init__(
        self,
        table: Table,
        river: Description,
        everything: list[SampleSeries],
        sites: Mapping[str, Place],
        time_column: str | None,
        time_zero: float | str | None,
    ) -> None:
        super().__init__(table, river, everything, sites)
        assert river.time
        self.stations = {station.name: station for station in river.stations}
        start = read_date_time(river.time.start) if river.time.start else None
        self.clock, times = find_times(table, start, time_column)
        try:
            self.times = times - MOMENT.read_in_range(time_zero or 0)
        except ValueError as error:
            raise InputError(f"time_zero: {error}.") from None

    def covers(self, series: SampleSeries) -> bool:
        return series.column is not self.clock and super().covers(series)

    def of(self, samples: Samples) -> list[tuple[str, float]]:
        for row in samples.rows[np.isnan(self.times[samples.rows])][:1]:
            raise InputError(self.clock.fault(row, "has no time for its value"))
        return list(zip(self._names(samples), self.times[samples.rows].tolist(), strict=True))

    def _names(self, samples: Samples) -> list[str]:
        series, count = samples.series, len(samples.rows)
        for site, (name, at) in self.sites.items():
            if is_at(series, site):
                where = f"sites: {shown(site)}"
                return [self._named(name, where) if at is None else self._at(*self._checked(name, at, where))] * count
        column = self.table.find("station") or next(iter(series.roles["site"] + series.roles["site_name"]), None)
        if self.at and column is self.reach:
            return [self._at(*place) for place in super().of(samples)]
        if column is None:
            if len(self.stations) > 1:
                cure = 'Add a column "station", or place all its rows with sites = {"*": "NAME"} (--site "*=NAME")'
                raise InputError(f"{self.table.name}: does not say which station it is from. {cure}.")
            return list(self.stations) * count
        rows = {column.texts[row]: row for row in samples.rows.tolist()[::-1]}
        known = {text: self._named(text, self.table.where(row, column), column.unit) for text, row in rows.items()}
        return [known[column.texts[row]] for row in samples.rows.tolist()]

    def _named(self, text: str, where: str, unit: str = "") -> str:
        if text in self.stations:
            return text
        alike = [name for name in self.stations if fold(name) in (fold(text), fold(f"{text} {unit}"))]
        if len(alike) != 1:
            cure = f"To say which station a site is, give sites (--site {shown(f'{text}=STATION')})"
            raise InputError(f"{where}: there is no station {shown(text)}. {suggestion(text, self.stations)} {cure}.")
        return alike[0]

    def _at(self, reach: str, at: float) -> str:
        for name, station in self.stations.items():
            if station.reach == reach and math.isclose(station.at, at, rel_tol=1e-9):
                return name
        found = f"there are observations {at:.10g} m down reach {shown(reach)}, where the model has no station"
        raise InputError(f"{self.table.name}: {found}. Add a [[station]] there.")
