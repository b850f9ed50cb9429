"""Names on a map, each where it covers least."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from rich.cells import cell_len

from stress.model.places.chart import Points
from stress.report.plots.drawing import INK, literal

_SIZE, _LETTER, _HALF_HEIGHT, _CLEARANCE = 8, 4.6, 5.0, 3.0  # points
_WAYS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_GAPS = (4.0, 14.0, 26.0)  # past the first, a name needs a line to its place
_UNDER_DOUBTS = 4.5  # a name must never hide a reach that fails or is undecided


def add_labels(
    ax: Axes, names: Iterable[tuple[str, Points, bool]], lines: Sequence[Points], marks: Points, most: int
) -> None:
    """Each name has its spot, and whether it is in italics. One that has no room is left out."""
    # The figure is not laid out yet, so this is only near the points that a unit will have.
    whole = 72 * np.array(ax.bbox.size) / ax.figure.dpi
    scale = whole / ax.dataLim.size
    if (aspect := ax.get_aspect()) != "auto":
        scale = min(scale[0], scale[1] / float(aspect)) * np.array([1, float(aspect)])
    steps = np.linspace(0, 1, 12 if sum(map(len, lines)) < 2000 else 2)[:, None, None]
    ink = np.concatenate([(line[:-1] + steps * np.diff(line, axis=0)).reshape(-1, 2) for line in lines[:3000]])
    ink = np.concatenate([ink, np.repeat(marks, 10, axis=0)]) * scale
    middle, room = ax.dataLim.get_points().mean(axis=0) * scale, whole / 2 + 6
    placed: list[tuple[Points, Points]] = []
    for name, spot, is_italic in names:
        if len(placed) == most:
            return
        text, choices = literal(name, 24), list[Any]()
        half = np.array([_LETTER * cell_len(text) / 2, _HALF_HEIGHT])
        for far, gap in enumerate(_GAPS):
            for way in _WAYS:
                centre = spot * scale + (offset := way * (half + gap / np.hypot(*way) + 1))
                is_free = all((abs(centre - other) > half + size + 1).any() for other, size in placed)
                if is_free and (abs(centre - middle) + half < room).all():
                    covered = (abs(ink - centre) < half + _CLEARANCE).all(axis=1).sum()
                    choices.append((covered + 2 * far, len(choices), far, offset))
        if choices:
            _, _, far, offset = min(choices)
            placed.append((spot * scale + offset, half))
            look: dict[str, Any] = {"size": _SIZE, "color": INK, "ha": "center", "va": "center"}
            look |= {"style": "italic" if is_italic else "normal", "zorder": _UNDER_DOUBTS}
            look |= {"bbox": {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}}
            if far or len(lines) > most:
                look["arrowprops"] = {"arrowstyle": "-", "linewidth": 0.5, "color": INK, "shrinkA": 0, "shrinkB": 1}
            ax.annotate(text, tuple(spot), tuple(offset), textcoords="offset points", **look).set_in_layout(False)
