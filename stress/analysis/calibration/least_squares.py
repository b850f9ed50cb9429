"""Find the best fit: a wide search, then bounded least squares from its best points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special
from scipy.stats import qmc

from stress.analysis.calibration.noise import leverage
from stress.analysis.calibration.parameters import Parameter
from stress.analysis.calibration.predictions import Predictions

Array = NDArray[np.float64]

MOST_STEPS = 80  # of one descent
_TRIAL_STEPS = 20  # of one that may only be crawling along a poor valley
_MOST_DESCENTS = 6
_MOST_WEIGHINGS = 8
_SAME_COST = 1e-3
_POOR_COST = 0.3
# A limit of detection is by convention three standard deviations of the noise near 0.
_LIMIT_IN_SD = 3.0


@dataclass(frozen=True)
class Point:
    """One set of parameters, with the model's values there and their slopes against the coordinates."""

    coordinates: Array
    modelled: Array
    slopes: Array  # (observation, parameter)
    has_converged: bool = True


class Objective:
    """Each constituent has a noise of its own, `sd`, which the fit estimates and weighs its residuals by."""

    def __init__(self, predictions: Predictions, parameters: list[Parameter], observed: pd.DataFrame) -> None:
        self.predictions, self.parameters = predictions, parameters
        self.values, self.censored = observed["value"].to_numpy(float), observed["censored"].to_numpy(bool)
        self.groups = pd.factorize(observed["constituent"])[0]
        self.start, self.low, self.high = (
            np.array([each.coordinate(getattr(each, key)) for each in parameters]) for key in ("start", "low", "high")
        )
        self.is_transient = "time" in observed
        by_group = observed["value"].groupby(self.groups)
        self.size = np.maximum(by_group.transform(lambda each: each.abs().max()).to_numpy(), 1e-30)
        # A stage's datum is arbitrary, so only spread is a fair first guess at noise.
        spread = by_group.transform("std").fillna(0).to_numpy()
        self.sd = self._first_sd = np.where(
            spread > 1e-9 * self.size, spread, np.where(self.size > 1e-30, self.size, 1)
        )

    def values_at(self, coordinates: Array) -> Array:
        return np.array([each.value(own) for each, own in zip(self.parameters, coordinates, strict=True)])

    def modelled(self, coordinates: Array) -> Array:
        return self.predictions(self.values_at(coordinates))

    def visit(self, coordinates: Array) -> Point:
        """Central differences, in the same batch. The step outweighs the jump from a change in the number of steps."""
        shifts = (5e-3 if self.is_transient else 5e-4) * np.eye(len(coordinates))
        sides = [np.clip(coordinates + sign * shifts, self.low, self.high).T for sign in (1, -1)]
        found = self.modelled(np.hstack([coordinates[:, None], *sides]))
        centre, ends, places = found[:, :1], np.split(found[:, 1:], 2, axis=1), [np.diag(side) for side in sides]
        # Beside a flow that fails, the difference is taken on one side.
        failed = [np.isnan(end).any(axis=0) for end in ends]
        above, below = (np.where(lost, centre, end) for lost, end in zip(failed, ends, strict=True))
        span = np.subtract(*(np.where(lost, coordinates, place) for lost, place in zip(failed, places, strict=True)))
        slopes = (above - below) / np.where(span > 0, span, 1)
        slopes[:, (np.abs(slopes) < 1e-8 * self.size[:, None]).all(axis=0)] = 0
        return Point(coordinates, centre[:, 0], slopes)

    def residuals(self, modelled: Array) -> tuple[Array, Array, Array]:
        """Weighted residuals, their slopes against the model's values, and how much each tells about those.

        A non-detect's square is -2 ln of the chance of its being under its limit, so it costs nothing well below that.
        """
        residuals, slopes, under = (modelled - self.values) / self.sd, 1 / self.sd, self.censored
        information = slopes**2
        noise = np.clip(self.values[under] / _LIMIT_IN_SD, 1e-9 * self.sd[under], self.sd[under])
        score = np.clip((self.values[under] - modelled[under]) / noise, -1e12, 30)
        deviance, hazard = (
            np.sqrt(-2 * special.log_ndtr(score)),
            np.sqrt(2 / np.pi) / special.erfcx(-score / np.sqrt(2)),
        )
        residuals[under] = deviance * noise / self.sd[under]
        slopes[under] *= hazard / deviance
        information[under] *= np.where(score < -1e3, 1, hazard * (hazard + score))
        return residuals, slopes, information

    def cost(self, modelled: Array) -> float:
        return float(np.sum(self.residuals(modelled)[0] ** 2)) if np.isfinite(modelled).all() else np.inf

    def reweigh(self, point: Point) -> float:
        """Estimate each constituent's noise afresh. Returns how much the weights have changed, as a logarithm."""
        residuals, _, information = self.residuals(point.modelled)
        absorbed = leverage(point.slopes * np.sqrt(information)[:, None])
        freedom = np.bincount(self.groups, information * self.sd**2 - absorbed).clip(0)
        squares = np.bincount(self.groups, (residuals * self.sd / self._first_sd) ** 2)
        # A constituent whose few observations are fitted exactly borrows the others' noise, and not an infinite weight.
        pooled, borrowed = squares.sum() / max(freedom.sum(), 0.5), 1 / (1 + freedom**2)
        relative = np.sqrt((squares + borrowed * pooled) / (freedom + borrowed))
        before, self.sd = self.sd, self._first_sd * np.maximum(relative, 1e-9)[self.groups]
        shifts = np.log(self.sd / before)
        return float(np.abs(shifts).max() if self.censored.any() else np.ptp(shifts))

    def descend(self, start: Array, most_steps: int = MOST_STEPS) -> Point:
        # SciPy sizes its first step by the distance from 0, so the start is made the origin, just inside the bounds.
        margin = 1e-6 * (self.high - self.low)
        origin = np.clip(start, self.low + margin, self.high - margin)
        latest = first = self.visit(origin)
        if np.isnan(first.modelled).any():
            return first

        def at(shift: Array) -> Point:
            nonlocal latest
            if not np.array_equal(origin + shift, latest.coordinates):
                latest = self.visit(origin + shift)
            return latest

        found = optimize.least_squares(
            lambda shift: self.residuals(at(shift).modelled)[0],
            np.zeros(len(origin)),
            lambda shift: at(shift).slopes * self.residuals(at(shift).modelled)[1][:, None],
            (self.low - origin, self.high - origin),
            ftol=1e-7,
            xtol=1e-5,
            gtol=1e-12,
            max_nfev=most_steps,
        )
        # An input with no effect goes back to where the model had it.
        best = at(found.x)
        idle = ~best.slopes.any(axis=0) & (best.coordinates != self.start)
        if idle.any():
            reset = self.visit(np.where(idle, self.start, best.coordinates))
            best = reset if self.cost(reset.modelled) <= self.cost(best.modelled) * (1 + 1e-9) else best
        return Point(best.coordinates, best.modelled, best.slopes, found.status > 0)

    def _starts(self, breadth: float, count: int) -> list[Array]:
        """The best of a search around the model's own values, after those. Any whose flow fails is left out."""
        reach = breadth * np.array([each.search for each in self.parameters])
        low, high = np.maximum(self.start - reach, self.low), np.minimum(self.start + reach, self.high)
        points = np.vstack([self.start, low + qmc.Sobol(len(low), seed=0).random(count)[1:] * (high - low)])
        costs = np.array([self.cost(trial) for trial in self.modelled(points.T).T])
        order = dict.fromkeys([*[0] * (breadth == 1), *np.argsort(costs)])
        return [points[number] for number in order if np.isfinite(costs[number])][:_MOST_DESCENTS]

    def _tied_for_best(self, ends: list[Point]) -> list[Point]:
        costs = np.array([self.cost(end.modelled) for end in ends])
        return [ends[each] for each in np.flatnonzero(costs <= costs.min() * (1 + _SAME_COST) + 1e-12)]

    def _explore(self, starts: list[Array]) -> list[Point]:
        """Descend from each until two agree."""
        ends: list[Point] = []
        for start in starts:
            if not np.isnan((end := self.descend(start, _TRIAL_STEPS)).modelled).any():
                ends.append(end)
                tied = self._tied_for_best(ends)
                # Two descents that end where nothing has any effect have found no minimum, only a plain.
                if len(ends) > 2 - self.is_transient and len(tied) > 1 and tied[0].slopes.any():
                    break
        return ends

    def minimise(self) -> list[Point]:
        """The best fit, then where the other descents ended. Empty if no trial could be solved."""
        count = 32 if self.is_transient and len(self.parameters) < 3 else 128
        ends = self._explore(self._starts(1, count))
        # The first weights make a cost of 1 an observation no better than the observations' mean.
        if all(self.cost(end.modelled) > _POOR_COST * len(self.values) for end in ends):
            ends += self._explore(self._starts(2.2, 2 * count))
        if not ends:
            return []
        best = self._tied_for_best(ends)[0]
        ends = [end for end in ends if end is not best]
        best = best if best.has_converged else self.descend(best.coordinates)
        for _ in range(_MOST_WEIGHINGS):
            if self.reweigh(best) < 0.02:
                break
            best = self.descend(best.coordinates)
        return [best, *ends]
