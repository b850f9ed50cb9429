"""A steady river that keeps the water leaving each reach, so that a plan can go down it a few reaches at a time."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.stretches import RiverStretch
from stress.engine.trials import Trials

_BATCH = 2**13
_WORTH_THREADS = 0.02  # s


class HeldRiver:
    """`levers` are the paths that a run may scale. The water stays here, as sending it would take longer."""

    def __init__(self, trials: Trials, levers: Sequence[str]) -> None:
        assert trials.stretches
        self._crew, self.stretches = trials.crew, trials.stretches
        self._rows = np.array([trials.rows[path] for path in levers], np.intp)
        self._starts, self._factors = range(0, trials.settings.realisations, _BATCH), np.ones(len(levers))
        self._batches: dict[int, tuple[NDArray[np.float64], NDArray[np.float64]]] = {}
        for start in self._starts:
            draws = trials.solver.draws(start, min(_BATCH, self._starts.stop - start))
            inputs = self.stretches.ports.rows.inputs(draws.shape[1])
            inputs[: len(draws)] = draws
            self._batches[start] = inputs, draws[self._rows]

    def run(self, stretch: RiverStretch, factors: NDArray[np.float64]) -> NDArray[Any]:
        """The worst values over (its checkpoint, standard, realisation). All that feeds it must have been run."""
        changed, parts = np.flatnonzero(factors != self._factors), list[NDArray[Any]]()
        self._factors = factors.copy()
        seconds = stretch.part.solver.seconds_per_realisation * self._starts.stop
        is_slight = seconds < _WORTH_THREADS or self._crew.cores.client is not None
        self._crew.run(partial(self._solve, stretch, changed), self._starts, parts.append, is_slight=is_slight)
        return np.concatenate(parts, axis=-1)

    def _solve(self, stretch: RiverStretch, changed: NDArray[np.intp], start: int, count: int) -> NDArray[Any]:
        inputs, present = self._batches[start]
        inputs[self._rows[changed]] = present[changed] * self._factors[changed, None]
        batch = stretch.part.solve(inputs, start, count, noise=not stretch.whole.deterministic, double=True)
        stretch.part.pass_on(batch, stretch.layout.waters(inputs))
        return stretch.judged(batch).astype(np.float32)
