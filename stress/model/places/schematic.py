"""Lines for a network that has no coordinates: from left to right, to scale along the river."""

import numpy as np

from stress.model.description import Description
from stress.model.places.chart import Points


def schematic_lines(river: Description) -> dict[int, Points]:
    """By the reach's number. East is minus the km to the outlet, and each branch has a row, from 0 downwards."""
    network, lengths = river.network, [reach.length / 1000 for reach in river.reaches]
    above: list[list[int]] = [[] for _ in lengths]
    longest = list(lengths)  # the way from its end to its farthest spring
    for number in network.order:
        if (below := network.downstream[number]) is not None:
            above[below].append(number)
            longest[below] = max(longest[below], longest[number] + lengths[below])
    ends, rows = [0.0] * len(lengths), [0] * len(lengths)
    starts = [number for number in reversed(range(len(lengths))) if network.downstream[number] is None]
    free = _FreeRows()
    while starts:
        # A river keeps its row up to its farthest spring. Its tributaries follow from the top, so that none cross.
        course, sides, number = [], [], starts.pop()
        while True:
            course.append(number)
            feeders = sorted(above[number], key=lambda each: (-longest[each], river.reaches[each].name))
            for each in feeders:
                ends[each] = ends[number] - lengths[number]
            sides += feeders[:0:-1]
            if not feeders:
                break
            number = feeders[0]
        row = free.take(ends[course[0]] - longest[course[0]], ends[course[0]])
        for each in course:
            rows[each] = -row
        starts += sides
    lines = {}
    for number, below in enumerate(network.downstream):
        line = [(ends[number] - lengths[number], rows[number]), (ends[number], rows[number])]
        is_side = below is not None and rows[below] != rows[number]
        lines[number] = np.array(line + [(ends[number], rows[below or 0])] * is_side, float)
    return lines


class _FreeRows:
    """Each branch goes under all that are already drawn beside it."""

    def __init__(self) -> None:
        self._spans = np.empty((0, 3))
        self._count = 0

    def take(self, start: float, end: float) -> int:
        spans, gap = self._spans[: self._count], 0.05 * (end - start)
        row = int(spans[(spans[:, 0] <= end + gap) & (spans[:, 1] >= start - gap), 2].max(initial=-1)) + 1
        if self._count == len(self._spans):
            self._spans = np.resize(self._spans, (2 * self._count + 16, 3))
        self._spans[self._count], self._count = (start, end, row), self._count + 1
        return row
