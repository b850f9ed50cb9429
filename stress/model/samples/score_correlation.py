"""The correlation of two variables' normal scores, which is what a model's [[correlation]] states."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats
from scipy.special import log_ndtr, ndtr, ndtri

from stress.model.samples.likelihood import cumulative_shares
from stress.readers.cells import ABOVE, BELOW, EXACT
from stress.readers.samples import Samples

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def score_correlation(first: Samples, second: Samples) -> float:
    """From ranks, so no distribution is assumed. With any limits, by the censored likelihood of a Gaussian copula."""
    if any(len(np.unique(each.values[each.sides == EXACT])) < 2 for each in (first, second)):
        return math.nan
    x, y = _scores(first), _scores(second)
    if not first.sides.any() and not second.sides.any():
        return float(np.corrcoef(x, y)[0, 1])
    cost = optimize.minimize_scalar(
        lambda value: -_log_likelihood(value, x, y, first.sides, second.sides), bounds=(-0.999, 0.999), method="bounded"
    )
    return float(cost.x)


def _scores(samples: Samples) -> NDArray[np.float64]:
    """For a limit, the score of the limit itself."""
    under, up_to = cumulative_shares(samples)
    shares = np.select([samples.sides == BELOW, samples.sides == ABOVE], [under, under], (under + up_to) / 2)
    edge = 0.5 / len(shares)
    return ndtri(shares.clip(edge, 1 - edge))


def _log_likelihood(
    value: float, x: NDArray[np.float64], y: NDArray[np.float64], x_side: NDArray[np.int64], y_side: NDArray[np.int64]
) -> float:
    """Less the terms that do not depend on the correlation."""
    spread = math.sqrt(1 - value**2)
    y_given_x, x_given_y = (y - value * x) / spread, (x - value * y) / spread
    x_known, y_known = x_side == EXACT, y_side == EXACT
    total = (stats.norm.logpdf(y_given_x[x_known & y_known]) - math.log(spread)).sum()
    total += log_ndtr(-y_side * y_given_x)[x_known & ~y_known].sum()
    total += log_ndtr(-x_side * x_given_y)[~x_known & y_known].sum()
    corners = np.stack([-x_side * x, -y_side * y, x_side * y_side])[:, ~x_known & ~y_known]
    (first, second, sign), counts = np.unique(corners, axis=1, return_counts=True)
    return float(total + counts @ np.log(_both_below(first, second, sign * value).clip(1e-300)))


def _both_below(x: NDArray[np.float64], y: NDArray[np.float64], value: NDArray[np.float64]) -> NDArray[np.float64]:
    """The bivariate normal probability by Sheppard's integral, which unlike SciPy's takes no random numbers."""
    angles = np.arcsin(value) * (_NODES[:, None] + 1) / 2
    heights = np.exp(-(x**2 + y**2 - 2 * x * y * np.sin(angles)) / (2 * np.cos(angles) ** 2))
    return ndtr(x) * ndtr(y) + np.arcsin(value) * (_WEIGHTS @ heights) / (4 * math.pi)
