"""Join lines that have no columns to say how, and turn them towards their outlet."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import count, pairwise
from typing import Any

import numpy as np
import shapely
from scipy import sparse, spatial
from scipy.sparse import csgraph
from shapely import ops

from stress.errors import InputError, listed, shown
from stress.model.importers.networks.flowlines import Flowline, counted, piece
from stress.model.importers.networks.ground import Ground
from stress.model.places.chart import Points
from stress.model.places.snapping import TOO_FAR

TOUCHING, WIDEST_GAP = 1.0, 30.0  # m


def join_ends(lines: list[Flowline], ground: Ground, notes: list[str]) -> list[Flowline]:
    """Gives them nodes. A line on which a tributary ends is cut in two there."""
    shapes = np.array([shapely.linestrings(_drawn(line) * ground.scale) for line in lines])
    ends = np.concatenate([_drawn(line)[[0, -1]] for line in lines]) * ground.scale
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
        pieces.join(end // 2, other)
        settled.add(end)
        bridged += [lines[end // 2].name] * (gap > TOUCHING)
        at, slack = shapes[other].project(spots[end]), max(gap, TOUCHING)
        known = {0.0: nodes[2 * other], shapes[other].length: nodes[2 * other + 1], **cuts[other]}
        if abs((nearest := min(known, key=lambda each: abs(each - at))) - at) <= slack:
            same.join(nodes[end], known[nearest])
        else:
            cuts[other][at] = nodes[end]
    if bridged:
        notes.append(f"Joined to another line across a gap of up to {WIDEST_GAP:g} m: {counted(bridged)}.")
    joined = []
    for row, (line, shape) in enumerate(zip(lines, shapes, strict=True)):
        stops = [(0.0, nodes[2 * row]), *sorted(cuts[row].items()), (shape.length, nodes[2 * row + 1])]
        for number, ((start, head), (end, foot)) in enumerate(pairwise(stops), 1):
            own = line
            if cuts[row]:
                points = shapely.get_coordinates(ops.substring(shape, start, end)) / ground.scale
                own = piece(line, number, points, (end - start) / shape.length)
            own.head, own.foot = same.find(head), same.find(foot)
            joined.append(own)
    if rings := [line.name for line in joined if line.head == line.foot]:
        notes.append(f"Left out, as they end where they start: {counted(rings)}.")
    return [line for line in joined if line.head != line.foot]


def as_drawn(lines: list[Flowline], ground: Ground, label: str, notes: list[str]) -> list[Flowline]:
    """With no outlet named, the directions are believed only if each connected part has them all lead to one end."""
    parts = _Unions({})
    for line in lines:
        parts.join(line.head, line.foot)
    heads, feet = {line.head for line in lines}, {line.foot for line in lines}
    for is_reversed, ends in enumerate((feet - heads, heads - feet)):
        if Counter(map(parts.find, ends)) == Counter({parts.find(line.head) for line in lines}):
            for line in lines if is_reversed else ():
                _turn(line)
            outlets = [f"{line.name} at {_spelt(_drawn(line)[-1], ground)}" for line in lines if line.foot in ends]
            notes.append(
                f"No column says how the lines join, so they are taken to flow {'against' if is_reversed else 'in'} "
                f"the direction in which they are drawn, to the end of {listed(outlets, 5)}. If not, give --outlet."
            )
            return lines
    loose = _loose_ends(lines)
    example = _spelt(min(loose.values(), key=lambda point: point[1]) if loose else _drawn(lines[0])[0], ground)
    raise InputError(
        f"{label}: no column says how the lines join, and they are drawn in different directions. Say where the river "
        f"ends with --outlet, and the name of its last line or a point near its end, as in --outlet={example}."
    )


def towards(outlets: Sequence[str], lines: list[Flowline], ground: Ground, notes: list[str]) -> list[Flowline]:
    """Each line flows to the end that is nearer to an outlet along the river."""
    touching = defaultdict[Hashable, list[Flowline]](list)
    for line in lines:
        touching[line.head].append(line)
        touching[line.foot].append(line)
    ties, ranks = count(), dict[Hashable, int]()
    ends = dict.fromkeys(_end_named(outlet, lines, ground) for outlet in outlets)
    waiting = [(0.0, next(ties), end) for end in ends]
    while waiting:
        distance, _, node = heapq.heappop(waiting)
        if node not in ranks:
            ranks[node] = len(ranks)
            for line in touching[node]:
                heapq.heappush(
                    waiting, (distance + line.length, next(ties), line.head if line.foot == node else line.foot)
                )
    if apart := [line.name for line in lines if line.head not in ranks]:
        notes.append(f"Left out, as nothing joins them to an outlet: {counted(apart)}. Give --outlet for each river.")
    lines = [line for line in lines if line.head in ranks]
    if {line.foot for line in lines} - {line.head for line in lines} == ends.keys():
        return lines  # they all lead there as they are drawn, which settles the braids too
    for line in lines:
        if ranks[line.head] < ranks[line.foot]:
            _turn(line)
    if len(lines) > len(ranks) - len(ends):
        notes.append("Where the lines form a loop, each flows the shortest way to the outlet. Check that on the map.")
    return lines


def point_in(text: str) -> Points | None:
    try:
        east, north = map(float, text.strip("()[] ").replace(",", " ").split())
    except ValueError:
        return None
    return np.array([east, north]) if math.isfinite(east + north) else None


def lines_named(outlet: str, lines: list[Flowline]) -> list[Flowline]:
    """By identifier, or else by the river's name."""
    found = [line for line in lines if outlet in (line.name, line.name.rpartition("/")[0], *line.joined)]
    return found or [line for line in lines if line.river and line.river.casefold() == outlet.casefold()]


def unknown_outlet(outlet: str, lines: list[Flowline], ground: Ground) -> InputError:
    point = "".join(
        f", or a point such as {_spelt(line.points[-1], ground)}" for line in lines[:1] if line.points is not None
    )
    cure = f"Give the name of a line, such as {shown(lines[0].name)}{point}"
    return InputError(f"outlet: {shown(outlet)} is no line's name, nor a point within {TOO_FAR:,.0f} m of one. {cure}.")


def _end_named(outlet: str, lines: list[Flowline], ground: Ground) -> Hashable:
    loose = _loose_ends(lines)
    if named := lines_named(outlet, lines):
        own = _loose_ends(named)
        if len(ends := own.keys() & loose.keys()) == 1:
            return ends.pop()
        choices = " or ".join(f"--outlet={_spelt(point, ground)}" for point in list(own.values())[:4])
        raise InputError(f"outlet: the river could end at either end of {shown(outlet)}. Give {choices or 'a point'}.")
    if (point := point_in(outlet)) is not None and loose:
        distances = np.hypot(*((np.array(list(loose.values())) - point) * ground.scale).T)
        if distances.min() <= TOO_FAR:
            return list(loose)[distances.argmin()]
    raise unknown_outlet(outlet, lines, ground)


def _loose_ends(lines: list[Flowline]) -> dict[Hashable, Points]:
    ends = [(node, _drawn(line)[end]) for line in lines for node, end in ((line.head, 0), (line.foot, -1))]
    counts = Counter(node for node, _ in ends)
    return {node: point for node, point in ends if counts[node] == 1}


def _drawn(line: Flowline) -> Points:
    assert line.points is not None
    return line.points


def _turn(line: Flowline) -> None:
    line.head, line.foot, line.points = line.foot, line.head, _drawn(line)[::-1]


def _spelt(point: Points, ground: Ground) -> str:
    return ",".join(f"{each:.{ground.decimals}f}" for each in point)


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
