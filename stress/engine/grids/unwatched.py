"""Whether a transient river breaks a standard between its stations, which are all that a verdict sees."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from stress.engine.grids.probe import Probe
from stress.errors import shown
from stress.model.schema.entries import Station
from stress.model.schema.river import Output
from stress.results.verdicts import Limits, breaks

_MOST_PLACES, _PLACES_IN_A_REACH = 400, 8


def unwatched_warnings(probe: Probe, deterministic: xr.Dataset) -> Iterator[str]:
    """From one more run at mean inputs on the probe's grid, with a station below each inflow and along each reach."""
    river = probe.river
    # Near a spill any limit is broken, so stations that were chosen for one are taken at their word.
    spilt = {each.constituent for each in river.spills} if river.of(Station) else set()
    passes = (
        ~(breaks(deterministic["deterministic_worst"], deterministic) & (deterministic["applies"] != 0))
        .any("station")
        .values
    )
    open_to = [
        passes[number] and not each.stations and each.constituent not in spilt
        for number, each in enumerate(river.standards)
    ]
    if not any(open_to) or not river.time:
        return
    places = [(name, stop.at) for name, stops in river.stops_of.items() for stop in stops]
    places += [
        (each.name, each.length * (part + 1) / _PLACES_IN_A_REACH)
        for part in range(_PLACES_IN_A_REACH)
        for each in river.reaches
    ]
    stations = [
        Station.model_construct(name=str(row), reach=name, at=at)
        for row, (name, at) in enumerate(places[:_MOST_PLACES])
    ]
    time = river.time.model_copy(update={"output_step": river.time.duration})
    output = Output.model_construct(constituents=[river.standards[0].constituent])
    watched = Probe.of(
        replace(river, entries=river.entries | {Station: stations}, time=time, output=output),
        probe.copula,
        probe.source,
    )
    worst, labels = watched.run(False)["worst"], watched.frame.labels
    broken = Limits(labels).broken(worst)[..., 0] & (labels["applies"].values != 0) & open_to
    for column in np.flatnonzero(broken.any(axis=0)):
        standard, values = river.standards[column], np.where(broken[:, column], worst[:, column, 0], np.nan)
        row = int(np.nanargmax(values) if standard.side == "max" else np.nanargmin(values))
        yield (
            f"At mean inputs standard {shown(standard.name)} is met at its stations, but broken {places[row][1]:.6g} m "
            f"down reach {places[row][0]}, where {standard.constituent} reaches {values[row]:.3g}. Add a [[station]] "
            'there, or list the standard\'s "stations" if it applies only at those.'
        )
