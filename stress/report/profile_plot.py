"""The longitudinal profile."""

from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from stress.analysis.arguments import one_of, place_of, some_of
from stress.analysis.percentiles import percentiles
from stress.analysis.routes import below, longest_route
from stress.analysis.targets import choose_target
from stress.engine.loading import load
from stress.errors import InputError, listed, shown
from stress.model.description import Description
from stress.model.distributions import mean_of
from stress.model.model import contents
from stress.report.drawing import BLUE, GREY, INK, RED, axes_for, finish, is_wide, literal, plain_numbers, quantity

_MOST_MARKERS, _MOST_NAMES, _NAME_GAP, _MOST_TICKS = 40, 10, 0.035, 200
Key = list[tuple[Any, str]]


def profile(
    result: xr.Dataset,
    constituent: str | None = None,
    *,
    start: str | None = None,
    end: str | None = None,
    observations: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A constituent down the river: percentile bands, the STREAM line, the standards, inflows and observations.

    Every tank is drawn if the model has `profile = true` under [output], and otherwise the reaches' outlets.

    Args:
        result: of any kind.
        constituent: by default, that of the standard that fares worst.
        start: the reach to start from, which picks the branch. By default the longest way is drawn.
        end: the reach to stop at.
        observations: columns `reach`, `constituent` and `value`, and optionally `at` (m down the reach; by default its
            outlet) and `censored` (true where `value` is a detection limit).
        ax: axes to draw on.
    """
    place_of(result, "profile")
    river = contents(load(result)).river
    if constituent is None:
        kept = result.isel(standard=result["standard_constituent"].isin(result["constituent"].values).values)
        constituent = choose_target(kept, None, None, None).constituent
    constituent = one_of("constituent", constituent, result["constituent"].values)
    return draw_profile(result, river, constituent, _route(river, start, end), observations, ax)


def _route(river: Description, start: str | None, end: str | None) -> list[str]:
    start, end = (None if name is None else one_of("reach", name, river.network.number) for name in (start, end))
    route = longest_route(river, end) if start is None else below(river, [start])
    if end is not None and end not in route:
        raise InputError(f"end: reach {shown(end)} is not downstream of reach {shown(start)}.")
    return route if end is None else route[: route.index(end) + 1]


def draw_profile(
    result: xr.Dataset,
    river: Description,
    constituent: str,
    route: list[str],
    observations: pd.DataFrame | None,
    ax: Axes | None,
) -> Axes:
    some_of("reach", route, result["reach"].values)
    lengths = result["length"].sel(reach=route).values / 1000
    heads = dict(zip(route, accumulate(lengths, initial=0.0), strict=False))
    seen = _observed(observations, river, constituent, heads)
    result, by_tank = result.sel(constituent=constituent), "deterministic_profile" in result
    if by_tank:
        places = pd.Series(result["tank_reach"].values).map(heads).to_numpy(float) + result["tank_end"].values / 1000
        tanks = np.argsort(places)[: np.count_nonzero(~np.isnan(places))]
        distances, along = places[tanks], result.isel(tank=tanks)
    else:
        distances, along = np.cumsum(lengths), result.sel(reach=route)

    ax, marker = axes_for(ax), "o" if (len(distances) <= _MOST_MARKERS and not by_tank) or len(distances) == 1 else ""
    stream = along["deterministic_profile" if by_tank else "deterministic"].values
    key, drawn = Key(), [stream]
    if result.attrs.get("kind") != "deterministic":
        found = percentiles(along, (5, 25, 50, 75, 95), variable="profile" if by_tank else "concentration")
        drawn = list(found["value"].values.T)
        # A band through a single point would have no width.
        across = distances if len(distances) > 1 else distances * [0.97, 1.01]
        for low, high, alpha, label in ((0, 4, 0.16, "5 to 95 %"), (1, 3, 0.3, "25 to 75 %")):
            look: dict[str, Any] = {"color": BLUE, "alpha": alpha, "linewidth": 0}
            bottom, top, _ = np.broadcast_arrays(drawn[low], drawn[high], across)
            key.append((ax.fill_between(across, bottom, top, label=label, **look), label))
        key.append((ax.plot(distances, drawn[2], color=BLUE, marker=marker, ms=3.5, label="median")[0], "median"))
    look = {"color": INK, "linestyle": "--", "linewidth": 1.2, "marker": marker, "ms": 2.5}
    key.append((ax.plot(distances, stream, label="STREAM", **look)[0], "STREAM"))
    key += _draw_standards(ax, result.sel(reach=route), along if by_tank else None, distances, constituent)
    for censored, shape, label in ((False, "o", "observed"), (True, "v", "below detection")):
        if len(points := seen[seen["censored"] == censored]):
            look = {"marker": shape, "s": 24, "edgecolors": INK, "facecolors": "white" if censored else INK}
            key.append((ax.scatter(points["distance"], points["value"], zorder=5, label=label, **look), label))

    if is_wide(drawn):
        ax.set_yscale("log")
        plain_numbers(ax.yaxis)
    ax.set(xlim=(-0.02 * lengths.sum(), 1.02 * lengths.sum()), ylabel=quantity(constituent, result["units"].item()))
    ax.set_xlabel(f"km from the head of reach {literal(route[0], 30)}")
    ax.grid(axis="y", color="#e6e9ec")
    ax.set_axisbelow(True)
    key += _draw_inflows(ax, river, heads, constituent)
    return finish(
        ax, f"{result['description'].item()} {'in every tank' if by_tank else 'at the outlets of the reaches'}", key
    )


def _draw_standards(ax: Axes, reaches: xr.Dataset, tanks: xr.Dataset | None, distances: Any, constituent: str) -> Key:
    """Each limit where it applies, and the statistic that it is set against. Outlets alone could hide a sag."""
    key, edges = Key(), np.cumsum([0, *reaches["length"].values]) / 1000
    own = np.flatnonzero((reaches["standard_constituent"] == constituent) & reaches["applies"].any("reach"))
    for number, colour in zip(own, [RED, "#7b3294", "#7a5230"] * len(own), strict=False):
        standard = reaches.isel(standard=number)
        applies, limit = standard["applies"].values != 0, standard["limit"].item()
        label = f"{literal(standard['standard'].item(), 20)}: {standard['side'].item()} {limit:g}"
        limits = np.repeat(np.where(applies, limit, np.nan), 2)
        key.append((ax.plot(np.repeat(edges, 2)[1:-1], limits, color=colour, linewidth=2, label=label)[0], label))
        if tanks is None:
            values, name = _judged(standard, standard, "worst")
            look: dict[str, Any] = {"marker": "D", "ms": 4 if len(applies) <= _MOST_MARKERS else 1.2, "linestyle": ""}
            where, values, name = (edges[1:] + edges[:-1]) / 2, np.where(applies, values, np.nan), f"worst tank: {name}"
        else:
            (values, name), where, look = _judged(tanks, standard, "profile"), distances, {"linestyle": ":"}
        if not np.isnan(values).all():
            key.append((ax.plot(where, values, color=colour, label=name, **look)[0], name))
    return key


def _judged(result: xr.Dataset, standard: xr.Dataset, variable: str) -> tuple[Any, str]:
    """The mean or percentile that a standard limits, or NaN if the result cannot give it."""
    kind, allowed = result.attrs.get("kind"), standard["allowed"].item()
    if kind == "deterministic":
        return (result["deterministic_worst"].values if variable == "worst" else np.nan), "STREAM"
    if standard["statistic"] == "mean":
        mean = result[f"{variable}_mean"] if kind == "summary" else result[variable].mean("realisation", dtype=float)
        return mean.values, "mean"
    percent = round(100 * (1 - allowed if standard["side"] == "max" else allowed), 9)
    if not 0 < percent < 100 or (kind == "summary" and not np.isclose(100 * result["quantile"], percent).any()):
        return np.nan, ""
    return percentiles(result, percent, variable=variable)["value"].values, f"percentile {percent:g}"


def _draw_inflows(ax: Axes, river: Description, heads: dict[str, float], constituent: str) -> Key:
    """A mark for each inflow and tributary, and names for the largest loads as far as there is room."""
    marks = []
    for inflow in (each for each in river.inflows if each.reach in heads):
        quality = inflow.quality.get("bod" if constituent == "do" else constituent, 0.0)
        name = f"{inflow.name} (diffuse)" if inflow.diffuse else inflow.name
        at = river.reaches[river.network.number[inflow.reach]].length / 2 if inflow.diffuse else inflow.at
        flow = mean_of(inflow.flow)
        marks.append((flow * mean_of(quality), flow, heads[inflow.reach] + at / 1000, name))
    for reach, head in heads.items():
        feeders = (river.reaches[number].name for number in river.network.upstream[river.network.number[reach]])
        marks += [(np.inf, 0.0, head, f"reach {name}") for name in feeders if name not in heads]
    marks = sorted(marks, reverse=True)[:_MOST_TICKS]
    named, gap, on_top = list[float](), _NAME_GAP * np.ptp(ax.get_xlim()), ax.get_xaxis_transform()
    for *_, place, name in marks:
        if len(named) < _MOST_NAMES and all(abs(place - other) > gap for other in named):
            named.append(place)
            ax.axvline(place, color=GREY, linewidth=0.5, zorder=0.6)
            look: dict[str, Any] = {"rotation": 90, "ha": "left", "va": "top", "fontsize": 8.5, "color": "#4a535c"}
            ax.text(place + gap / 6, 0.965, literal(name, 20), transform=on_top, in_layout=False, **look)
    # Room for the names, above the data.
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(*scale.inverted().transform(np.array([low, high + 0.3 * (high - low)])))
    look = {"marker": "v", "ms": 5, "color": GREY, "linestyle": "", "clip_on": False, "label": "inflow"}
    return [(ax.plot([mark[2] for mark in marks], [0.99] * len(marks), transform=on_top, **look)[0], "inflow")]


def _observed(observations: Any, river: Description, constituent: str, heads: dict[str, float]) -> pd.DataFrame:
    """Those on the route, with their `distance` along it."""
    if observations is None:
        return pd.DataFrame({"censored": []})
    if not isinstance(observations, pd.DataFrame):
        raise InputError("observations: give a pandas DataFrame with the columns reach, constituent and value.")
    if missing := [name for name in ("reach", "constituent", "value") if name not in observations]:
        raise InputError(f"observations: lacks the column {listed(missing)}; it has {listed(observations.columns)}.")
    rows = observations[observations["constituent"] == constituent]
    reaches = rows["reach"].astype(str)
    if len(rows):
        some_of("reach", list(reaches.unique()), river.network.number)
    lengths = reaches.map({reach.name: reach.length for reach in river.reaches}).astype(float)
    try:
        values, at = rows["value"].astype(float), rows.get("at", lengths).astype(float).fillna(lengths)
        censored = rows["censored"].astype("boolean").fillna(False).astype(bool) if "censored" in rows else False
    except (TypeError, ValueError) as error:
        raise InputError(f"observations: value and at must be numbers, and censored true or false: {error}.") from None
    if (off := ~at.between(0, lengths)).any():
        raise InputError(f"observations: at = {at[off].iloc[0]:g} m is off reach {shown(reaches[off].iloc[0])}.")
    distances = reaches.map(heads).astype(float) + at / 1000
    return pd.DataFrame({"distance": distances, "value": values, "censored": censored}).dropna()
