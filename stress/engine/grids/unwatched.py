"""Whether a transient river breaks a standard between its stations, which are all that a verdict sees."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.engine.grids.probe import Probe
from stress.engine.hydraulics.faces import Lookout
from stress.errors import shown
from stress.model.description import Description
from stress.model.schema.entries import Station
from stress.results.verdicts import Limits, breaks

_MOST_PLACES, _PLACES_IN_A_REACH = 400, 8
_MOST_VALUES = 200_000


def _is_open(river: Description) -> list[bool]:
    """Which standards may apply away from the stations."""
    # Near a spill any limit is broken, so stations that were chosen for one are taken at their word.
    spilt = {each.constituent for each in river.spills} if river.of(Station) else set()
    return [not each.stations and each.constituent not in spilt for each in river.standards]


def with_lookouts(river: Description) -> Description:
    """With more stations after its own: below each inflow, and along each reach."""
    if not river.time or not any(_is_open(river)):
        return river
    places = [(name, stop.at) for name, stops in river.stops_of.items() for stop in stops]
    places += [
        (each.name, each.length * (part + 1) / _PLACES_IN_A_REACH)
        for part in range(_PLACES_IN_A_REACH)
        for each in river.reaches
    ]
    stations = river.stations + [
        Lookout.model_construct(name=f"\0{row}", reach=name, at=at)
        for row, (name, at) in enumerate(places[:_MOST_PLACES])
    ]
    time = river.time
    if time.duration / time.output_step * len(stations) * (len(river.recorded) + 4) > _MOST_VALUES:
        time = time.model_copy(update={"output_step": time.duration})
    return replace(river, entries=river.entries | {Station: stations}, time=time)


def unwatched_warnings(
    river: Description, deterministic: xr.Dataset, watched: Probe, worst: NDArray[np.float64]
) -> Iterator[str]:
    """From the `worst` values, at mean inputs, of a probe with lookouts."""
    labels, fails = watched.frame.labels, breaks(deterministic["deterministic_worst"], deterministic)
    passes = ~(fails & (deterministic["applies"] != 0)).any("station").values
    broken = Limits(labels).broken(worst)[..., 0] & (labels["applies"].values != 0) & passes & _is_open(river)
    broken[: len(river.stations)] = False
    for column in np.flatnonzero(broken.any(axis=0)):
        standard, values = river.standards[column], np.where(broken[:, column], worst[:, column, 0], np.nan)
        row = int(np.nanargmax(values) if standard.side == "max" else np.nanargmin(values))
        place = watched.river.stations[row]
        yield (
            f"At mean inputs standard {shown(standard.name)} is met at its stations, but broken {place.at:.6g} m "
            f"down reach {place.reach}, where {standard.constituent} reaches {values[row]:.3g}. Add a [[station]] "
            'there, or list the standard\'s "stations" if it applies only at those.'
        )
