"""A reach as the steady solver goes down it: runs of whole tanks, and the parts of those that an entry cuts."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from stress.model.description import Description
from stress.model.schema.river import Reach
from stress.model.stops import Stop

# A stop on a boundary must not cut off a sliver by rounding.
_NUDGE = 1e-9


class Leg(NamedTuple):
    stop: Stop | None  # at its start
    start: float  # in tanks from the head of the reach
    part: float  # of a tank
    tanks: int


def legs_of(river: Description, reach: Reach) -> Iterator[Leg]:
    """Each stop starts one, even if no tank follows it."""
    stop, start = None, 0.0
    for following in (*river.stops_of[reach.name], None):
        end = reach.tanks * (1.0 if following is None else following.at / reach.length)
        end = float(round(end)) if abs(end - round(end)) < _NUDGE * max(end, 1) else end
        cuts = sorted({start, min(math.ceil(start), end), max(math.floor(end), start), end})
        for first, last in pairwise(cuts):
            yield Leg(stop, first, min(last - first, 1.0), max(round(last - first), 1))
            stop = None
        if stop:
            yield Leg(stop, start, 1.0, 0)
        stop, start = following, end


def middles(river: Description, reach: Reach) -> list[float]:
    """Of each tank or part of one, in metres."""
    places = (leg.start + leg.part * (tank + 0.5) for leg in legs_of(river, reach) for tank in range(leg.tanks))
    return [place * reach.length / reach.tanks for place in places]
