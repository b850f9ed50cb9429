"""Plots of the verdicts, and of how sure they are."""

from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from stress.analysis.arguments import at_places
from stress.analysis.statistics.compliance import judge_result
from stress.analysis.statistics.convergence import convergence as converge
from stress.analysis.targets import TIMES
from stress.errors import InputError
from stress.report.plots.drawing import (
    BLUE,
    INK,
    RED,
    axes_for,
    finish,
    literal,
    months_note,
    plain_numbers,
    quantity,
    unsolved_note,
)
from stress.report.wording import months_suffix
from stress.results.view import ResultSource, View

_COLOURS = {"pass": "#b9dcf2", "undecided": "#f6d36b", "fail": RED, "dry": "#d9cdb8", "": "#f1f2f4"}
_MOST_FIGURES, _MOST_LABELS, _LABEL_ROOM = 8, 15, 48


def verdicts(result: ResultSource, *, place: str | None = None, ax: Axes | None = None) -> Axes:
    """A chart of the verdicts, place by standard. Where there is room, each cell shows its probability or mean.

    With `place="station"` it is of a steady result's stations.
    """
    result = at_places(View.of(result, "A chart of verdicts"), None, None, place)
    place = result.place
    if not result["applies"].any():
        raise InputError("The model has no [[standard]], so there is no verdict to draw.")
    judged, ax = judge_result(result), axes_for(ax)
    names, has_room = judged[place].values, judged.sizes[place] <= _MOST_FIGURES
    for row in range(judged.sizes["standard"]):
        standard, first = judged.isel(standard=row), 0
        spans: dict[str, list[tuple[float, int]]] = {verdict: [] for verdict in _COLOURS}
        for verdict, run in groupby(standard["verdict"].values):
            spans[verdict].append((first - 0.5, width := len(list(run))))
            first += width
        # Failures go on last and have an edge, so that one among thousands of reaches still shows.
        for verdict in ("", "dry", "pass", "undecided", "fail"):
            ax.broken_barh(spans[verdict], (row - 0.45, 0.9), color=_COLOURS[verdict], linewidth=0.6)
        for column in np.flatnonzero(standard["verdict"] != "").tolist() if has_room else ():
            mean, chance, verdict = (standard[name].values[column] for name in ("mean", "probability", "verdict"))
            text = f"{mean:.4g}" if standard["statistic"] == "mean" else f"{100 * chance:.1f} %"
            text = "" if np.isnan(chance) else text
            ax.text(column, row, text, ha="center", va="center", color="white" if verdict == "fail" else INK, size=9)
    if len(names) <= 4 * _MOST_LABELS:
        ax.vlines(np.arange(1, len(names)) - 0.5, -0.5, judged.sizes["standard"] - 0.5, color="white", linewidth=1.5)
    labels = [literal(name, 16) for name in names]
    fitting = min(max(_LABEL_ROOM // (max(len(label.encode()) for label in labels) + 2), 2), _MOST_LABELS)
    is_slanted = fitting < len(names) <= _MOST_LABELS
    step = 1 if is_slanted else -(-len(names) // fitting)
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    ax.set_xticks(range(0, len(names), step), labels[::step], fontsize=9, **slant)
    ax.set_yticks(
        range(judged.sizes["standard"]), [_label(judged.isel(standard=row)) for row in range(judged.sizes["standard"])]
    )
    ax.set(
        xlim=(-0.5, len(names) - 0.5), ylim=(judged.sizes["standard"] - 0.5, -0.5), xlabel="" if is_slanted else place
    )
    ax.spines[:].set_visible(False)
    ax.tick_params(axis="y", length=0)
    key = [
        (Patch(color=colour), verdict or "does not apply")
        for verdict, colour in _COLOURS.items()
        if verdict != "dry" or result.has_dry
    ]
    return finish(ax, "Verdicts", key, len(key), 70 if is_slanted else 32, [unsolved_note(result)])


def _label(standard: xr.Dataset) -> str:
    return f"{literal(standard['standard'].item(), 22)}\n{literal(months_suffix(standard).strip(), 22)}".strip()


def convergence(answer: ResultSource, *, ax: Axes | None = None, **choice: Any) -> Axes:
    """An estimate and its interval as realisations are added.

    Give what `stress.convergence` returned, or a result and any of that function's options.
    """
    if not isinstance(answer, xr.Dataset) or "estimate" not in answer or choice:
        answer = converge(answer, **choice)
    ax, counts, about = axes_for(ax), answer["realisations"].values, answer.attrs
    is_chance = about["statistic"] == "probability"
    scale, band = 100 if is_chance else 1, f"{100 * about['confidence']:g} % interval"
    key: list[tuple[Any, str]] = [
        (ax.plot(counts, scale * answer["estimate"], color=BLUE, marker="o", ms=3)[0], about["statistic"]),
        (ax.fill_between(counts, scale * answer["lower"], scale * answer["upper"], color=BLUE, alpha=0.2, lw=0), band),
    ]
    if "threshold" in about:
        key.append((ax.axhline(scale * about["threshold"], color=RED), "allowed"))
    ax.set(xscale="log", xlabel="realisations")
    what = "time" if about.get("variable") in TIMES else about["constituent"]
    ax.set_ylabel("% past the limit" if is_chance else quantity(what, about["units"]))
    plain_numbers(ax.xaxis)
    ax.grid(color="#e6e9ec")
    never = "Where there is no point, it never arrives" if np.isinf(answer["estimate"]).any() else ""
    return finish(
        ax,
        about["target"],
        key,
        notes=[unsolved_note(answer.assign_attrs(realisations=counts[-1])), never, months_note(about.get("months"))],
    )
