"""Checks of what the analyses are given."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import xarray as xr

from stress.errors import InputError, listed, shown, suggestion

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


def place_of(result: xr.Dataset, asker: str) -> str:
    """The dimension that verdicts are given along, once `result` is known to be a result."""
    if not isinstance(result, xr.Dataset) or "applies" not in result:
        raise InputError(f"{asker} needs a STRESS result, as `stress.run` or `stress.open` gives it.")
    if result["applies"].ndim != 2:
        raise InputError(f'{asker} needs both dimensions of the verdicts; select with a list, as in reach=["lower"].')
    return str(result["applies"].dims[0])


def named_places(result: xr.Dataset, reach: Names | None, station: Names | None) -> list[str]:
    """The reaches or stations asked for, or none if none were. In time, a reach stands for the stations on it."""
    if "station" not in result.dims:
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


def require_dimensions(result: xr.Dataset, asker: str, *dimensions: str) -> None:
    for dimension in dimensions:
        if dimension in result.coords and dimension not in result.dims:
            raise InputError(f"{asker} needs the dimension {dimension}; select with a list, as in {dimension}=[...].")


def require_realisations(result: xr.Dataset, asker: str, fewest: int = 1) -> int:
    """How many realisations a result holds, if that is enough."""
    kind, count = result.attrs.get("kind"), result.sizes.get("realisation", 0)
    if kind == "summary":
        raise InputError(f"{asker} needs every realisation, and this is a summary. Run it without --summary.")
    if kind == "deterministic":
        raise InputError(f"{asker} needs an ensemble, and this is one run at mean inputs. Run it with -n.")
    if count < fewest:
        raise InputError(f"{asker} needs at least {fewest:,} realisations; this result holds {count:,}.")
    return count
