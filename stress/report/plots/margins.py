"""Make room around a figure's one plot for its text. It is matplotlib's constrained layout, mostly in one pass."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.transforms import Bbox

# In points: the gap at the figure's edge, and the left, bottom, right and top margins that most plots end up with.
_GAP, _USUAL = 3.0, np.array([50.0, 70.0, -4.0, -20.0])
_SLIGHT = 0.1  # a change in the plot's size, too small to move what overhangs its ends by the gap


def fit_margins(ax: Axes, renderer: RendererBase) -> None:
    """The renderer's unit must be the point."""
    page = ax.figure.bbox.frozen()
    _place(ax, page, _USUAL)
    for _ in range(3):
        plot, ticks, whole = ax.bbox.frozen(), _ticks(ax), ax.get_tightbbox(renderer, for_layout_only=True)
        assert whole is not None
        _place(ax, page, np.subtract(plot.extents, whole.padded(_GAP).extents))
        key = ax.get_legend()
        is_cut = key is not None and not all(map(page.containsx, key.get_window_extent(renderer).intervalx))
        if not is_cut and ticks == _ticks(ax) and abs(ax.bbox.width / plot.width - 1) < _SLIGHT:
            return


def _place(ax: Axes, page: Bbox, margins: np.ndarray) -> None:
    plot = Bbox.from_extents(*(page.extents + margins))
    if plot.width > 0 and plot.height > 0:
        ax.set_position(plot.transformed(ax.figure.transFigure.inverted()))


def _ticks(ax: Axes) -> list[list[float]]:
    """They depend on the plot's size, and the margins on their labels."""
    return [list(axis.get_majorticklocs()) for axis in (ax.xaxis, ax.yaxis)]
