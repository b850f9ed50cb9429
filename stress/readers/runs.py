"""Samples that fall into unlike runs of rows, though no column says so."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median

import numpy as np

from stress.errors import InputError, listed, shown
from stress.readers.cells import is_number
from stress.readers.options import where_option
from stress.readers.picking import EVERY
from stress.readers.samples import Samples

Differ = Callable[[list[str]], bool]  # whether the values with these labels plainly differ


def check_runs(samples: Samples, within: Sequence[Hashable], times: Sequence[Hashable], differ: Differ) -> list[str]:
    """Raises InputError if its blocks are unlike, and returns a note if they may be.

    Only samples that are alike in `within` are compared. `times` tell their occasions apart, if anything does.
    """
    table, rows = samples.series.table, samples.rows.tolist()
    labels = [table.block.texts[row] for row in rows] if table.block else ["1"] * len(rows)
    groups = defaultdict(list)
    for place, each in enumerate(within):
        groups[each].append(place)
    turns = [turn for places in groups.values() for turn in _restarts(samples, places)]
    if table.block and len(set(zip(within, labels, strict=True))) > len(groups):
        blocks = {label: table.blocks[int(label) - 1] for label in labels}
        kinds = {block.kind for block in table.blocks[int(min(blocks, key=int)) : int(max(blocks, key=int))]}
        # A block with no title of its own goes on from the one before.
        titled = np.cumsum([block.kind not in ("", "season") for block in table.blocks]).tolist()
        turns = [turn for turn in turns if blocks[labels[turn[1]]].kind != "season"]
        at_breaks = [is_whole for before, place, is_whole in turns if labels[before] != labels[place]]
        cause, stops = "", True
        if any(at_breaks) or _share_times(labels, times):
            cause = "whose dates start again"
        elif "title" in kinds:
            cause, stops = "with differing titles", not _are_months(samples, labels)
        elif titled[-1] and differ([str(titled[int(label) - 1]) for label in labels]):
            cause, stops = "whose values plainly differ", "heading" in kinds
        elif at_breaks or "heading" in kinds or ("remark" in kinds and not times):
            cause, stops = "whose dates overlap" if at_breaks else "with differing titles", False
        elif not times and "season" not in kinds and differ(labels):
            cause, stops = "whose values plainly differ", False
        if cause:
            found = listed(
                (
                    f"{label} ({shown(each.title) + ', ' if each.title else ''}from row {each.first})"
                    for label, each in blocks.items()
                ),
                12,
            )
            cure = (
                f"Choose some, as in {where_option(table.block.heading, labels[0])}, or pool them with {shown(EVERY)}"
            )
            if stops:
                raise InputError(f"{samples.label} is in blocks {cause}: {found}. {cure}.")
            return [f"{samples.label} pools blocks {cause}: {found}. {cure}."]
    cure = "If they are of several places, add a column of sites"
    unexplained = [place for _, place, is_whole in turns if is_whole and not _is_sorted_by_a_label(samples, place)]
    for place in (unexplained or _repeated(times))[:1]:
        found = f"its dates start again at row {table.row_numbers[rows[place]]}, and all the rows are pooled"
        return [f"{samples.label}: {found}. {cure}."]
    if times and len(set(times)) <= len(times) / 2 and differ(_turns_taken(times)):
        return [f"{samples.label} has several rows for each date, which plainly differ and are pooled. {cure}."]
    return []


def _restarts(samples: Samples, places: list[int]) -> Iterator[tuple[int, int, bool]]:
    """Where dates that are in order go back over the same period: the samples either side, and if over most of it."""
    timing = samples.series.timing
    if timing.day is None or timing.elapsed:
        return
    dated = np.array(places)[timing.is_dated[samples.rows[places]]]
    moments = timing.local(any_order=True)[samples.rows[dated]].astype(np.int64)
    steps = np.sign(np.diff(moments))
    cuts = (np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1)) + 1).tolist()
    edges = [0, *cuts, len(moments)]
    if not cuts or median(end - start for start, end in pairwise(edges)) < 3:  # they are in no order
        return
    for start, cut, end in zip(edges, cuts, edges[2:], strict=False):
        old, new = np.unique(moments[start:cut]), np.unique(moments[cut:end])
        inside = [((a >= b[0]) & (a <= b[-1])).mean() for a, b in ((old, new), (new, old))]
        if min(len(old), len(new)) >= 3 and max(inside) >= 0.5:
            yield int(dated[cut - 1]), int(dated[cut]), min(inside) >= 0.5


def _is_sorted_by_a_label(samples: Samples, place: int) -> bool:
    """Whether one word, such as a sampler's name, gives way to another at this sample."""
    rows = [samples.series.table.rows[row] for row in samples.rows[place - 3 : place + 3]]
    return any(
        len(set(cells[:3])) == len(set(cells[3:])) == 1 and cells[0] != cells[-1] and not is_number(cells[-1])
        for cells in zip(*rows, strict=False)
    )


def _share_times(labels: list[str], times: Sequence[Hashable]) -> bool:
    """Whether most of some block's occasions are also those of the blocks above."""
    seen: set[Hashable] = set()
    for _, pairs in groupby(zip(labels, times, strict=False), lambda pair: pair[0]):
        own = {time for _, time in pairs}
        if len(own & seen) >= max(2, min(len(own), len(seen)) / 2):
            return True
        seen |= own
    return False


def _are_months(samples: Samples, labels: list[str]) -> bool:
    """Whether each block is a month of its own, so that its title may be that month's name in any language."""
    timing = samples.series.timing
    if timing.day is None:
        return False
    months = timing.local(any_order=True)[samples.rows].astype("datetime64[M]").tolist()
    return len(set(zip(labels, months, strict=True))) == len(set(labels)) == len(set(months))


def _repeated(times: Sequence[Hashable]) -> list[int]:
    """Where earlier occasions come again, in whatever order, if many do."""
    seen, again = set(), []
    for place, time in enumerate(times):
        if time in seen and time != times[place - 1]:
            again.append(place)
        seen.add(time)
    return again if len(again) >= max(3, len(seen) / 2) else []


def _turns_taken(times: Sequence[Hashable]) -> list[str]:
    """Whether each is the first on its occasion, or the second, and so on."""
    counts: Counter[Hashable] = Counter()
    turns = []
    for time in times:
        counts[time] += 1
        turns.append(str(counts[time]))
    return turns
