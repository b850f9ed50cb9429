"""A river planned on one grid, and run for a few realisations that are the same whatever the run's seed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stress.engine.failures import Blanks
from stress.engine.levers import SomeMonths, pull
from stress.engine.planning.inputs import Slots, draw, plan_sampler
from stress.engine.solver import Batch, Solver, Totals
from stress.engine.steady.steady_plan import plan_steady
from stress.engine.transient.passage import Passage
from stress.engine.transient.transient_solver import TransientSolver, plan_transient
from stress.model.description import Description
from stress.model.schema.river import Output
from stress.model.values.copula import Regression
from stress.results.frame import JUDGED, Frame
from stress.results.steady_frame import steady_frame
from stress.results.transient_frame import transient_frame
from stress_kernels.vector.lanes import LANES

_IN_TIME = 16  # realisations


def frame_of(river: Description) -> Frame:
    return transient_frame(river, river.time) if river.time else steady_frame(river)


def plan_solver(river: Description, frame: Frame, slots: Slots, seed: int, source: str) -> Solver:
    if river.time:
        return plan_transient(river, river.time, frame, slots, source)
    return plan_steady(river, frame, slots, seed)


@dataclass(frozen=True)
class Probe:
    river: Description
    copula: list[Regression]
    slots: Slots
    frame: Frame
    solver: Solver
    source: str

    @classmethod
    def of(cls, river: Description, copula: list[Regression], source: str) -> "Probe":
        frame, slots = frame_of(river), Slots(river.random_inputs)
        return cls(river, copula, slots, frame, plan_solver(river, frame, slots, 0, source), source)

    def with_tanks(self, counts: Iterable[int], detail: int = 1) -> "Probe":
        output = Output.model_construct(constituents=self.river.output.constituents)
        return self.of(replace(self.river.with_tanks(counts, detail), output=output), self.copula, self.source)

    def run(
        self, is_random: bool, factors: Mapping[str, float] | None = None, season: SomeMonths | None = None
    ) -> dict[str, NDArray[np.float64]]:
        """Each variable and tally, with some inputs multiplied by factors, all year or in a season."""
        draws, count = self.slots.means(LANES), 1
        if is_random and self.slots.random:
            count = _IN_TIME if self.river.time else LANES
            draws = draw(plan_sampler(self.slots.random, self.copula, "lhs", 0, count), 0, count)
        factors = factors or {}
        pull(draws, {row: factors[path] for row, path in enumerate(self.slots.random) if path in factors}, season)
        batch = self.solver.solve(draws, 0, count, noise=False, double=True)
        Blanks.of(self.frame).apply(batch, 0)
        return self.values(batch)

    def values(self, batch: Batch) -> dict[str, NDArray[np.float64]]:
        frame = self.frame
        values = {each.name: frame.extract(each, batch.table) for each in frame.variables}
        return (
            batch.tallies
            | values
            | {JUDGED: batch.table[frame.judged_rows].reshape(*frame.judged_shape, batch.table.shape[1])}
        )

    def seconds(self, tallies: Totals) -> float:
        """Roughly how long the transient realisations took. Unlike a clock, it is the same on every computer."""
        return float(tallies["all_steps"]) * self.in_time.seconds_a_step

    @property
    def in_time(self) -> TransientSolver:
        assert isinstance(self.solver, TransientSolver)
        return self.solver

    @cached_property
    def passage(self) -> Passage:
        return Passage.of(self.in_time, self.slots.means(LANES))
