"""How the reaches join, and which tank a position lies in."""

import graphlib
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stress.errors import listed, shown, suggestion
from stress.model.faults import Faults
from stress.model.schema.fields import Place
from stress.model.schema.river import Link, Reach

# A position on a boundary must not fall short of it by rounding.
_NUDGE = 1e-9


@dataclass(frozen=True)
class Network:
    """Reaches are numbered as in the file."""

    number: dict[str, int]
    downstream: list[int | None]
    upstream: list[list[int]]  # the largest branch first, so that few wait at a confluence
    order: list[int]  # upstream first; with no splits, each reach is straight after the last of those that feed it
    splits: dict[int, list[int]]  # for a reach that divides, where it flows besides `downstream`

    def all_downstream(self, number: int) -> list[int]:
        first = self.downstream[number]
        return [] if first is None else [first, *self.splits.get(number, ())]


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
    targets: list[list[int]] = []
    for position, link in enumerate(links):
        names = link.to if isinstance(link.to, list) else [link.to] if link.to else []
        for name in (name for name in names if name not in number):
            faults.add(f"reach.{link.name}.to", f"there is no reach {shown(name)}. {suggestion(name, number)}")
        follows = link.to is None and position + 1 < len(links)
        targets.append([position + 1] if follows else [number[name] for name in names if name in number])
    upstream: list[list[int]] = [[] for _ in links]
    for position, below in enumerate(targets):
        for each in below:
            upstream[each].append(position)
    downstream = [below[0] if below else None for below in targets]
    splits = {position: below[1:] for position, below in enumerate(targets) if len(below) > 1}
    try:
        order = list(graphlib.TopologicalSorter(dict(enumerate(upstream))).static_order())
    except graphlib.CycleError as error:
        names = [links[member].name for member in error.args[1][:-1]]
        cause = f"the river runs in a loop through {listed(names)}. A reach flows to the next in the file"
        faults.add(f"reach.{names[-1]}.to", f'{cause} unless "to" names another; to = "" makes it an outlet')
        return Network(number, downstream, upstream, [], splits)

    if not splits:
        size = [1] * len(links)
        for position in order:
            size[position] += sum(size[above] for above in upstream[position])
        for feeders in upstream:
            feeders.sort(key=lambda above: -size[above])
        order = _depth_first([position for position, below in enumerate(targets) if not below], upstream)
    return Network(number, downstream, upstream, order, splits)


def _depth_first(outlets: list[int], upstream: list[list[int]]) -> list[int]:
    waiting, visited = list(outlets), []
    while waiting:
        visited.append(waiting.pop())
        waiting += upstream[visited[-1]]
    return visited[::-1]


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
