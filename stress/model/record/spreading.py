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


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-9 * abs(values).max())


class Spreader:
    """`rounds` gives the round of each row."""

    def __init__(self, days: Days, rounds: NDArray[np.intp]) -> None:
        self._count, generator = len(days), np.random.default_rng(0)
        self._mixed = np.array([generator.permutation(len(rounds)) for _ in range(_MIXED)])
        self._weights = generator.standard_normal(self._mixed.shape)
        self._weights /= np.linalg.norm(self._weights, axis=0)
        self._width = min(1.06 * self._count**-0.25, 0.8)
        self._seasons = seasonal_terms(days, days, len(days) // 24)[:, rounds]

    def __call__(
        self, values: Array, parts: NDArray[np.intp], quantity: Quantity, samples: int, worth: int, limits: int
    ) -> Array:
        """Each row's value, from those seen or filled in. Its `samples` are `worth` so many independent ones.

        `parts` gives each row's part of the year. Each keeps its own distribution, so no step is blurred.
        """
        if _is_constant(values):
            return values
        scale, found = Scale.of(values, quantity), values.copy()
        scaled, rest, usuals = scale.onto(values), np.zeros(len(values)), np.zeros(len(values))
        chosen = [rows for rows in (parts == part for part in np.unique(parts)) if not _is_constant(values[rows])]
        for rows in chosen:
            terms = self._seasons[:, rows]
            own = scaled[rows] - np.linalg.lstsq(terms @ terms.T, terms @ scaled[rows], rcond=1e-6)[0] @ terms
            usuals[rows] = usual = min(own.std(), np.ptp(np.quantile(own, [0.25, 0.75])) / 1.349 or np.inf)
            rest[rows] = (own / (usual or 1)).clip(-_OUTLYING, _OUTLYING)
        noise = (self._weights * rest[self._mixed]).sum(axis=0) / (np.mean(usuals > 0) or 1) ** 0.5
        blurred = scaled + usuals * ((np.sqrt(1 - self._width**2) - 1) * rest + self._width * noise)
        for rows in chosen:
            order = np.flatnonzero(rows)[np.argsort(blurred[rows].round(9), kind="stable")]
            counts = (max(round(each * rows.mean()), 2) for each in (samples, worth))
            found[order] = self._rising(values[rows], quantity, usuals[order[0]], limits / samples, *counts)
        return found.clip(quantity.lowest, quantity.highest)

    def _rising(
        self, values: Array, quantity: Quantity, usual: float, limits: float, samples: int, worth: int
    ) -> Array:
        """`limits` is their share of the samples."""
        scale = Scale.of(values, quantity)
        scaled, is_plain = scale.onto(values), not scale.offset and limits < _MANY_LIMITS
        curve, trust = self._curve(np.sort(scaled), scale, samples, usual, is_plain=is_plain)
        mean = scale.back(curve).mean() ** trust * values.mean() ** (1 - trust) if scale.is_logged else 0.0
        if is_plain:
            # A persistent record has seen fewer kinds of year than there are, so its variance is too low.
            widening = min(((1 - 1 / samples) / (1 - 1 / max(worth, 2))) ** 0.5, _MOST_WIDENING)
            curve = curve.mean() + widening * (curve - curve.mean())
        found = scale.back(curve)
        return found * (mean / found.mean() if scale.is_logged else 1.0)

    def _curve(
        self, ordered: Array, scale: Scale, samples: int, usual: float, *, is_plain: bool
    ) -> tuple[Array, float]:
        """The rising values, and how far they follow the samples' own shape rather than a normal curve."""
        count, scores = min(self._count, samples), ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
        knots = ordered[((np.arange(count) + 0.5) / count * len(ordered)).astype(int)]
        places = ndtri((np.arange(count) + 0.625) / (count + 0.25))
        sd, end = ordered.std() * (samples / max(samples - 1, 1)) ** 0.5, max(count // 5, 2)
        low, high = (
            np.clip(np.polyfit(places[part], knots[part], 1)[0], _FLATTEST_TAIL * usual, _STEEPEST_TAIL * sd)
            for part in (slice(end), slice(-end, None))
        )
        inner = np.interp(scores, places, knots) + low * (scores - places[0]).clip(max=0)
        if scale.offset:
            inner = np.where(ordered > ordered[0], np.maximum(inner, ordered[ordered > ordered[0]][0]), ordered[0])
        # Above a jump, as to a few spikes, that slope would add a load that was never seen.
        most = scale.back(ordered).mean() * (1 + _TAILS_SHARE / samples**0.5)
        for _ in range(6):
            own, high = inner + high * (scores - places[-1]).clip(0), 0.6 * high
            if not scale.is_logged or scale.back(own).mean() <= most:
                break
        if not is_plain:
            return own, 1.0
        # Shapiro and Francia's measure of departure, against its usual size in normal samples (Royston 1993).
        departure = 1 - np.corrcoef(places, knots)[0, 1] ** 2 if np.ptp(knots) else 1.0
        by_chance = np.exp(-1.2725 + 1.0521 * (np.log(np.log(max(samples, 3))) - np.log(max(samples, 3))))
        trust = max(1 - (2.3 * by_chance / max(departure, 1e-12)) ** 2, 1 - _FEW / samples, 0.0)
        return trust * own + (1 - trust) * (ordered.mean() + sd * scores), trust
