"""Run one ensemble again and again on the same random numbers, with some of its inputs changed."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.engine.ensemble import Plan
from stress.engine.execution.crew import Crew
from stress.engine.execution.request import Request
from stress.engine.execution.workers import Task
from stress.engine.grids.tank_counts import choose_tanks
from stress.engine.levers import with_levers
from stress.engine.planning.inputs import draw, plan_sampler
from stress.engine.solver import Totals, add_tallies
from stress.engine.steady.river_parts import Ports
from stress.engine.steady.steady_solver import SteadySolver
from stress.engine.stretches import Stretches
from stress.engine.trial_solver import TrialSolver
from stress.model.description import Description
from stress.model.model import Model, contents, standing_in
from stress.model.schema.river import Output
from stress.model.values.copula import Pairing, Regression, pair_copula
from stress.model.values.distributions import SCORE
from stress.results.cut_short import cut_short
from stress.results.station_views import Checkpoints
from stress.results.verdicts import Limits
from stress.results.view import View, place_of

# A Sobol sequence gains nothing from very many of a solver's own random inputs.
_MOST_SCORES = 100
_PILOT_IN_TIME = 32
_WIDEST_BATCH = 2**14


class Settings(NamedTuple):
    seed: int
    realisations: int
    deterministic: bool


def settle(model: Model, realisations: int | None, seed: int | None, deterministic: bool = False) -> Settings:
    """The seed and size that `run` would take."""
    request = Request.checked(model, realisations, seed, deterministic, False, None, None).seeded()
    assert request.seed is not None
    return Settings(request.seed, request.realisations, deterministic)


class Trials:
    """Each of `levers` is the path of a number that a trial may change, and `rows` says where it is in the draws.

    The draws are those of `run` with the same settings, or with a `leader`, as far as can be those of its run. Only
    `constituents` are kept, and no profile. A task may go to a cluster, so it holds `solver` or a stretch, never this.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        crew: Crew,
        constituents: Sequence[str],
        levers: Collection[str] = (),
        leader: Model | None = None,
    ) -> None:
        self.model, self.settings, self.crew = model, settings, crew
        river, copula, *_ = contents(model)
        gridded, self._about_tanks = choose_tanks(model)
        changed = _for_trials(with_levers(gridded, levers), constituents)
        self.plan = plan = Plan(standing_in(model, changed), settings.seed, settings.realisations)
        self.labels, self.place = plan.frame.labels, place_of(plan.frame.labels)
        pairing = pair_copula(river, *contents(leader)[:2]) if leader else Pairing(copula, [], [])
        stated, inputs = river.random_inputs, changed.random_inputs
        hidden = {name: each for name, each in plan.random_inputs.items() if name not in inputs}
        random = stated | hidden | dict.fromkeys(pairing.ghosts, SCORE)
        self.unpaired = pairing.unpaired
        self.rows = {path: row for row, path in enumerate(inputs)}
        # A solver's own random inputs follow the stated ones.
        self.hidden_rows = list(range(len(inputs), len(plan.random_inputs)))
        sampler = plan_sampler(random, pairing.copula, river.run.sampling, settings.seed, settings.realisations)
        drawn_rows = [*(self.rows[path] for path in stated), *self.hidden_rows]
        self.solver = TrialSolver.of(plan, None if settings.deterministic else sampler, drawn_rows)
        # It depends on the model alone, so sums over batches do not depend on the cores.
        self.batch_size = min(plan.batch_size, _WIDEST_BATCH)

    @cached_property
    def stretches(self) -> Stretches | None:
        """None where a change can reach upstream: in time, or with a backwater."""
        solver = self.plan.ensemble.solver
        if not isinstance(solver, SteadySolver) or solver.backwater:
            return None
        return Stretches(
            self.solver, Ports(self.plan.river, solver, len(self.solver.means)), self.settings.realisations
        )

    @cached_property
    def checkpoints(self) -> Checkpoints:
        """The places of the solver's variable JUDGED."""
        return Checkpoints.of(self.labels)

    def require_time(self, trials: float) -> None:
        count = self.settings.realisations
        seconds = trials * count * self.plan.ensemble.solver.seconds_per_realisation
        work = f"realisations: about {trials:,.0f} runs of {count:,}"
        self.crew.require_time(seconds, math.ceil(count / self.batch_size), work, "Ask for fewer")

    def pilot(self, most: int = 1024) -> View:
        """The first few realisations, as a result."""
        count = min(most, self.plan.widest_batch, 4 * self.plan.batch_size, self.settings.realisations)
        table, tallies = self.solver.solve(self.solver.draws(0, count), 0, count)
        result = self.plan.deterministic.merge(self.plan.frame.ensemble(table, 0)).merge(
            self.plan.frame.tallied(tallies)
        )
        return View(result, "deterministic" if self.settings.deterministic else "ensemble", self.place)

    def cut_short(self) -> list[str]:
        """Whether a transient run ends too soon, going by its first few realisations."""
        return cut_short(self.pilot(_PILOT_IN_TIME)) if self.place == "station" else []

    def limits(self, labels: xr.Dataset | None = None) -> Limits:
        """Over the places of its own labels, or of these."""
        return Limits(self.labels if labels is None else labels, self.settings.deterministic)

    def each_batch(self, task: Task, receive: Callable[[Any], None], widest: int = _WIDEST_BATCH) -> None:
        """Give `task` each batch's first realisation and size, and `receive` what it returns, in order."""
        self.crew.run(task, range(0, self.settings.realisations, min(self.batch_size, widest)), receive)

    def total(self, task: Callable[[int, int], Totals], widest: int = _WIDEST_BATCH) -> Totals:
        """The sum of `task` over all batches."""
        totals: Totals = {}
        self.each_batch(task, lambda part: add_tallies(totals, part), widest)
        return totals

    def warnings(self, tallies: Totals) -> list[str]:
        return [*self.plan.warnings(tallies, self.settings.realisations), *self._about_tanks]


class TwinSamples:
    """Two independent sets of draws, from the two halves of one Sobol sequence."""

    def __init__(self, trials: Trials) -> None:
        river, copula, *_ = contents(trials.plan.model)
        halves = ("first ", "second ")
        scores = {f"score {row}": SCORE for row in trials.hidden_rows[:_MOST_SCORES]}
        inputs = {
            half + path: replace(each, together=each.together and half + each.together)
            for half in halves
            for path, each in (river.random_inputs | scores).items()
        }
        links = [
            Regression(half + path, own, {half + other: weight for other, weight in weights.items()})
            for half in halves
            for path, own, weights in copula
        ]
        self._own, self._shared = trials.plan.ensemble.sampler, len(inputs) // 2
        self._sampler = plan_sampler(inputs, links, "sobol", trials.settings.seed, trials.settings.realisations)
        # The solver's own randomness follows the realisation's number, so the second set has numbers of its own.
        self.offset = 2 ** math.ceil(math.log2(trials.settings.realisations))

    def draws(self, start: int, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        sampler, shared = self._own, self._shared
        first, second = draw(sampler, start, count), draw(sampler, start + self.offset, count)
        first[:shared], second[:shared] = np.split(draw(self._sampler, start, count), 2)
        return first, second


def _for_trials(river: Description, constituents: Sequence[str]) -> Description:
    """This river's own sampler must suit any size."""
    output = Output.model_construct(constituents=list(constituents) or None)
    return replace(river, run=river.run.model_copy(update={"sampling": "random"}), output=output)
