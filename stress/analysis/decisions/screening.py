"""Outcomes between factors that have been tried, for little work, where a weaker discharge never helps.

What is the same at both ends of a gap is then the same within it. So only the places whose verdicts differ are run, and
for a percentile only the realisations that differ there. A mean needs them all, until it is seen to follow a line.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.analysis.decisions.outcomes import Goal, Mask, Outcomes, Tally
from stress.engine.stretches import RiverStretch

_COUNT, _SUM = 0, 1  # figures of a tally
_STRAIGHT = 2e-6  # how far from its line a mean may lie, as a share of the factor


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


class _Gap(NamedTuple):
    doubts: _Doubts
    line: Sequence[_Point] = ()  # three through which the means run straight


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
        self._gaps, self._cut = list[_Gap](), list[tuple[bool, set[int], RiverStretch]]()
        for strict, weak in pairwise(self._points):
            cells = _open(strict, weak) & ~self._by_mean
            ends = (outcomes.at(each.factor, itemised=True).broken(cells) for each in (strict, weak))
            self._gaps.append(_Gap(_Doubts(cells, np.arange(outcomes.count, dtype=np.int64), *ends).among(cells)))

    def reaches(self, goal: Goal, factor: float) -> bool:
        place = self._place(factor)
        if place < len(self._points) and self._points[place].grades[goal].all():
            return True
        return place > 0 and bool(self._points[place - 1].grades[goal].all() and self._at(factor).grades[goal].all())

    def tally(self, factor: float) -> Tally:
        return self._at(factor).tally

    def agrees(self, good: float, bad: float, whole: Tally) -> bool:
        """Whether the percentiles of a `whole` run at the factor that is `good` are as they were taken to be."""
        point, cells = self._at(good), self._heeded & ~self._by_mean
        binding = ~self._at(bad).grades[Goal.met]
        is_graded_alike = (self._outcomes.grades(whole, cells) == point.grades)[:, cells].all()
        return bool(is_graded_alike and binding.any() and (whole[_COUNT] == point.tally[_COUNT])[binding & cells].all())

    def _place(self, factor: float) -> int:
        return bisect_left(self._points, self._sign * factor, key=lambda point: self._sign * point.factor)

    def _at(self, factor: float) -> _Point:
        place = min(self._place(factor), len(self._points) - 1)
        if self._sign * factor >= self._sign * self._points[place].factor:
            return self._points[place]
        strict, weak, (doubts, line) = self._points[place - 1], self._points[place], self._gaps[place - 1]
        cells, tally, broken = _open(strict, weak), strict.tally.copy(), doubts.strict
        if len(doubts.numbers):
            stretch = self._stretch(doubts.cells, is_exact=True)
            broken = self._outcomes.run(factor, stretch, doubts.numbers, itemised=True).broken(doubts.cells)
            tally[_COUNT, doubts.cells] += broken.sum(axis=1) - doubts.strict.sum(axis=1)
        if (means := cells & self._by_mean).any():
            found = _through(line, factor) if line else self._outcomes.run(factor, self._stretch(means)).tally
            tally[:3, means] = found[:3, means]
        point = _Point(factor, tally, np.where(cells, self._outcomes.grades(tally, cells), strict.grades))
        line = line or ([strict, point, weak] if _is_straight(strict, point, weak, means) else ())
        self._points.insert(place, point)
        self._gaps[place - 1 : place] = [
            _Gap(doubts._replace(weak=broken).among(_open(strict, point) & doubts.cells), line),
            _Gap(doubts._replace(strict=broken).among(_open(point, weak) & doubts.cells), line),
        ]
        return point

    def _stretch(self, cells: Mask, is_exact: bool = False) -> RiverStretch | None:
        """One realisation can decide a percentile, so that takes the whole river's very bits."""
        stretches, longest = self._outcomes.trials.stretches, self._outcomes.stretch
        if stretches is None or longest is None:
            return None
        needed = stretches.ports.above(np.flatnonzero(cells.any(axis=1)).tolist())
        for was_exact, reaches, stretch in self._cut:
            if was_exact == is_exact and needed <= reaches and len(reaches) < 1.3 * len(needed) + 8:
                return stretch
        stretch = stretches.from_headwaters(needed) if is_exact else stretches.shortened(longest, needed)
        self._cut.append((is_exact, needed, stretch))
        return stretch


def _open(strict: _Point, weak: _Point) -> Mask:
    return np.asarray((strict.grades != weak.grades).any(axis=0))


def _through(points: Sequence[_Point], factor: float) -> Tally:
    """Lagrange's polynomial. Where each realisation follows a line, the sum of their squares follows a parabola."""
    total = np.zeros_like(points[0].tally)
    for point in points:
        others = [each.factor for each in points if each is not point]
        total += point.tally * np.prod([(factor - each) / (point.factor - each) for each in others])
    return total


def _is_straight(strict: _Point, point: _Point, weak: _Point, cells: Mask) -> bool:
    """A point near either end would lie on any curve's chord, so it is allowed less."""
    share = (point.factor - strict.factor) / (weak.factor - strict.factor)
    slopes = (weak.tally - strict.tally)[_SUM, cells] / (weak.factor - strict.factor)
    off = (point.tally - _through([strict, weak], point.factor))[_SUM, cells]
    return bool((abs(off) <= 4 * share * (1 - share) * _STRAIGHT * abs(slopes) * point.factor).all())
