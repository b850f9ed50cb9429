"""From the few values that were seen to a smooth distribution, whose tails reach past them.

A series keeps its order among the rounds, but for a little noise that all series share, and so keeps its ties to them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from stress.model.record.site_samples import Days
from stress.model.samples.serial import Array, seasonal_terms
from stress.model.values.quantities import Quantity

_MIXED = 8  # rows, whose departures make up the noise of one
_OUTLYING, _MOST_WIDENING = 3.0, 1.05
_MANY_LIMITS = 0.3  # of the samples, whose shape is then mostly that of a fit
_TAILS_SHARE = 0.3  # by which the upper tail may raise the mean, times the root of the number of samples
_FEW = 30  # samples, under which a lognormal is kept unless they plainly depart from it
_STEEPEST_TAIL, _FLATTEST_TAIL = 1.25, 0.25  # in sds


@dataclass(frozen=True)
class Scale:
    """Logarithms, unless 0 is no natural floor. With an `offset`, values of exactly 0 keep their share."""

    is_logged: bool
    offset: float = 0.0

    @classmethod
    def of(cls, values: Array, quantity: Quantity) -> Self:
        if not has_natural_zero(quantity.unit) or not quantity.is_skewed or np.nanmax(values) <= 0:
            return cls(False)
        return cls(True, 0.0 if np.nanmin(values) > 0 else 0.1 * float(np.median(values[values > 0])))

    def onto(self, values: Array) -> Array:
        return np.log(values + self.offset) if self.is_logged else values

    def back(self, scaled: Array) -> Array:
        if not self.is_logged:
            return scaled
        values = np.exp(scaled) - self.offset
        return np.where(values > 1e-9 * self.offset, values, 0.0)


def has_natural_zero(unit: str) -> bool:
    """Temperature and pH have none."""
    return unit not in ("degC", "1")


class Spreader:
    """`rounds` gives the round of each row."""

    def __init__(self, days: Days, rounds: NDArray[np.intp]) -> None:
        self._count, generator = len(days), np.random.default_rng(0)
        self._mixed = np.array([generator.permutation(len(rounds)) for _ in range(_MIXED)])
        self._weights = generator.standard_normal(self._mixed.shape)
        self._weights /= np.linalg.norm(self._weights, axis=0)
        self._scores = ndtri((np.arange(len(rounds)) + 0.5) / len(rounds))
        self._width = min(1.06 * self._count**-0.25, 0.8)
        self._seasons = np.linalg.qr(seasonal_terms(days, days, len(days) // 24)[:, rounds].T)[0]

    def __call__(self, values: Array, quantity: Quantity, samples: int, worth: int, limits: int) -> Array:
        """Each row's value, from those seen or filled in. Its `samples` are `worth` so many independent ones."""
        if np.ptp(values) <= 1e-9 * abs(values).max():
            return values
        scale = Scale.of(values, quantity)
        scaled = scale.onto(values)
        rest = scaled - np.einsum("rt,t->r", self._seasons, np.einsum("rt,r->t", self._seasons, scaled))
        usual = min(rest.std(), np.ptp(np.quantile(rest, [0.25, 0.75])) / 1.349 or np.inf)
        rest = rest.clip(-_OUTLYING * usual, _OUTLYING * usual)
        noise = (self._weights * rest[self._mixed]).sum(axis=0)
        blurred = scaled + (np.sqrt(1 - self._width**2) - 1) * rest + self._width * noise
        order = np.argsort(blurred.round(9), kind="stable")
        found, is_plain = np.empty(len(values)), not scale.offset and limits < _MANY_LIMITS * samples
        curve, trust = self._curve(np.sort(scaled), scale, samples, usual, is_plain=is_plain)
        mean = scale.back(curve).mean() ** trust * values.mean() ** (1 - trust) if scale.is_logged else 0.0
        if is_plain:
            # A persistent record has seen fewer kinds of year than there are, so its variance is too low.
            widening = min(((1 - 1 / samples) / (1 - 1 / max(worth, 2))) ** 0.5, _MOST_WIDENING)
            curve = curve.mean() + widening * (curve - curve.mean())
        found[order] = scale.back(curve)
        found *= mean / found.mean() if scale.is_logged else 1.0
        return found.clip(quantity.lowest, quantity.highest)

    def _curve(
        self, ordered: Array, scale: Scale, samples: int, usual: float, *, is_plain: bool
    ) -> tuple[Array, float]:
        """The rising values, and how far they follow the samples' own shape rather than a normal curve."""
        count = min(self._count, samples)
        knots = ordered[((np.arange(count) + 0.5) / count * len(ordered)).astype(int)]
        places = ndtri((np.arange(count) + 0.625) / (count + 0.25))
        sd, end = ordered.std() * (samples / max(samples - 1, 1)) ** 0.5, max(count // 5, 2)
        low, high = (
            np.clip(np.polyfit(places[part], knots[part], 1)[0], _FLATTEST_TAIL * usual, _STEEPEST_TAIL * sd)
            for part in (slice(end), slice(-end, None))
        )
        inner = np.interp(self._scores, places, knots) + low * (self._scores - places[0]).clip(max=0)
        if scale.offset:
            inner = np.where(ordered > ordered[0], np.maximum(inner, ordered[ordered > ordered[0]][0]), ordered[0])
        # Above a jump, as to a few spikes, that slope would add a load that was never seen.
        most = scale.back(ordered).mean() * (1 + _TAILS_SHARE / samples**0.5)
        for _ in range(6):
            own, high = inner + high * (self._scores - places[-1]).clip(0), 0.6 * high
            if not scale.is_logged or scale.back(own).mean() <= most:
                break
        if not is_plain:
            return own, 1.0
        # Shapiro and Francia's measure of departure, against its usual size in normal samples (Royston 1993).
        departure = 1 - np.corrcoef(places, knots)[0, 1] ** 2 if np.ptp(knots) else 1.0
        by_chance = np.exp(-1.2725 + 1.0521 * (np.log(np.log(max(samples, 3))) - np.log(max(samples, 3))))
        trust = max(1 - (2.3 * by_chance / max(departure, 1e-12)) ** 2, 1 - _FEW / samples, 0.0)
        return trust * own + (1 - trust) * (ordered.mean() + sd * self._scores), trust
