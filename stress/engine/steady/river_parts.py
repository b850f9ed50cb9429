"""Some reaches of a steady river, to be run without the rest.

A port is water that passes between reaches. Each reach's outlet is one, numbered as the reach is, and after those comes
the water of each withdrawal that returns in another reach. A part takes the ports that it does not work out itself as
inflows, whose flow and quality it reads from rows that follow the draws.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.planning.chemistry import water_rows
from stress.engine.planning.inputs import Which
from stress.engine.solver import Batch
from stress.engine.steady.steady_plan import share_water_sets
from stress.engine.steady.steady_solver import SteadySolver
from stress.model.description import Description
from stress_kernels.hydraulics.channel import LEAST_FLOW
from stress_kernels.rows import DRY
from stress_kernels.steady import entry_effects as effects
from stress_kernels.steady import tanks

Array = NDArray[np.float64]


@dataclass(frozen=True)
class RiverPart:
    solver: SteadySolver
    ports: NDArray[np.intp]  # those that it gives: its reaches, and then what is withdrawn from them
    stations: NDArray[np.intp]  # the numbers of those on its reaches, if it is judged

    def solve(self, inputs: Array, which: Which, count: int, *, noise: bool, double: bool) -> Batch:
        return self.solver.solve(inputs, which, count, noise=noise, double=double)

    def values(self, batch: Batch, name: str, if_dry: float = np.nan) -> NDArray[Any]:
        """One variable, over (its port or station, constituent or standard, realisation)."""
        values = self._given(batch, name, if_dry)
        if name == "concentration" and batch.has_blanks:
            return np.where(self._given(batch, "flow", 0.0) > LEAST_FLOW, values, if_dry)
        return values

    def _given(self, batch: Batch, name: str, if_dry: float) -> NDArray[Any]:
        """A dry port still has concentrations if a load with no water passes it."""
        rows = batch.table[self.solver.rows[name]]
        if name.startswith("station_"):
            values = rows.reshape(len(self.stations), -1, rows.shape[1])
        else:
            values = rows.reshape(len(self.ports) + 1, -1, rows.shape[1])[:-1]
        return np.where(values == DRY, if_dry, values) if batch.has_blanks else values

    def pass_on(self, batch: Batch, waters: Array) -> None:
        """Put what it gives among the `waters` of `Ports`. What it keeps must start with all that is carried."""
        width = batch.table.shape[1]
        waters[self.ports, :1, :width] = self.values(batch, "flow")
        waters[self.ports, 1:, :width] = self._given(batch, "concentration", 0.0)[:, : waters.shape[1] - 1]
        waters[self.ports, :, width:] = 0.0


@dataclass(frozen=True)
class PortRows:
    """A part's inputs are the draws, and then for each port its flow and all that it carries."""

    draws: int
    ports: int
    each: int

    def inputs(self, width: int) -> Array:
        """Not filled in."""
        return np.empty((self.draws + self.ports * self.each, width))

    def waters(self, inputs: Array) -> Array:
        """A view, over (port, its flow and then its quality, realisation)."""
        return inputs[self.draws :].reshape(self.ports, self.each, inputs.shape[1])

    def of(self, ports: NDArray[np.intp]) -> NDArray[np.intp]:
        return self.draws + ports[:, None] * self.each + np.arange(self.each)


class Ports:
    """`draws` counts the rows that the whole river reads. Its flow must be local: a backwater reaches upstream."""

    def __init__(self, river: Description, solver: SteadySolver, draws: int) -> None:
        self._solver, self._upstream, self._rows = solver, river.network.upstream, water_rows(river)
        self.downstream = river.network.downstream
        self.order, self.carried = river.network.order, [each.name for each in river.carried]
        self.feeding = [list(each) for each in river.network.upstream]  # by reach, the ports that it takes
        self.giving = [[number] for number in range(len(river.reaches))]  # and those that it gives
        self.makers = list(range(len(river.reaches)))  # by port, the reach that gives it
        self._kept_in: dict[int, int] = {}
        ports: dict[int, int] = {}
        for inflow in (each for each in river.inflows if each.returns):
            taken = river.withdrawal_numbers[inflow.returns]
            maker, taker = (river.network.number[each.reach] for each in (river.withdrawals[taken], inflow))
            if maker != taker:
                if taken not in ports:
                    ports[taken] = len(self.makers)
                    self._kept_in[ports[taken]] = solver.river.entries.withdrawals[taken]["kept_in"]
                    self.giving[maker].append(ports[taken])
                    self.makers.append(maker)
                self.feeding[taker] += [ports[taken]] * (ports[taken] not in self.feeding[taker])
        self._feeders, self._fed = (
            [[self.makers[port] for port in each] for each in self.feeding],
            [list[int]() for _ in self.order],
        )
        for number, feeders in enumerate(self._feeders):
            for feeder in feeders:
                self._fed[feeder].append(number)
        self.ranks = np.argsort(self.order).tolist()
        self.rows = PortRows(draws, len(self.makers), 1 + len(self.carried))
        self._records = solver.river.reaches[np.argsort(solver.river.reaches["number"])]

    def below(self, reaches: Collection[int], within: set[int] | None = None) -> set[int]:
        """These, and all that their water goes on to, or those of them that it passes `within` some reaches."""
        return _reached(reaches, self._fed, within)

    def above(self, reaches: Collection[int]) -> set[int]:
        """These, and all that feed them."""
        return _reached(reaches, self._feeders)

    def part(
        self,
        reaches: Collection[int],
        kept: Sequence[str] | None = None,
        *,
        judged: bool = False,
        apart: bool = False,
    ) -> RiverPart:
        """It gives the constituents that are `kept`, by default all that are carried, and `worst` if it is `judged`.

        Reaches that are `apart` read all their inlets, even from each other.
        """
        chosen, whole = set(reaches), self._solver.river
        order = sorted(chosen, key=self.ranks.__getitem__)
        ports = [*order, *(port for number in order for port in self.giving[number][1:])]
        records, read, sets = self._steps(order, ports, set() if apart else chosen)
        inlets = np.array(sorted({port for each in read for port in each}), np.intp)
        legs, actions = self._with_inlets(records, read, inlets)
        inflows, rows = np.zeros(len(inlets), effects.INFLOW), self.rows.of(inlets).astype(np.int32)
        inflows["flow"] = rows[:, 0]
        stations, numbers = _own_stations(whole.stations, records, judged)
        river = whole._replace(
            reaches=records,
            stations=stations,
            legs=legs,
            actions=actions,
            entries=whole.entries._replace(
                inflows=np.concatenate([whole.entries.inflows, inflows]),
                quality=np.concatenate([whole.entries.quality, rows[:, 1:]]),
            ),
            standards=whole.standards if judged else whole.standards[:0],
            derives_in_every_tank=whole.derives_in_every_tank and judged,
            least_given=0.0,
        )
        standards = self._solver.standards.for_part(judged)
        solver = replace(self._solver, river=_trimmed(river), water_sets=sets, standards=standards)
        part = RiverPart(solver, np.array(ports, np.intp), numbers)
        return self.keeping(part, self.carried if kept is None else kept)

    def keeping(self, part: RiverPart, kept: Sequence[str]) -> RiverPart:
        """The same, but giving these constituents."""
        river = part.solver.river._replace(recorded=np.array([self._rows[name] for name in kept], np.int32))
        rows = _table_rows(len(part.ports) + 1, len(part.stations), len(kept), len(river.standards))
        layout = tanks.SteadyLayout(*(rows[name].start if name in rows else -1 for name in tanks.SteadyLayout._fields))
        return replace(part, solver=replace(part.solver, river=river, layout=layout, rows=rows))

    def rows_read(self, part: RiverPart) -> NDArray[np.intp]:
        """Of the inputs, all but those of the inflows and ports elsewhere, which are most of a catchment's."""
        own, everywhere = (
            np.append(each.river.entries.inflows["flow"], each.river.entries.quality)
            for each in (part.solver, self._solver)
        )
        return np.union1d(np.setdiff1d(np.arange(self.rows.draws), everywhere), own[own >= 0])

    def _steps(
        self, order: list[int], ports: list[int], joined: set[int]
    ) -> tuple[NDArray[np.void], list[list[int]], int]:
        """The kernel's reaches, the ports that each reads, and how many sets of Water rows they take.

        Withdrawn water is read, and recorded, by a reach with no tanks whose own set is the one that holds it.
        """
        below = {number: each for number in order if (each := self.downstream[number]) in joined}
        new_sets, places = count(self._solver.water_sets), {port: place for place, port in enumerate(ports)}
        steps: list[tuple[int, ...]] = []
        read: list[list[int]] = []
        for number, (water, joins) in zip(order, share_water_sets(order, below, new_sets), strict=True):
            outside = [port for port in self.feeding[number] if self.makers[port] not in joined]
            for port in (port for port in outside if port in self._kept_in):
                steps.append((number, len(ports), self._kept_in[port], True, 0, False))
                read.append([port])
            steps.append((number, places[number], water, joined.isdisjoint(self._upstream[number]), joins, True))
            read.append([port for port in outside if port not in self._kept_in])
            for port in self.giving[number][1:]:
                steps.append((number, places[port], self._kept_in[port], False, 0, False))
                read.append([])
        source, *fields, has_tanks = np.array(steps).T
        records = self._records[source]
        for name, values in zip(("number", "water", "is_headwater", "joins"), fields, strict=True):
            records[name] = values
        for name in ("leg", "diffuse", "loss", "station"):
            records[f"end_{name}"] = np.where(has_tanks, records[f"end_{name}"], records[f"first_{name}"])
        return records, read, next(new_sets)

    def _with_inlets(
        self, records: NDArray[np.void], read: list[list[int]], inlets: NDArray[np.intp]
    ) -> tuple[NDArray[np.void], NDArray[np.void]]:
        """The legs and actions, with a leg first in each reach at which its inlets join. It updates `records`."""
        whole = self._solver.river
        joins = np.zeros(sum(map(len, read)), effects.ACTION)
        joins["kind"] = effects.JOIN
        joins["entry"] = len(whole.entries.inflows) + np.searchsorted(inlets, [port for each in read for port in each])
        heads, ends = np.zeros(len(read), tanks.LEG), np.cumsum([len(whole.actions), *map(len, read)])
        heads["part"], heads["first_action"], heads["end_action"] = 1.0, ends[:-1], ends[1:]
        spans = zip(records["first_leg"].tolist(), records["end_leg"].tolist(), read, strict=True)
        own = [
            [len(whole.legs) + step] * bool(ports) + [*range(first, end)]
            for step, (first, end, ports) in enumerate(spans)
        ]
        ends = np.cumsum([0, *map(len, own)])
        records["first_leg"], records["end_leg"] = ends[:-1], ends[1:]
        legs = np.concatenate([whole.legs, heads])[[leg for each in own for leg in each]]
        return legs, np.concatenate([whole.actions, joins])


def _reached(starts: Collection[int], links: list[list[int]], within: set[int] | None = None) -> set[int]:
    found, waiting = set(starts), list(starts)
    while waiting:
        new = {each for each in links[waiting.pop()] if each not in found and (within is None or each in within)}
        waiting += new
        found |= new
    return found


def _own_stations(
    stations: NDArray[np.void], records: NDArray[np.void], judged: bool
) -> tuple[NDArray[np.void], NDArray[np.intp]]:
    """Those on these reaches, numbered afresh, and their numbers in the whole river. It updates `records`."""
    is_own = _within(records["first_station"], records["end_station"], len(stations)) & judged
    own, before = stations[is_own], np.append(0, is_own.cumsum())
    records["first_station"], records["end_station"] = before[records["first_station"]], before[records["end_station"]]
    numbers, own["number"] = own["number"].astype(np.intp), np.arange(len(own))
    return own, numbers


def _trimmed(river: tanks.SteadyRiver) -> tanks.SteadyRiver:
    """Without the actions and inflows of other reaches, so that a part's size is its own."""
    legs, diffuse, entries = river.legs.copy(), river.diffuse.copy(), river.entries
    is_done = _within(legs["first_action"], legs["end_action"], len(river.actions))
    actions, before = river.actions[is_done], np.append(0, is_done.cumsum())
    legs["first_action"], legs["end_action"] = before[legs["first_action"]], before[legs["end_action"]]
    joins = actions["kind"] == effects.JOIN
    spreads = _within(river.reaches["first_diffuse"], river.reaches["end_diffuse"], len(diffuse))
    kept = np.union1d(actions["entry"][joins], diffuse[spreads])
    actions["entry"][joins], diffuse[spreads] = (
        kept.searchsorted(actions["entry"][joins]),
        kept.searchsorted(diffuse[spreads]),
    )
    entries = entries._replace(inflows=entries.inflows[kept], quality=entries.quality[kept])
    return river._replace(legs=legs, actions=actions, diffuse=diffuse, entries=entries)


def _within(firsts: NDArray[np.int32], ends: NDArray[np.int32], size: int) -> NDArray[np.bool_]:
    opened = np.bincount(firsts, minlength=size + 1) - np.bincount(ends, minlength=size + 1)
    return np.greater(opened.cumsum()[:-1], 0)


def _table_rows(places: int, stations: int, constituents: int, standards: int) -> dict[str, slice]:
    """The last place is for the steps that only read."""
    sizes = {"concentration": places * constituents, "flow": places, "travel_time": places, "worst": places * standards}
    sizes |= {"station_worst": stations * standards, "station_concentration": stations * constituents}
    sizes["station_flow"] = stations
    sizes |= dict.fromkeys(("anoxic_tanks", "capped_tanks", "clipped_draws", "short_withdrawals"), 1) | {"draw": 0}
    return {
        name: slice(*ends) for name, ends in zip(sizes, pairwise(accumulate(sizes.values(), initial=0)), strict=True)
    }
