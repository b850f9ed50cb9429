"""Percentiles, with intervals that assume nothing about the distribution."""

import functools
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import psutil
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from stress.analysis.arguments import Names, named_places, one_of, place_asked, within_months
from stress.analysis.statistics.compliance import whole_run_notes
from stress.errors import InputError, listed, shown, warn
from stress.model.schema.transport import Choice
from stress.results.station_views import PREFIX, stations_judging
from stress.results.unsolved import WIDENED, unsolved_notes
from stress.results.verdicts import CONFIDENCE, check_confidence
from stress.results.view import ResultSource, View, place_of

METHODS = ("interpolated", "rank")
_BLOCK_BYTES = 128 * 2**20
_SEVERAL_STATIONS = (
    "Where a reach holds several of a standard's stations, worst is the worst of them in each realisation, and no "
    'verdict rests on that. For each station\'s own, ask for place="station".'
)
_FIGURES = {"value": "percentile", "lower": "lower end of its interval", "upper": "upper end of its interval"}


def percentiles(
    result: "ResultSource | xr.DataArray",
    percentile: float | Iterable[float] = (5, 10, 50, 90, 95),
    *,
    variable: str = "concentration",
    reach: Names | None = None,
    station: Names | None = None,
    place: str | None = None,
    months: Iterable[int] | None = None,
    season: str | None = None,
    method: str | None = None,
    confidence: float = CONFIDENCE,
) -> xr.Dataset:
    """Percentiles over the realisations, as `value`, with `lower` and `upper` ends of an interval.

    The ends are two of the ranked values, so they cover at least as often as stated whatever the distribution. An end
    is infinite where there are too few realisations to place it. The result may be larger than memory.

    The attribute `unsolved` counts the realisations whose flow failed: `value` is from the rest, and the interval
    allows for their lying anywhere. An `arrival_time` that never comes ranks last, so a percentile may be infinite.
    A place that may be dry has the percentiles of the realisations in which it has water, and the worst value of
    a standard with months has those of its months.

    Args:
        result: a result or its file, or any array with the dimension `realisation`.
        percentile: one or several, each between 0 and 100.
        variable: which of the result's, such as "worst" or "flow".
        reach: only these reaches, or by station the stations on them.
        station: only these stations.
        place: "station" to answer for a steady result's stations, as naming one does.
        months: answer for these months alone, from 1 to 12.
        season: or for those of one of the model's [seasons].
        method: "interpolated" (the default), or "rank" for the value of rank ceil(p n). A summary has only "rank".
        confidence: of the intervals.
    """
    view = None if isinstance(result, xr.DataArray) else View.of_any(result, "percentiles")
    when: dict[str, str] = {}
    if view is not None:
        view, when = within_months(view, months, season)
        place = "station" if place is None and variable.startswith(PREFIX) else place
        view = view.at(place_asked(view.data, station, place))
        variable = variable.removeprefix(PREFIX) if view.is_by_station else variable
    elif months is not None or season is not None:
        raise InputError("months: an array does not say which month each realisation has. Give the whole result.")
    chosen: Any = view or result
    labels = view.data if view else xr.Dataset(coords=chosen.coords)
    place = place and place_asked(labels, station, place)
    places = {place_of(labels): named} if (named := named_places(labels, reach, station)) else {}
    found = find_percentiles(chosen.sel(places), percentile, variable=variable, method=method, confidence=confidence)
    for dim in {*places, *filter(None, [place])} - found.sizes.keys():
        raise InputError(f"{dim}: {variable} is not given by {dim}.")
    warn(unsolved_notes(found.attrs["unsolved"], found.attrs["realisations"], WIDENED))
    if view is None:
        return found
    if "time" not in found.dims and variable != "draw":
        warn(whole_run_notes(view))
    if (
        variable == "worst"
        and "station_applies" in view
        and any(each[1:] for each in stations_judging(view.data).values())
    ):
        warn([_SEVERAL_STATIONS])
    if variable == "draw" and view.is_transient:
        choices = [path for path, each in view.river.random_inputs.items() if isinstance(each, Choice)]
        if (is_choice := found["input"].isin(choices)).any():
            warn(["A choice among formulas is not a number, so it has no percentiles."])
            found = found.where(~is_choice)
    return view.as_given(found).assign_attrs(when)


def find_percentiles(
    result: View | xr.DataArray,
    percentile: float | Iterable[float],
    *,
    variable: str = "concentration",
    method: str | None = None,
    confidence: float = CONFIDENCE,
) -> xr.Dataset:
    """`percentiles`, for callers that report the unsolved realisations themselves."""
    check_confidence(confidence)
    percents = _read_percents(percentile)
    method = None if method is None else one_of("method", method, METHODS)
    if isinstance(result, View) and result.is_summary:
        if method == "interpolated":
            raise InputError('method: a summary holds its percentiles by "rank" only.')
        method, count, unsolved = "rank", result.count, result.unsolved
        labels, figures = _from_summary(result, variable, percents / 100, confidence)
    else:
        values, method = _series(result, variable), method or "interpolated"
        count, labels = values.sizes["realisation"], values.isel(realisation=0, drop=True)
        solved, missing = np.broadcast_to(True, count), "refused"
        # A realisation that fails still has its draws, and the account of its failure.
        if isinstance(result, View) and not variable.startswith(("draw", "failure")):
            is_never = variable == "arrival_time" and "failure" in result
            solved, missing = result.is_solved, "never" if is_never else "dry" if result.has_dry else missing
        unsolved = count - int(np.count_nonzero(solved))
        if isinstance(result, View) and _is_seasonal(result, variable):
            missing = "dry"
        figures = _from_values(values, solved, missing, percents / 100, method, confidence)
    units = {"units": labels.attrs["units"]} if "units" in labels.attrs else {}
    found = xr.Dataset(
        {
            name: ((*labels.dims, "percentile"), each, {"long_name": text} | units)
            for (name, text), each in zip(_FIGURES.items(), figures, strict=True)
        },
        labels.coords,
        {"method": method, "confidence": confidence, "realisations": count, "unsolved": unsolved},
    ).assign_coords(percentile=percents)
    return found if isinstance(percentile, Iterable) else found.isel(percentile=0)


def spread(result: View, variable: str, percents: Sequence[float] = (5, 50, 95)) -> xr.DataArray:
    """Percentiles, along the last axis, from any kind of result. A time that never comes is infinite."""
    if result.is_deterministic:
        values = result.at_means(variable)
        return (values.fillna(np.inf) if variable == "arrival_time" else values).expand_dims(
            percentile=list(percents), axis=-1
        )
    return find_percentiles(result, percents, variable=variable)["value"]


def _is_seasonal(result: View, variable: str) -> bool:
    return variable.removeprefix(PREFIX) == "worst" and result.is_seasonal


def _read_percents(percentile: Any) -> NDArray[np.float64]:
    asked = list(percentile) if isinstance(percentile, Iterable) and not isinstance(percentile, str) else [percentile]
    if not asked or not all(isinstance(each, numbers.Real) and 0 < float(each) < 100 for each in asked):
        raise InputError(f"percentile: found {shown(percentile)}; each must lie between 0 and 100, such as 95.")
    return np.array(list(dict.fromkeys(asked)), float)


def _series(result: View | xr.DataArray, variable: str) -> xr.DataArray:
    if isinstance(result, View):
        result.require_realisations("percentiles")
        names = (name for name, each in result.data.items() if "realisation" in each.dims)
        result = result[one_of("variable", variable, names)]
    if not result.sizes.get("realisation"):
        raise InputError("percentiles needs a STRESS result, or an array with the dimension `realisation`.")
    return result.transpose(..., "realisation")


def _rank(level: float, count: int) -> int:
    """Rounding first keeps 7 % of 100 from becoming rank 8."""
    return max(math.ceil(round(level * count, 6)), 1)


@functools.lru_cache(2**14)
def _interval_ranks(level: float, count: int, solved: int, confidence: float) -> tuple[int, int]:
    """Among the solved, where 0 and solved + 1 stand for no bound.

    How many values lie below the true percentile is binomial, and all or none of the unsolved may be among them.
    """
    tail = (1 - confidence) / 2

    def least_reaching(chance: float) -> int:
        low, high = -1, count
        while high - low > 1:
            middle = (low + high) // 2
            at_most = special.betainc(count - middle, middle + 1, 1 - level)
            low, high = (low, middle) if at_most >= chance else (middle, high)
        return high

    return max(least_reaching(tail) - (count - solved), 0), min(least_reaching(1 - tail), solved) + 1


def _from_values(
    values: xr.DataArray,
    solved: NDArray[np.bool_],
    missing: str,
    levels: NDArray[np.float64],
    method: str,
    confidence: float,
) -> NDArray[Any]:
    """A `missing` value is "refused", or stands for "never" or for "dry"."""
    count, unsolved = values.sizes["realisation"], int(np.count_nonzero(~solved))
    if 3 * count * values.dtype.itemsize > psutil.virtual_memory().available:
        raise InputError(f"percentiles: one series of {count:,} does not fit in memory. Run it with --summary.")
    figures = np.empty((3, *values.shape[:-1], len(levels)))
    figures[0], figures[1], figures[2] = np.nan, -np.inf, np.inf
    for block in _blocks(values.shape[:-1], count * values.dtype.itemsize) if unsolved < count else ():
        part = values.variable[block].compute(scheduler="synchronous").values
        ordered = np.sort(part[..., solved] if unsolved else part)
        if missing == "never":
            ordered[np.isnan(ordered)] = np.inf
        if not np.isnan(ordered[..., -1]).any():
            figures[(slice(None), *block)] = _from_ordered(ordered, unsolved, levels, method, confidence)
            continue
        if missing == "refused":
            raise InputError(
                "percentiles cannot rank missing values; select realisations with isel, not with where. For failed "
                "realisations, dry places or arrival times, give the whole result and name the `variable`."
            )
        wet = np.count_nonzero(~np.isnan(ordered), axis=-1)
        for known in np.unique(wet[wet > 0]):
            found = _from_ordered(ordered[wet == known][:, :known], unsolved, levels, method, confidence)
            figures[(slice(None), *block)][:, wet == known] = found
    return figures


def _from_ordered(
    ordered: NDArray[Any], unsolved: int, levels: NDArray[np.float64], method: str, confidence: float
) -> NDArray[np.float64]:
    known = ordered.shape[-1]
    places = (known - 1) * levels if method == "interpolated" else np.array([_rank(p, known) - 1 for p in levels])
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    lower, upper = np.array([_interval_ranks(level, known + unsolved, known, confidence) for level in levels]).T - 1
    low, high = ordered[..., before].astype(float), ordered[..., after].astype(float)
    gap = np.subtract(high, low, out=np.zeros_like(low), where=high > low)
    ends = (
        np.where(lower < 0, -np.inf, ordered[..., lower]),
        np.where(upper < known, ordered[..., upper % known], np.inf),
    )
    return np.stack([low + (places - before) * gap, *ends])


def _blocks(shape: tuple[int, ...], series_bytes: int) -> Iterator[tuple[slice, ...]]:
    """Whole series, as many at a time as fit in a modest piece of memory."""
    room, steps = max(_BLOCK_BYTES // series_bytes, 1), list[int]()
    for extent in reversed(shape):
        steps.insert(0, max(min(room, extent), 1))
        room = max(room // steps[0], 1)
    cuts = [
        [slice(start, start + step) for start in range(0, extent, step)]
        for extent, step in zip(shape, steps, strict=True)
    ]
    return product(*cuts)


def _from_summary(
    result: View, variable: str, levels: NDArray[np.float64], confidence: float
) -> tuple[xr.DataArray, NDArray[Any]]:
    """An interval reaches out to the nearest stored values that are sure to enclose the full run's interval."""
    names = (str(name).removesuffix("_quantile") for name in result.data if str(name).endswith("_quantile"))
    variable = one_of("variable", variable, names)
    stored = result["quantile"].values
    value, error, least, greatest = (
        result[f"{variable}_{suffix}"].values for suffix in ("quantile", "quantile_error", "min", "max")
    )
    is_wet_only = (result.has_dry and variable != "arrival_time") or _is_seasonal(result, variable)
    solved = (result[f"{variable}_count"].values.astype(int) if is_wet_only else np.full(least.shape, result.solved))[
        ..., None
    ]
    # A summary ranks only the values that it has, and of arrival times it has one for each breach.
    known = result["exceedances"].values[..., None] if variable == "arrival_time" else solved
    ranks = np.concatenate([0 * known, known > 0, np.ceil((stored * known).round(6)), known, known + 1], axis=-1)
    edge = np.full(known.shape, np.inf)
    floors, middles, ceilings = (
        np.concatenate([-edge, least[..., None], value + sign * error, greatest[..., None], edge], axis=-1)
        for sign in (-1, 0, 1)
    )

    def pick(values: NDArray[Any], is_before: NDArray[np.bool_], shift: int = 0) -> NDArray[Any]:
        place = np.clip(is_before.sum(axis=-1, keepdims=True) + shift, 0, ranks.shape[-1] - 1)
        return np.take_along_axis(values, place, axis=-1)[..., 0]

    figures = np.empty((3, *least.shape, len(levels)))
    for column, level in enumerate(levels):
        matches = np.flatnonzero(np.isclose(stored, level, rtol=0, atol=1e-9))
        if not matches.size:
            held = listed((f"{100 * each:g}" for each in stored), len(stored))
            raise InputError(f"percentile: found {100 * level:g}; a summary holds only {held}.")
        ranks_of = np.vectorize(_interval_ranks, otypes=[int, int])
        lower, upper = ranks_of(level, solved + result.unsolved, solved, confidence)
        figures[0, ..., column] = value[..., matches[0]]
        figures[1, ..., column] = np.where(lower[..., 0] > 0, pick(floors, ranks <= lower, -1), -np.inf)
        figures[2, ..., column] = pick(ceilings, ranks < upper)
        for cell in map(tuple, np.argwhere((known < solved)[..., 0])):
            rank, inner = _rank(level, result.solved), (*cell, slice(1, -1))
            figures[(0, *cell, column)] = np.interp(rank, ranks[inner], middles[inner], right=np.inf)
    if ((known > 0) & (known < solved)).any():
        warn(
            ["Where the limit is not always broken, a summary's arrival times are interpolated between those it keeps."]
        )
    return result[f"{variable}_min"], figures
