"""Join lines that have no columns to say how."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
import shapely
from scipy import sparse, spatial
from scipy.sparse import csgraph

from stress.model.importers.networks.confluences import cut, shapes_of
from stress.model.importers.networks.flowlines import TOUCHING, WIDEST_GAP, Flowline, counted
from stress.model.importers.networks.ground import Ground


def join_ends(lines: list[Flowline], ground: Ground, notes: list[str], is_as_drawn: bool) -> list[Flowline]:
    """Gives them nodes. A line on which a tributary ends is cut in two there."""
    shapes = shapes_of(lines, ground)
    ends = np.concatenate([line.drawn[[0, -1]] for line in lines]) * ground.scale
    nodes = _groups(spatial.KDTree(ends).query_pairs(TOUCHING, output_type="ndarray"), len(ends))
    pieces = _Unions(dict(enumerate(_groups(nodes.reshape(-1, 2), len(ends))[nodes[::2]].tolist())))
    spots, is_loose = shapely.points(ends), np.bincount(nodes)[nodes] == 1
    near, others = shapely.STRtree(shapes).query(spots, "dwithin", np.where(is_loose, WIDEST_GAP, TOUCHING))
    is_new = (nodes[near] != nodes[2 * others]) & (nodes[near] != nodes[2 * others + 1])
    near, others = near[is_new], others[is_new]
    gaps, same = shapely.distance(spots[near], shapes[others]), _Unions({})
    cuts, bridged, settled = defaultdict[int, dict[float, int]](dict), [], set()
    for gap, end, other in sorted(zip(gaps.tolist(), near.tolist(), others.tolist(), strict=True)):
        # A gap is closed only between parts that nothing else joins, or two springs side by side would make a loop.
        is_joined = end in settled or pieces.find(end // 2) == pieces.find(other)
        if is_joined and (gap > TOUCHING or not is_loose[end]):
            continue
        at, slack = shapes[other].project(spots[end]), max(gap, TOUCHING)
        if is_as_drawn and gap > TOUCHING and end % 2 == 0 and is_loose[2 * other] and at <= slack:
            continue  # two springs, on either side of a watershed
        pieces.join(end // 2, other)
        settled.add(end)
        bridged += [lines[end // 2].name] * (gap > TOUCHING)
        known = {0.0: nodes[2 * other], shapes[other].length: nodes[2 * other + 1], **cuts[other]}
        if abs((nearest := min(known, key=lambda each: abs(each - at))) - at) <= slack:
            same.join(nodes[end], known[nearest])
        else:
            cuts[other][at] = nodes[end]
    if bridged:
        notes.append(f"Joined to another line across a gap of up to {WIDEST_GAP:g} m: {counted(bridged)}.")
    joined = []
    for row, line in enumerate(lines):
        line.head, line.foot = same.find(nodes[2 * row]), same.find(nodes[2 * row + 1])
        joined += cut(line, {at: same.find(node) for at, node in cuts[row].items()}, ground)
    if rings := [line.name for line in joined if line.head == line.foot]:
        notes.append(f"Left out, as they end where they start: {counted(rings)}.")
    return [line for line in joined if line.head != line.foot]


def _groups(pairs: Any, size: int) -> Any:
    return csgraph.connected_components(sparse.coo_array((np.ones(len(pairs)), pairs.T), (size, size)), False)[1]


class _Unions:
    """Groups that grow. Each thing starts in the one that `first` gives it, or alone."""

    def __init__(self, first: dict[int, int]) -> None:
        from scipy.cluster.hierarchy import DisjointSet

        self._first, self._sets = first, DisjointSet()

    def find(self, thing: Any) -> Hashable:
        self._sets.add(group := self._first.get(thing, thing))
        return self._sets[group]

    def join(self, one: Any, other: Any) -> None:
        self._sets.merge(self.find(one), self.find(other))
