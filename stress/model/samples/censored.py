"""The normal distribution that is most likely to have given some samples, of which some are known only as limits."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from stress.readers.cells import EXACT

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def most_likely(values: NDArray[np.float64], sides: NDArray[np.int64]) -> tuple[float, float, float]:
    """Its mean and sd, and its log-likelihood.

    In mean / sd and 1 / sd the log-likelihood is concave, so Newton's method finds its one peak.
    """
    centre, spread, is_exact = float(values.mean()), float(values.std()), sides == EXACT
    # A sample's score is these terms times the two unknowns, with its sign turned if it lies above its limit.
    terms = np.stack([-np.ones(len(values)), (values - centre) / spread]) * np.where(is_exact, 1, -sides)
    exact, unknowns = int(is_exact.sum()), np.array([0.0, 1.0])

    def likelihood(trial: NDArray[np.float64]) -> float:
        scores = trial @ terms
        each = np.where(is_exact, -(scores**2) / 2 - _LOG_ROOT_TWO_PI, log_ndtr(scores))
        return float(each.sum()) + exact * math.log(trial[1] / spread) if trial[1] > 0 else -math.inf

    for _ in range(100 if sides.any() else 0):
        scores = unknowns @ terms
        ratios = np.exp(-(scores**2) / 2 - _LOG_ROOT_TWO_PI - log_ndtr(scores))
        slope = terms @ np.where(is_exact, -scores, ratios) + [0, exact / unknowns[1]]
        bend = terms * np.where(is_exact, 1, ratios * (ratios + scores)) @ terms.T
        step = np.linalg.lstsq(bend + np.diag([0, exact / unknowns[1] ** 2]), slope)[0]
        while abs(step).max() > 1e-12 and likelihood(unknowns + step) < likelihood(unknowns):
            step /= 2
        if abs(step).max() <= 1e-12:
            break
        unknowns += step
    return centre + spread * float(unknowns[0] / unknowns[1]), spread / float(unknowns[1]), likelihood(unknowns)
