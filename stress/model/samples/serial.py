"""What the dates of some samples say: their seasonal cycle, and how many independent samples they are worth."""

import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError
from stress.model.values.distributions import normal_scores
from stress.readers.picking import month_of
from stress.readers.samples import Samples, is_ranked

Array = NDArray[np.float64]
_YEAR = 365.25
_SAMPLES_A_HARMONIC, _MOST_HARMONICS = 6, 3
_LONGEST_UNSAMPLED = 2  # months in a row, for the year to count as covered
_FEWEST, _FEWEST_TO_JUDGE = 3, 10
_SIGNIFICANT, _CAUTION = 2.0, 0.5  # standard errors
_LOST = 3  # taking out the mean lowers a sum of lags by about this many parts in the effective count
_MOST = 0.97  # the most by which one sample is taken to follow the last


def unsampled_months(days: NDArray[np.datetime64]) -> list[int]:
    """Those in any stretch of the year that is too long for its neighbours to stand for."""
    is_empty = np.bincount(month_of(days) - 1, minlength=12) == 0
    shifts = range(_LONGEST_UNSAMPLED + 1)
    starts = np.all([np.roll(is_empty, -shift) for shift in shifts], axis=0)
    return (np.flatnonzero(np.any([np.roll(starts, shift) for shift in shifts], axis=0)) + 1).tolist()


def seasonal_terms(days: NDArray[np.datetime64], sampled: NDArray[np.datetime64], most: int = _MOST_HARMONICS) -> Array:
    """Over (term, day): 1, and as many harmonics of the year as the days that were `sampled` can fix."""
    months = 0 if unsampled_months(sampled) else len(np.unique(month_of(sampled)))
    harmonics = max(min(len(sampled) // _SAMPLES_A_HARMONIC, (months - 1) // 2, most, _MOST_HARMONICS), 0)
    angles = 2 * np.pi / _YEAR * np.outer(np.arange(1, harmonics + 1), days.astype("datetime64[D]").astype(float))
    return np.vstack([np.ones(len(days)), *(wave(each) for each in angles for wave in (np.cos, np.sin))])


def persistence(days: NDArray[np.datetime64], values: Array) -> float:
    """How many times the variance of their mean is that of as many independent samples. 1 unless that is significant.

    It errs on the high side, since it is itself unsure. The seasonal cycle is sampled evenly, and adds nothing.
    Where most have no date, they are taken in the order given, unless that is the order of their size.
    """
    is_dated = ~np.isnat(days)
    if 2 * is_dated.sum() > len(days):
        days, values = days[is_dated], values[is_dated]
    elif is_ranked(values):
        return 1.0
    else:
        days = np.zeros(len(values), "datetime64[D]")
    count, order = len(values), np.argsort(days, kind="stable")
    if count < _FEWEST_TO_JUDGE or not np.ptp(values):
        return 1.0
    # It takes some years to tell a season from a spell.
    years = round(float(np.ptp(days.astype("datetime64[D]").astype(float))) / _YEAR)
    scores, seasons = normal_scores(values[order]), seasonal_terms(days[order], days, min(years - 1, count // 24))
    rest, terms = scores - np.linalg.lstsq(seasons.T, scores)[0] @ seasons, len(seasons)
    seen = np.fft.irfft(abs(np.fft.rfft(rest, 2 * count)) ** 2)[:count] / (rest @ rest + 1e-300)
    # A short record understates it, and more so for each term that was fitted.
    first = seen[1] + (terms * (1 + seen[1]) + 2 * seen[1]) / count
    if first < _SIGNIFICANT / count**0.5:
        return 1.0
    first, lags = min(first + _CAUTION * ((1 - seen[1] ** 2) / count) ** 0.5, _MOST), np.arange(1, count)
    share = rest.var() / scores.var()
    # As a first-order autoregression.
    steady = min(share * (1 - seen[1] ** 2) / (1 - first**2), 1) * (1 + 2 * (1 - lags / count) @ first**lags)
    # Noise hides wet and dry years from the first lag, so sum the lags for as long as they count.
    pairs = seen[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    summed = share * (2 * pairs[: np.argmax(np.append(pairs, 0) <= 0)].sum() - 1)
    return float(max(steady, summed / max(1 - _LOST * summed / count, 0.5), 1))


def effective_count(days: NDArray[np.datetime64], values: Array, limits: int = 0) -> int:
    """A limit counts as half a sample."""
    return max(round((len(values) - limits / 2) / persistence(days, values)), min(len(values), _FEWEST))


def worth(samples: Samples) -> int:
    """The effective count of samples from a file."""
    try:
        days = samples.series.timing.local(any_order=True)[samples.rows]
    except InputError:
        days = np.full(len(samples.rows), "NaT", "datetime64[ms]")
    return effective_count(days, samples.values, int(np.count_nonzero(samples.sides)))
