"""Run one ensemble again and again on the same random numbers, with some of its inputs changed."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from stress.engine.ensemble import Plan
from stress.engine.execution.request import MOST_WORKERS, Request, whole_argument
from stress.engine.execution.workers import Cores
from stress.engine.planning.inputs import draw, plan_sampler
from stress.engine.solver import Batch, Totals, add_tallies
from stress.errors import InputError
from stress.model.model import Model, contents
from stress.model.schema.series import Series, Timed
from stress.model.values.copula import Pairing, Regression, pair_copula
from stress.model.values.distributions import SCORE, Value
from stress.results.cut_short import cut_short
from stress.results.verdicts import Limits
from stress.results.view import View, place_of

MOST_CORE_HOURS = 2
# A Sobol sequence gains nothing from very many of a solver's own random inputs.
_MOST_SCORES = 100
_PILOT_IN_TIME = 32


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
    """Each of `levers` is the path of a number that a trial may change. It has a row in the draws even if fixed.

    The draws are those of `run` with the same settings, or with a `leader`, as far as can be those of its run. Only
    `constituents` are kept, and no profile.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        constituents: Sequence[str],
        levers: Collection[str] = (),
        workers: int | None = None,
        leader: Model | None = None,
    ) -> None:
        self.model, self.settings = model, settings
        self._cores = Cores(whole_argument("workers", workers, 1, MOST_WORKERS) or CPU_COUNT)
        self.plan = Plan(_with_levers(model, constituents, set(levers)), settings.seed, settings.realisations)
        self.labels, self.place = self.plan.frame.labels, place_of(self.plan.frame.labels)
        river, copula, *_ = contents(model)
        pairing = pair_copula(river, *contents(leader)[:2]) if leader else Pairing(copula, [], [])
        stated, inputs = river.random_inputs, contents(self.plan.model).river.random_inputs
        hidden = {name: each for name, each in self.plan.random_inputs.items() if name not in inputs}
        random = stated | hidden | dict.fromkeys(pairing.ghosts, SCORE)
        self._sampler = plan_sampler(random, pairing.copula, river.run.sampling, settings.seed, settings.realisations)
        self.unpaired = pairing.unpaired
        self.rows = {path: row for row, path in enumerate(inputs)}
        # A solver's own random inputs follow the stated ones.
        self.hidden_rows = list(range(len(inputs), len(self.plan.ensemble.sampler.inputs)))
        self._drawn_rows = [*(self.rows[path] for path in stated), *self.hidden_rows]
        self._means = np.array([*(each.mean for each in inputs.values()), *(0.0 for _ in self.hidden_rows)])

    @property
    def seconds(self) -> float:
        """Roughly how long one core takes over one trial."""
        return self.settings.realisations * self.plan.ensemble.solver.seconds_per_realisation

    def require_time(self, trials: int) -> None:
        hours = trials * self.seconds / 3600
        if hours > MOST_CORE_HOURS:
            found = f"about {trials:,} runs of {self.settings.realisations:,} would take one core {hours:,.0f} hours"
            raise InputError(f"realisations: {found}; the limit is {MOST_CORE_HOURS}. Ask for fewer.")

    def draws(self, start: int, count: int) -> NDArray[np.float64]:
        drawn = draw(self._sampler, start, count)
        draws = np.repeat(self._means[:, None], drawn.shape[1], axis=1)
        if not self.settings.deterministic:
            draws[self._drawn_rows] = drawn[: len(self._drawn_rows)]
        return draws

    def solve(
        self, draws: NDArray[np.float64], start: int, count: int, *, saturated: Sequence[int] = (), double: bool = False
    ) -> Batch:
        """`saturated` lists rows of inflows' oxygen, which give way to saturation."""
        ensemble = self.plan.ensemble
        ensemble = replace(ensemble, solver=ensemble.solver.saturated(saturated)) if len(saturated) else ensemble
        return ensemble.solve(draws, start, count, noise=not self.settings.deterministic, double=double)

    def values(self, batch: Batch, name: str) -> NDArray[Any]:
        """One variable of a batch, with realisations last."""
        frame = self.plan.frame
        return frame.extract(next(each for each in frame.variables if each.name == name), batch.table)

    def solved(self, batch: Batch) -> NDArray[np.bool_]:
        """Which realisations of a batch have values."""
        if "failure" not in self.plan.frame.rows:
            return np.ones(batch.table.shape[1], bool)
        return np.equal(self.values(batch, "failure"), 0)

    def unsolved(self, batch: Batch) -> int:
        return int(batch.tallies["failures"][1:].sum()) if "failures" in batch.tallies else 0

    def pilot(self, most: int = 1024) -> View:
        """The first few realisations, as a result."""
        count = min(most, self.plan.widest_batch, 4 * self.plan.batch_size, self.settings.realisations)
        table, tallies = self.solve(self.draws(0, count), 0, count)
        result = self.plan.deterministic.merge(self.plan.frame.ensemble(table, 0)).merge(
            self.plan.frame.tallied(tallies)
        )
        return View(result, "deterministic" if self.settings.deterministic else "ensemble", self.place)

    def cut_short(self) -> list[str]:
        """Whether a transient run ends too soon, going by its first few realisations."""
        return cut_short(self.pilot(_PILOT_IN_TIME)) if self.place == "station" else []

    def limits(self, selection: Mapping[str, Any] | None = None) -> Limits:
        return Limits(self.labels.sel(selection), self.settings.deterministic)

    def each_batch(self, task: Callable[[int, int], Any], receive: Callable[[Any], None], widest: int = 2**14) -> None:
        """Give `task` each batch's first realisation and size, and `receive` what it returns, in order."""
        starts = range(0, self.settings.realisations, min(self.plan.batch_size, widest))
        self._cores.run(task, starts, 1, lambda _start, _count, part: receive(part))

    def total(self, task: Callable[[int, int], Totals], widest: int = 2**14) -> Totals:
        """The sum of `task` over all batches. It does not depend on the number of threads."""
        totals: Totals = {}
        self.each_batch(task, lambda part: add_tallies(totals, part), widest)
        return totals

    def warnings(self, tallies: Totals) -> list[str]:
        return self.plan.warnings(tallies, self.settings.realisations)


def lever(path: str, value: Timed) -> tuple[str, Value]:
    """The path and value of the one number that scales an input."""
    return (f"{path}.factor", value.factor) if isinstance(value, Series) else (path, value)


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
        self._trials = trials
        self._sampler = plan_sampler(inputs, links, "sobol", trials.settings.seed, trials.settings.realisations)
        # The solver's own randomness follows the realisation's number, so the second set has numbers of its own.
        self.offset = 2 ** math.ceil(math.log2(trials.settings.realisations))

    def draws(self, start: int, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        sampler, shared = self._trials.plan.ensemble.sampler, len(self._sampler.inputs) // 2
        first, second = draw(sampler, start, count), draw(sampler, start + self.offset, count)
        first[:shared], second[:shared] = np.split(draw(self._sampler, start, count), 2)
        return first, second


def _with_levers(model: Model, constituents: Sequence[str], levers: set[str]) -> Model:
    """A fixed lever becomes a distribution with no spread. This model's own sampler must suit any size."""
    river = contents(model).river
    # A series need not state the factor that scales it.
    fixed = dict.fromkeys(levers - river.random_inputs.keys(), 1.0)
    fixed |= {path: value for path, value in river.values() if path in fixed}
    changes: dict[str, Any] = {path: {"dist": "uniform", "min": each, "max": each} for path, each in fixed.items()}
    output = {"constituents": list(constituents)} if constituents else {}
    return model.with_values(changes | {"run.sampling": "random", "output": output})
