"""Plots of one output's spread over the realisations."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stress.analysis import compliance
from stress.analysis.arguments import Names, place_of, require_realisations, some_of
from stress.analysis.percentiles import percentiles
from stress.analysis.targets import Target, choose_target, worst_first
from stress.errors import InputError
from stress.report.drawing import BLUE, INK, RED, SERIES, axes_for, finish, is_wide, literal, plain_numbers, quantity
from stress.results.opening import slabs

_USUAL_CURVES, _BINS, _RAREST = 4, 60, 1e-4


def exceedance(
    result: xr.Dataset,
    standard: str | None = None,
    *,
    reach: Names | None = None,
    constituent: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The chance of being past each value: above it, or for a standard with a min, below it.

    There is a curve for each reach named, or else for the few that fare worst. A curve that passes above the ring,
    which marks the limit and the share allowed, fails. With `constituent` the curves are of the reaches' outlets.
    """
    place = place_of(result, "An exceedance curve")
    is_summary = result.attrs.get("kind") == "summary"
    count = int(result.attrs["realisations"]) if is_summary else require_realisations(result, "An exceedance curve", 2)
    places = [] if reach is None else some_of(place, reach, result[place].values)
    target = choose_target(result.sel({place: places}) if places else result, None, standard, constituent)
    if not places and target.standard is not None:
        judged = compliance.exceedance(result.sel(standard=[target.standard]))
        places = worst_first(judged, target.standard)[:_USUAL_CURVES]
    places, rarest = places or [target.place], max(1 / count, _RAREST)
    tail = np.geomspace(rarest, 0.1, 40)
    levels = result["quantile"].values if is_summary else np.r_[tail, np.linspace(0.1, 0.9, 41), 1 - tail]
    levels = np.unique(levels[np.minimum(levels, 1 - levels) >= 0.999 * rarest])
    chosen = result.sel(target.selection | {place: places})
    curves = percentiles(chosen, 100 * levels, variable=target.variable)["value"]
    is_low_bad = chosen["side"].item() == "min" if target.standard else target.constituent == "do"
    chances = curves["percentile"].values if is_low_bad else 100 - curves["percentile"].values

    ax, key = axes_for(ax), []
    for number, (name, curve) in enumerate(zip(places, curves.values, strict=True)):
        label = f"{place} {literal(name, 18)}"
        key.append((ax.plot(curve, chances, color=SERIES[number % len(SERIES)], label=label)[0], label))
    key += _draw_limit(ax, result, target)
    if target.standard is not None and chosen["allowed"] > 0:
        look: dict[str, Any] = {"marker": "o", "ms": 8, "color": RED, "markerfacecolor": "none", "linestyle": ""}
        allowed = 100 * chosen["allowed"].item()
        key.append((ax.plot([chosen["limit"].item()], [allowed], **look)[0], f"{allowed:g} % allowed"))
    ax.set(yscale="log", xlabel=quantity(target.constituent, target.units))
    ax.set_ylabel(f"chance of a {'lower' if is_low_bad else 'higher'} value")
    plain_numbers(ax.yaxis, " %")
    if is_wide(curves.values):
        ax.set_xscale("log")
        plain_numbers(ax.xaxis)
    ax.grid(color="#e6e9ec")
    where = "at the outlet" if target.standard is None else "in the worst tank"
    return finish(ax, f"Exceedance of {target.constituent} {where}", key)


def distribution(
    result: xr.Dataset,
    constituent: str | None = None,
    *,
    reach: str | None = None,
    standard: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of a constituent at a reach's outlet, or of a standard's worst value, beside the STREAM answer.

    The rarest 0.1 % at either end is left off. What is not named is the standard and reach that fare worst.
    """
    place_of(result, "A distribution")
    count = require_realisations(result, "A distribution", 2)
    target = choose_target(result, reach, standard, constituent)
    series = result[target.variable].sel(target.selection)
    if series.ndim != 1:
        raise InputError(f"A distribution needs one value of {target.description} in each realisation.")
    low, high = percentiles(series, (0.1, 99.9), method="rank")["value"].values
    ax, is_logarithmic = axes_for(ax), is_wide([low, high])
    margin = 0.0 if high > low else 0.01 * abs(high) or 0.5
    edges = (np.geomspace if is_logarithmic else np.linspace)(low - margin, high + margin, min(_BINS, count // 8 + 5))
    counts = sum(np.histogram(slab.values, edges)[0] for slab in slabs(series))
    stream = result["deterministic" if target.standard is None else "deterministic_worst"].sel(target.selection)
    key: list[tuple[Any, str]] = [
        (ax.stairs(100 * np.array(counts) / count, edges, fill=True, color=BLUE, alpha=0.4), "STRESS"),
        (ax.axvline(float(series.mean(dtype=float)), color=BLUE, label="mean"), "mean"),
        (ax.axvline(float(stream), color=INK, linestyle="--", linewidth=1.2, label="STREAM"), "STREAM"),
        *_draw_limit(ax, result, target),
    ]
    if is_logarithmic:
        ax.set_xscale("log")
        plain_numbers(ax.xaxis)
    ax.set(xlabel=quantity(target.constituent, target.units), ylabel="% of realisations")
    return finish(ax, target.description, key, 4)


def _draw_limit(ax: Axes, result: xr.Dataset, target: Target) -> list[tuple[Any, str]]:
    here = result[["applies"]].sel({target.dimension: target.place})
    own = (here["standard_constituent"] == target.constituent) & (here["applies"] != 0)
    key = []
    for number in np.flatnonzero(own if target.standard is None else here["standard"] == target.standard):
        standard = here.isel(standard=number)
        of_mean = " mean" if standard["statistic"] == "mean" else ""
        label = f"{standard['side'].item()}{of_mean} {standard['limit'].item():g}"
        key.append((ax.axvline(standard["limit"].item(), color=RED, linewidth=1.6, label=label), label))
    return key
