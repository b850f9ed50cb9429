"""Dated rows that are in a table twice, as when downloads that overlap are pasted together."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Sequence

from stress.readers.table import Column
from stress.readers.timing import Timing

_HOUR = 3_600_000  # ms


def find_merged(column: Column, rows: Sequence[int]) -> list[int]:
    """Those that share one merged cell with an earlier one."""
    table, found = column.table, list[int]()
    spans = [(top, bottom) for place, top, bottom in table.merged if place == column.position and top < bottom]
    numbers = [table.row_numbers[row] - 1 for row in rows] if spans else []
    for top, bottom in spans:
        found += rows[bisect_left(numbers, top) + 1 : bisect_right(numbers, bottom)]
    return sorted(found)


def find_repeats(rows: Sequence[int], timing: Timing, labels: Collection[Column]) -> tuple[list[int], list[int]]:
    """Those that come again after later times, and those that come again at once, which may be replicates."""
    if timing.day is None or timing.elapsed:
        return [], []
    table, is_dated = timing.table, timing.is_dated.tolist()
    whole = {row: tuple(table.rows[row]) for row in rows if is_dated[row]}
    firsts = {cells: row for row, cells in reversed(whole.items())}
    if len(firsts) == len(whole):
        return [], []
    moments = timing.local(any_order=True).astype("int64").tolist()
    occasions = Counter((moments[row], *(each.texts[row] for each in labels)) for row in firsts.values())
    # Where an occasion often has several results, some are alike by chance.
    if 10 * sum(count > 1 for count in occasions.values()) > len(occasions):
        return [], []
    pasted: list[int] = []
    twins: list[int] = []
    before, is_pasted = None, False
    for row, cells in whole.items():
        if firsts[cells] == row:
            is_pasted = False
        else:
            # When the clocks go back, an hour comes round a second time.
            is_pasted = is_pasted or (before is not None and abs(moments[row] - moments[before]) > _HOUR)
            (pasted if is_pasted else twins).append(row)
        before = row
    return pasted, [] if twins and timing.offsets(twins) is not None else twins
