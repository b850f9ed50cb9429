"""Plots of why: which inputs, and whose load."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from stress.analysis.arguments import Names, named_places, one_of
from stress.analysis.causes.apportionment import apportion, worst_place
from stress.model.processes.constituents import low_is_bad
from stress.report.plots.drawing import BLUE, GREY, INK, ORANGE, RED, axes_for, finish, literal, quantity, unsolved_note
from stress.report.wording import whole_percent
from stress.results.loading import ModelSource
from stress.results.view import ResultSource, place_of

_MOST_BARS = 10


def sensitivity(answer: ResultSource, *, ax: Axes | None = None, **choice: Any) -> Axes:
    """The ten inputs with the greatest effect, and which way each pushes the output.

    Give what `stress.sensitivity` or `stress.sobol_indices` returned, or a result and any options of `sensitivity`.
    """
    if not isinstance(answer, xr.Dataset) or not {"effect", "first"} & set(answer) or choice:
        from stress.analysis.causes.sensitivity import sensitivity as rank

        answer = rank(answer, **choice)
    top, ax = answer.isel(input=slice(_MOST_BARS)), axes_for(ax)
    rows, key = np.arange(top.sizes["input"]), list[tuple[Any, str]]()
    if "effect" in top:
        ax.barh(rows, 100 * top["effect"], 0.65, color=np.array([ORANGE, GREY, BLUE])[top["direction"].values + 1])
        key += [(Patch(color=BLUE), "raises it"), (Patch(color=ORANGE), "lowers it")]
        key += [(Patch(color=GREY), "a choice")] * bool(((top["direction"] == 0) & (top["effect"] > 0)).any())
        look: dict[str, Any] = {"marker": "|", "ms": 11, "color": INK, "linestyle": "", "clip_on": False}
        key.append((ax.plot(100 * top["association"], rows, **look)[0], "association"))
    else:
        for name, shift, colour, label in (("first", -0.19, BLUE, "alone"), ("total", 0.19, GREY, "with the others")):
            margin = 100 * (top[f"{name}_upper"] - top[name])
            key.append((ax.barh(rows + shift, 100 * top[name], 0.38, xerr=margin, color=colour), label))
    ax.set_xlim(left=0)
    return _finish_bars(
        ax, top["input"].values, "% of the variance", answer.attrs["target"], key, unsolved_note(answer)
    )


def apportionment(
    answer: ModelSource,
    constituent: str | None = None,
    *,
    reach: Names | None = None,
    station: Names | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The ten largest sources at one place, overall and in the failing realisations.

    Give what `stress.apportion` returned, or what it takes. By default it shows the constituent and place that fail
    most often, or else the place with the greatest total.
    """
    if not isinstance(answer, xr.Dataset) or "contribution" not in answer:
        answer = apportion(answer, constituent, station=station)
    place = place_of(answer)
    if "station_reach" in answer.coords and place not in answer.dims:
        answer = answer.expand_dims(place).assign_coords(station_reach=(place, [answer["station_reach"].item()]))
    answer = answer.expand_dims([dim for dim in ("constituent", place) if dim not in answer.dims])
    if constituent is not None:
        answer = answer.sel(constituent=[one_of("constituent", constituent, answer["constituent"].values)])
    answer = answer.sel({place: named_places(answer, reach, station) or slice(None)})
    answer = answer.isel(constituent=int(answer["failing_realisations"].max(place).values.argmax()))
    answer = answer.isel({place: worst_place(answer)})
    size = np.fmax(abs(answer["contribution"].values), abs(answer["failing_contribution"].values))
    top = answer.isel(source=np.argsort(-size, kind="stable")[: min(max(np.count_nonzero(size), 1), _MOST_BARS)])
    bars = [("", BLUE, "all realisations")]
    if answer["failing_realisations"] and answer.attrs["realisations"] > 1:
        bars.append(("failing_", RED, f"the {answer['failing_realisations'].item():,} failing"))
    ax, height, key = axes_for(ax), 0.76 / len(bars), []
    for number, (prefix, colour, label) in enumerate(bars):
        rows = np.arange(top.sizes["source"]) + (number + 0.5) * height - 0.38
        key.append((drawn := ax.barh(rows, top[f"{prefix}contribution"], height, color=colour), label))
        ax.bar_label(drawn, [whole_percent(share) for share in top[f"{prefix}share"].values], padding=3, fontsize=8.5)
    ax.margins(x=0.16)
    what = "oxygen deficit" if low_is_bad(answer["constituent"].item()) else answer["constituent"].item()
    where = (
        "the outlet of " if place == "reach" else "" if answer.attrs.get("where") == "the station" else "its worst at "
    )
    title = f"Sources of {what} at {where}{place} {answer[place].item()}"
    return _finish_bars(
        ax, top["source"].values, f"mean {quantity(what, answer['units'].item())}", title, key, unsolved_note(answer)
    )


def _finish_bars(ax: Axes, names: Any, measure: str, title: str, key: list[tuple[Any, str]], note: str) -> Axes:
    # Correlated inputs share a bar, and take two lines.
    labels = ["\n+ ".join(literal(part, 30) for part in str(name).split(" + ", 1)) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize=9)
    ax.set(ylim=(max(len(names), 4) - 0.4, -0.6), xlabel=measure)
    ax.grid(axis="x", color="#e6e9ec")
    ax.set_axisbelow(True)
    return finish(ax, title, key, 4, notes=[note])
