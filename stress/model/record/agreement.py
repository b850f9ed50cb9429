"""Whether what is drawn for a series agrees with its own samples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from stress.model.record.yearly_pattern import Months
from stress.model.samples.serial import Array
from stress.model.values.months import YEAR

_QUARTERS = ((12, 1, 2), (3, 4, 5), (6, 7, 8), (9, 10, 11))
_LEVELS = np.array([0.1, 0.5, 0.9])
_BY_CHANCE = 1e-3  # for each comparison. It is rarer, since the draws were made from these samples
_MATTERS = 0.1  # of a percentile
_FEWEST = 5


def months_at_odds(
    drawn: Array, filled: Array, weights: Array, months: NDArray[np.int64], worth: float, named: Sequence[Months]
) -> Months:
    """The first season, if any, in which their percentiles differ by more than sampling error.

    The arrays are by row, with `weights` of 0 in the gaps. The samples are `worth` so many independent ones.
    """
    for season in (tuple(YEAR), *named, *_QUARTERS):
        is_in = np.isin(months, season)
        own, is_seen = drawn[is_in], is_in & (weights > 0)
        if (count := worth * weights[is_seen].sum() / weights.sum()) < _FEWEST:
            continue
        seen = np.quantile(filled[is_seen], _LEVELS, weights=weights[is_seen], method="inverted_cdf")
        # The margin also covers rounded results, which tie.
        margins = _MATTERS * abs(seen) + 1e-3 * drawn.std()
        under, over = (np.mean(own[:, None] <= seen + sign * margins, axis=0) for sign in (-1, 1))
        # The share of a distribution that is under a sample's percentile has a beta distribution.
        ranks = _LEVELS * (count + 1), (1 - _LEVELS) * (count + 1)
        if drawn.std() and min(betainc(*ranks, over).min(), 1 - betainc(*ranks, under).max()) < _BY_CHANCE:
            return season
    return ()
