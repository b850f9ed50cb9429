"""The places along each reach where water joins, leaves or falls, and the order in which those things happen."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from stress.model.schema.entries import Inflow, Weir, Withdrawal
from stress.model.schema.fields import Place
from stress.model.schema.river import Reach


class Stop(NamedTuple):
    """All that lies at one distance, in the order in which it acts."""

    at: float
    weirs: list[Weir]
    inflows: list[Inflow]
    withdrawals: list[Withdrawal]  # by name, so that the file's order decides nothing
    returns: list[Inflow]  # of those withdrawals' own water


def share_along(reach: Reach, place: Place | Stop) -> float:
    """Rounded, so that one distance in two units is one place."""
    return round(place.at / reach.length, 10)


def find_stops(
    reaches: Sequence[Reach], weirs: Sequence[Weir], inflows: Sequence[Inflow], withdrawals: Sequence[Withdrawal]
) -> dict[str, list[Stop]]:
    """By reach, downstream. What is diffuse or idle makes no stop."""
    named, found = {reach.name: reach for reach in reaches}, dict[tuple[str, float], Stop]()

    def stop(place: Place) -> Stop:
        return found.setdefault((place.reach, share_along(named[place.reach], place)), Stop(place.at, [], [], [], []))

    for weir in sorted(weirs, key=attrgetter("name")):
        stop(weir).weirs.append(weir)
    for withdrawal in sorted(withdrawals, key=attrgetter("name")):
        if not withdrawal.diffuse and not withdrawal.is_idle:
            stop(withdrawal).withdrawals.append(withdrawal)
    for inflow in (each for each in inflows if not each.diffuse and not each.is_idle):
        here = stop(inflow)
        is_own = any(each.name == inflow.returns for each in here.withdrawals)
        (here.returns if is_own else here.inflows).append(inflow)
    stops: dict[str, list[Stop]] = {name: [] for name in named}
    for key in sorted(found):
        stops[key[0]].append(found[key])
    return stops
