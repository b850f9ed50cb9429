"""A steady model's expected value for each routine sample: over its round, its month, or the whole ensemble."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stress.analysis.calibration.methods import SERIES, varies
from stress.analysis.calibration.parameters import Parameter
from stress.analysis.calibration.predictions import Observer, Predictions
from stress.analysis.comparison.observations import months_in
from stress.engine.execution.crew import Crew
from stress.engine.planning.inputs import draw, plan_sampler
from stress.engine.trial_solver import TrialSolver
from stress.errors import InputError
from stress.model.model import Model, contents
from stress.model.record.recorded import ROUNDS, Recorded
from stress.model.values.distributions import Distribution
from stress.model.values.months import MONTH, month_names

Array = NDArray[np.float64]
Numbers = NDArray[np.intp]
_REALISATIONS = 4096  # shared among the rounds, and as many among the months
_FEWEST_IN_ROUND, _FEWEST_IN_MONTH, _POOL = 32, 512, 16_384
_NARROWEST, _TASK_SECONDS = 512, 0.005  # for each trial


@dataclass(frozen=True)
class _Occasions:
    """The part that travels to workers. Its columns are realisations, with those of each group together."""

    observer: Observer
    which: NDArray[np.int64]
    groups: Numbers  # of each column
    rounds: Numbers  # of each column, or -1
    recorded: Numbers  # the rows of the draws that come from the record
    on_rounds: Array  # (those rows, round)
    held: list[int]  # the rows that stay at their means

    def _draws(self, start: int, count: int) -> Array:
        solver, rounds = self.observer.solver, self.rounds[start : start + count]
        draws = solver.draws(self.which[start : start + count], count)
        draws[self.held] = solver.means[self.held, None]
        columns = np.flatnonzero(rounds >= 0)
        draws[self.recorded[:, None], columns] = self.on_rounds[:, rounds[columns]]
        return draws

    def members(self, values: Array, start: int, count: int) -> Array:
        """(series, column), for one set of parameters."""
        return self.observer.read(self._draws(start, count), values[:, None], self.which[start : start + count], count)

    def sums(self, values: Array, start: int, count: int) -> tuple[Numbers, Array]:
        """The groups in a batch, and over (trial, 2, series, group) the sum of the values and how many there are."""
        draws, which = self._draws(start, count), self.which[start : start + count]
        groups, firsts = np.unique(self.groups[start : start + count], return_index=True)
        sums = []
        for trial in values.T:
            found = self.observer.read(draws, trial[:, None], which, count)
            sums.append(np.add.reduceat([np.nan_to_num(found), ~np.isnan(found)], firsts, axis=-1))
        return groups, np.array(sums)


class ExpectedValues(Predictions):
    """Every trial has the same random numbers. `rounds` gives that of each observation, or -1 to use its month."""

    def __init__(
        self, model: Model, parameters: list[Parameter], observed: pd.DataFrame, rounds: Numbers, crew: Crew
    ) -> None:
        self.series, places = pd.MultiIndex.from_frame(observed[SERIES]).factorize()
        self.places = pd.DataFrame(list(places), columns=SERIES)
        super().__init__(model, parameters, self.places, crew)
        inputs = self.plan.random_inputs
        # A group is a round, or else minus a month. The whole year is month 13.
        months = months_in(observed) * (MONTH in inputs)
        keys, self.groups = np.unique(np.where(rounds >= 0, rounds, -np.where(months, months, 13)), return_inverse=True)
        solver, chosen = self._choose_realisations(keys)
        sizes, fitted = list(map(len, chosen)), {each.target for each in parameters}
        self.ends = np.cumsum([0, *sizes])
        recorded = {row: each for row, each in enumerate(inputs.values()) if isinstance(each, Recorded)}
        self._occasions = _Occasions(
            replace(self._observer, solver=solver),
            np.concatenate(chosen),
            np.repeat(np.arange(len(keys)), sizes),
            np.repeat(keys.clip(-1), sizes),
            np.array(list(recorded), np.intp),
            np.array([each.on_rounds for each in recorded.values()]) if recorded else np.zeros((0, keys.max() + 14)),
            [row for row, (path, each) in enumerate(inputs.items()) if each.is_uncertain and path not in fitted],
        )
        # It depends on the model alone, so sums over batches do not depend on the cores.
        width = min(max(int(_TASK_SECONDS / self._seconds), _NARROWEST), self.plan.widest_batch)
        self._starts = range(0, self.ends[-1], width)

    def _choose_realisations(self, keys: Numbers) -> tuple[TrialSolver, list[NDArray[np.int64]]]:
        """Picking each group's from one sequence keeps every correlation with the record and the month."""
        river, copula, *_ = contents(self.plan.model)
        inputs, pool, rounds = self.plan.random_inputs, _POOL, int((keys >= 0).sum())
        typed = [part for path, each in inputs.items() if path != MONTH for part in each.parts or [each]]
        is_random = river.has_random_residence or any(varies(each) and not isinstance(each, Recorded) for each in typed)
        in_round = max(_REALISATIONS // max(rounds, 1), _FEWEST_IN_ROUND) if is_random else 1
        in_month = max(_REALISATIONS // max(len(keys) - rounds, 1), _FEWEST_IN_MONTH)
        labels: dict[str, Distribution] = {}
        if rounds:
            assert river.record and river.record.table
            rows = river.record.table.rows
            labels[ROUNDS] = Distribution("empirical", {}, 0, 0, rows[-1], samples=tuple(rows * 1.0), together=ROUNDS)
            pool = 2 ** math.ceil(math.log2(max(pool, 2 * len(rows), _FEWEST_IN_ROUND * len(river.record.days))))
        sampler, paths = plan_sampler(inputs | labels, copula, "sobol", 0, pool), [*inputs, *labels]
        width = min(pool, self.plan.widest_batch)
        drawn = {
            path: np.concatenate([draw(sampler, at, width)[paths.index(path)] for at in range(0, pool, width)])
            for path in (MONTH, ROUNDS)
            if path in paths
        }
        chosen = [
            np.flatnonzero(drawn[ROUNDS] == key)[:in_round]
            if key >= 0
            else (np.flatnonzero(drawn[MONTH] == -key)[:in_month] if key > -13 else np.arange(_REALISATIONS))
            for key in keys
        ]
        if lacking := [-key for key, own in zip(keys, chosen, strict=True) if not len(own)]:
            found = f"some are from {month_names(sorted(lacking))}, when the model's record has no round"
            raise InputError(f"observations: {found}. Leave them out with months (--months).")
        return TrialSolver.of(self.plan, sampler, range(len(inputs))), chosen

    def require_time(self, steps: int, trials: int) -> None:
        work = f"{contents(self.plan.model).source}: calibrating it"
        self._crew.require_time(
            steps * trials * self.ends[-1] * self._seconds, len(self._starts), work, "Use fewer tanks"
        )

    def __call__(self, values: Array) -> Array:
        """Realisations with no value, such as dry ones, are left out of the mean."""
        totals = np.zeros((values.shape[1], 2, len(self.places), len(self.ends) - 1))

        def add(part: tuple[Numbers, Array]) -> None:
            totals[..., part[0]] += part[1]

        self._crew.run(partial(self._occasions.sums, values), self._starts, add)
        sums, counts = totals[:, :, self.series, self.groups].transpose(1, 2, 0)
        return sums / np.where(counts, counts, np.nan)

    def members(self, values: Array) -> list[Array]:
        """For each group, (series, realisation)."""
        parts: list[Array] = []
        self._crew.run(partial(self._occasions.members, values), self._starts, parts.append)
        return np.split(np.hstack(parts), self.ends[1:-1], axis=1)
