"""Which way plain lines flow, and what lies above the outlets that are asked for."""

import graphlib
import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
import shapely

from stress.errors import InputError, listed, shown
from stress.model.importers.networks.confluences import cut, shapes_of
from stress.model.importers.networks.drainage import by_node, upstream_of
from stress.model.importers.networks.flowlines import TOUCHING, WIDEST_GAP, Flowline, counted
from stress.model.importers.networks.ground import Ground
from stress.model.places.chart import Points
from stress.model.places.snapping import FAR, TOO_FAR

_MOST = 0.8  # the share of a river's lines that must agree for their direction to be believed


@dataclass(eq=False)
class _River:
    """Plain lines that hang together, and what their drawing says of the way they flow."""

    lines: list[Flowline]
    mouth: Hashable  # the node that most lines lead to
    is_backwards: bool  # they are drawn from the mouth up
    is_agreed: bool
    against: set[Flowline]  # those that lead away from the mouth, when taken as most are drawn
    likely_end: Points  # of its loose ends, the one that most lines lead to


def as_drawn(lines: list[Flowline], ground: Ground, label: str, notes: list[str]) -> None:
    """With no outlet named, the directions are believed only if each river has them all lead to one end."""
    rivers = _rivers(lines)
    heads, feet = {line.head for line in lines}, {line.foot for line in lines}
    for is_reversed, ends in enumerate((feet - heads, heads - feet)):
        if all(len(ends.intersection(_nodes(river.lines))) == 1 for river in rivers):
            _turn(lines if is_reversed else ())
            outlets = [f"{line.name} at {_spelt(line.drawn[-1], ground)}" for line in lines if line.foot in ends]
            notes.append(
                f"No column says how the lines join, so they are taken to flow {'against' if is_reversed else 'in'} "
                f"the direction in which they are drawn, to the end of {listed(outlets, 5)}. If not, give --outlet."
            )
            return
    raise InputError(
        f"{label}: no column says how the lines join, and as they are drawn they do not all lead to one end. Say where "
        "the river ends with --outlet, and the name of its last line or a point at its end. "
        f"{_likely(max(rivers, key=lambda river: _length(river.lines)), ground)}"
    )


def linked_outlets(outlets: Sequence[str], lines: list[Flowline], ground: Ground, notes: list[str]) -> list[Flowline]:
    """The last lines to keep, where the columns say how the lines join."""
    found = []
    for outlet in outlets:
        if not (named := _lines_named(outlet, lines)):
            named = [_nearest(outlet, lines, ground, notes)[0]]
            notes.append(f"The outlet {outlet} is taken as the lower end of {shown(named[0].name)}, the nearest line.")
        found += named
    return found


def plain_outlets(
    outlets: Sequence[str], lines: list[Flowline], ground: Ground, notes: list[str]
) -> tuple[list[Flowline], list[Flowline]]:
    """All the lines, cut at the outlets and turned downstream, and the last ones to keep."""
    lines, spots = list(lines), dict[str, tuple[Hashable, Hashable]]()
    for outlet in (each for each in outlets if not _lines_named(each, lines)):
        line, at, length = _nearest(outlet, lines, ground, notes)
        node, rest = (line.head, at) if at < length / 2 else (line.foot, length - at)
        end = node if rest <= FAR and node in _loose_ends(lines) else None
        if rest > (TOUCHING if end is None else WIDEST_GAP):
            row, node = lines.index(line), f"outlet {outlet}"
            lines[row : row + 1] = cut(line, {at: node}, ground)
        spots[outlet] = node, end
    rivers, loose, touching = _rivers(lines), _loose_ends(lines), _touching(lines)
    homes = {line: river for river in rivers for line in river.lines}
    ends, last, stops = defaultdict[_River, list[Hashable]](list), list[Flowline](), set[Hashable]()
    inner = dict[_River, str]()
    for outlet in dict.fromkeys(outlets):
        node, end = spots.get(outlet, (None, None))
        named = touching[node] if outlet in spots else _lines_named(outlet, lines)
        river = homes[max(named, key=lambda line: len(homes[line].lines))]
        named = [line for line in named if homes[line] is river]
        if node not in loose and river.is_agreed and river.against.isdisjoint(named):
            inner[river] = outlet
            stops |= {node} - {None}
            last += named if node is None else []
            continue
        if outlet not in spots:
            end = _end_named(outlet, named, loose, ground)
        elif end is None:
            raise InputError(
                f"outlet: {shown(outlet)} is part of the way along the river, and the drawing leaves in doubt which "
                "side is upstream. Give the river's mouth as the outlet, and put a station at this point. "
                f"{_likely(river, ground)}"
            )
        ends[river].append(end)
    for river in rivers:
        if river in ends:
            _towards_ends(river, ends[river], loose, ground, notes)
            stops.update(ends[river])
        elif river in inner:
            _towards(river, [river.mouth], notes)
            notes.append(
                f"The river is kept above {shown(inner[river])}, and is taken to flow "
                f"{'against' if river.is_backwards else 'in'} the direction in which most lines are drawn. "
                "If it does not, give its mouth as the outlet."
            )
    return lines, last + [line for line in lines if line.foot in stops]


def _towards_ends(
    river: _River, ends: list[Hashable], loose: dict[Hashable, Points], ground: Ground, notes: list[str]
) -> None:
    starts = {line.foot if river.is_backwards else line.head for line in river.lines}
    places = listed(_spelt(loose[end], ground) for end in ends)
    turned = _towards(river, ends, notes)
    if river.is_agreed and (starts.issuperset(ends) or len(turned) > len(river.against) + 1):
        notes.append(
            f"CHECK THE OUTLET: as the lines are drawn, {places} is upstream, so the river may now run backwards in "
            f"{counted(turned)}. {_likely(river, ground)}"
        )
    elif not river.is_agreed:
        notes.append(f"The lines are drawn in different directions, so all are taken to flow to {places}.")
    elif river.is_backwards:
        notes.append(f"Most lines are taken to flow against the direction in which they are drawn, to {places}.")


def _towards(river: _River, ends: list[Hashable], notes: list[str]) -> list[str]:
    """Where most lines agree, those that lead to an end stay so, which settles the braids too. Each other flows to
    its end that is nearer along the river. Returns the names of those that go against the rest."""
    lines = river.lines
    _turn(lines if river.is_backwards else ())
    settled = upstream_of([line for line in lines if line.foot in ends], lines)
    if _has_loop(settled) or not (river.is_agreed or len(settled) == len(lines)):
        settled = []
    ranks = {node: rank for rank, node in enumerate(_spread([*ends, *_nodes(settled)], _touching(lines)))}
    others = set(lines).difference(settled)
    _turn(turned := [line for line in lines if line in others and ranks[line.head] < ranks[line.foot]])
    if len(others) > len(ranks) - len({*ends, *_nodes(settled)}):
        notes.append("Where the lines form a loop, each flows the shortest way to the outlet. Check that on the map.")
    names = [line.name for line in turned]
    if names and river.is_agreed:
        notes.append(f"Turned to flow to the outlet, though drawn the other way from most: {counted(names)}.")
    return names


def _has_loop(lines: list[Flowline]) -> bool:
    feet = {node: [line.foot for line in own] for node, own in by_node(lines, "head").items()}
    try:
        graphlib.TopologicalSorter(feet).prepare()
    except graphlib.CycleError:
        return True
    return False


def _spread(starts: list[Hashable], touching: dict[Hashable, list[Flowline]]) -> dict[Hashable, Flowline | None]:
    """Each node that they join, the nearest first, with the line by which it is reached."""
    ties, found = count(), dict[Hashable, Flowline | None]()
    waiting: list[tuple[float, int, Hashable, Flowline | None]] = [(0.0, next(ties), node, None) for node in starts]
    while waiting:
        distance, _, node, way = heapq.heappop(waiting)
        if node not in found:
            found[node] = way
            for line in touching[node]:
                heapq.heappush(waiting, (distance + line.length, next(ties), _other(line, node), line))
    return found


def _rivers(lines: list[Flowline]) -> list[_River]:
    touching, loose, seen, rivers = _touching(lines), _loose_ends(lines), set[Hashable](), []
    for start in (node for node in touching if node not in seen):
        seen.update(ways := _spread([start], touching))
        own = list(dict.fromkeys(line for node in ways for line in touching[node]))
        # How many lines lead to each node: a step along a line gains that one, and a step back loses it.
        leading = {start: sum(1 for node, way in ways.items() if way and way.head == node)}
        for node, way in ways.items():
            if way:
                leading[node] = leading[_other(way, node)] + (1 if way.foot == node else -1)
        size = len(ways) - 1
        down, up = max(leading.values()), size - min(leading.values())
        votes = {node: size - each if up > down else each for node, each in leading.items()}
        mouth = max(votes, key=votes.__getitem__)
        is_agreed = votes[mouth] >= _MOST * size and (up != down or down == size)
        starts = {line.foot if up > down else line.head for line in own}
        leads = set(upstream_of([line for line in own if line.foot == mouth], own)) if up <= down else set()
        against = {
            way
            for node, way in _spread([mouth], touching).items()
            if way and way not in leads and (way.foot == node) != (up > down)
        }
        tip = max((node for node in ways if node in loose), key=lambda n: (votes[n], n not in starts), default=None)
        rivers.append(_River(own, mouth, up > down, is_agreed, against, loose.get(tip, own[0].drawn[-1])))
    return rivers


def _likely(river: _River, ground: Ground) -> str:
    doubt = "" if river.is_agreed else ", but check that on a map"
    return f"The end that most lines lead to is --outlet={_spelt(river.likely_end, ground)}{doubt}."


def _nearest(outlet: str, lines: list[Flowline], ground: Ground, notes: list[str]) -> tuple[Flowline, float, float]:
    """The line nearest to a point, the m along it, and its drawn length."""
    drawn = [line for line in lines if line.points is not None]
    if (point := _point_in(outlet)) is not None and drawn:
        shapes, spot = shapes_of(drawn, ground), shapely.points(point * ground.scale)
        row = (distances := shapely.distance(shapes, spot)).argmin()
        if distances[row] <= TOO_FAR:
            if distances[row] > FAR:
                place = f"{distances[row]:,.0f} m from the nearest line, {shown(drawn[row].name)}"
                notes.append(f"CHECK THE OUTLET: {outlet} is {place}.")
            return drawn[row], shapes[row].project(spot), shapes[row].length
    example = "".join(f", or a point in coordinates like {_spelt(line.drawn[-1], ground)}" for line in drawn[:1])
    cure = f"Give the name of a line, such as {shown(lines[0].name)}{example}"
    raise InputError(f"outlet: {shown(outlet)} is no line's name, nor a point within {TOO_FAR:,.0f} m of one. {cure}.")


def _point_in(text: str) -> Points | None:
    try:
        east, north = map(float, text.strip("()[] ").replace(",", " ").split())
    except ValueError:
        return None
    return np.array([east, north]) if math.isfinite(east + north) else None


def _lines_named(outlet: str, lines: list[Flowline]) -> list[Flowline]:
    """By identifier, or else by the river's name."""
    found = [line for line in lines if outlet and outlet in (line.name, line.whole, line.identifier)]
    return found or [line for line in lines if line.river and line.river.casefold() == outlet.casefold()]


def _end_named(outlet: str, named: list[Flowline], loose: dict[Hashable, Points], ground: Ground) -> Hashable:
    own = _loose_ends(named)
    if len(ends := own.keys() & loose.keys()) == 1:
        return ends.pop()
    choices = " or ".join([f"--outlet={_spelt(point, ground)}" for node, point in own.items() if node in ends][:4])
    cure = choices or "a point at the river's mouth"
    raise InputError(f"outlet: the river could end at either end of {shown(outlet)}. Give {cure}.")


def _loose_ends(lines: list[Flowline]) -> dict[Hashable, Points]:
    ends = [(node, line.drawn[end]) for line in lines for node, end in ((line.head, 0), (line.foot, -1))]
    counts = Counter(node for node, _ in ends)
    return {node: point for node, point in ends if counts[node] == 1}


def _touching(lines: list[Flowline]) -> dict[Hashable, list[Flowline]]:
    found = defaultdict[Hashable, list[Flowline]](list)
    for line in lines:
        found[line.head].append(line)
        found[line.foot].append(line)
    return dict(found)


def _nodes(lines: list[Flowline]) -> list[Hashable]:
    return [node for line in lines for node in (line.head, line.foot)]


def _other(line: Flowline, node: Hashable) -> Hashable:
    return line.head if line.foot == node else line.foot


def _length(lines: list[Flowline]) -> float:
    return sum(line.length for line in lines)


def _turn(lines: Iterable[Flowline]) -> None:
    for line in lines:
        line.head, line.foot, line.points = line.foot, line.head, line.drawn[::-1]


def _spelt(point: Points, ground: Ground) -> str:
    return ",".join(f"{each:.{ground.decimals}f}" for each in point)
