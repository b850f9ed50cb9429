"""Ensembles inside an ensemble: the same days, drawn once, on each river that the data leave possible."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.analysis.uncertainty.pivots import Array
from stress.analysis.uncertainty.possible_rivers import PossibleRivers
from stress.engine.execution.crew import Crew
from stress.engine.execution.request import whole_argument
from stress.engine.grids.tank_counts import choose_tanks
from stress.engine.levers import SomeMonths, pull
from stress.engine.solver import Totals, add_tallies, stop_if_interrupted
from stress.engine.trial_solver import TrialSolver
from stress.engine.trials import Trials, settle
from stress.errors import InputError, listed
from stress.model.model import Model, contents, standing_in
from stress.model.values.distributions import Distribution, normal_scores
from stress.model.values.months import MONTH
from stress.results.seasonal import in_force
from stress.results.unsolved import LEFT_OUT, unsolved_notes
from stress.results.verdicts import mean_and_sd, power_sums, signed_limits

FEWEST_RIVERS, _USUAL_RIVERS, MOST_RIVERS = 200, 500, 100_000
_USUAL_DAYS, _USUAL_DAYS_IN_TIME = 4000, 200
_USUAL_SECONDS, _SECONDS_AN_INPUT, _TASK_SECONDS = 3.0, 2e-8, 0.2
_MOST_HELD = 2**28  # values, of one river's draws and results
_FEW_BREACHES, _MOST_FOR_A_SEASON = 10, 4


class Figures(NamedTuple):
    """Over (river, cell), where a cell is a standard at a checkpoint. NaN where it is always dry."""

    probability: Array
    value: Array
    fails: Array  # 1 or 0


@dataclass(frozen=True)
class _Judge:
    """The part that travels to workers."""

    solver: TrialSolver
    rivers: PossibleRivers
    days: int
    width: int  # the most realisations to solve at once
    rows: NDArray[np.intp]  # of the table, for each cell
    signs: NDArray[np.float32]
    limits: NDArray[np.float32]  # times the signs
    allowed: Array  # NaN for a mean
    luck: Array  # for each river, a normal score for the error that comes of drawing only so many days

    @cached_property
    def _usual(self) -> Array:
        return self.solver.draws(0, self.days)[:, : self.days]

    def __call__(
        self, factors: Mapping[int, float], season: SomeMonths | None, start: int, count: int
    ) -> tuple[Array, Totals]:
        usual, figures, totals = self._usual, [], Totals()
        at_once = max(self.width // self.days, 1)
        for first in range(start, start + count, at_once):
            stop_if_interrupted()
            draws = np.hstack(
                [self.rivers.draws(usual, each) for each in range(first, min(first + at_once, start + count))]
            )
            pull(draws, factors, season)
            worst = self._solve(draws, totals, first == 0)
            figures.append(self._judge(worst.reshape(len(worst), -1, self.days).swapaxes(0, 1), first))
        return np.concatenate(figures, axis=1), totals

    def _solve(self, draws: Array, totals: Totals, has_best: bool) -> NDArray[np.float32]:
        numbers, parts = np.arange(draws.shape[1]) % self.days, []
        # The best estimate is solved by itself, since the warnings are of it alone.
        edges = sorted({*range(0, len(numbers), self.width), len(numbers), *[self.days] * has_best})
        for first, end in pairwise(edges):
            batch = self.solver.solve_columns(draws[:, first:end], numbers[first:end])
            add_tallies(
                totals,
                (batch.tallies if has_best and end <= self.days else {})
                | {"lost": np.array(self.solver.unsolved(batch))},
            )
            parts.append(batch.table[self.rows])
        return np.hstack(parts)

    def _judge(self, worst: NDArray[np.float32], first: int) -> Array:
        """From (river, cell, day)."""
        badness = np.sort(worst * self.signs[:, None], axis=-1)
        known = np.count_nonzero(~np.isnan(badness), axis=-1)
        count, is_mean = np.where(known, known, np.nan), np.isnan(self.allowed)
        probability = np.count_nonzero(badness > self.limits[:, None], axis=-1) / count
        errors, allowed = (
            self.luck[first : first + len(worst), None] / np.sqrt(np.maximum(known, 1)),
            np.nan_to_num(self.allowed),
        )
        probability = (probability + errors * np.sqrt(probability * (1 - probability))).clip(0, 1)
        level = 1 - allowed + errors * np.sqrt(allowed * (1 - allowed))
        place = (level * known - 0.5).clip(0, np.maximum(known - 1, 0))
        low, high = (
            np.take_along_axis(badness, each(place).astype(int)[..., None], -1)[..., 0] for each in (np.floor, np.ceil)
        )
        value = low + (high.astype(float) - low) * (place % 1)
        mean, sd = mean_and_sd(power_sums(np.nan_to_num(badness[:, is_mean])), known[:, is_mean])
        value[:, is_mean] = mean + errors[:, is_mean] * sd
        fails = np.where(is_mean, value.astype(np.float32) > self.limits, probability > self.allowed)
        return np.array([probability, value * self.signs, np.where(known, fails, np.nan)])


class Nesting:
    """`levers` are the paths that `figures` may multiply."""

    def __init__(
        self,
        model: Model,
        realisations: int | None,
        rivers: int | None,
        seed: int | None,
        crew: Crew,
        levers: Collection[str] = (),
    ) -> None:
        self.river = river = contents(model).river
        if not river.standards:
            raise InputError(f"{contents(model).source}: standard: there is no [[standard]] to be confident of.")
        asked = whole_argument("rivers", rivers, 20, MOST_RIVERS)
        usual = min(river.run.realisations, _USUAL_DAYS_IN_TIME) if river.time else _USUAL_DAYS
        # A standard for a few months is judged on those days alone.
        usual *= min(12 // min(len(river.months_of(each)) or 12 for each in river.standards), _MOST_FOR_A_SEASON)
        varies = river.has_random_residence or any(map(_varies, river.random_inputs.values()))
        settings = settle(model, realisations or usual, seed)
        settings = settings if varies else settings._replace(realisations=1)
        gridded, self._about_tanks = choose_tanks(model)
        stratified = replace(gridded, run=river.run.model_copy(update={"sampling": "lhs"}))
        limited = list(dict.fromkeys(each.constituent for each in river.standards))[:1]
        self.trials = trials = Trials(standing_in(model, stratified), settings, crew, limited, levers)
        self.checkpoints, self.days = trials.checkpoints, settings.realisations
        self.cells = np.nonzero(self.checkpoints.labels["applies"].values)
        inputs = len(trials.solver.means)
        if (held := self.days * (inputs + len(self.cells[0]))) > _MOST_HELD:
            raise InputError(
                f"realisations: {self.days:,} of each river would hold {held:,} values; the limit is {_MOST_HELD:,}."
            )
        self._seconds = self.days * (trials.plan.ensemble.solver.seconds_per_realisation + _SECONDS_AN_INPUT * inputs)
        affordable = (
            int(np.clip(_USUAL_SECONDS / (self._seconds * min(usual / self.days, 1)), FEWEST_RIVERS, _USUAL_RIVERS))
            // 100
            * 100
        )
        self.rivers = (asked or affordable) if river.estimated else 1
        signs, limits = (each.values[self.cells[1]] for each in signed_limits(trials.labels))
        rows = trials.plan.frame.judged_rows.start + self.cells[0] * len(river.standards) + self.cells[1]
        allowed, possible = trials.labels["allowed"].values[self.cells[1]], PossibleRivers.of(trials, self.rivers)
        luck = np.append(0, normal_scores(np.random.default_rng(settings.seed).random(self.rivers))) * (self.days > 1)
        self._judge = _Judge(trials.solver, possible, self.days, trials.batch_size, rows, signs, limits, allowed, luck)
        self._totals = Totals()

    @property
    def seconds(self) -> float:
        """Roughly what one core takes over `figures`."""
        return self.rivers * self._seconds

    def require_time(self, passes: int = 1) -> None:
        work = f"uncertainty: {passes * self.rivers:,} runs of {self.days:,} realisations"
        self.trials.crew.require_time(passes * self.seconds, self.rivers, work, "Ask for fewer")

    def figures(self, factors: Mapping[str, float] | None = None, months: Collection[int] = ()) -> Figures:
        """With some levers multiplied, in these `months` or in all."""
        parts, self._totals, rows = list[Array](), Totals(), self.trials.rows

        def receive(part: tuple[Array, Totals]) -> None:
            parts.append(part[0])
            add_tallies(self._totals, part[1])

        season = SomeMonths(rows[MONTH], tuple(months)) if months else None
        task = partial(self._judge, {rows[path]: factor for path, factor in (factors or {}).items()}, season)
        step = int(np.clip(_TASK_SECONDS / self._seconds, 4, 64))
        self.trials.crew.run(task, range(0, self.rivers + 1, step), receive)
        return Figures(*np.concatenate(parts, axis=1))

    def warnings(self) -> list[str]:
        """Of the last figures."""
        own = [*self.trials.warnings(self._totals), *self._about_tanks, *self.trials.cut_short()]
        return own + self.sampling_warnings()

    def sampling_warnings(self) -> list[str]:
        labels, lost = self.trials.labels, int(self._totals["lost"])
        notes = unsolved_notes(lost, self.days * (self.rivers + 1), LEFT_OUT)
        allowed = labels["allowed"].values * in_force(labels)[:, 1:].mean(axis=1)
        is_rare = (allowed > 0) & (allowed * self.days < _FEW_BREACHES) & (self.days > 1)
        if rare := listed(labels["standard"].values[is_rare]):
            notes.append(f"{self.days:,} realisations of each river are too few for standard {rare}. Run more with -n.")
        return notes


def _varies(value: Distribution) -> bool:
    return bool(value.parts) or not value.is_uncertain
