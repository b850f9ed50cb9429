"""Sums and histograms of series too long to keep.

The bits of a positive float32 rise with its value, so dropping their low end gives bins of nearly equal ratio. A
series drops as few as let its range fit, and bin k is kept at k modulo the number of bins. The outcome depends only
on the values, not on their order or grouping.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.vector.compiler import inlined, kernel, subroutine
from stress_kernels.vector.lanes import LANES, as_rows, count_from, load, splat, where

NO_VALUE = 0x7F800000  # the bits of infinity; those of NaN are greater


class Histograms(NamedTuple):
    counts: NDArray[np.uint32]  # (series, bin); values of 0 or less are not counted
    lowest: NDArray[np.int32]  # the bits of the least positive value, or NO_VALUE
    highest: NDArray[np.int32]  # and of the greatest, or 0
    dropped: NDArray[np.int32]  # how many low bits a bin ignores


@subroutine
def _widen(histograms: Histograms, series: int, lowest: np.int32, highest: np.int32, spare: NDArray[np.uint32]) -> None:
    """Make room for more values, joining bins if need be."""
    counts, last = histograms.counts[series], len(spare) - 1
    was_lowest, was_highest, was = histograms.lowest[series], histograms.highest[series], histograms.dropped[series]
    lowest, highest, dropped = min(lowest, was_lowest), max(highest, was_highest), np.int64(was)
    while (highest >> dropped) - (lowest >> dropped) > last:
        dropped += 1
    if dropped > was:
        for place in range(last + 1):
            spare[place], counts[place] = counts[place], 0
        for number in range(was_lowest >> was, (was_highest >> was) + 1):
            counts[(number >> (dropped - was)) & last] += spare[number & last]
    histograms.lowest[series], histograms.highest[series], histograms.dropped[series] = lowest, highest, dropped


@inlined
def _add_sums(
    table: NDArray[np.float32],
    row: int,
    count: int,
    centre: float,
    space: NDArray[np.float64],
    sums: NDArray[np.float64],
) -> None:
    known = first = second = splat(0.0)
    for column in range(0, count, LANES):
        value = load(table, row, column)
        counts = (count_from(column) < count) & (value == value)
        deviation = where(counts, value - centre, 0.0)
        known += where(counts, 1.0, 0.0)
        first += deviation
        second += deviation * deviation
    rows = as_rows(space)
    rows[0], rows[1], rows[2] = known, first, second
    for power in range(3):
        for lane in range(LANES):
            sums[power] += space[power, lane]


@kernel("the summaries")
def add_batch(
    table: NDArray[np.float32],
    bits: NDArray[np.int32],
    count: int,
    rows: NDArray[np.int64],
    centres: NDArray[np.float64],
    space: NDArray[np.float64],
    spare: NDArray[np.uint32],
    sums: NDArray[np.float64],
    histograms: Histograms,
) -> None:
    """Add `count` columns of these rows of a padded table, whose `bits` are the same memory.

    sums(series, 3) gains the count, the deviations from the series' centre, and their squares. NaN is left out.
    """
    last = np.uint32(len(spare) - 1)
    for series in range(len(rows)):
        _add_sums(table, rows[series], count, centres[series], space, sums[series])
        keys = bits[rows[series]]
        lowest, highest = np.int32(NO_VALUE), np.int32(0)
        for column in range(count):
            lowest = min(lowest, keys[column] if keys[column] > 0 else np.int32(NO_VALUE))
            highest = max(highest, keys[column] if keys[column] < NO_VALUE else np.int32(0))
        _widen(histograms, series, lowest, highest, spare)
        counts, dropped = histograms.counts[series], np.uint32(histograms.dropped[series])
        for column in range(count):
            if 0 < keys[column] < NO_VALUE:
                counts[(np.uint32(keys[column]) >> dropped) & last] += 1


@kernel("the summaries")
def merge(total: Histograms, part: Histograms, spare: NDArray[np.uint32]) -> None:
    last = len(spare) - 1
    for series in range(len(total.lowest)):
        _widen(total, series, part.lowest[series], part.highest[series], spare)
        dropped = part.dropped[series]
        further = total.dropped[series] - dropped
        for number in range(part.lowest[series] >> dropped, (part.highest[series] >> dropped) + 1):
            total.counts[series, (number >> further) & last] += part.counts[series, number & last]
