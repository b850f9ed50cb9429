"""Every source's effect at once, in the realisations where the kinetics are linear.

The solver itself says what each reach does: all are run apart from each other on the clean river's inlets, with a
little of one constituent added, or with one of their own sources put back. The kernels of `tagging` chain those
effects. Nothing here says that they are linear: the caller must see that they add up to the real river.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import count as counter
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.engine.planning.inputs import Which
from stress.engine.steady.clean_river import Array, CleanRiver, without
from stress.engine.steady.river_parts import Ports, RiverPart
from stress_kernels.steady import tagging
from stress_kernels.vector.lanes import LANES, aligned, padded, workspace

_NUDGE = 2.0**-4  # far above the rounding of saturated oxygen, and far too little to use it up
_TABLE_BYTES = 6 * 2**20  # a batch with a larger table spends its time waiting for memory


class _Probe(NamedTuple):
    """One run of some reaches apart. What it changes at their ports goes in the table from `first_row` on."""

    part: RiverPart
    kept: list[int]  # among the clean river's constituents
    first_row: int
    loads: list[int]  # the rows of the draws that are put back
    nudged: NDArray[np.intp]  # and the rows of the inputs that are raised


class Traced(NamedTuple):
    clean: Array  # (reach, wanted constituent, realisation)
    effect: Array  # likewise, of all the sources
    table: Array


class Tracer:
    """`acts_on` gives each carried constituent that bears on a wanted one, and which of all those it changes.

    Each source's own effect is kept only at the reaches that are `shown`.
    """

    def __init__(
        self, ports: Ports, clean: CleanRiver, acts_on: Mapping[str, Collection[str]], shown: NDArray[np.intp]
    ) -> None:
        self.clean, self._reaches, self._shown = clean, len(ports.order), shown
        downstream = ports.below([number for each in clean.switches for number in each.reaches])
        planner = _Planner(ports, clean, acts_on, [number for number in ports.order if number in downstream])
        self._probes, self._height, self._sources = planner.probes, planner.height, planner.sources
        self._plan, self._held, self._size = planner.tagging(set(shown.tolist()))
        self._joins = np.array([self._reaches if each is None else each for each in ports.downstream])

    @property
    def runs(self) -> float:
        """Its work, in runs of the whole river."""
        return 2 + sum(len(each.part.ports) for each in self._probes) / self._reaches

    @property
    def widest_batch(self) -> int:
        return max(_TABLE_BYTES // (8 * self._height * LANES), 1) * LANES

    def trace(self, draws: Array, which: Which, count: int) -> Traced:
        clean, width = self.clean, draws.shape[1]
        inputs, levels = clean.solve(draws, which, count)
        table = np.empty((self._height, width))
        table[:, count:] = 0.0
        # A reach's inlets were nudged together, so each has its share of the flow. Withdrawn water was nudged alone.
        flows, joined = clean.layout.waters(inputs)[: self._reaches, 0], np.zeros((self._reaches + 1, width))
        np.add.at(joined, self._joins, flows)
        table[: self._reaches], table[self._reaches] = flows / (_NUDGE * joined[self._joins] + 1e-300), 1 / _NUDGE
        for part, kept, first_row, loads, nudged in self._probes:
            before = inputs[nudged]
            inputs[loads], inputs[nudged] = draws[loads], before + _NUDGE
            found = part.values(clean.run(part, inputs, which, count), "concentration", 0.0)
            inputs[loads], inputs[nudged] = 0.0, before
            rows = table[first_row : first_row + len(found) * len(kept)].reshape(len(found), len(kept), width)
            np.subtract(found, levels[part.ports[:, None], kept], out=rows[..., :count])
        effect = np.zeros((self._reaches * len(clean.wanted), width))
        tagging.add_up(self._plan, table, np.empty((self._held, width)), effect)
        effect = effect.reshape(self._reaches, -1, width)[..., :count]
        return Traced(levels[: self._reaches, clean.wanted], effect, table)

    def sums(self, traced: Traced, used: NDArray[np.bool_], marked: NDArray[np.bool_]) -> Array:
        """Over the realisations that are `used`, and those of them that are `marked`. Batches' sums add up."""
        held = aligned(self._held * tagging.AT_ONCE, padded(len(self._sources)), np.float64)
        sums = workspace(2 * self._size // LANES).reshape(2, self._size)
        flags = np.ascontiguousarray(marked.reshape(-1, len(used))).view(np.uint8)
        tagging.share_out(self._plan, traced.table, np.flatnonzero(used).astype(np.int64), flags, held, sums)
        return sums

    def by_source(self, sums: Array) -> Array:
        """Over (source, used or marked, reach that is shown, wanted constituent)."""
        tags, places = self._plan.tags[self._plan.tags["sums"] >= 0], np.zeros(self._reaches, int)
        places[self._shown] = np.arange(len(self._shown))
        parts = np.zeros((2, len(self._shown), len(self.clean.wanted), padded(len(self._sources))))
        for row, first, end, at in tags[["wanted", "first", "end", "sums"]].tolist():
            reach, wanted = divmod(row, len(self.clean.wanted))
            parts[:, places[reach], wanted, first:end] += sums[:, at : at + end - first]
        return np.moveaxis(parts[..., np.argsort(self._sources)], -1, 0)


class _Planner:
    """The table starts with a weight for each reach's outlet and one for withdrawn water, and then has the probes."""

    def __init__(
        self, ports: Ports, clean: CleanRiver, acts_on: Mapping[str, Collection[str]], order: list[int]
    ) -> None:
        self._ports, self._clean, self._order, self._reaches = ports, clean, order, len(ports.order)
        self._tagged = sorted({*map(clean.kept.index, acts_on), *clean.wanted})
        self.probes, self.height = list[_Probe](), self._reaches + 1
        # By port and constituent: the port, constituent, gain and weight of each term, and each own source and its row.
        self._terms = defaultdict[tuple[int, int], list[tuple[int, int, int, int]]](list)
        self._own = defaultdict[tuple[int, int], list[tuple[int, int]]](list)
        # In the order of flow, the sources above any reach of a tree are next to each other.
        rank = {number: place for place, number in enumerate(order)}
        self.sources = sorted(range(len(clean.switches)), key=lambda each: rank[clean.switches[each].reaches[0]])
        self._probe_sources()
        takers = defaultdict[int, list[int]](list)
        for number in order:
            for port in (port for port in ports.feeding[number] if ports.makers[port] in rank):
                takers[port].append(number)
        withdrawn = [port for port in takers if port >= self._reaches]
        groups = [[port for port in takers if port < self._reaches]]
        groups += [[withdrawn[each] for each in group] for group in _unshared([takers[port] for port in withdrawn])]
        for group in filter(None, groups):
            self._probe_inlets({port: takers[port] for port in group}, acts_on)

    def _add(self, part: RiverPart, kept: list[int], loads: list[int], nudged: Sequence[int]) -> dict[int, int]:
        """Returns the first row of each port."""
        self.probes.append(_Probe(part, kept, self.height, loads, np.array(nudged, np.intp)))
        rows = {port: self.height + place * len(kept) for place, port in enumerate(part.ports.tolist())}
        self.height += len(rows) * len(kept)
        return rows

    def _probe_sources(self) -> None:
        switches, names = [self._clean.switches[each] for each in self.sources], self._names(self._tagged)
        for group in _unshared([each.reaches for each in switches]):
            part = self._ports.part([number for each in group for number in switches[each].reaches], names, apart=True)
            part = without(part, (switches[each] for each in set(range(len(switches))).difference(group)))
            rows = self._add(part, self._tagged, [row for each in group for row in switches[each].loads], [])
            for source in group:
                for port in (port for number in switches[source].reaches for port in self._ports.giving[number]):
                    for row, tagged in enumerate(self._tagged, rows[port]):
                        self._own[port, tagged].append((source, row))

    def _probe_inlets(self, takers: Mapping[int, list[int]], acts_on: Mapping[str, Collection[str]]) -> None:
        ports, clean = self._ports, self._clean
        part = without(ports.part([number for each in takers.values() for number in each], apart=True), clean.switches)
        for name, changed in acts_on.items():
            cause, kept = clean.kept.index(name), [each for each in self._tagged if clean.kept[each] in changed]
            nudged = ports.rows.of(np.array(list(takers)))[:, 1 + cause]
            rows = self._add(ports.keeping(part, self._names(kept)), kept, [], nudged.tolist())
            for inlet, reaches in takers.items():
                for port in (port for number in reaches for port in ports.giving[number]):
                    for row, tagged in enumerate(kept, rows[port]):
                        self._terms[port, tagged].append((inlet, cause, row, min(inlet, self._reaches)))

    def _names(self, constituents: list[int]) -> list[str]:
        return [self._clean.kept[each] for each in constituents]

    def _kept_apart(self) -> list[bool]:
        """Which sources have tags of their own: those that act all over, if they would widen the others' too much."""
        switches, ports = [self._clean.switches[each] for each in self.sources], self._ports
        firsts = {each.reaches[0]: source for source, each in [*enumerate(switches)][::-1] if len(each.reaches) == 1}
        for number in self._order:
            makers = (number, *(ports.makers[port] for port in ports.feeding[number]))
            if found := [firsts[each] for each in makers if each in firsts]:
                firsts[number] = min(found)
        pays = sum(firsts.values()) > LANES * len(self._order)
        return [pays and len(each.reaches) > 1 for each in switches]

    def tagging(self, shown: set[int]) -> tuple[tagging.Tagging, int, int]:
        """The kernels' plan, how many tags they hold at once, and how many sums they make."""
        tags, terms, own, size = list[tuple[int, ...]](), list[tuple[int, ...]](), list[tuple[int, int]](), 0
        new, free, wanted = counter(), list[int](), self._clean.wanted
        is_apart = self._kept_apart()
        last_taker = {port: number for number in self._order for port in self._ports.feeding[number]}
        for kind in sorted(set(is_apart)):
            known = dict[tuple[int, int], tuple[int, int, int]]()
            for number in self._order:
                for key in product(self._ports.giving[number], self._tagged):
                    first_term, first_own = len(terms), len(own)
                    terms += [(*known[term[:2]], *term[2:]) for term in self._terms[key] if term[:2] in known]
                    own += [each for each in self._own[key] if is_apart[each[0]] == kind]
                    spans = [term[1:3] for term in terms[first_term:]]
                    spans += [(each - each % LANES, padded(each + 1)) for each, _ in own[first_own:]]
                    if not spans:
                        continue
                    first, end = min(each[0] for each in spans), max(each[1] for each in spans)
                    known[key] = free.pop() if free else next(new), first, end
                    row = number * len(wanted) + wanted.index(key[1]) if key[0] == number and key[1] in wanted else -1
                    at = size if row >= 0 and number in shown else -1
                    tags.append((*known[key], first_term, len(terms), first_own, len(own), row, at))
                    size += (end - first) * (at >= 0)
                ports = (*self._ports.feeding[number], *self._ports.giving[number])
                spent = product((port for port in ports if last_taker.get(port, number) == number), self._tagged)
                free += [known.pop(key)[0] for key in spent if key in known]
        plan = tagging.Tagging(np.array(tags, tagging.TAG), np.array(terms, tagging.TERM), np.array(own, tagging.OWN))
        return plan, next(new), size


def _unshared(reaches: Sequence[Collection[int]]) -> list[list[int]]:
    """Groups of these sets' numbers, in none of which two share a reach. So one run serves each group."""
    groups, taken = list[list[int]](), list[set[int]]()
    for number, own in enumerate(reaches):
        place = next((place for place, each in enumerate(taken) if each.isdisjoint(own)), len(groups))
        if place == len(groups):
            groups.append([])
            taken.append(set())
        groups[place].append(number)
        taken[place].update(own)
    return groups
