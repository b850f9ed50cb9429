"""Cut a river into cells, and find which are alike and where the branches between them break."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stress.model.description import Description
from stress.model.network import nearest_boundary, tank_at
from stress.model.schema.entries import Inflow, Weir
from stress.model.schema.fields import Place
from stress.model.schema.river import Reach

Blend = tuple[tuple[int, float], ...]  # zones, and their shares of a cell


@dataclass
class Branch:
    """A run of cells with no confluence, weir or point inflow after its first."""

    first: int
    end: int
    head: int
    tail: int
    points: list[int] = field(default_factory=list)  # inflows, by their place in the model
    diffuse: list[int] = field(default_factory=list)
    weirs: list[Weir] = field(default_factory=list)  # at its tail


class Mesh:
    """Reaches are taken upstream first, and cells are numbered in that order."""

    def __init__(self, river: Description, *, each_cell_apart: bool) -> None:
        self.river, network = river, river.network
        self.reaches = [river.reaches[number] for number in network.order]
        self.order = {reach.name: position for position, reach in enumerate(self.reaches)}
        *self.first_cell, self.cells = accumulate((reach.tanks for reach in self.reaches), initial=0)
        self.reach_of = np.repeat(np.arange(len(self.reaches)), [reach.tanks for reach in self.reaches])
        self.below = [
            [self.order[river.reaches[each].name] for each in network.all_downstream(number)]
            for number in network.order
        ]
        self.is_headwater = [not network.upstream[number] for number in network.order]
        self._find_nodes()
        self._find_branches()
        self.zones = [zone for reach in self.reaches for zone in river.zones(reach).values()]
        self._find_kinds(each_cell_apart)

    def cell_of(self, place: Place) -> int:
        order = self.order[place.reach]
        return self.first_cell[order] + tank_at(self.reaches[order], place.at)

    def cell_length(self, cell: int) -> float:
        reach = self.reaches[self.reach_of[cell]]
        return reach.length / reach.tanks

    def centre(self, cell: int) -> float:
        """Metres down its reach."""
        return (cell - self.first_cell[self.reach_of[cell]] + 0.5) * self.cell_length(cell)

    def between(self, place: Place, *, across_breaks: bool) -> tuple[int, int, float]:
        """The cell that a place is in, its nearest neighbour with no jump between them, and that neighbour's weight."""
        cell = self.cell_of(place)
        offset = place.at - self.centre(cell)
        other = cell + (1 if offset > 0 else -1)
        face = max(cell, other)
        if not 0 <= other < self.cells or (face in self._jumps if across_breaks else face in self._breaks):
            return cell, cell, 0.0
        return cell, other, 2 * abs(offset) / (self.cell_length(cell) + self.cell_length(other))

    def _find_nodes(self) -> None:
        """Ends 2r and 2r + 1 are reach r's head and tail. Those that meet are one node."""
        joints = np.array(
            [(2 * order + 1, 2 * other) for order, below in enumerate(self.below) for other in below], int
        )
        graph = sparse.coo_array((np.ones(len(joints)), joints.reshape(-1, 2).T), shape=(2 * len(self.reaches),) * 2)
        count, ends = sparse.csgraph.connected_components(graph, directed=False)
        self.heads, self.tails, self.nodes = ends[0::2].tolist(), ends[1::2].tolist(), int(count)

    def _weirs_by_cell_above(self) -> dict[int, list[Weir]]:
        """A weir at a reach's head acts on each reach that feeds it, unless one of those divides."""
        found = defaultdict(list)
        for weir in self.river.weirs:
            order = self.order[weir.reach]
            boundary = nearest_boundary(self.reaches[order], weir.at)
            feeders = [each for each in range(order) if order in self.below[each]] if boundary == 0 else []
            if boundary or any(len(self.below[each]) > 1 for each in feeders):
                found[self.first_cell[order] + max(boundary - 1, 0)].append(weir)
            else:
                for each in feeders:
                    found[self.first_cell[each] + self.reaches[each].tanks - 1].append(weir)
        return found

    def _find_branches(self) -> None:
        inflows: defaultdict[int, list[tuple[int, Inflow]]] = defaultdict(list)
        for number, inflow in enumerate(self.river.inflows):
            inflows[self.cell_of(inflow)].append((number, inflow))
        weirs = self._weirs_by_cell_above()
        diffuse = [[number for number, each in inflows[first] if each.diffuse] for first in self.first_cell]
        ends = np.bincount(self.heads + self.tails)

        # Faces are named by the cell below them. At a jump the concentration may be discontinuous.
        self._jumps = {cell for cell, found in inflows.items() if any(not each.diffuse for _, each in found)}
        self._jumps |= {cell + 1 for cell in weirs} | {0, self.cells}
        self._breaks = set()
        for order, first in list(enumerate(self.first_cell))[1:]:
            if self.below[order - 1] != [order] or ends[self.heads[order]] > 2:
                self._jumps.add(first)
            elif diffuse[order] or diffuse[order - 1]:
                self._breaks.add(first)
        self._breaks |= self._jumps

        faces, self.branches, self.branch_nodes = sorted(self._breaks), list[Branch](), self.nodes
        for first, end in pairwise(faces):
            top, bottom = self.reach_of[first], self.reach_of[end - 1]
            head = self.heads[top] if first == self.first_cell[top] else self.branches[-1].tail
            tail = self.tails[bottom]
            if end < self.first_cell[bottom] + self.reaches[bottom].tanks:
                tail, self.branch_nodes = self.branch_nodes, self.branch_nodes + 1
            points = [number for number, each in inflows[first] if not each.diffuse]
            self.branches.append(Branch(first, end, head, tail, points, diffuse[top], weirs.get(end - 1, [])))

    def _find_kinds(self, each_cell_apart: bool) -> None:
        """Cells share a kind if they and the next cell down have the same zones, and the flow is the same."""
        river, first_zone = self.river, 0
        blends: list[Blend] = []
        for reach in self.reaches:
            weights = _pattern_weights(reach)
            distinct = [
                tuple((first_zone + int(zone), float(row[zone])) for zone in np.flatnonzero(row)) for row in weights
            ]
            blends += distinct if reach.pattern else distinct * reach.tanks
            first_zone += weights.shape[1]
        spread = {each.reach for each in (*river.inflows, *river.withdrawals) if each.diffuse} | set(river.gauges_of)
        special = {cell for branch in self.branches for cell in (branch.first, branch.end - 1)}
        special |= {self.cell_of(withdrawal) for withdrawal in river.withdrawals}

        kinds: dict[object, int] = {}
        kind_of, stretch = [], 0
        self.blends: list[Blend] = []
        self.first_of_kind: list[int] = []
        for cell, blend in enumerate(blends):
            is_apart = each_cell_apart or cell in special or self.reaches[self.reach_of[cell]].name in spread
            stretch += is_apart
            kind_of.append(kinds.setdefault(cell if is_apart else (stretch, blend, blends[cell + 1]), len(kinds)))
            if kind_of[-1] == len(self.blends):
                self.blends.append(blend)
                self.first_of_kind.append(cell)
        self.kind_of = np.array(kind_of, np.int32)


def _pattern_weights(reach: Reach) -> NDArray[np.float64]:
    """Each part's share of each cell, averaged over the cell so that no part is missed. One row with no pattern."""
    if not reach.pattern:
        return np.ones((1, 1))
    parts = list(reach.pattern.values())
    spans = np.array([span for part in parts for span in (part.length, part.transition)])
    starts, own = np.insert(np.cumsum(spans), 0, 0), np.eye(len(parts))
    # Over a part its own weight is 1, and over the transition after it that falls linearly to the next part's.
    heights = np.repeat(own, 2, axis=0)
    rises = np.roll(heights, -1, axis=0) - heights
    totals = np.vstack([np.zeros(len(parts)), np.cumsum(spans[:, None] * (heights + rises / 2), axis=0)])
    repeats, within = np.divmod(np.linspace(0, reach.length, reach.tanks + 1), starts[-1])
    piece = np.searchsorted(starts, within, "right") - 1
    along = (within - starts[piece])[:, None]
    integral = (
        repeats[:, None] * totals[-1]
        + totals[piece]
        + along * (heights[piece] + rises[piece] * along / spans[piece, None] / 2)
    )
    weights = (np.diff(integral, axis=0) * reach.tanks / reach.length).round(9)
    return weights / weights.sum(axis=1, keepdims=True)
