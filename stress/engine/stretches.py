"""A change to a steady river alters only what lies below it, so a trial need run only that stretch."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.levers import SomeMonths, pull
from stress.engine.planning.inputs import Which, numbered
from stress.engine.solver import Batch
from stress.engine.steady.river_parts import PortRows, Ports, RiverPart
from stress.engine.trial_solver import TrialSolver

_MOST_HELD = 2**28  # bytes


class Held:
    """Some rows of a stretch's inputs, for each realisation that has been run."""

    def __init__(self, rows: NDArray[np.intp], realisations: int) -> None:
        self._rows, self._values = rows, np.empty((len(rows), realisations))
        self._is_known = np.zeros(realisations, bool)

    def put(self, inputs: NDArray[np.float64], which: Which, count: int) -> None:
        columns = _columns(which, count)
        self._values[:, columns], self._is_known[columns] = inputs[self._rows, :count], True

    def get(self, inputs: NDArray[np.float64], rows: NDArray[np.intp], which: Which, count: int) -> bool:
        """Fill in these rows, if they are known."""
        columns, own = _columns(which, count), np.searchsorted(self._rows, rows)
        if not self._is_known[columns].all():
            return False
        inputs[rows, :count] = self._values[own if isinstance(columns, slice) else own[:, None], columns]
        inputs[rows, count:] = inputs[rows, :1]
        return True

    def has_only(self, rows: NDArray[np.intp]) -> bool:
        return len(rows) == len(self._rows)


def _columns(which: Which, count: int) -> slice | NDArray[np.int64]:
    return which if isinstance(which, np.ndarray) else slice(which, which + count)


@dataclass(frozen=True)
class RiverStretch:
    """What the rest of the river gives it is worked out once, and then held if it fits. That changes no bit.

    Its values are the whole river's but for rounding, and to the bit if it starts from the headwaters.
    """

    whole: TrialSolver
    layout: PortRows
    part: RiverPart
    feeder: RiverPart | None  # all above it that is not changed
    reaches: NDArray[np.intp]  # their numbers, in the order of flow
    checkpoints: NDArray[np.intp]  # and theirs and its stations', among the whole river's
    rows: NDArray[np.intp]  # of the inputs, those that it reads
    held: Held | None

    def __getstate__(self) -> dict[str, Any]:
        """A worker works the inputs out again, which takes less than sending them."""
        return self.__dict__ | {"held": None}

    def solve(self, which: Which, count: int, factors: Mapping[int, float], name: str = "worst") -> NDArray[Any]:
        """One variable, by its reaches."""
        return self.part.values(self.run(which, count, factors), name)[: len(self.reaches)]

    def judged(self, batch: Batch) -> NDArray[Any]:
        """The worst values at its checkpoints."""
        worst = self.part.values(batch, "worst")[: len(self.reaches)]
        return np.concatenate([worst, self.part.values(batch, "station_worst")]) if len(self.part.stations) else worst

    def run(self, which: Which, count: int, factors: Mapping[int, float], season: SomeMonths | None = None) -> Batch:
        """With rows of the draws multiplied by `factors`. They must act on it alone."""
        inputs, noise = self.layout.inputs(len(numbered(which, count))), not self.whole.deterministic
        if not (self.held and self.held.get(inputs, self.rows, which, count)):
            inputs[: self.layout.draws] = self.whole.draws(which, count)
            if self.feeder:
                fed = self.feeder.solve(inputs, which, count, noise=noise, double=False)
                self.feeder.pass_on(fed, self.layout.waters(inputs))
            if self.held and self.held.has_only(self.rows):
                self.held.put(inputs, which, count)
        pull(inputs, {row: factor for row, factor in factors.items() if row in self.rows}, season)
        return self.part.solve(inputs, which, count, noise=noise, double=False)


class Stretches:
    """Cuts stretches from one river. Reaches are given by their numbers."""

    def __init__(self, whole: TrialSolver, ports: Ports, realisations: int) -> None:
        self._whole, self.ports, self._realisations = whole, ports, realisations

    def cut(self, changed: Collection[int], kept: Sequence[str] = ()) -> RiverStretch:
        """All that a change in these reaches can alter. It gives `worst`, and the `concentration` of what is `kept`."""
        stretch = self._stretch(self.ports.below(changed), kept)
        fits = 8 * len(stretch.rows) * self._realisations <= _MOST_HELD
        return replace(stretch, held=Held(stretch.rows, self._realisations) if fits else None)

    def shortened(self, stretch: RiverStretch, watched: Collection[int], kept: Sequence[str] = ()) -> RiverStretch:
        """Only as far as the reaches that are `watched`. It reads what the longer one holds."""
        reaches = self.ports.above(watched).intersection(stretch.reaches.tolist())
        return replace(self._stretch(reaches, kept), held=stretch.held)

    def from_headwaters(self, watched: Collection[int]) -> RiverStretch:
        return self._stretch(self.ports.above(watched), ())

    def alone(self, reaches: Collection[int], kept: Sequence[str] | None = None) -> RiverStretch:
        """For a caller that has its inputs, and solves its `part`. By default it gives all that is carried."""
        part = self.ports.part(reaches, kept, judged=True)
        own = part.ports[: len(reaches)]
        checkpoints = np.append(own, len(self.ports.order) + part.stations)
        return RiverStretch(self._whole, self.ports.rows, part, None, own, checkpoints, np.zeros(0, np.intp), None)

    def _stretch(self, reaches: set[int], kept: Sequence[str]) -> RiverStretch:
        ports, feeding, stretch = self.ports, self.ports.above(reaches) - reaches, self.alone(reaches, kept)
        return replace(stretch, feeder=ports.part(feeding) if feeding else None, rows=ports.rows_read(stretch.part))
