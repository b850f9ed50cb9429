"""How the standards fare when some discharges are multiplied by a factor."""

from collections.abc import Mapping
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.engine.levers import SomeMonths, pull
from stress.engine.solver import Totals, add_tallies
from stress.engine.stretches import RiverStretch
from stress.engine.trial_solver import TrialSolver
from stress.engine.trials import Trials
from stress.results.frame import JUDGED
from stress.results.verdicts import Limits

Mask = NDArray[np.bool_]
Tally = NDArray[np.float64]  # as `Limits` has it, over (figure, checkpoint, standard)
_UNSOLVED = 3  # its figure that is the same at every place


class Goal(IntEnum):
    met = 0  # by the estimate, with no regard to its interval
    passes = 1
    does_not_fail = 2


class Tried(NamedTuple):
    tally: Tally  # NaN at the places that were not run
    tallies: Totals  # the solver's own, if the whole river was run
    places: NDArray[np.intp]
    packed: list[tuple[NDArray[np.uint8], int]]  # each batch's breaches, and its size

    def broken(self, cells: Mask) -> Mask:
        """Over (these cells of place and standard, realisation)."""
        rows = np.zeros(len(cells), int)
        rows[self.places] = np.arange(len(self.places))
        places, standards = np.nonzero(cells)
        parts = [np.unpackbits(bits[rows[places], standards], -1, count) for bits, count in self.packed]
        return np.concatenate(parts, axis=-1).view(bool)


class Outcomes:
    """From the first `count` realisations, on a `stretch` or else the whole river. Each factor is run once."""

    def __init__(
        self,
        trials: Trials,
        rows: list[int],
        season: SomeMonths | None,
        confidence: float,
        stretch: RiverStretch | None,
        count: int,
    ) -> None:
        self.trials, self.rows, self.confidence, self.stretch, self.count = trials, rows, confidence, stretch, count
        self.season, self.limits = season, trials.limits(trials.checkpoints.labels)
        self.tried: dict[float, Tried] = {}
        self._judged: dict[float, xr.Dataset] = {}

    def run(
        self,
        factor: float,
        stretch: RiverStretch | None,
        numbers: NDArray[np.int64] | None = None,
        *,
        itemised: bool = False,
    ) -> Tried:
        """All realisations or those with these `numbers`. If `itemised`, it keeps which of them break each limit."""
        trials, totals, packed = self.trials, Totals(), list[tuple[NDArray[np.uint8], int]]()

        def receive(part: tuple[Totals, NDArray[np.uint8] | None, int]) -> None:
            add_tallies(totals, part[0])
            packed.extend([] if part[1] is None else [(part[1], part[2])])

        factors, count = dict.fromkeys(self.rows, factor), self.count if numbers is None else len(numbers)
        task = partial(_try, stretch or trials.solver, self.limits, factors, self.season, numbers, itemised)
        is_slight = count <= trials.batch_size and count < trials.settings.realisations
        trials.crew.run(task, range(0, count, trials.batch_size), receive, is_slight=is_slight)
        found, shape = totals.pop("tally"), trials.checkpoints.binds.shape
        places, tally = (
            np.arange(shape[0]) if stretch is None else stretch.checkpoints,
            np.full((len(found), *shape), np.nan),
        )
        tally[:, places], tally[_UNSOLVED] = found, found[_UNSOLVED].max(axis=0)
        return Tried(tally, totals, places, packed)

    def at(self, factor: float, *, itemised: bool = False) -> Tried:
        if factor not in self.tried or (itemised and not self.tried[factor].packed):
            self.tried[factor] = self.run(factor, self.stretch, itemised=itemised)
        return self.tried[factor]

    def tally(self, factor: float) -> Tally:
        return self.at(factor).tally

    def judged(self, factor: float) -> xr.Dataset:
        if factor not in self._judged:
            self._judged[factor] = self.limits.judge(self.tally(factor), self.count, self.confidence)
        return self._judged[factor]

    def met(self, factor: float) -> Mask:
        return self.limits.met(self.tally(factor), self.count)

    def grades(self, tally: Tally, cells: Mask) -> Mask:
        """Over (Goal, place, standard): whether it is reached. All are, but in these `cells`."""
        # An interval takes long to work out, unless it is of NaN.
        few = np.where(cells, tally, np.nan)
        few[_UNSOLVED] = tally[_UNSOLVED]
        verdicts = self.limits.judge(few, self.count, self.confidence)["verdict"].values
        return np.stack([self.limits.met(tally, self.count), verdicts == "pass", verdicts != "fail"]) | ~cells

    def reaches(self, goal: Goal, cells: Mask, factor: float) -> bool:
        return bool(
            (self.met(factor) if goal is Goal.met else self.grades(self.tally(factor), cells)[goal])[cells].all()
        )


def _try(
    river: RiverStretch | TrialSolver,
    limits: Limits,
    factors: Mapping[int, float],
    season: SomeMonths | None,
    numbers: NDArray[np.int64] | None,
    itemised: bool,
    start: int,
    count: int,
) -> tuple[Totals, NDArray[np.uint8] | None, int]:
    which = start if numbers is None else numbers[start : start + count]
    if isinstance(river, RiverStretch):
        batch = river.run(which, count, factors, season)
        worst, tallies, unsolved = river.judged(batch), Totals(), 0
    else:
        draws = river.draws(which, count)
        pull(draws, factors, season)
        batch = river.solve(draws, which, count)
        worst, tallies, unsolved = river.values(batch, JUDGED), batch.tallies, river.unsolved(batch)
    bits = np.packbits(limits.broken(worst), axis=-1) if itemised else None
    return tallies | {"tally": limits.tally(worst, unsolved, batch.tallies.get("by_month"))}, bits, count
