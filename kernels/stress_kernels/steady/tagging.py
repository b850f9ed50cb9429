"""Carry each source's part of the loads down a river whose reaches pass them on in proportion.

A tag is one constituent at one port. It is a sum of terms, each a tag upstream times a gain and a weight, and of what
the reach's own sources put in. Gains, weights and what is put in are rows of one table, by realisation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.slots import slot_fields
from stress_kernels.vector.compiler import kernel
from stress_kernels.vector.lanes import lane_count, load, multiply_add, splat, store

# Only the sources from `first` to `end` can be in a tag. It is kept in row `held`, which a later one may take over.
TAG = np.dtype(slot_fields("held", "first", "end", "first_term", "end_term", "first_own", "end_own", "wanted", "sums"))
TERM = np.dtype(slot_fields("held", "first", "end", "gain", "weight"))
OWN = np.dtype(slot_fields("source", "row"))
AT_ONCE = 32  # realisations: enough to share the fetching of the sums, and few enough to keep their tags near


class Tagging(NamedTuple):
    tags: NDArray[np.void]  # TAG, each after those in its terms. `wanted` and `sums` say where it is added, or are -1
    terms: NDArray[np.void]
    own: NDArray[np.void]


@kernel("the sum of all sources")
def add_up(plan: Tagging, table: NDArray[np.float64], held: NDArray[np.float64], totals: NDArray[np.float64]) -> None:
    """All sources together, for each realisation."""
    for number in range(len(plan.tags)):
        tag = plan.tags[number]
        for column in range(0, table.shape[1], lane_count()):
            total = splat(0.0)
            for place in range(tag["first_term"], tag["end_term"]):
                term = plan.terms[place]
                gain = load(table, term["gain"], column) * load(table, term["weight"], column)
                total = multiply_add(gain, load(held, term["held"], column), total)
            for place in range(tag["first_own"], tag["end_own"]):
                total += load(table, plan.own[place]["row"], column)
            store(held, tag["held"], column, total)
            if tag["wanted"] >= 0:
                store(totals, tag["wanted"], column, load(totals, tag["wanted"], column) + total)


@kernel("the shares of sources")
def share_out(
    plan: Tagging,
    table: NDArray[np.float64],
    columns: NDArray[np.int64],
    marked: NDArray[np.uint8],
    held: NDArray[np.float64],
    sums: NDArray[np.float64],
) -> None:
    """Sum each source's part over the realisations in `columns`, and in a second row over those that are `marked`.

    Here the lanes run across the sources, so the sums are made in the realisations' order whatever their width.
    """
    for start in range(0, len(columns), AT_ONCE):
        turns = min(AT_ONCE, len(columns) - start)
        for number in range(len(plan.tags)):
            tag = plan.tags[number]
            first, end, wanted, row = tag["first"], tag["end"], tag["wanted"], tag["held"] * AT_ONCE
            for turn in range(turns):
                column = columns[start + turn]
                for source in range(first, end, lane_count()):
                    parts = splat(0.0)
                    for place in range(tag["first_term"], tag["end_term"]):
                        term = plan.terms[place]
                        if term["first"] <= source < term["end"]:
                            gain = splat(table[term["gain"], column] * table[term["weight"], column])
                            parts = multiply_add(gain, load(held, term["held"] * AT_ONCE + turn, source), parts)
                    store(held, row + turn, source, parts)
                for place in range(tag["first_own"], tag["end_own"]):
                    held[row + turn, plan.own[place]["source"]] += table[plan.own[place]["row"], column]
            for source in range(first, end if tag["sums"] >= 0 else first, lane_count()):
                at = tag["sums"] + source - first
                of_all, of_marked = load(sums, 0, at), load(sums, 1, at)
                for turn in range(turns):
                    parts = load(held, row + turn, source)
                    of_all += parts
                    if marked[wanted, columns[start + turn]]:
                        of_marked += parts
                store(sums, 0, at, of_all)
                store(sums, 1, at, of_marked)
