"""Fill a record's gaps, and draw its non-detects below their limits, from the other series and the season.

Each round has many rows, and each row gets its own draw: multiple imputation by chained equations.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri_exp

from stress.model.record.site_samples import Days
from stress.model.samples.censored import most_likely
from stress.model.samples.serial import Array, seasonal_terms, seasons_of

_SWEEPS, _STEPS_FOR_LIMITS = 3, 3
_MOST_HELPERS, _SAMPLES_A_HELPER, _FEWEST_PAIRS = 6, 8, 5
_DONORS, _LEAST_SHARE = 8, 0.1  # samples
_WIDEST = 1.3  # sd of the logarithm, below a limit
_CLEAR = 2.5  # standard errors, for a correlation to be used
_REACH = 2.0  # sds past what was seen, for a value in a gap


class Gappy(NamedTuple):
    """A series by round, on a scale where it is roughly normal."""

    values: Array  # NaN in a gap
    sides: NDArray[np.int64]
    generator: np.random.Generator


def fill_gaps(series: Sequence[Gappy], days: Days, rounds: NDArray[np.intp]) -> Array:
    """Over (series, row), where `rounds` gives the round of each row."""
    table = np.array([_with_limits_drawn(each, rounds) for each in series])
    seasons = [seasons_of(days[~np.isnan(each.values)], each.values[~np.isnan(each.values)]) for each in series]
    strengths = _strengths(series, [rest for _, rest in seasons])
    order = sorted(range(len(series)), key=lambda number: np.isnan(series[number].values).sum())
    is_whole = ~np.isnan(table).any(axis=1)
    for _ in range(_SWEEPS):
        for number in order:
            own = series[number]
            if own.sides.any() or np.isnan(own.values).any():
                usable = np.where(is_whole, strengths[number], 0)
                most = min(_MOST_HELPERS, max(np.count_nonzero(~np.isnan(own.values)) // _SAMPLES_A_HELPER, 1))
                helpers = [each for each in np.argsort(-usable, kind="stable")[:most] if usable[each]]
                # A helper's own season must be able to cancel.
                harmonics = max(seasons[each][0] for each in (number, *helpers))
                terms = seasonal_terms(days, days[~np.isnan(own.values)], harmonics)[:, rounds]
                _redraw(table[number], own, np.vstack([terms, table[helpers]]), rounds)
                is_whole[number] = True
    for values, own in zip(table, series, strict=True):
        # Rare spikes among non-detects fit a vast spread, which says nothing of what lies below the limit.
        if own.sides.any() and (spread := values.std()) > _WIDEST:
            floor = own.values[own.sides < 0].min(initial=np.inf)
            values[values < floor] += (
                (floor - values[values < floor]) * (1 - _WIDEST / spread) if np.isfinite(floor) else 0
            )
    return table


def _with_limits_drawn(own: Gappy, rounds: NDArray[np.intp]) -> Array:
    found, sides = own.values[rounds], own.sides[rounds]
    if sides.any():
        known = ~np.isnan(own.values)
        centre, spread, _ = most_likely(own.values[known], own.sides[known])
        found[sides != 0] = _beyond(found[sides != 0], sides[sides != 0], centre, spread, own.generator)
    return found


def _beyond(
    limits: Array, sides: NDArray[np.int64], centre: Array | float, spread: float, generator: np.random.Generator
) -> Array:
    """Normal draws that lie past their limits."""
    chances = log_ndtr(sides * (centre - limits) / spread) + np.log1p(-generator.random(len(limits)))
    return centre - sides * spread * ndtri_exp(chances.clip(max=-1e-12))


def _strengths(series: Sequence[Gappy], departures: Sequence[Array]) -> Array:
    """How closely each pair goes together apart from the seasons, where both were sampled. 0 if that may be chance."""
    known, rest = np.array([~np.isnan(each.values) for each in series]), np.zeros((len(series), len(series[0].values)))
    for own, seen, each, departure in zip(rest, known, series, departures, strict=True):
        own[seen] = departure if np.ptp(each.values[seen]) else 0.0
    weights = known.astype(float)
    pairs, sums, squares = weights @ weights.T, rest @ weights.T, rest**2 @ weights.T
    variances = squares - sums**2 / np.maximum(pairs, 1)
    found = abs(rest @ rest.T - sums * sums.T / np.maximum(pairs, 1)) / np.sqrt((variances * variances.T).clip(1e-300))
    np.fill_diagonal(found, 0)
    is_clear = np.arctanh(found.clip(max=0.9999)) * np.sqrt((pairs - 3).clip(0)) > _CLEAR
    return np.where(is_clear & (pairs >= _FEWEST_PAIRS), found, 0.0)


def _redraw(values: Array, own: Gappy, terms: Array, rounds: NDArray[np.intp]) -> None:
    """Fit the rows that were sampled, and draw the limits and the gaps again about that fit."""
    is_gap, sides = np.isnan(own.values)[rounds], own.sides[rounds]
    is_limit, count = sides != 0, int(np.count_nonzero(~np.isnan(own.values)))
    fitted, terms[1:] = ~is_gap, terms[1:] - terms[1:, ~is_gap].mean(axis=1, keepdims=True)
    known = terms[:, fitted]
    # A slight ridge keeps helpers that are nearly alike from cancelling each other.
    normal = known @ known.T * (1 + np.diag([0.0, *[0.1 / count] * (len(terms) - 1)]))
    widening = (count / max(count - len(terms), 1)) ** 0.5
    for _ in range(_STEPS_FOR_LIMITS if is_limit.any() else 1):
        expected = np.linalg.lstsq(normal, known @ values[fitted])[0] @ terms
        errors = widening * (values - expected)[fitted]
        if is_limit.any():
            spread = float(errors.std()) / widening + 1e-9
            values[is_limit] = _beyond(
                own.values[rounds][is_limit], sides[is_limit], expected[is_limit], spread, own.generator
            )
    # Rows that are alike must tie on every processor, whatever its last bits.
    expected = expected.round(9)
    seen, order = values[fitted], np.argsort(expected[fitted], kind="stable")
    donors = _donors(expected[fitted][order], expected[is_gap], max(_DONORS / count, _LEAST_SHARE), own.generator)
    drawn = expected[is_gap] + errors[order][donors]
    values[is_gap] = drawn.clip(seen.min() - _REACH * seen.std(), seen.max() + _REACH * seen.std())


def _donors(ordered: Array, wanted: Array, share: float, generator: np.random.Generator) -> NDArray[np.intp]:
    """For each that is wanted, one of the nearest `share`. Their errors keep any bend or jump that the fit misses."""
    first, end = (np.searchsorted(ordered, wanted, side) for side in ("left", "right"))
    size = len(ordered)
    places = generator.uniform(first, end) + min(share, 1) * size * (generator.random(len(wanted)) - 0.5)
    # Folding at the ends gives each the same chance overall.
    return (size - abs(size - abs(places))).astype(np.intp).clip(0, size - 1)
