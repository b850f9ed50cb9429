"""Some realisations again with only some of the sources: on the whole river, or on the parts of it that matter."""

from collections.abc import Collection, Sequence

import numpy as np

from stress.analysis.causes.real_river import Numbers, Places, RealRiver
from stress.engine.steady.clean_river import Additions, Array, CleanRiver, Selections
from stress.engine.steady.river_parts import Ports

_SECONDS_PER_CALL = 4e-4


class Reruns:
    """On the whole river. Each answer ends in (all or failing, one of the `places`, constituent).

    Work is in runs of the whole river.
    """

    def __init__(self, real: RealRiver, places: Places) -> None:
        self._real, self._places = real, places
        self.runs_per_set = 1.0
        self.runs_per_order = self._calls_per_order = float(len(real.switches))

    def seconds_per_order(self, count: int) -> float:
        each = self._real.solver.seconds(count)
        return (self.runs_per_order + 2) * each + (self._calls_per_order + 2) * _SECONDS_PER_CALL

    def with_each(self, sets: Sequence[Collection[int]], numbers: Numbers) -> Array:
        """The sums of the concentrations with each set of sources."""
        actual = self._real.run(numbers, len(numbers))[0]
        return np.stack([actual.sums(actual.level_with(each)[self._places], self._places) for each in sets])

    def in_orders(self, orders: Sequence[list[int]], numbers: Numbers) -> Array:
        """Over (order, source): the sums of what it adds."""
        actual, level, _ = self._real.run(numbers, len(numbers))
        clean, parts = actual.level_with(()), self._no_parts(len(orders))
        for own, order in zip(parts, orders, strict=True):
            before = clean
            for count, source in enumerate(order, 1):
                after = level if count == len(order) else actual.level_with(set(order[:count]))
                own[source], before = actual.sums((after - before)[self._places], self._places), after
        return parts

    def _no_parts(self, orders: int) -> Array:
        return np.zeros((orders, len(self._real.switches), 2, len(self._places), len(self._real.is_oxygen)))


class PartReruns(Reruns):
    """On what lies above the `places`, which are reaches."""

    def __init__(self, real: RealRiver, ports: Ports, clean: CleanRiver, places: Places) -> None:
        super().__init__(real, places)
        above = ports.above(places.tolist())
        self._selections, self._additions = Selections(ports, clean, above), Additions(ports, clean, above)
        self.runs_per_set, self.runs_per_order = len(above) / len(ports.order), self._additions.runs
        self._calls_per_order = self._additions.sources
        self._columns = np.full(len(ports.order), -1)
        self._columns[places] = np.arange(len(places))

    def with_each(self, sets: Sequence[Collection[int]], numbers: Numbers) -> Array:
        actual, places = self._real.run(numbers, len(numbers))[0], self._places
        levels = self._selections.each(sets, places, actual.draws, numbers, len(numbers))
        return np.stack([actual.sums(each, places) for each in levels])

    def in_orders(self, orders: Sequence[list[int]], numbers: Numbers) -> Array:
        actual, parts = self._real.run(numbers, len(numbers))[0], self._no_parts(len(orders))
        for own, order in zip(parts, orders, strict=True):
            for source, reaches, change in self._additions.in_turn(order, actual.draws, numbers, len(numbers)):
                kept = self._columns[reaches] >= 0
                own[source][:, self._columns[reaches[kept]]] = actual.sums(change[kept], reaches[kept])
        return parts
