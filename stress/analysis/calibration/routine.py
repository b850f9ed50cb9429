"""The best fit to routine samples, whose expected values are the model's.

It solves the quasi-likelihood equations (Wedderburn 1974) by reweighted least squares. They rest on the mean alone, so
a load is found without bias even where the model's spread is wrong.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from stress.analysis.calibration.least_squares import MOST_STEPS, Objective, Point
from stress.analysis.calibration.occasions import ExpectedValues
from stress.analysis.calibration.parameters import Parameter

Array = NDArray[np.float64]

_WITH_NO_ZERO = ("temperature", "stage", "ph")  # so their scatter does not grow with their value
_LEAST_SCATTER = 0.25  # where the model gives 0, beside that at its mean
_MOST_WEIGHINGS, _STEPS_FOR_NOISE, _SETTLED = 30, 8, 1e-3
_FEW_STEPS, _APART = 3, 0.1
_LEAST_NOISE = 0.01  # as a variance, beside the model's own
_SMOOTHING, _NUDGE = 0.2, 0.02


class RoutineObjective(Objective):
    """A sample scatters as the model's realisations do, and by a noise for each constituent that the fit estimates.

    A non-detect stands for the mean of that scatter under its limit, so `values` and `sd` follow the fit.
    """

    predictions: ExpectedValues

    def __init__(self, predictions: ExpectedValues, parameters: list[Parameter], observed: pd.DataFrame) -> None:
        super().__init__(predictions, parameters, observed)
        self.observed, self.is_limit, self.censored = self.values, self.censored, np.zeros(len(observed), bool)
        self.values = np.where(self.is_limit, self.observed / 2, self.observed)
        is_signed = np.bincount(self.groups, self.observed < 0)[self.groups] > 0
        self.is_relative = ~observed["constituent"].isin(_WITH_NO_ZERO).to_numpy() & ~is_signed
        usual = _means(predictions.series, self.values)
        self.sd = np.where(self.is_relative, usual + _LEAST_SCATTER * _means(self.groups, self.values), self.sd)
        self.sd = np.where(self.sd > 0, self.sd, 1.0)
        self.members: list[Array] = []  # at the fit, for each group
        self.expected = self.values  # as observed, with each non-detect at what it stands for

    def minimise(self) -> list[Point]:
        """Each trial is a whole ensemble, so the search is narrower than at mean inputs."""
        ends = self._explore(self._starts(1, 32)[:2])
        if not any(end.slopes.any() for end in ends):
            ends += self._explore(self._starts(2.2, 64))
        if not ends:
            return []
        best, change = self._tied_for_best(ends)[0], np.inf
        others = [end for end in ends if abs(end.coordinates - best.coordinates).max() > _APART]
        for _ in range(_MOST_WEIGHINGS):
            self.reweigh(best)
            before, best = best, self.descend(best.coordinates, _FEW_STEPS if change > _SETTLED else MOST_STEPS)
            change = (abs(best.modelled - before.modelled) / self.sd).max()
            if change <= _SETTLED and best.has_converged:
                break
        return [replace(best, has_converged=bool(change <= 10 * _SETTLED)), *others]

    def reweigh(self, point: Point) -> float:
        model, means = self.predictions, point.modelled
        self.members = model.members(self.values_at(point.coordinates))
        own = np.array([_variances(each) for each in self.members])[model.groups, model.series]
        scales = abs(means) + _LEAST_SCATTER * _means(model.series, abs(means))
        scales = np.maximum(
            np.where(self.is_relative, scales, self._first_sd), 1e-3 * _means(self.groups, abs(self.observed))
        )
        scales = np.where(scales > 0, scales, 1.0)
        # One round has too few realisations to fix a weight, so each series has one relative variance.
        varied = _means(model.series, own / scales**2)
        least = np.maximum(_LEAST_NOISE * _means(self.groups, varied), 1e-18)
        expected = np.where(self.is_limit, np.minimum(self.observed / 2, means), self.observed)
        squares, limits = (expected - means) ** 2, _NonDetects(self, means)
        noise = _means(self.groups, squares / scales**2) + least
        for _ in range(_STEPS_FOR_NOISE):
            spreads = np.sqrt(noise * scales**2 + _SMOOTHING**2 * own)
            below, second = limits.moments(spreads)
            expected[self.is_limit] = below
            squares[self.is_limit] = (second - 2 * below * means[self.is_limit] + means[self.is_limit] ** 2).clip(0)
            weights = (varied + noise) ** -2
            excess = _means(self.groups, weights * (squares / scales**2 - varied)) / _means(self.groups, weights)
            noise = np.maximum(excess, least)
        # What a non-detect stands for follows the model, and it tells only as much as it lags behind.
        higher, lower = (limits.moments(spreads, 1 + side * _NUDGE)[0] for side in (1, -1))
        lag = np.ones(len(means))
        lag[self.is_limit] = (1 - (higher - lower) / (2 * _NUDGE * means[self.is_limit].clip(1e-300))).clip(1e-3, 1)
        self.values, self.expected = means + (expected - means) / lag, expected
        # Within a series the variance is taken to follow the mean, not its square. Then the errors add up to 0 even
        # where a round's inputs were measured badly, and rounds that the model puts too low cannot rule the fit.
        self.sd = np.sqrt(scales * _means(model.series, scales) * (varied + noise) / lag)
        return 0.0


class _NonDetects:
    """Each with the realisations that it is one of. Those that are alike are worked out once."""

    def __init__(self, objective: RoutineObjective, means: Array) -> None:
        model, limits = objective.predictions, np.flatnonzero(objective.is_limit)
        cases = np.array([model.groups[limits], model.series[limits], objective.observed[limits]])
        _, firsts, self._places = np.unique(cases, axis=1, return_index=True, return_inverse=True)
        self._cases = cases = limits[firsts]
        self._limits = objective.observed[cases, None].clip(1e-100)
        self._means = np.maximum(means[cases, None], 1e-12 * self._limits)
        members = [objective.members[model.groups[each]][model.series[each]] for each in cases]
        sizes = np.array(list(map(len, members)))
        blocks = (np.flatnonzero(sizes == size) for size in np.unique(sizes))
        self._blocks = [(own, np.array([members[each] for each in own])) for own in blocks]

    def moments(self, spreads: Array, factor: float = 1.0) -> Array:
        """The mean and mean square under each limit, once the realisations are scaled and given lognormal noise."""
        found = np.zeros((2, len(self._cases)))
        sds = np.sqrt(np.log1p((spreads[self._cases, None] / self._means) ** 2)).clip(1e-3, 2)
        for own, values in self._blocks:
            limit, sd = self._limits[own], sds[own]
            logs = np.log(np.fmax(factor * values, 1e-12 * limit))
            scores, is_known = (np.log(limit) - logs) / sd + sd / 2, ~np.isnan(values)
            parts = [
                special.logsumexp(k * logs + k * (k - 1) * sd**2 / 2 + special.log_ndtr(scores - k * sd), 1, is_known)
                for k in range(3)
            ]
            found[:, own] = np.exp(np.array(parts[1:]) - parts[0])
        return found[:, self._places.reshape(-1)]


def _variances(members: Array) -> Array:
    counts = np.maximum((~np.isnan(members)).sum(axis=1), 1)
    return np.nansum((members - (np.nansum(members, axis=1) / counts)[:, None]) ** 2, axis=1) / counts


def _means(labels: NDArray[np.intp], values: Array) -> Array:
    """For each value, the mean of those with its label."""
    return (np.bincount(labels, values) / np.bincount(labels))[labels]
