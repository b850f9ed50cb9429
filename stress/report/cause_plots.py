"""Plots of why: which inputs, and whose load."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from stress.analysis.apportionment import worst_reach
from stress.analysis.arguments import one_of
from stress.errors import InputError
from stress.report.drawing import BLUE, GREY, INK, ORANGE, RED, axes_for, finish, literal, quantity
from stress.report.wording import whole_percent

_MOST_BARS = 10


def sensitivity(answer: xr.Dataset, *, ax: Axes | None = None, **choice: Any) -> Axes:
    """The ten inputs with the greatest effect, and which way each pushes the output.

    Give what `stress.sensitivity` or `stress.sobol_indices` returned, or a result and any options of `sensitivity`.
    """
    if not isinstance(answer, xr.Dataset) or not {"effect", "first"} & set(answer) or choice:
        from stress.analysis.sensitivity import sensitivity as rank

        answer = rank(answer, **choice)
    top, ax = answer.isel(input=slice(_MOST_BARS)), axes_for(ax)
    rows, key = np.arange(top.sizes["input"]), list[tuple[Any, str]]()
    if "effect" in top:
        ax.barh(rows, 100 * top["effect"], 0.65, color=np.where(top["direction"] < 0, ORANGE, BLUE))
        key += [(Patch(color=BLUE), "raises it"), (Patch(color=ORANGE), "lowers it")]
        look: dict[str, Any] = {"marker": "|", "ms": 11, "color": INK, "linestyle": "", "clip_on": False}
        key.append((ax.plot(100 * top["association"], rows, **look)[0], "association"))
    else:
        for name, shift, colour, label in (("first", -0.19, BLUE, "alone"), ("total", 0.19, GREY, "with the others")):
            margin = 100 * (top[f"{name}_upper"] - top[name])
            key.append((ax.barh(rows + shift, 100 * top[name], 0.38, xerr=margin, color=colour), label))
    ax.set_xlim(left=0)
    return _finish_bars(ax, top["input"].values, "% of the variance", answer.attrs["target"], key)


def apportionment(
    answer: xr.Dataset, constituent: str | None = None, *, reach: str | None = None, ax: Axes | None = None
) -> Axes:
    """The ten largest sources at one reach, overall and in the failing realisations, from `stress.apportion`.

    By default it shows the constituent and reach that fail most often, or else the reach with the greatest total.
    """
    if not isinstance(answer, xr.Dataset) or "contribution" not in answer:
        raise InputError("The plot of an apportionment needs what `stress.apportion` returns.")
    for dim, name in (("constituent", constituent), ("reach", reach)):
        answer = answer if dim in answer.dims else answer.expand_dims(dim)
        answer = answer if name is None else answer.sel({dim: [one_of(dim, name, answer[dim].values)]})
    answer = answer.isel(constituent=int(answer["failing_realisations"].max("reach").values.argmax()))
    answer = answer.isel(reach=worst_reach(answer))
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
    what = "oxygen deficit" if answer["constituent"] == "do" else answer["constituent"].item()
    title = f"Sources of {what} at the outlet of reach {answer['reach'].item()}"
    return _finish_bars(ax, top["source"].values, f"mean {quantity(what, answer['units'].item())}", title, key)


def _finish_bars(ax: Axes, names: Any, measure: str, title: str, key: list[tuple[Any, str]]) -> Axes:
    # Correlated inputs share a bar, and take two lines.
    labels = ["\n+ ".join(literal(part, 30) for part in str(name).split(" + ", 1)) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize=9)
    ax.set(ylim=(max(len(names), 4) - 0.4, -0.6), xlabel=measure)
    ax.grid(axis="x", color="#e6e9ec")
    ax.set_axisbelow(True)
    return finish(ax, title, key)
