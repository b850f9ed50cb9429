"""The distributions that a comparison sets side by side: an ensemble's, and that of samples with non-detects."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class Members:
    """An ensemble's values at one place. Any `weights` say how much each counts."""

    def __init__(self, values: NDArray[Any], weights: Array | None = None) -> None:
        self.values, self.weights = values.astype(float), weights

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        """The values, and the share that lies before each of them and after the last."""
        if self.weights is None:
            return np.sort(self.values), np.linspace(0, 1, len(self.values) + 1)
        order = np.argsort(self.values)
        sums = np.append(0, self.weights[order].cumsum())
        return self.values[order], sums / sums[-1]

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    def quantiles(self, levels: ArrayLike) -> Array:
        values, shares = self._sorted
        if self.weights is None:
            return np.quantile(values, np.asarray(levels, float))
        return np.interp(np.asarray(levels, float), (shares[:-1] + shares[1:]) / 2, values)

    def share_under(self, limits: ArrayLike, *, or_at: bool = False) -> Array:
        """An ensemble is stored as float32, so a value that equals a limit is compared as one."""
        values, shares = self._sorted
        rounded = np.asarray(limits, np.float32)
        return shares[np.searchsorted(values.astype(np.float32), rounded, "right" if or_at else "left")]

    def crps(self, observed: Array, floor: float = -math.inf) -> Array:
        """The continuous ranked probability score of each, with all that lies under `floor` counted as at it.

        Raising both the ensemble and every observation keeps the score proper (Gneiting and Ranjan 2011).
        """
        values, shares = self._sorted
        values, observed = np.maximum(values, floor), np.maximum(observed, floor)
        parts = values * np.diff(shares)
        sums, places = np.append(0, parts.cumsum()), np.searchsorted(values, observed)
        distance = observed * (2 * shares[places] - 1) + sums[-1] - 2 * sums[places]
        return np.maximum(distance - parts @ (shares[:-1] + shares[1:] - 1), 0)


class ObservedShares:
    """Kaplan and Meier's estimate, from the top down. Whatever the limits hide is NaN."""

    def __init__(self, values: Array, censored: NDArray[np.bool_]) -> None:
        order = np.lexsort((~censored, values))
        is_measured, ranks = ~censored[order], np.arange(1, len(values) + 1)
        self._values, ranks = values[order][is_measured], ranks[is_measured]
        # The share under each measured value, and then 1.
        self._shares = np.append(np.cumprod((1 - 1 / ranks)[::-1])[::-1], 1)
        self._hidden_below = -math.inf if is_measured[0] else values[order[0]]

    def quantiles(self, levels: ArrayLike) -> Array:
        """Each sample stands at the middle of its own share, as in Hazen's rule."""
        wanted = np.asarray(levels, float)
        if not len(self._values):
            return wanted * np.nan
        middles = ((self._shares[:-1] + self._shares[1:]) / 2).round(12)
        return np.interp(wanted, middles, self._values, np.nan, np.nan)

    def share_under(self, limit: float, *, or_at: bool = False) -> float:
        rounded = np.float32(limit)
        if rounded < np.float32(self._hidden_below):
            return math.nan
        return float(
            self._shares[np.searchsorted(self._values.astype(np.float32), rounded, "right" if or_at else "left")]
        )


def share_past(shares: Members | ObservedShares, side: str, limit: float) -> float:
    """A value that equals a standard's limit meets it."""
    return float(1 - shares.share_under(limit, or_at=True) if side == "max" else shares.share_under(limit))
