"""A steady river with its sources made clean, and then with some of them put back."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.engine.planning.inputs import Which
from stress.engine.solver import Batch
from stress.engine.steady.river_parts import Ports, RiverPart

Array = NDArray[np.float64]


class Switch(NamedTuple):
    """What makes one source clean."""

    loads: list[int]  # the rows of the draws that are 0 without it
    oxygen: list[int]  # and those that give way to saturation
    reaches: list[int]  # where it acts


def without(part: RiverPart, switches: Iterable[Switch]) -> RiverPart:
    """With these sources' oxygen at saturation."""
    rows = [row for each in switches for row in each.oxygen]
    return replace(part, solver=part.solver.saturated(rows)) if rows else part


class CleanRiver:
    """It is run in double precision, since effects are differences."""

    def __init__(self, ports: Ports, switches: Sequence[Switch], wanted: Sequence[str], noise: bool) -> None:
        self.switches, self.layout, self._noise = switches, ports.rows, noise
        self.kept = list(dict.fromkeys([*ports.carried, *wanted]))
        self.wanted = [self.kept.index(name) for name in wanted]
        self._whole = without(ports.part(ports.order, self.kept), switches)
        self._loads = [row for each in switches for row in each.loads]

    def run(self, part: RiverPart, inputs: Array, which: Which, count: int) -> Batch:
        return part.solve(inputs, which, count, noise=self._noise, double=True)

    def solve(self, draws: Array, which: Which, count: int) -> tuple[Array, Array]:
        """The inputs with which a part runs clean, and all that is kept, over (port, constituent, realisation)."""
        inputs = self.layout.inputs(draws.shape[1])
        inputs[: len(draws)], inputs[self._loads] = draws, 0.0
        batch = self.run(self._whole, inputs, which, count)
        self._whole.pass_on(batch, self.layout.waters(inputs))
        return inputs, self._whole.values(batch, "concentration", 0.0)[np.argsort(self._whole.ports)]


class Selections:
    """Runs the reaches that are `above` some places, with only some sources in them."""

    def __init__(self, ports: Ports, clean: CleanRiver, above: Collection[int]) -> None:
        self._clean, self._part = clean, ports.part(above, [clean.kept[each] for each in clean.wanted])

    def each(
        self, sets: Iterable[Collection[int]], reaches: NDArray[np.intp], draws: Array, which: Which, count: int
    ) -> Iterator[Array]:
        """With each set of sources, the concentrations over (one of the `reaches`, wanted constituent, realisation)."""
        clean, inputs = self._clean, self._clean.layout.inputs(draws.shape[1])
        rows = {port: row for row, port in enumerate(self._part.ports.tolist())}
        kept = [rows[number] for number in reaches.tolist()]
        for present in sets:
            absent = [each for source, each in enumerate(clean.switches) if source not in present]
            inputs[: len(draws)], inputs[[row for each in absent for row in each.loads]] = draws, 0.0
            part = without(self._part, absent)
            yield part.values(clean.run(part, inputs, which, count), "concentration", 0.0)[kept]


class Additions:
    """A source that is put back changes only what lies below it. Of the reaches `above` some places, that is run."""

    def __init__(self, ports: Ports, clean: CleanRiver, above: set[int]) -> None:
        self._clean, self._reaches = clean, len(ports.order)
        acting, parts = [set[int]() for _ in ports.order], {}
        for source, switch in enumerate(clean.switches):
            for number in switch.reaches if switch.oxygen else ():
                acting[number].add(source)
        for reaches in {tuple(each.reaches) for each in clean.switches if not above.isdisjoint(each.reaches)}:
            below = ports.below(reaches) & above
            parts[reaches] = ports.part(below, clean.kept), set[int]().union(*(acting[number] for number in below))
        # For each source that matters, the part below it, and the sources whose oxygen enters that.
        keys = (tuple(each.reaches) for each in clean.switches)
        self._parts = {source: parts[key] for source, key in enumerate(keys) if key in parts}

    @property
    def sources(self) -> int:
        return len(self._parts)

    @property
    def runs(self) -> float:
        """The work of one order, in runs of the whole river."""
        return sum(len(part.ports) for part, _ in self._parts.values()) / self._reaches

    def in_turn(
        self, order: Sequence[int], draws: Array, which: Which, count: int
    ) -> Iterator[tuple[int, NDArray[np.intp], Array]]:
        """Each source, the reaches that it changes, and by how much: (reach, wanted constituent, realisation)."""
        clean = self._clean
        inputs, levels = clean.solve(draws, which, count)
        levels = levels[:, clean.wanted]
        absent = set(order)
        for source in filter(self._parts.__contains__, order):
            rows = clean.switches[source].loads
            inputs[rows] = draws[rows]
            absent.remove(source)
            part, within = self._parts[source]
            part = without(part, (clean.switches[each] for each in within & absent))
            batch = clean.run(part, inputs, which, count)
            part.pass_on(batch, clean.layout.waters(inputs))
            reaches = part.ports[part.ports < self._reaches]
            found = part.values(batch, "concentration", 0.0)[: len(reaches), clean.wanted]
            yield source, reaches, found - levels[reaches]
            levels[reaches] = found
