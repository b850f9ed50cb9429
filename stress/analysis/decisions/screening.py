"""Outcomes between factors that have been tried, for little work, where a weaker discharge never helps.

What is the same at both ends of a gap is then the same within it. So only the places whose verdicts differ are run, and
for a percentile only the realisations that differ there. A mean needs them all, but is smooth, so it is run only
where the curve through its known values leaves its verdict in doubt.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.analysis.decisions.outcomes import Goal, Mask, Outcomes, Tally
from stress.engine.stretches import RiverStretch

_COUNT, _SUM, _SQUARES = range(3)  # figures of a tally
_VARYING, _MISSING = slice(3), slice(3, None)  # those, and the counts of realisations that have no value
_MARGIN = 2  # on the estimate of a curve's error
_EXACT = 2e-6  # an error in a mean that does not matter, as a share of the factor
_ROUNDING = 1e-5  # the most by which a stretch's mean may differ from the whole river's


class _Point(NamedTuple):
    factor: float
    tally: Tally  # out of date wherever that cannot change a grade
    grades: Mask


class _Doubts(NamedTuple):
    """The realisations that break a limit at one end of a gap only, in the `cells` whose grades differ."""

    cells: Mask
    numbers: NDArray[np.int64]
    strict: Mask  # (cell, one of the numbers): whether it is broken at the strict end
    weak: Mask

    def among(self, cells: Mask) -> "_Doubts":
        strict, weak = self.strict[cells[self.cells]], self.weak[cells[self.cells]]
        differ = (strict != weak).any(axis=0)
        return _Doubts(cells, self.numbers[differ], strict[:, differ], weak[:, differ])


def by_mean(outcomes: Outcomes) -> Mask:
    return np.asarray(outcomes.trials.labels["statistic"].values == "mean")


def only_worsens(outcomes: Outcomes, factors: Sequence[float], cells: Mask) -> bool:
    """Whether nothing gets better along these factors: no realisation for a percentile, and no grade for a mean."""
    means, rows = cells & by_mean(outcomes), cells & ~by_mean(outcomes)
    for strict, weak in pairwise(outcomes.at(each, itemised=True) for each in factors):
        pairs = zip(strict.packed, weak.packed, strict=True)
        if any((was & ~now)[rows[strict.places]].any() for (was, _), (now, _) in pairs):
            return False
    grades = [outcomes.grades(outcomes.tally(each), means) for each in factors] if means.any() else []
    return not any((now & ~was).any() for was, now in pairwise(grades))


class Screening:
    """`factors` run from the strictest. Beyond the last, whatever has failed is taken to go on failing."""

    def __init__(self, outcomes: Outcomes, heeded: Mask, factors: Sequence[float]) -> None:
        self._outcomes, self._heeded, self._by_mean = outcomes, heeded, by_mean(outcomes)
        self._sign = 1 if factors[-1] > factors[0] else -1
        self._points = [
            _Point(each, outcomes.tally(each), outcomes.grades(outcomes.tally(each), heeded)) for each in factors
        ]
        self._known = {each: outcomes.tally(each) for each in factors}  # from every realisation, where it is not NaN
        self._gaps, self._cut = list[_Doubts](), list[tuple[bool, set[int], RiverStretch]]()
        for strict, weak in pairwise(self._points):
            cells = _open(strict, weak) & ~self._by_mean
            ends = (outcomes.at(each.factor, itemised=True).broken(cells) for each in (strict, weak))
            self._gaps.append(_Doubts(cells, np.arange(outcomes.count, dtype=np.int64), *ends).among(cells))

    def reaches(self, goal: Goal, factor: float) -> bool:
        place = self._place(factor)
        if place < len(self._points) and self._points[place].grades[goal].all():
            return True
        return place > 0 and bool(self._points[place - 1].grades[goal].all() and self._at(factor).grades[goal].all())

    def tally(self, factor: float) -> Tally:
        return self._at(factor).tally

    def agrees(self, good: float, bad: float, whole: Tally) -> bool:
        """Whether a `whole` run at the factor that is `good` is as it was taken to be."""
        point, cells = self._at(good), self._heeded & ~self._by_mean
        binding = ~self._at(bad).grades[Goal.met]
        is_graded_alike = (self._outcomes.grades(whole, cells) == point.grades)[:, cells].all()
        is_close = np.isclose(whole[_SUM], point.tally[_SUM], rtol=_ROUNDING, atol=0)
        is_same = np.where(self._by_mean, is_close, whole[_COUNT] == point.tally[_COUNT])
        return bool(is_graded_alike and binding.any() and is_same[binding].all())

    def _place(self, factor: float) -> int:
        return bisect_left(self._points, self._sign * factor, key=lambda point: self._sign * point.factor)

    def _at(self, factor: float) -> _Point:
        place = min(self._place(factor), len(self._points) - 1)
        if self._sign * factor >= self._sign * self._points[place].factor:
            return self._points[place]
        strict, weak, doubts = self._points[place - 1], self._points[place], self._gaps[place - 1]
        cells, tally, broken = _open(strict, weak), strict.tally.copy(), doubts.strict
        if len(doubts.numbers):
            stretch = self._stretch(doubts.cells, is_exact=True)
            broken = self._outcomes.run(factor, stretch, doubts.numbers, itemised=True).broken(doubts.cells)
            tally[_COUNT, doubts.cells] += broken.sum(axis=1) - doubts.strict.sum(axis=1)
        if (means := cells & self._by_mean).any():
            tally[_VARYING, means] = self._means(factor, means)[_VARYING, means]
        point = _Point(factor, tally, np.where(cells, self._outcomes.grades(tally, cells), strict.grades))
        self._points.insert(place, point)
        self._gaps[place - 1 : place] = [
            doubts._replace(weak=broken).among(_open(strict, point) & doubts.cells),
            doubts._replace(strict=broken).among(_open(point, weak) & doubts.cells),
        ]
        return point

    def _means(self, factor: float, cells: Mask) -> Tally:
        """Read off the curve through the nearest known values, if those through fewer of them show that it will do."""
        known = [each for each, tally in self._known.items() if not np.isnan(tally[_SUM, cells]).any()]
        low, high = max(each for each in known if each < factor), min(each for each in known if each > factor)
        others = sorted((each for each in known if each not in (low, high)), key=lambda each: abs(each - factor))
        nearest = [(each, self._known[each]) for each in (low, high, *others[:2])]
        if others:
            found, wet = _through(dict(nearest), factor), self._outcomes.count - nearest[0][1][_MISSING].sum(axis=0)
            # Either of the plainer curves alone could agree with it by chance.
            plainer = (_through(dict(each), factor) for each in (nearest[:-1], nearest[:2]))
            error = _MARGIN * np.maximum(*(abs(found - each)[_SUM] for each in plainer))
            slope = (self._known[high] - self._known[low])[_SUM] / (high - low)
            if not (unsure := cells & ~(error <= _EXACT * factor * abs(slope))).any():
                return found
            shift = error / np.maximum(wet, 1)
            higher, lower = (self._outcomes.grades(_shifted(found, each, wet), unsure) for each in (shift, -shift))
            if np.array_equal(higher, lower):
                return found
        self._known[factor] = self._outcomes.run(factor, self._stretch(cells)).tally
        return self._known[factor]

    def _stretch(self, cells: Mask, is_exact: bool = False) -> RiverStretch | None:
        """One realisation can decide a percentile, so that takes the whole river's very bits."""
        stretches, longest = self._outcomes.trials.stretches, self._outcomes.stretch
        if stretches is None or longest is None:
            return None
        trials = self._outcomes.trials
        watched = trials.checkpoints.reaches[cells.any(axis=1)]
        needed = stretches.ports.above([trials.plan.river.network.number[name] for name in watched])
        for was_exact, reaches, stretch in self._cut:
            if was_exact == is_exact and needed <= reaches and len(reaches) < 1.3 * len(needed) + 8:
                return stretch
        stretch = stretches.from_headwaters(needed) if is_exact else stretches.shortened(longest, needed)
        self._cut.append((is_exact, needed, stretch))
        return stretch


def _open(strict: _Point, weak: _Point) -> Mask:
    return np.asarray((strict.grades != weak.grades).any(axis=0))


def _through(known: Mapping[float, Tally], factor: float) -> Tally:
    """Lagrange's polynomial. Where each realisation follows a line, the sum of their squares follows a parabola."""
    found = next(iter(known.values())).copy()
    weights = [math.prod((factor - other) / (each - other) for other in known if other != each) for each in known]
    found[_VARYING] = sum(weight * tally[_VARYING] for weight, tally in zip(weights, known.values(), strict=True))
    return found


def _shifted(tally: Tally, shift: Tally, count: Tally) -> Tally:
    """With each of `count` values greater by `shift`."""
    moved = tally.copy()
    moved[_SUM] += count * shift
    moved[_SQUARES] += shift * (tally[_SUM] + moved[_SUM])
    return moved
