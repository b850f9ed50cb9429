"""Read observations, and place them on a model's river."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stress.analysis.fitting import warn
from stress.engine.loading import ModelSource, load
from stress.errors import InputError, listed, shown, suggestion
from stress.model.description import Description
from stress.model.measurements import as_quantity, in_one_unit, read_limit
from stress.model.model import contents
from stress.model.quantities import DISTANCE
from stress.readers.cells import ABOVE, BELOW, EXACT, fold
from stress.readers.monitoring import find_series, full_name, is_at, named, read_monitoring, select
from stress.readers.options import FileOptions
from stress.readers.samples import Samples, Series, read_samples
from stress.readers.table import Table, TableSource

Place = str | tuple[str, float | str]


def read_observations(
    source: TableSource,
    model: ModelSource,
    *,
    columns: Mapping[str, str] | None = None,
    sites: Mapping[str, Place] | None = None,
    qualifier: str | None = None,
    detection_limit: float | str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each observation: `reach`, `at` (m), `constituent`, `value` in the model's unit, and `censored`.

    For a non-detect `censored` is true and `value` is the limit. `at` is the reach's outlet unless it is given.

    Args:
        source: a file or a DataFrame, with a column for each constituent or a row for each result.
        model: a model, or a result.
        columns: the file's name for a constituent, as in {"ammonia": "Ammonia(N)"}, where it is not the model's.
        sites: the reach, or (reach, at), of each site to use, where the file has no column "reach".
        qualifier, detection_limit, options: as for `fit`.
    """
    river, columns = contents(load(model)).river, columns or {}
    table = read_monitoring(source, FileOptions.checked(options), *river.constituents, *columns.values())
    everything = find_series(table, qualifier=qualifier)
    places = _Places(table, river, everything, sites or {})
    limit, frames = read_limit(detection_limit), []
    notes: list[str] = []
    for name, series in _match(table, [each for each in everything if places.covers(each)], river, columns, notes):
        samples = as_quantity(in_one_unit(read_samples(series, limit)), river.constituents[name].quantity)
        notes += samples.notes
        if off_scale := int((samples.sides == ABOVE).sum()):
            notes.append(f"{samples.label}: left out {off_scale:,} known only to be above a limit.")
        samples = samples.take(samples.sides != ABOVE)
        frame = pd.DataFrame(places.of(samples), samples.rows, ["reach", "at"])
        frames.append(frame.assign(constituent=name, value=samples.values, censored=samples.sides == BELOW))
    if not any(map(len, frames)):
        found = listed(dict.fromkeys(series.name for series in everything)) or "no results"
        cure = 'Say which is which, as in columns = {"bod": "BOD5"} (--column bod=BOD5)'
        raise InputError(f"{table.name}: has no values for {listed(river.constituents)}. It has {found}. {cure}.")
    warn([*table.notes, *notes])
    return pd.concat(filter(len, frames)).sort_index(kind="stable").reset_index(drop=True)


def _match(
    table: Table, everything: list[Series], river: Description, columns: Mapping[str, str], notes: list[str]
) -> Iterator[tuple[str, Series]]:
    for name, column in columns.items():
        if name not in river.constituents:
            raise InputError(f"columns: {shown(name)} is not simulated. {suggestion(name, river.constituents)}")
        if not named(everything, column):
            select(table, everything, column, None)
    used = set()
    for name in river.constituents:
        by_site: dict[str, list[Series]] = {}
        for series in named(everything, columns.get(name, name)):
            by_site.setdefault(series.site, []).append(series)
            used.add(series)
        for found in by_site.values():
            yield name, select(table, found, columns.get(name, name), None)
    if unused := dict.fromkeys(full_name(series) for series in everything if series not in used):
        notes.append(f"{table.name}: not used, as the model has no constituent so named: {listed(map(shown, unused))}.")


class _Places:
    """Where each row was sampled."""

    def __init__(self, table: Table, river: Description, everything: list[Series], sites: Mapping[str, Place]) -> None:
        self.table, self.lengths = table, {reach.name: reach.length for reach in river.reaches}
        self.reach, self.at = table.find("reach"), table.find("at")
        self.sites = {str(site): (place, None) if isinstance(place, str) else place for site, place in sites.items()}
        for site in self.sites:
            if not any(is_at(series, site) for series in everything):
                select(table, everything, None, site)

    def covers(self, series: Series) -> bool:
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
