"""Run one ensemble again and again on the same random numbers, with some of its inputs changed."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from numpy.typing import NDArray

from stress.engine.ensemble import Ensemble, Plan
from stress.engine.execution.request import MOST_WORKERS, Request, whole_argument
from stress.engine.execution.workers import Cores
from stress.engine.planning.inputs import draw, plan_sampler
from stress.engine.solver import Batch, Totals, add_tallies
from stress.engine.steady.steady_solver import SteadySolver
from stress.engine.transient.transient_solver import TransientSolver
from stress.errors import InputError
from stress.model.model import Model, contents
from stress.model.schema.series import Series, Timed
from stress.model.values.copula import Regression
from stress.model.values.distributions import Distribution, Value
from stress.results.loading import ModelSource, load
from stress.results.storage import opening
from stress_kernels.transport.cell_state import SATURATED

MOST_CORE_HOURS = 2
# A solver's own random inputs are normal scores. A Sobol sequence gains nothing from very many of them.
_SCORE, _MOST_SCORES = Distribution("normal", {}, 0.0, -np.inf, np.inf, scale=1.0), 100


class Settings(NamedTuple):
    seed: int
    realisations: int
    deterministic: bool


def settle(model: Model, realisations: int | None, seed: int | None, deterministic: bool = False) -> Settings:
    """The seed and size that `run` would take."""
    request = Request.checked(model, realisations, seed, deterministic, False, None, None).seeded()
    assert request.seed is not None
    return Settings(request.seed, request.realisations, deterministic)


def load_whole(source: ModelSource) -> Model:
    """Running a result's model again would quietly undo a selection of its realisations."""
    model = load(source)
    if isinstance(source, xr.Dataset) and "realisation" in source.coords:
        held, whole = source["realisation"].size, contents(model).river.run.realisations
        if held != whole:
            raise InputError(
                f"This result holds {held:,} of its {whole:,} realisations, and its model has to be run again. "
                "Give the whole result, or `stress.load(result)` with the number of realisations wanted."
            )
    return model


def is_deterministic(source: ModelSource) -> bool:
    """Whether this is the result of a run at mean inputs, which its model alone does not tell."""
    if isinstance(source, xr.Dataset | Model):
        return isinstance(source, xr.Dataset) and source.attrs.get("kind") == "deterministic"
    try:
        with opening.open(Path(source)) as result:
            return is_deterministic(result)
    except InputError:
        return False


class Trials:
    """Each of `levers` is the path of a number that a trial may change. It has a row in the draws even if fixed.

    The draws are those of `run` with the same settings. Only `constituents` are kept, and no profile.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        constituents: Sequence[str],
        levers: Collection[str] = (),
        workers: int | None = None,
    ) -> None:
        self.model, self.settings = model, settings
        self._cores = Cores(whole_argument("workers", workers, 1, MOST_WORKERS) or CPU_COUNT)
        self._sampler = Plan(model, settings.seed, settings.realisations).ensemble.sampler
        self.plan = Plan(_with_levers(model, constituents, set(levers)), settings.seed, settings.realisations)
        self.labels = self.plan.frame.labels.assign_attrs(
            kind="deterministic" if settings.deterministic else "ensemble"
        )
        stated, inputs = contents(model).river.random_inputs, contents(self.plan.model).river.random_inputs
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
            draws[self._drawn_rows] = drawn
        return draws

    def solve(
        self, draws: NDArray[np.float64], start: int, count: int, *, saturated: Sequence[int] = (), double: bool = False
    ) -> Batch:
        """`saturated` lists rows of inflows' oxygen, which give way to saturation."""
        ensemble = _saturate(self.plan.ensemble, saturated) if len(saturated) else self.plan.ensemble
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

    def pilot(self, most: int = 1024) -> xr.Dataset:
        """The first few realisations, as a result."""
        count = min(most, self.plan.widest_batch, 4 * self.plan.batch_size, self.settings.realisations)
        table = self.solve(self.draws(0, count), 0, count).table
        return self.plan.deterministic.merge(self.plan.frame.ensemble(table, 0)).assign_attrs(self.labels.attrs)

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
        scores = {f"score {row}": _SCORE for row in trials.hidden_rows[:_MOST_SCORES]}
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
    document = model.to_dict()
    for key, part in document.items():
        tables = {key: part} if isinstance(part, dict) else {}
        if key in ("reach", "inflow", "outlet", "spill"):
            tables = {f"{key}.{entry['name']}": entry for entry in part}
        for prefix, table in tables.items():
            for owner, name in _fixed_levers(table, prefix, levers):
                owner[name] = {"dist": "uniform", "min": owner[name], "max": owner[name]}
    document["run"] = document.get("run", {}) | {"sampling": "random"}
    document["output"] = {"constituents": list(constituents)} if constituents else {}
    return Model(document, contents(model).source)


def _fixed_levers(table: dict[str, Any], prefix: str, levers: set[str]) -> Iterator[tuple[dict[str, Any], str]]:
    if f"{prefix}.factor" in levers:
        # A series need not state the factor that scales it.
        table.setdefault("factor", 1.0)
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _fixed_levers(table[key], f"{prefix}.{key}", levers)
        elif f"{prefix}.{key}" in levers:
            yield table, key


def _saturate(ensemble: Ensemble, rows: Sequence[int]) -> Ensemble:
    solver = ensemble.solver
    if isinstance(solver, TransientSolver):
        signals = np.flatnonzero(np.isin(solver.signals.entries["factor"], rows))
        quality = solver.loads.quality.copy()
        quality[np.isin(quality, signals)] = SATURATED
        return replace(ensemble, solver=replace(solver, loads=solver.loads._replace(quality=quality)))
    assert isinstance(solver, SteadySolver)
    changed = {}
    for kind in ("points", "diffuse"):
        inflows = getattr(solver.river, kind)
        entries = inflows.entries.copy()
        entries["saturated"][:-1] |= np.isin(inflows.quality, rows).any(axis=1)
        changed[kind] = inflows._replace(entries=entries)
    return replace(ensemble, solver=replace(solver, river=solver.river._replace(**changed)))
