"""Counts and sums that add up across batches, and what follows from them."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.results.verdicts import judge, signed_limits


def power_sums(values: NDArray[Any]) -> NDArray[np.float64]:
    """The sums of the values and of their squares, over the last axis."""
    values = values.astype(float, copy=False)
    return np.stack([values.sum(axis=-1), np.einsum("...n,...n->...", values, values)])


def mean_and_sd(sums: Any, count: int) -> tuple[Any, Any]:
    first, second = sums
    return first / count, np.sqrt(np.maximum(second - first**2 / count, 0) / max(count - 1, 1))


class Limits:
    """A model's standards, set against plain arrays of (place, standard, realisation)."""

    def __init__(self, labels: xr.Dataset) -> None:
        # Without coordinates xarray is several times quicker, and a search judges many trials.
        self._labels = labels.reset_coords()[["applies", "side", "limit", "allowed", "statistic"]]
        self._labels = self._labels.drop_vars(list(self._labels.coords))
        self._sign, self._limit = (each.values[:, None] for each in signed_limits(labels))

    def broken(self, worst: NDArray[Any]) -> NDArray[np.bool_]:
        return worst.astype(np.float32, copy=False) * self._sign > self._limit

    def tally(self, worst: NDArray[Any]) -> NDArray[np.float64]:
        return np.concatenate([self.broken(worst).sum(axis=-1)[None], power_sums(worst)])

    def judge(self, tally: NDArray[np.float64], count: int, confidence: float) -> xr.Dataset:
        """The verdicts that `exceedance` would give, unlabelled, from the sum of every batch's tally."""
        broken, mean, sd = (
            self._labels["applies"].copy(data=each) for each in (tally[0], *mean_and_sd(tally[1:], count))
        )
        return judge(self._labels, broken, mean, sd, count, confidence)

    def met(self, tally: NDArray[np.float64], count: int) -> NDArray[np.bool_]:
        """Where the estimate itself, with no regard to its interval, is within the standard."""
        by_mean, allowed = self._labels["statistic"].values == "mean", self._labels["allowed"].values
        return np.where(by_mean, ~self.broken(tally[1, ..., None] / count)[..., 0], tally[0] / count <= allowed)
