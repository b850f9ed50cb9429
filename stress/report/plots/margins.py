"""Make room around a figure's one plot for its text. It is matplotlib's constrained layout, mostly in one pass."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.transforms import Bbox

# In points: the gap at the figure's edge, and the left, bottom, right and top margins that most plots end up with.
_GAP, _USUAL = 3.0, np.array([50.0, 56.0, -3.0, -17.0])
_SLIGHT = 0.1  # a change in the plot's size, too small to move what overhangs its ends by the gap


def fit_margins(ax: Axes, renderer: RendererBase) -> None:
    """The renderer's unit must be the point."""
    page = ax.figure.bbox.frozen()
    _place(ax, page, _USUAL)
    ticks = _ticks(ax)
    _pin_title(ax, ticks[1])
    for _ in range(3):
        plot, whole = ax.bbox.frozen(), ax.get_tightbbox(renderer, for_layout_only=True)
        assert whole is not None
        _place(ax, page, np.subtract(plot.extents, whole.padded(_GAP).extents))
        key, measured, ticks = ax.get_legend(), ticks, _ticks(ax)
        is_cut = key is not None and not all(map(page.containsx, key.get_window_extent(renderer).intervalx))
        if not is_cut and ticks == measured and abs(ax.bbox.width / plot.width - 1) < _SLIGHT:
            _pin_labels(ax, plot)
            return


def _place(ax: Axes, page: Bbox, margins: np.ndarray) -> None:
    plot = Bbox.from_extents(*(page.extents + margins))
    if plot.width > 0 and plot.height > 0:
        ax.set_position(plot.transformed(ax.figure.transFigure.inverted()))


def _ticks(ax: Axes) -> list[list[float]]:
    """They depend on the plot's size, and the margins on their labels."""
    return [list(axis.get_majorticklocs()) for axis in (ax.xaxis, ax.yaxis)]


def _pin_title(ax: Axes, upward: list[float]) -> None:
    """Until it is pinned, a title or a label measures the ticks again each time that it is measured or drawn."""
    numbers = ax.yaxis.get_major_formatter()
    numbers.set_locs(upward)
    if not numbers.get_offset():  # such as "1e6", which the title must clear
        ax.set_title("", y=1.0, pad=ax.title.get_transform().transform((0, 1))[1] - ax.bbox.y1)


def _pin_labels(ax: Axes, measured: Bbox) -> None:
    """As far from the plot as they were when it was measured."""
    below, beside = ax.xaxis.label.get_position()[1] - measured.y0, ax.yaxis.label.get_position()[0] - measured.x0
    ax.xaxis.set_label_coords(0.5, below / ax.bbox.height)
    ax.yaxis.set_label_coords(beside / ax.bbox.width, 0.5)
