"""The water that each cell gains and loses over an interval, as exact means of the model's flows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel import wanted_by, withdraw
from stress_kernels.hydraulics.flow_table import Flow, Waterworks, flow_rows
from stress_kernels.signals import mean_over
from stress_kernels.slots import Inputs
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY
from stress_kernels.vector.lanes import Lanes, Mask, Rows, as_rows, maximum, minimum, rows_from, splat, where


class Ledger(NamedTuple):
    short: Rows  # for each withdrawal: 1 if it has ever fallen short
    amounts: Rows  # for each withdrawal
    rates: Rows  # for each inflow
    taken: Rows  # for each sink, as are the rest
    mean_taken: Rows
    lacking: Rows


class Drawing(NamedTuple):
    """How the sinks are to be worked out."""

    renews: Mask  # elsewhere they take what they took before
    may_rise: bool
    from_pool: Mask  # where one with no hands-off flow may take more than arrives


def ledger_rows(works: Waterworks) -> int:
    return 2 * len(works.withdrawals) + len(works.inflows) + 3 * len(works.sinks)


@inlined
def open_ledger(works: Waterworks, space: NDArray[np.float64]) -> Ledger:
    amounts = rows_from(as_rows(space), len(works.withdrawals))
    rates = rows_from(amounts, len(works.withdrawals))
    taken = rows_from(rates, len(works.inflows))
    means = rows_from(taken, len(works.sinks))
    return Ledger(as_rows(space), amounts, rates, taken, means, rows_from(means, len(works.sinks)))


@subroutine
def read_flows(works: Waterworks, ledger: Ledger, inputs: Inputs, start: float, end: float) -> None:
    for rows, signals in ((ledger.rates, works.inflows), (ledger.amounts, works.withdrawals)):
        for number in range(len(signals)):
            rows[number] = maximum(mean_over(works.signals, signals[number], inputs, splat(start), splat(end)), 0.0)


@inlined
def cell_gain(works: Waterworks, ledger: Ledger, level: Rows, cell: int, source: int) -> tuple[Lanes, Lanes, int]:
    """From its first source: its gain, the part of that which enters at its face, and the next cell's first source."""
    inflows, gain, at_face = flow_rows(level, works.kinds), splat(0.0), splat(0.0)
    while works.sources[source]["cell"] == cell:
        entry = works.sources[source]
        flow = ledger.rates[entry["number"]]
        flow = inflows[entry["number"]] = flow * ledger.taken[entry["sink"]] if entry["returns"] else flow
        gain += entry["part"] * flow
        at_face += entry["is_point"] * flow
        source += 1
    return gain, at_face, source


@inlined
def cell_loss(
    works: Waterworks, ledger: Ledger, inputs: Inputs, rows: Rows, cell: int, sink: int, arriving: Lanes, how: Drawing
) -> tuple[Lanes, Lanes, Lanes, int]:
    """As `cell_gain`, with the share of any more water that it would take. Also fills in its Flow `rows`' shares."""
    loss = at_face = offered = response = rows[Flow.seeping] = rows[Flow.evaporating] = splat(0.0)
    while works.sinks[sink]["cell"] == cell:
        entry, available = works.sinks[sink], maximum(arriving - loss, 0.0)
        offered = available if entry["renews"] else offered
        wanted = wanted_by(entry, ledger.amounts[entry["number"]], offered, entry["part"])
        left, is_short = withdraw(available, wanted, entry, inputs)
        taken = available - left
        if not entry["has_hands_off"] and not entry["is_share"]:
            taken, is_short = where(how.from_pool, wanted, taken), is_short & ~how.from_pool
        taken = taken if how.may_rise else minimum(taken, ledger.taken[sink])
        taken = ledger.taken[sink] = where(how.renews, taken, ledger.taken[sink])
        ledger.lacking[sink] = where(how.renews, where(is_short, 1.0, 0.0), ledger.lacking[sink])
        loss += taken
        share = where(is_short & (taken > 0.0), 1.0, entry["is_share"] * taken / (available + TINY))
        response += (1.0 - response) * share
        at_face += entry["is_point"] * taken
        weight = taken / (loss + TINY)
        rows[Flow.seeping] += weight * (entry["seeps"] - rows[Flow.seeping])
        rows[Flow.evaporating] += weight * (entry["evaporates"] - rows[Flow.evaporating])
        sink += 1
    return loss, at_face, response, sink


@inlined
def note_shortfalls(works: Waterworks, ledger: Ledger) -> None:
    for sink in range(len(works.sinks) - 1):
        number = works.sinks[sink]["number"]
        ledger.short[number] = maximum(ledger.short[number], ledger.lacking[sink])
