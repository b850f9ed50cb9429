"""Checks of what the analyses are given."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import xarray as xr

from stress.errors import InputError, listed, shown, suggestion
from stress.model.description import Description
from stress.results.view import View, place_of

Names: TypeAlias = str | Sequence[str]


def one_of(kind: str, name: object, choices: Iterable[object]) -> str:
    """A name that must be among `choices`. A reach called "7" may be given as the number."""
    known = [str(choice) for choice in choices]
    if str(name) not in known:
        raise InputError(f"{kind}: there is no {kind} {shown(name)}. {suggestion(str(name), known)}")
    return str(name)


def some_of(kind: str, names: Names, choices: Iterable[object]) -> list[str]:
    known = dict.fromkeys(map(str, choices))
    asked = (
        [str(name) for name in names] if isinstance(names, Iterable) and not isinstance(names, str) else [str(names)]
    )
    if not asked:
        raise InputError(f"{kind}: name at least one.")
    return [name if name in known else one_of(kind, name, known) for name in dict.fromkeys(asked)]


def named_places(result: xr.Dataset, reach: Names | None, station: Names | None) -> list[str]:
    """The reaches or stations asked for, or none if none were. In time, a reach stands for the stations on it."""
    if place_of(result) == "reach":
        if station is not None:
            raise InputError("station: only a model with a [time] table has stations; name a reach instead.")
        return [] if reach is None else some_of("reach", reach, result["reach"].values)
    if reach is None:
        return [] if station is None else some_of("station", station, result["station"].values)
    if station is not None:
        raise InputError("Give a reach or a station, not both.")
    holders, stations = result["station_reach"], result["station"].values
    try:
        return list(map(str, stations[holders.isin(some_of("reach", reach, holders.values)).values]))
    except InputError:
        raise InputError(f"reach: no station lies on {shown(reach)}. The stations are: {listed(stations)}.") from None


def at_places(result: View, reach: Names | None, station: Names | None) -> View:
    places = named_places(result.data, reach, station)
    return result.sel({result.place: places}) if places else result


def require_load(river: Description, constituent: str, action: str) -> None:
    if not river.is_load(constituent):
        loads = listed(name for name in river.constituents if river.is_load(name)) or "this model has none"
        raise InputError(
            f"constituent: {constituent} is not a mass that sources put in, so it cannot be {action}. "
            f"Name a load that acts on it ({loads}), with its standard."
        )
