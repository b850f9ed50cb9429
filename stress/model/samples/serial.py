"""What the dates of some samples say: their seasonal cycle, and how many independent samples they are worth."""

import numpy as np
from numpy.typing import NDArray

from stress.model.values.distributions import normal_scores

Array = NDArray[np.float64]
_YEAR = 365.25
_SAMPLES_A_TERM = 6
_FEWEST, _FEWEST_TO_JUDGE = 3, 10
_NEVER = 0.97  # the most by which one sample is taken to follow the last


def seasonal_terms(days: NDArray[np.datetime64], sampled: NDArray[np.datetime64]) -> Array:
    """Over (term, day): 1, and as many harmonics of the year as the days that were `sampled` can fix."""
    numbers = sampled.astype("datetime64[D]").astype(float)
    parts_of_year = len(np.unique(numbers % _YEAR * 6 // _YEAR))
    harmonics = min(len(numbers) // (4 * _SAMPLES_A_TERM), 3) if parts_of_year == 6 else 0
    angles = 2 * np.pi / _YEAR * np.outer(np.arange(1, harmonics + 1), days.astype("datetime64[D]").astype(float))
    return np.vstack([np.ones(len(days)), np.cos(angles), np.sin(angles)])


def less_seasons(days: NDArray[np.datetime64], values: Array) -> Array:
    terms = seasonal_terms(days, days).T
    return values - terms @ np.linalg.lstsq(terms, values)[0]


def persistence(days: NDArray[np.datetime64], values: Array) -> float:
    """The correlation of each sample with the next, apart from the seasons. It is 0 unless that is significant."""
    count, order = len(values), np.argsort(days, kind="stable")
    if count < _FEWEST_TO_JUDGE or not np.ptp(values):
        return 0.0
    rest = less_seasons(days[order], normal_scores(values[order]))
    found = float(rest[1:] @ rest[:-1] / (rest @ rest + 1e-300))
    # A short record understates it (Kendall 1954), and more so for each term that was fitted.
    found += (len(seasonal_terms(days, days)) * (1 + found) + 2 * found) / count
    return min(found, _NEVER) if found > 1.645 / count**0.5 else 0.0


def effective_count(days: NDArray[np.datetime64], values: Array, limits: int = 0) -> int:
    """For the mean of a first-order autoregression (Bayley and Hammersley 1946). A limit counts as half a sample."""
    count, lags = len(values), np.arange(1, len(values))
    following = 0.0 if np.isnat(days).any() else persistence(days, values)
    inflation = 1 + 2 * float((1 - lags / count) @ following**lags)
    return max(round((count - limits / 2) / inflation), min(count, _FEWEST))
