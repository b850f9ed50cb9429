"""What the dates of some samples say: their seasonal cycle, and how many independent samples they are worth."""

import numpy as np
from numpy.typing import NDArray

from stress.model.values.distributions import normal_scores

Array = NDArray[np.float64]
_YEAR = 365.25
_SAMPLES_A_TERM, _MOST_HARMONICS = 6, 3
_FEWEST, _FEWEST_TO_JUDGE = 3, 10
_SIGNIFICANT, _CAUTION = 2.0, 0.5  # standard errors
_MOST = 0.97  # the most by which one sample is taken to follow the last


def seasonal_terms(days: NDArray[np.datetime64], sampled: NDArray[np.datetime64], most: int = _MOST_HARMONICS) -> Array:
    """Over (term, day): 1, and as many harmonics of the year as the days that were `sampled` can fix."""
    numbers = sampled.astype("datetime64[D]").astype(float)
    parts_of_year = len(np.unique(numbers % _YEAR * 6 // _YEAR))
    harmonics = min(len(numbers) // (4 * _SAMPLES_A_TERM), _MOST_HARMONICS, most) if parts_of_year == 6 else 0
    angles = 2 * np.pi / _YEAR * np.outer(np.arange(1, harmonics + 1), days.astype("datetime64[D]").astype(float))
    return np.vstack([np.ones(len(days)), np.cos(angles), np.sin(angles)])


def less_seasons(days: NDArray[np.datetime64], values: Array) -> Array:
    terms = seasonal_terms(days, days).T
    return values - terms @ np.linalg.lstsq(terms, values)[0]


def persistence(days: NDArray[np.datetime64], values: Array) -> tuple[float, float]:
    """Apart from the seasons: the correlation of each sample with the next, and the share of the variance that is left.

    The correlation is 0 unless it is significant, and otherwise errs on the high side, as it is itself unsure.
    """
    count, order = len(values), np.argsort(days, kind="stable")
    if count < _FEWEST_TO_JUDGE or not np.ptp(values) or np.isnat(days).any():
        return 0.0, 1.0
    # It takes some years to tell a season from a spell.
    years = round(float(np.ptp(days.astype("datetime64[D]").astype(float))) / _YEAR)
    scores, seasons = normal_scores(values[order]), seasonal_terms(days[order], days, max(years - 1, 0))
    rest, terms = scores - np.linalg.lstsq(seasons.T, scores)[0] @ seasons, len(seasons)
    seen = float(rest[1:] @ rest[:-1] / (rest @ rest + 1e-300))
    # A short record understates it (Kendall 1954), and more so for each term that was fitted.
    found = seen + (terms * (1 + seen) + 2 * seen) / count
    if found < _SIGNIFICANT / count**0.5:
        return 0.0, 1.0
    found = min(found + _CAUTION * ((1 - seen**2) / count) ** 0.5, _MOST)
    return found, min(rest.var() * (1 - seen**2) / (1 - found**2) / scores.var(), 1.0)


def effective_count(days: NDArray[np.datetime64], values: Array, limits: int = 0) -> int:
    """For the mean of a first-order autoregression (Bayley and Hammersley 1946). A limit counts as half a sample."""
    count, lags, (following, share) = len(values), np.arange(1, len(values)), persistence(days, values)
    # The seasonal cycle is sampled evenly, so its share adds nothing to the error.
    inflation = max(share * (1 + 2 * float((1 - lags / count) @ following**lags)), 1)
    return max(round((count - limits / 2) / inflation), min(count, _FEWEST))
