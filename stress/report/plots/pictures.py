"""A plot as a file's bytes, or as SVG within a page. No window opens, and pyplot is left alone."""

import io
import re
import warnings
from collections.abc import Callable

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stress.errors import StressWarning
from stress.report.plots.drawing import HEIGHT, WIDTH

Drawing = Callable[[Axes], object]
PICTURE_FORMATS = (".png", ".svg", ".pdf")


def render(draw: Drawing, kind: str, height: float = HEIGHT, salt: str = "") -> bytes:
    """In SVG the text stays text, which the reader's own fonts show in any script."""
    figure, file = Figure((WIDTH, height), layout="constrained"), io.BytesIO()
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": salt, "text.usetex": False}):
        draw(figure.add_subplot())
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            figure.savefig(file, format=kind, dpi=160, metadata=metadata)
    if kind != "svg" and any("missing from font" in str(each.message) for each in raised):
        message = "No installed font has every letter of the names. Install Noto Sans CJK, or save the plot as .svg."
        warnings.warn(message, StressWarning, stacklevel=2)
    return file.getvalue()


def inline_svg(draw: Drawing, salt: str, height: float = HEIGHT) -> str:
    """`salt` keeps one picture's ids apart from another's. Users' text is escaped, so no pattern here can match it."""
    with matplotlib.style.context("default"):
        svg = render(draw, "svg", height, salt).decode()
    opening = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', svg)
    assert opening
    body = re.sub(r'<g id="[^"]*"', "<g", svg[opening.end() :])
    return f'<svg role="img" {opening[1]}>' + re.sub(r"\s*\n\s*", " ", body)
