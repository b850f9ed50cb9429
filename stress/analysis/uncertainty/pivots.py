"""The distributions that could have given a sample: for each possible river, a centre and a stretch of the spread."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtr

Array = NDArray[np.float64]
_MOST_SIMULATED, _POOL = 64, 2
_WIDEST = 3.0  # sd of a logarithm


def normal_pivot(count: float, freedom: float, of_mean: Array, of_spread: Array) -> tuple[Array, Array]:
    """From normal scores, the shift of the mean in sds, and the stretch. Its intervals are Student's and the like."""
    stretch = np.sqrt(freedom / chdtri(freedom, ndtr(of_spread)))
    return stretch * of_mean / count**0.5, stretch


def lognormal_pivot(count: int, log_sd: float, of_mean: Array, seed: int) -> tuple[Array, Array]:
    """The same for the logarithm, where the plain mean and sd of `count` samples were given.

    Those are less sure than the logarithms' would be. So for each of many samples of scores, this finds
    the lognormal that turns it into just that mean and sd: fiducial inference.
    """
    shifts, stretches = _inverted(count, round(log_sd, 9), len(of_mean), seed)
    ranks = of_mean.argsort().argsort()
    return shifts[ranks], stretches[ranks]


@lru_cache(64)
def _inverted(count: int, log_sd: float, rivers: int, seed: int) -> tuple[Array, Array]:
    """By rising mean."""
    size = min(count, _MOST_SIMULATED)
    scores = np.random.default_rng(seed).standard_normal((_POOL * rivers, size), np.float32)
    wanted, low, high = np.expm1(min(log_sd, _WIDEST) ** 2), np.zeros(len(scores)), np.full(len(scores), 8 * log_sd)
    high = high.clip(max=max(_WIDEST, 1.5 * log_sd))
    for _ in range(13):
        found = (low + high) / 2
        values = np.expm1(found.astype(np.float32)[:, None] * scores)
        means = 1 + values.mean(axis=1, dtype=float)
        is_wide = values.var(axis=1, ddof=1) > wanted * means**2
        low, high = np.where(is_wide, low, found), np.where(is_wide, found, high)
    # More samples than were simulated narrow the errors as their square root.
    narrowing = (size / count) ** 0.5
    shifts = -narrowing * np.log(means) / log_sd
    # The figures may come from a fit to the logarithms instead, so the middle river is the one that that would give.
    shifts, stretches = shifts - np.median(shifts), (found / np.median(found)) ** narrowing
    stretches *= normal_pivot(count, count - 1, np.zeros(1), np.zeros(1))[1]
    chosen = np.argsort(shifts + log_sd * stretches**2 / 2)[_POOL // 2 :: _POOL]
    return shifts[chosen], stretches[chosen]
