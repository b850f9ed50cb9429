"""What all plots share: axes, colours, and users' names as plain text in any script."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import offset_copy
from rich.cells import cell_len

from stress.report.wording import unit_words

WIDTH, HEIGHT = 6.0, 4.0  # inches
BLUE, RED, ORANGE, GREY, INK = "#0072b2", "#c23b00", "#e69f00", "#8a9199", "#1c2530"
# Okabe and Ito's colours, which the colour-blind can tell apart, and two more.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#332288", "#999999", "#7a5230")
_KOREAN_FONTS = (
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "AppleGothic",
    "Noto Sans CJK KR",
    "Noto Sans KR",
    "Noto Sans CJK JP",
    "NanumGothic",
    "UnDotum",
)
_WIDE_RANGE = 300


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(WIDTH + 1, HEIGHT + 0.4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object, most: int = 60) -> str:
    """Text that matplotlib will not read as mathematics, cut in the middle if it would crowd out the plot."""
    text = str(text)
    if cell_len(text) > most:
        half = most * len(text) // cell_len(text) // 2
        text = f"{text[:half]}\u2026{text[len(text) - half + 1 :]}"
    return text.replace("$", r"\$")


def quantity(constituent: str, unit: str) -> str:
    return literal(f"{constituent} ({unit_words(unit)})")


def is_wide(values: Any) -> bool:
    """Whether these call for a logarithmic axis, as bacteria do."""
    low, high = np.min(values), np.max(values)
    return bool(low > 0 and high > _WIDE_RANGE * low and high > _WIDE_RANGE)


def plain_numbers(axis: Any, suffix: str = "") -> None:
    """For a logarithmic axis, whose own labels are powers of ten."""
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.10g}{suffix}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def finish(ax: Axes, title: str, key: Sequence[tuple[Any, str]] = (), columns: int = 3, drop: float = 32) -> Axes:
    """Add the title and a key `drop` points below the plot, and let all text fall back on a font that has Korean."""
    ax.set_title(literal(title, 64), loc="left", fontsize=10.5, fontweight="bold")
    if key:
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop, units="points")
        handles, labels = zip(*key, strict=True)
        look = {"frameon": False, "fontsize": 9, "columnspacing": 1.2, "handlelength": 1.8, "ncols": columns}
        ax.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, **look)
    for text in ax.findobj(Text):
        text.set_fontfamily([*rcParams["font.family"], *_korean_fonts()])
    return ax


@functools.cache
def _korean_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _KOREAN_FONTS if name in installed][:1]
