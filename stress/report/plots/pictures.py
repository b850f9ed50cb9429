"""A plot as a file's bytes, or as SVG within a page. No window opens, and pyplot is left alone."""

import functools
import html
import io
import re
import warnings
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, unquote

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from stress.errors import StressWarning
from stress.report.plots.drawing import HEIGHT, WIDTH
from stress.report.plots.margins import fit_margins

Drawing = Callable[[Axes], object]
PICTURE_FORMATS = (".png", ".svg", ".pdf")
# In SVG the text stays text, which the reader's own fonts show in any script.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "", "text.usetex": False}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_POINTS_PER_INCH = 72


def render(draw: Drawing, kind: str) -> bytes:
    figure, file = Figure((WIDTH, HEIGHT), layout="constrained"), io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        draw(figure.add_subplot())
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            figure.savefig(file, format=kind, dpi=160, metadata=_NO_METADATA if kind == "svg" else None)
    if kind != "svg" and any("missing from font" in str(each.message) for each in raised):
        message = "No installed font has every letter of the names. Install Noto Sans CJK, or save the plot as .svg."
        warnings.warn(message, StressWarning, stacklevel=2)
    return file.getvalue()


class _Renderer(RendererSVG):
    """The pictures of a page share most of their numbers and words, so each is measured once."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return _measured(s, prop.copy(), ismath)


_measured = functools.lru_cache(4096)(text_to_path.get_text_width_height_descent)


def hint(text: str) -> str:
    """An artist's `url` that makes a page show this text when the reader points at it."""
    return f"hint:{quote(text)}"


def _shown_hint(found: re.Match[str]) -> str:
    text = html.escape(unquote(found[1]), quote=False).replace("\n", "&#10;")
    return f'<path d="{found[2].strip()}" class="hint"><title>{text}</title></path>'


def inline_svg(draw: Drawing, salt: str, height: float = HEIGHT) -> str:
    """`salt` keeps one picture's ids apart from another's. Users' text is escaped, so no pattern here can match it."""
    with matplotlib.style.context(["default", _SETTINGS | {"svg.hashsalt": salt}]):
        figure, file = FigureCanvasSVG(Figure((WIDTH, height), _POINTS_PER_INCH)).figure, io.StringIO()
        draw(ax := figure.add_subplot())
        # `savefig` would draw it twice, and measure its text for each.
        renderer = _Renderer(WIDTH * _POINTS_PER_INCH, height * _POINTS_PER_INCH, file, metadata=_NO_METADATA)
        with warnings.catch_warnings(action="ignore"):
            fit_margins(ax, renderer)
            figure.draw(renderer)
        renderer.finalize()
    svg = file.getvalue()
    opening = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', svg)
    assert opening
    body = re.sub(r'<g id="[^"]*"', "<g", svg[opening.end() :])
    body = re.sub(r'<a xlink:href="hint:([^"]*)"[^>]*>\s*<path d="([^"]*)"[^>]*>\s*</a>', _shown_hint, body)
    return f'<svg role="img" {opening[1]}>' + re.sub(r"\s*\n\s*", " ", body)
