"""What a best fit says about each parameter: its interval, whether the data identify it, and its distribution."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special

from stress.analysis.calibration.least_squares import Objective, Point
from stress.analysis.calibration.noise import views_of_noise
from stress.analysis.calibration.parameters import Parameter
from stress.errors import listed
from stress.model.values.distributions import Distribution, Value, mean_of, read_value
from stress.model.values.months import Monthly
from stress.model.values.other_units import in_kept_unit
from stress.model.values.quantities import Quantity

Array = NDArray[np.float64]

# A combination of parameters with less effect than this, beside that of each alone, is lost in the solver's own error.
_LEAST_EFFECT = {False: 1e-4, True: 2e-3}  # by whether the model is transient
_TANGLED = 0.05  # the share in such a combination that leaves a parameter unknown
_WIDEST = 1.0  # half an interval, in a parameter's coordinate, beyond which it is not identified
_FEWEST_FREEDOM = 4.0


class Estimates:
    """`series` numbers the curve or profile that each observation is on, and `positions` places it along that."""

    def __init__(
        self, objective: Objective, best: Point, series: NDArray[np.intp], positions: Array, confidence: float
    ) -> None:
        self.objective, self.best, self.parameters = objective, best, objective.parameters
        self.confidence = confidence
        self.values = objective.values_at(best.coordinates)
        self.low, self.high = (np.array([getattr(each, key) for each in self.parameters]) for key in ("low", "high"))
        self.units = np.array([each.slope(value) for each, value in zip(self.parameters, self.values, strict=True)])
        self.is_linear = np.array([each.is_linear for each in self.parameters])

        self.residuals, _, information = objective.residuals(best.modelled)
        self.weights = np.sqrt(information)
        self.slopes = best.slopes / self.units * self.weights[:, None]
        # What is left of a non-detect far under its limit is no information.
        self.slopes[:, np.linalg.norm(self.slopes * self.units, axis=0) < 1e-9] = 0
        inverse = self._invert()
        self.covariance, self.multiple = self._covariance(inverse, series, positions)
        self.errors = np.where(self.is_unknown, np.inf, np.sqrt(np.diag(self.covariance)))
        # The spread of each with the others held.
        inflation = np.diag(self.covariance) / np.maximum(np.diag(inverse), 1e-300)
        self.alone = np.sqrt(np.maximum(inflation, 1) / np.maximum((self.slopes**2).sum(axis=0), 1e-300))
        self.room = np.minimum(self.values - self.low, self.high - self.values)
        self.on_bound = (self.room < 1e-3 * np.minimum(self.units, self.errors)) | (self.room < 1e-5 * self.units)
        self.lower, self.upper = self._intervals()

    def _invert(self) -> Array:
        """The inverse of the information, but for the combinations that have no effect, which go in `blind`."""
        norms = np.linalg.norm(self.slopes, axis=0)
        scales = 1 / np.where(norms > 0, norms, 1 / self.units)
        _, effects, directions = np.linalg.svd(self.slopes * scales, full_matrices=False)
        is_seen = effects > _LEAST_EFFECT[self.objective.is_transient]
        self.is_unknown = np.linalg.norm(directions[~is_seen], axis=0) > _TANGLED
        self.blind = (directions[~is_seen] * self.is_unknown * scales).T
        seen = (directions[is_seen] * scales).T / effects[is_seen]
        return seen @ seen.T

    def _covariance(self, inverse: Array, series: NDArray[np.intp], positions: Array) -> tuple[Array, Array]:
        """With the standard errors in half of each interval.

        Each parameter takes its greatest variance under any view of the noise, the first being that it is white.
        """
        objective, exact = self.objective, np.flatnonzero(~self.objective.censored)
        exact = exact[np.lexsort((positions[exact], series[exact]))]
        gaps = np.where(np.diff(series[exact]) == 0, np.diff(positions[exact]), np.inf)
        residuals, limits = self.residuals[exact], self.slopes[objective.censored]
        candidates, count = [inverse], len(self.parameters)
        self.independent, freedom = float(len(exact)), float(max(len(exact) - count, 1))
        for noise in views_of_noise(
            self.slopes[exact], residuals, gaps, self.best.modelled[exact], objective.groups[exact]
        ):
            candidates.append(inverse @ (noise.scatter + limits.T @ limits) @ inverse)
            self.independent = min(self.independent, noise.independent)
        variances = np.maximum(np.diagonal(candidates, axis1=1, axis2=2), 1e-300)
        widest = int(np.argmax(np.log(variances).sum(axis=1)))
        stretch = np.sqrt(variances.max(axis=0) / variances[widest])
        freedom = min(freedom, max(self.independent - count, _FEWEST_FREEDOM))
        return candidates[widest] * np.outer(stretch, stretch), np.full(
            count, special.stdtrit(freedom, (1 + self.confidence) / 2)
        )

    def _intervals(self) -> tuple[Array, Array]:
        """A rate's effect may level off, so a wide interval is lengthened unless the model is shown to be straight."""
        half = self.multiple * self.errors
        lower, upper = np.maximum(self.values - half, self.low), np.minimum(self.values + half, self.high)
        trials = self.values[:, None] + np.diag(upper - self.values)
        found = (self.objective.predictions(trials) - self.best.modelled[:, None]) * self.weights[:, None]
        expected = self.slopes * (upper - self.values)
        is_straight = np.linalg.norm(found - expected, axis=0) <= 0.3 * np.linalg.norm(expected, axis=0)
        growth = np.exp(np.minimum(half / self.units, 50))
        lengthened = np.where(self.is_linear, upper, self.values + self.units * (growth - 1))
        is_wide = half > _WIDEST * self.units
        is_scaled = np.array([each.varying is not None for each in self.parameters])  # so its bound is just above 0
        reaches_zero = (lower == 0) | (is_scaled & (lower < 1e-3 * self.units))
        is_near_zero = ~self.is_linear & reaches_zero & is_straight & (upper < self.high)
        fills_bounds = (lower == self.low) & (upper == self.high) & ~self.on_bound
        self.is_vague = self.is_unknown | (is_wide & ~is_near_zero) | fills_bounds
        self.may_be_zero = is_near_zero & ~self.is_vague
        return lower, np.where(is_wide & is_straight, upper, np.minimum(lengthened, self.high))

    def table(self) -> pd.DataFrame:
        flags = [self.is_vague, self.on_bound, self.may_be_zero]
        columns = {"value": self.values, "lower": self.lower, "upper": self.upper, "standard_error": self.errors}
        named = {key: [getattr(each, key) for each in self.parameters] for key in ("unit", "start")}
        status = np.select(flags, ["not identified", "on a bound", "may be 0"], "identified")
        paths = pd.Index([each.path for each in self.parameters], name="path")
        return pd.DataFrame(columns | named | {"min": self.low, "max": self.high, "status": status}, paths)

    def warnings(self, others: list[Point]) -> Iterator[str]:
        correlation = self.spread()[1]
        for number, each in enumerate(self.parameters):
            unit, value = f" {each.unit}".rstrip(), self.values[number]
            tied = np.flatnonzero(np.abs(correlation[number]) > 0.9)
            partners = listed(self.parameters[other].path for other in tied if other != number)
            if not self.slopes[:, number].any():
                cause = f"near {value:.4g}{unit} it has no effect on what was observed"
                yield f"The data cannot identify {each.path}: {cause}."
            elif self.is_vague[number]:
                span = f"anything from {self.lower[number]:.3g} to {self.upper[number]:.3g}{unit} may fit"
                cure = f"A change in it is made up for by {partners}; fix one of them" if partners else "Fix it"
                yield f"The data cannot identify {each.path}: {span}. {cure}, or observe more."
            elif self.may_be_zero[number] and not self.on_bound[number]:
                known = f"they show only that it is under {self.upper[number]:.3g}{unit}"
                yield f"The data cannot tell {each.path} from 0; {known}."
            if self.on_bound[number]:
                bound = self.low[number] if value < (self.low[number] + self.high[number]) / 2 else self.high[number]
                cure = "; widen that if it is no real limit" if bound else ""
                yield f"{each.path} ended on its bound, {bound:.4g}{unit}{cure}. The intervals are rough."
        if self.is_vague.any():
            yield "In the fitted model, the spread of an input that is not identified is only a stand-in."
        allowance = self.multiple.max() ** 2 * len(self.residuals) / self.independent
        for other in others:
            values = self.objective.values_at(other.coordinates)
            outside = np.flatnonzero(np.maximum(self.lower - values, values - self.upper) > 0.1 * self.units)
            if outside.size and self.objective.cost(other.modelled) < np.sum(self.residuals**2) + allowance:
                found = listed(f"{self.parameters[each].path} = {values[each]:.4g}" for each in outside)
                yield f"A different fit is about as good, and the intervals leave it out: {found}."
                break

    def spread(self) -> tuple[Array, Array]:
        """Standard deviations and correlations for an ensemble, kept finite by what was assumed before the fit."""
        starts = np.array([each.start for each in self.parameters])
        assumed = np.where(self.is_linear, self.units, np.where(self.is_vague & ~self.on_bound, self.units, starts))
        assumed = np.minimum(assumed, (self.high - self.low) / math.sqrt(12))
        assumed = np.where(self.is_vague, assumed, 1e3 * np.maximum(self.errors, 1e-100))
        blind = self.blind / assumed[:, None]
        blind = blind / np.maximum(np.linalg.norm(blind, axis=0), 1e-300)
        variances, directions = np.linalg.eigh(self.covariance / np.outer(assumed, assumed) + 1e6 * blind @ blind.T)
        variances = np.maximum(variances, 1e-12)
        combined = (directions * variances / (1 + variances)) @ directions.T
        sd = np.sqrt(np.diag(combined))
        return np.where(self.is_vague, sd * assumed, self.errors), combined / np.outer(sd, sd)

    def as_inputs(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """A distribution for each path, with the fitted value as its mean unless a bound is near, and correlations.

        An input that varies is scaled instead. It keeps its own correlations, and the fit's are those of its mean.
        """
        sds, correlation = self.spread()
        # Cutting a distribution moves its mean, which the others would not follow. So it keeps only its own spread.
        is_pressed = self.on_bound | (self.room < 0.5 * np.minimum(sds, self.alone))
        sds = np.where(is_pressed, np.minimum(sds, self.alone), sds)
        each_own = zip(self.parameters, self.values.tolist(), sds.tolist(), is_pressed, strict=True)
        inputs = {each.target: in_kept_unit(_distribution(each, *figures), each.unit) for each, *figures in each_own}
        # Shrinking them a little keeps the rounded correlations from contradicting each other.
        free = np.flatnonzero(~is_pressed)
        paths = [each.target + ".mean" * (each.varying is not None) for each in self.parameters]
        return inputs, [
            {
                "between": [paths[each] for each in pair],
                "value": round(0.99995 * correlation[pair].item(), 6),
            }
            for pair in combinations(free, 2)
        ]


def _distribution(parameter: Parameter, value: float, sd: float, is_pressed: bool) -> dict[str, Any]:
    if parameter.varying:
        return _scaled_with_error(parameter.varying, float(f"{value / parameter.stated:.8g}"), sd / parameter.stated)
    is_normal, low, high = is_pressed or parameter.is_linear, parameter.low, parameter.high
    sd = float(f"{sd if is_normal else min(sd, 2 * value):.4g}")
    stated: dict[str, Any] = {"dist": "normal" if is_normal else "lognormal", "mean": value, "sd": sd}
    ends = [value + side * sd if is_normal else value * math.exp(side * sd / value) for side in (-6, 6)]
    limits = {"min": low} if ends[0] < low else {}
    limits |= {"max": high} if ends[1] > high else {}

    def excess(mean: float) -> float:
        return mean_of(read_value(stated | limits | {"mean": mean}, Quantity("", -math.inf, math.inf))) - value

    if limits and not is_pressed:
        # A run at mean inputs should be the best fit, so the mean before the cut allows for it where it can.
        with suppress(ValueError):
            value = optimize.brentq(excess, value - sd if is_normal else value / 2, value + sd, xtol=1e-9 * sd)
    rounded = float(f"{value:.8g}")
    return stated | {"mean": min(max(rounded, low), high) if is_pressed else rounded} | limits | {"uncertain": True}


def _scaled_with_error(value: Value, factor: float, error: float) -> dict[str, Any]:
    """`error` is that of the factor. Each month has its share of it, and `uncertainty` moves them all together."""
    if isinstance(value, Monthly):
        ((key, parts),) = value.stated.items()
        if isinstance(parts, dict):
            return {key: {name: _scaled_with_error(part, factor, error) for name, part in parts.items()}}
        return {key: [_scaled_with_error(part, factor, error) for part in parts]}
    stated = (
        value.scaled(factor) if isinstance(value, Distribution) else {"dist": "normal", "mean": value * factor, "sd": 0}
    )
    return stated | {"standard_error": float(f"{error * abs(mean_of(value)):.4g}")}
