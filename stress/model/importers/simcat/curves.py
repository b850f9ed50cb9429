"""The distributions that a deck's numbers stand for, in the deck's own units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from stress.model.values.months import DAYS
from stress.model.values.quantile_table import QuantileTable

Array = NDArray[np.float64]

Z95 = 1.6449
WEIGHTS = np.array(DAYS) / 365
# A share of values below 0 that is too small to matter, whether they are held at 0 or drawn again.
_NEGLIGIBLE = 0.005
_SCORES = np.array([-4, -2.5, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75])


@dataclass(frozen=True)
class Curve:
    """With no spread it is a constant."""

    family: str
    mean: float
    sd: float = 0.0
    lowest: float = 0.0  # of a lognormal
    q95: float | None = None  # if that is how its spread is stated
    table: QuantileTable | None = None

    @property
    def log_sd(self) -> float:
        """Of the lognormal with its mean and sd."""
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2)) if self.mean else 0.0

    def as_drawn(self) -> "Curve":
        """SIMCAT holds a value at 0 where a model would draw it again, so one that often falls below 0 is tabulated."""
        if not self.sd or self.table:
            return self
        if self.family == "normal":
            return _held_at_zero(self, lambda score: self.mean + self.sd * score, -self.mean / self.sd)
        if self.lowest >= 0:
            return self
        log_sd = replace(self, mean=self.mean - self.lowest).log_sd
        median = (self.mean - self.lowest) * math.exp(-(log_sd**2) / 2)
        zero = math.log(-self.lowest / median) / log_sd if log_sd else -math.inf
        return _held_at_zero(self, lambda score: self.lowest + median * np.exp(log_sd * score), zero)


def _held_at_zero(curve: Curve, value_at: Callable[[Array], Array], zero: float) -> Curve:
    if ndtr(zero) < _NEGLIGIBLE:
        return curve
    scores = np.array([min(zero, 3), *_SCORES[zero + 0.1 < _SCORES], 4.2])
    return tabulated([0, *ndtr(scores[:-1]), 1], [0, 0, *value_at(scores[1:]).clip(0)])


def tabulated(probabilities: Sequence[float], values: Sequence[float], mean: float | None = None) -> Curve:
    """Scaled to have this mean, if one is given."""
    levels, heights = np.array(probabilities, float), np.array(values, float)
    needed = np.concatenate([[True], heights[:-2] != heights[2:], [True]])
    table = QuantileTable(levels[needed], heights[needed])
    mean = table.mean if mean is None else mean
    if not np.ptp(heights) or not table.mean:
        return Curve("normal", mean)
    table = QuantileTable(table.probabilities, table.values * mean / table.mean)
    return Curve("interpolated", mean, table.sd, table=table)


def of_table(values: Sequence[float]) -> Curve:
    """Value i of n stands at the probability i / n."""
    start = max(values[0] - (values[1] - values[0]) / 2, 0)
    return tabulated(np.linspace(0, 1, len(values) + 1).tolist(), [start, *values], float(np.mean(values)))


def of_q95(mean: float, q95: float, lowest: float = 0.0) -> Curve:
    log_sd = _log_sd(np.array((mean - lowest) / (q95 - lowest)))
    return Curve("lognormal", mean, (mean - lowest) * math.sqrt(math.expm1(log_sd**2)) * (q95 < mean), lowest, q95)


def _log_sd(ratio: Array) -> Array:
    return np.sqrt(Z95**2 + 2 * np.log(ratio)) - Z95


def of_power(mean: float, sd: float, index: float, base: float, cut_off: float) -> Curve:
    """A power of a lognormal is one too. `base` is the share of the mean that is always there."""
    log_sd, lowest = min(index * Curve("lognormal", mean, sd).log_sd, 5), mean * base
    if not cut_off or not log_sd or base == 1:
        return Curve("lognormal", mean, (mean - lowest) * math.sqrt(math.expm1(log_sd**2)), lowest)
    first = float(ndtri(cut_off))
    scores = np.array([first + 0.002, *_SCORES[first + 0.1 < _SCORES], 4.2])
    rising = tabulated([0, cut_off, *ndtr(scores[:-1]), 1], [0, 0, *np.exp(log_sd * scores)], mean - lowest).table
    assert rising
    return tabulated(rising.probabilities.tolist(), (rising.values + lowest).tolist(), mean)


def product(flow: Curve, quality: Curve, correlation: float) -> tuple[Curve, float]:
    """The load, exactly so for lognormals, and its correlation with the flow."""
    first, second = flow.log_sd, quality.log_sd
    mean = flow.mean * quality.mean * math.exp(correlation * first * second)
    log_sd = math.sqrt(max(first**2 + second**2 + 2 * correlation * first * second, 0))
    leaning = (first + correlation * second) / log_sd if log_sd else 0.0
    return Curve("lognormal", mean, mean * math.sqrt(math.expm1(log_sd**2))), max(min(leaning, 1), -1)


def year_of(months: Sequence[Curve]) -> tuple[float, float]:
    """The mean and the sd of one curve, or of twelve."""
    weights = WEIGHTS if len(months) == 12 else np.ones(1)
    means, sds = np.array([(each.mean, each.sd) for each in months]).T
    mean = float(weights @ means)
    return mean, float(weights @ (sds**2 + (means - mean) ** 2)) ** 0.5


def months_with_sd(family: str, mean: float, sd: float, means: Array, sds: Array) -> list[Curve]:
    """The `means` scaled by one factor and the `sds` by another, so that the year has this mean and, if it can, sd."""
    means = means * mean / (WEIGHTS @ means)
    left, within = max(sd**2 - WEIGHTS @ (means - mean) ** 2, 0), WEIGHTS @ sds**2
    sds = sds * (left / within) ** 0.5 if within else sds
    return [Curve(family, *each) for each in zip(means.tolist(), sds.tolist(), strict=True)]


def months_with_q95(mean: float, q95: float, means: Array, lows: Array) -> list[Curve]:
    """Likewise for lognormal flows, whose spreads are their Q95s."""
    means = means * mean / (WEIGHTS @ means)

    def scaled(factor: float) -> Array:
        return np.minimum(factor * lows, 0.99 * means)

    def excess(log_factor: float) -> float:
        log_sd = _log_sd(means / scaled(math.exp(log_factor)))
        return float(WEIGHTS @ ndtr(np.log(q95 / means) / log_sd + log_sd / 2)) - 0.05

    factor = math.exp(brentq(excess, -12, 12) if excess(-12) > 0 > excess(12) else 0)
    return [of_q95(*each) for each in zip(means.tolist(), scaled(factor).tolist(), strict=True)]
