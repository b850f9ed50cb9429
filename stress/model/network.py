"""How the reaches join, and which tank a position lies in."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stress.errors import listed, shown, suggestion
from stress.model.faults import Faults
from stress.model.schema import Link, Place, Reach

# A position on a boundary must not fall short of it by rounding.
_NUDGE = 1e-9


@dataclass(frozen=True)
class Network:
    """Reaches are numbered as in the file."""

    number: dict[str, int]
    downstream: list[int | None]
    upstream: list[list[int]]  # the largest branch first, so that few wait at a confluence
    order: list[int]  # each reach straight after the last of those that feed it


def tank_at(reach: Reach, at: float) -> int:
    return min(math.floor(at * reach.tanks / reach.length + _NUDGE), reach.tanks - 1)


def nearest_boundary(reach: Reach, at: float) -> int:
    return math.floor(at * reach.tanks / reach.length + 0.5 + _NUDGE)


def check_names(key: str, names: Sequence[str], faults: Faults) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            faults.add(f"{key}.{name}.name", f"{count} entries have the name {shown(name)}; each needs its own")


def connect(links: Sequence[Link], faults: Faults) -> Network:
    number = {link.name: position for position, link in enumerate(links)}
    downstream: list[int | None] = []
    for position, link in enumerate(links):
        if link.to is None:
            downstream.append(position + 1 if position + 1 < len(links) else None)
            continue
        if link.to and link.to not in number:
            faults.add(f"reach.{link.name}.to", f"there is no reach {shown(link.to)}. {suggestion(link.to, number)}")
        downstream.append(number.get(link.to))
    upstream: list[list[int]] = [[] for _ in links]
    for position, below in enumerate(downstream):
        if below is not None:
            upstream[below].append(position)

    outlets = [position for position, below in enumerate(downstream) if below is None]
    size = [1] * len(links)
    for position in _depth_first(outlets, upstream):
        size[position] += sum(size[above] for above in upstream[position])
    for feeders in upstream:
        feeders.sort(key=lambda above: -size[above])
    order = _depth_first(outlets, upstream)
    if len(order) < len(links):
        _report_loops(links, downstream, set(order), faults)
    return Network(number, downstream, upstream, order)


def _depth_first(outlets: list[int], upstream: list[list[int]]) -> list[int]:
    waiting, visited = list(outlets), []
    while waiting:
        visited.append(waiting.pop())
        waiting += upstream[visited[-1]]
    return visited[::-1]


def _report_loops(links: Sequence[Link], downstream: list[int | None], seen: set[int], faults: Faults) -> None:
    for first in range(len(links)):
        trail: list[int] = []
        position: int | None = first
        while position is not None and position not in seen:
            seen.add(position)
            trail.append(position)
            position = downstream[position]
        if position in trail:
            names = [links[member].name for member in trail[trail.index(position) :]]
            cause = f"the river runs in a loop through {listed(names)}. A reach flows to the next in the file"
            faults.add(f"reach.{names[-1]}.to", f'{cause} unless "to" names another; to = "" makes it an outlet')


def check_places(places: Mapping[str, Sequence[Place]], links: Sequence[Link], faults: Faults) -> None:
    lengths = {link.name: link.length for link in links}
    for key, entries in places.items():
        for place in entries:
            if place.reach not in lengths:
                cause = f"there is no reach {shown(place.reach)}. {suggestion(place.reach, lengths)}"
                faults.add(f"{key}.{place.name}.reach", cause)
            elif place.at > lengths[place.reach]:
                cause = f"found {place.at:.10g} m, which is off reach {shown(place.reach)}"
                faults.add(f"{key}.{place.name}.at", f"{cause}; it must be from 0 to {lengths[place.reach]:.10g} m")
