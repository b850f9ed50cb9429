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
    mean = first / (count or np.nan)
    return mean, np.sqrt(np.maximum(second - first * mean, 0) / max(count - 1, 1))


def bare_labels(labels: xr.Dataset) -> xr.Dataset:
    """What a verdict needs. Without coordinates xarray is several times quicker."""
    needed = ("applies", "side", "limit", "allowed", "statistic")
    return xr.Dataset({name: labels.variables[name] for name in needed}, attrs=labels.attrs)


class Limits:
    """A model's standards, set against plain arrays of (place, standard, realisation)."""

    def __init__(self, labels: xr.Dataset) -> None:
        self._labels = bare_labels(labels)
        self._sign, self._limit = (each.values[:, None] for each in signed_limits(labels))

    def broken(self, worst: NDArray[Any]) -> NDArray[np.bool_]:
        return worst.astype(np.float32, copy=False) * self._sign > self._limit

    def tally(self, worst: NDArray[Any]) -> NDArray[np.float64]:
        """How many break each limit, the sums of the values and of their squares, and how many are unsolved."""
        unsolved = np.isnan(worst)
        sums = power_sums(np.where(unsolved, 0, worst) if unsolved.any() else worst)
        return np.stack([self.broken(worst).sum(axis=-1), *sums, unsolved.sum(axis=-1)])

    def judge(self, tally: NDArray[np.float64], count: int, confidence: float) -> xr.Dataset:
        """The verdicts that `exceedance` would give, unlabelled, from the sum of every batch's tally."""
        unsolved = int(tally[3].max(initial=0))
        figures = (tally[0], *mean_and_sd(tally[1:3], count - unsolved))
        broken, mean, sd = (self._labels["applies"].copy(data=each) for each in figures)
        return judge(self._labels, broken, mean, sd, count, confidence, unsolved)

    def met(self, tally: NDArray[np.float64], count: int) -> NDArray[np.bool_]:
        """Where the estimate itself, with no regard to its interval, is within the standard."""
        by_mean, allowed = self._labels["statistic"].values == "mean", self._labels["allowed"].values
        share, mean = tally[:2] / (count - tally[3])
        return np.where(by_mean, ~self.broken(mean[..., None])[..., 0], share <= allowed)
