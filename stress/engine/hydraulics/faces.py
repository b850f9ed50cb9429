"""Where a reach's cells end. Each inflow, withdrawal and weir has a face, so that they act in their order."""

from bisect import bisect_right
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stress.model.description import Description
from stress.model.schema.river import Reach
from stress.model.stops import Stop, share_along

_ON_A_FACE = 1e-9  # of a cell
_SLIVER = 1e-6  # of a cell: the shortest in a steady model


class Faces:
    """In time a short cell would shorten every step. So a stop moves the nearest face to itself, and is moved in turn
    where it lies within half a cell of another, or of an end, though by no more than a hundredth of the river."""

    def __init__(self, river: Description, reach: Reach, river_length: float, weir_needs_cell: bool) -> None:
        self._reach, self._stops, cell = reach, river.stops_of[reach.name], reach.length / reach.tanks
        self._shares = [share_along(reach, stop) for stop in self._stops]
        even = np.linspace(0, reach.length, reach.tanks + 1)
        self.places, self.lengths, self.of_stops = even, np.full(reach.tanks, cell), list[tuple[int, int]]()
        marks, firsts = list[float](), []
        for stop, share in zip(self._stops, self._shares, strict=True):
            firsts.append(len(marks))
            marks += _marks(stop, share, weir_needs_cell)
        wanted = np.array(marks) * reach.length
        inner = np.isfinite(wanted)
        if inner.any():
            clear = cell * (0.5 if river.time else _SLIVER)
            gap = min(clear, river_length / 100, reach.length / (2 * inner.sum() + 2))
            nearest = np.rint(wanted[inner] / cell).astype(int)
            exact = np.where(
                abs(even[nearest] - wanted[inner]) < _ON_A_FACE * max(cell, reach.length), even[nearest], wanted[inner]
            )
            wanted[inner] = moved = _spaced(exact, gap, reach.length)
            after = np.searchsorted(moved, even)
            distance = np.minimum(
                abs(moved[np.maximum(after - 1, 0)] - even), abs(moved[np.minimum(after, len(moved) - 1)] - even)
            )
            distance[[0, -1]] = np.inf
            self.places = np.union1d(even[distance >= clear * (1 - 1e-6)], moved)
            self.lengths = np.diff(self.places)
            self.lengths[abs(self.lengths - cell) < _ON_A_FACE * cell] = cell
        numbers = np.searchsorted(self.places, wanted).clip(max=len(self.lengths)).tolist()
        self.of_stops = [(numbers[first], numbers[end - 1]) for first, end in pairwise([*firsts, len(marks)])]

    def locate(self, at: float) -> tuple[int, float]:
        """The cell that holds a distance, below any stop that is there; and where that has been moved to."""
        length, last = self._reach.length, len(self.lengths)
        passed = bisect_right(self._shares, round(at / length, 10))
        start, upper = (self._stops[passed - 1].at, self.of_stops[passed - 1][1]) if passed else (0.0, 0)
        end, lower = (self._stops[passed].at, self.of_stops[passed][0]) if passed < len(self._stops) else (length, last)
        place = float(np.interp(at, [start, end], self.places[[upper, lower]]))
        cell = int(np.searchsorted(self.places, place + _ON_A_FACE * length / last, "right")) - 1
        return min(max(min(cell, lower - 1), upper), last - 1), place


def _marks(stop: Stop, share: float, weir_needs_cell: bool) -> list[float]:
    """A stop's one or two faces, as shares of its reach. One that may be the reach's very end is infinite.

    A withdrawal takes from the cell above its face, and all else acts on the cell below.
    """
    has_pool, joins = bool(stop.weirs) and weir_needs_cell, bool(stop.weirs or stop.inflows)
    needs = [(has_pool or bool(stop.withdrawals), joins or bool(stop.returns))]
    if stop.withdrawals and (joins or any(each.by != "intake" for each in stop.withdrawals)):
        needs = [(has_pool, True), (True, bool(stop.returns))]
    return [
        -np.inf if share == 0 and not above else np.inf if share == 1 and not below else share for above, below in needs
    ]


def _spaced(places: NDArray[np.float64], gap: float, length: float) -> NDArray[np.float64]:
    """Moved no more than they must be to lie `gap` from each other and from the ends."""
    moved, previous, following = places.copy(), 0.0, length
    for number in range(len(moved)):
        previous = moved[number] = max(moved[number], previous + gap)
    for number in reversed(range(len(moved))):
        following = moved[number] = min(moved[number], following - gap)
    return moved
