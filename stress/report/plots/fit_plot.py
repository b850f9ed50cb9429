"""A probability plot of samples and the distributions fitted to them."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from scipy.special import ndtri

from stress.model.samples.fitting import Fit, evidence
from stress.model.samples.likelihood import cumulative_shares, curve
from stress.readers.cells import ABOVE, BELOW, EXACT
from stress.report.plots.drawing import korean_fonts
from stress.report.plots.pictures import PICTURE_FORMATS
from stress.saving import check_output, save

_PERCENTS = np.array([0.1, 1, 5, 20, 50, 80, 95, 99, 99.9])
_MOST_POINTS = 2000
_MARKERS = {EXACT: ("o", "measured"), BELOW: ("v", "below this limit"), ABOVE: ("^", "above this limit")}


def save_fit_plot(fits: Sequence[Fit], output: Path, source: Path) -> None:
    """A panel for each fit."""
    save(output, check_output(output, [source], PICTURE_FORMATS), lambda: _render(fits, output.suffix[1:].lower()))


def _render(fits: Sequence[Fit], kind: str) -> bytes:
    fonts, file = ["DejaVu Sans", *korean_fonts()], io.BytesIO()
    with rc_context({"font.family": fonts, "text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(7, 4.2 * len(fits)), layout="constrained")
        for axes, fitted in zip(figure.subplots(len(fits), squeeze=False).flat, fits, strict=True):
            _draw(axes, fitted)
        figure.savefig(file, format=kind, dpi=130)
    return file.getvalue()


def _draw(axes: Axes, fitted: Fit) -> None:
    samples, candidates = evidence(fitted)
    edge = 0.5 / fitted.n
    scores = ndtri(np.mean(cumulative_shares(samples), axis=0).clip(edge, 1 - edge))
    for side, (marker, label) in _MARKERS.items():
        points = np.unique(np.stack([scores, samples.values])[:, samples.sides == side], axis=1)
        if count := points.shape[1]:
            thinned = points[:, np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int)]
            axes.plot(*thinned, marker, markersize=4 if side == EXACT else 8, label=label)
    if fitted.dist == "lognormal" and samples.values.min() > 0:
        axes.set_yscale("log")
        plain = FuncFormatter(lambda value, _: f"{value:g}")
        is_narrow = samples.values.max() < 30 * samples.values.min()
        axes.yaxis.set_major_formatter(plain)
        axes.yaxis.set_minor_formatter(plain if is_narrow else FuncFormatter(lambda *_: ""))
    shares = np.linspace(edge / 2, 1 - edge / 2, 400)
    for candidate in sorted(candidates, key=lambda each: each.family != fitted.dist):
        if candidate.sd > 0:
            is_chosen = candidate.family == fitted.dist
            values = curve(candidate.family, candidate.mean, candidate.sd).ppf(shares)
            label = f"{candidate.family} fit, distance {candidate.distance:.3f}"
            axes.plot(ndtri(shares), values, "k-" if is_chosen else "k:", label=label)
            if is_chosen:
                axes.set_ylim(axes.get_ylim())
    ticks = _PERCENTS[np.abs(_PERCENTS / 100 - 0.5) <= 0.5 - edge / 2]
    axes.set_xticks(ndtri(ticks / 100), [f"{percent:g}" for percent in ticks])
    axes.set(xlabel="% of samples below", ylabel=fitted.unit)
    axes.set_title(f"{fitted.name[:60]}: {fitted.n:,} samples, {fitted.censored:,} censored")
    axes.grid(alpha=0.3)
    axes.legend()
