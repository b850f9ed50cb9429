"""Checks of what the analyses are given."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import xarray as xr

from stress.errors import InputError, listed, shown, suggestion
from stress.model.description import Description
from stress.model.values.months import MONTH
from stress.results.frame import PlaceKind
from stress.results.seasonal import in_force, month_words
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
    """The reaches or stations asked for, or none if none were. By station, a reach stands for those on it."""
    if place_of(result) == "reach":
        if station is not None:
            raise InputError("station: this answer is by reach; name a reach instead.")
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


def place_asked(labels: xr.Dataset, station: Names | None, place: str | None = None) -> PlaceKind:
    """Whether an answer is to be by reach or by station. Naming a station asks for the stations."""
    if place is not None and one_of("place", place, ("reach", "station")) == "reach":
        if station is not None or place_of(labels) == "station":
            cause = "a transient model is judged at stations" if station is None else "a station is named"
            raise InputError(f'place: found "reach", but {cause}.')
        return "reach"
    if place is None and station is None:
        return place_of(labels)
    if "station" not in labels.coords:
        raise InputError("station: there are no stations. Add a [[station]] to the model, or name a reach instead.")
    return "station"


def at_places(result: View, reach: Names | None, station: Names | None, place: str | None = None) -> View:
    result = result.at(place_asked(result.data, station, place))
    places = named_places(result.data, reach, station)
    return result.sel({result.place: places}) if places else result


def within_months(result: View, months: Iterable[int] | None, season: str | None) -> tuple[View, dict[str, str]]:
    """Just the realisations of some months, with the standards that hold in any of them; and an attribute to say so."""
    if (months is None and season is None) or not (asked := result.river.read_months(months, season)):
        return result, {}
    key = "months" if season is None else "season"
    result.require_realisations(f"{key}: an answer for part of the year")
    if MONTH not in result:
        raise InputError(
            f"{key}: this result has no months, as its model has no [seasons] and nothing that depends on them."
        )
    if not (is_within := np.isin(result[MONTH].values, asked)).any():
        raise InputError(f"{key}: none of these {result.count:,} realisations falls in {month_words(asked)}.")
    result = result.isel(realisation=is_within)
    if "limit" in result:
        holds = in_force(result.data)[:, list(asked)].any(axis=1)
        narrowed = {name: result[name] * holds for name in ("applies", "station_applies") if name in result}
        result = replace(result, data=result.data.assign(narrowed))
    return result, {"months": month_words(asked)}


def require_load(river: Description, constituent: str, action: str) -> None:
    if not river.is_load(constituent):
        loads = listed(name for name in river.constituents if river.is_load(name)) or "this model has none"
        raise InputError(
            f"constituent: {constituent} is not a mass that sources put in, so it cannot be {action}. "
            f"Name a load that acts on it ({loads}), with its standard."
        )
