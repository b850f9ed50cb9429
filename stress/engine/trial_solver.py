"""The part of `Trials` that travels to workers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.ensemble import Ensemble, Plan
from stress.engine.planning.inputs import Which, draw
from stress.engine.solver import Batch
from stress.results.frame import JUDGED
from stress_kernels.random.sampling import Sampler
from stress_kernels.vector.lanes import padded


@dataclass(frozen=True)
class TrialSolver:
    """Holds only arrays and numbers."""

    ensemble: Ensemble
    sampler: Sampler | None  # that of the model without its levers
    drawn_rows: list[int]  # where its draws go
    means: NDArray[np.float64]  # of every row
    variables: dict[str, tuple[slice, tuple[int, ...]]]  # the rows and shape of each

    @classmethod
    def of(cls, plan: Plan, sampler: Sampler | None = None, drawn_rows: Sequence[int] = ()) -> "TrialSolver":
        """With no sampler, every input is at its mean."""
        means, frame = np.array([each.mean for each in plan.random_inputs.values()], float), plan.frame
        variables = {each.name: (frame.rows[each.name], frame.shape(each)) for each in frame.variables}
        variables[JUDGED] = frame.judged_rows, frame.judged_shape
        return cls(plan.ensemble, sampler, list(drawn_rows), means, variables)

    @property
    def deterministic(self) -> bool:
        return self.sampler is None

    def seconds(self, count: int) -> float:
        """Roughly what one batch takes."""
        return self.ensemble.solver.seconds_per_realisation * padded(count)

    def draws(self, which: Which, count: int) -> NDArray[np.float64]:
        draws = np.repeat(self.means[:, None], padded(count), axis=1)
        if self.sampler is not None:
            draws[self.drawn_rows] = draw(self.sampler, which, count)[: len(self.drawn_rows)]
        return draws

    def solve(
        self,
        draws: NDArray[np.float64],
        which: Which,
        count: int,
        *,
        saturated: Sequence[int] = (),
        double: bool = False,
    ) -> Batch:
        """`saturated` lists rows of inflows' oxygen, which give way to saturation."""
        ensemble = self.ensemble
        ensemble = replace(ensemble, solver=ensemble.solver.saturated(saturated)) if len(saturated) else ensemble
        return ensemble.solve(draws, which, count, noise=not self.deterministic, double=double)

    def solve_columns(self, draws: NDArray[np.float64], numbers: NDArray[np.int64]) -> Batch:
        """`solve`, for draws that have no padding."""
        count = len(numbers)
        draws = np.pad(draws, ((0, 0), (0, padded(count) - count)), "edge")
        return self.solve(np.ascontiguousarray(draws), numbers, count)

    def values(self, batch: Batch, name: str) -> NDArray[Any]:
        """One variable of a batch, with realisations last."""
        rows, shape = self.variables[name]
        return batch.table[rows].reshape(*shape, batch.table.shape[1])

    def solved(self, batch: Batch) -> NDArray[np.bool_]:
        """Which realisations of a batch have values."""
        if "failure" not in self.variables:
            return np.ones(batch.table.shape[1], bool)
        return np.equal(self.values(batch, "failure"), 0)

    def unsolved(self, batch: Batch) -> int:
        return int(batch.tallies["failures"][1:].sum()) if "failures" in batch.tallies else 0
