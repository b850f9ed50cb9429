"""What hydraulics hands to a solver: a table with one level for the start, and one for each interval after it.

A level holds its Status rows, then Flow rows for each kind of cell, a row for each inflow's flow, and Gauged rows for
each station. Cells that are alike in every way share a kind, which keeps a solver's coefficients in the cache.
"""

from enum import auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel import SINK_FIELDS, TRICKLE
from stress_kernels.rows import Numbered
from stress_kernels.signals import Signals
from stress_kernels.slots import slot_fields
from stress_kernels.vector.compiler import inlined
from stress_kernels.vector.lanes import Lanes, Mask, Rows, rows_from, where


class Failure(Numbered):
    none = auto()
    supercritical = auto()
    dry = auto()
    unconverged = auto()
    beyond_rating = auto()
    too_many_steps = auto()


class Status(Numbered):
    failure = auto()
    cell = auto()
    time = auto()


class Flow(Numbered):
    """Flows are means over the interval, and account exactly for the change of volume. The rest are at its end."""

    entering = auto()  # through the upstream face; a headwater's is 0, since inflows count as gain
    leaving = auto()
    gain = auto()
    loss = auto()  # of water as it is in the cell; negative to make up a prescribed flow
    seeping = auto()  # the shares of that loss which go into the bed and into the air
    evaporating = auto()
    volume = auto()
    through = auto()  # the size of the flow that sets the velocity
    depth = auto()  # the mean: area over top width
    reported_depth = auto()
    width = auto()
    friction_slope = auto()
    shear_velocity = auto()
    wet = auto()  # 1 or 0
    joined = auto()  # 1, or 0 where the water falls freely from its downstream face
    drop = auto()  # of the level at that face, if a weir holds water there


class Gauged(Numbered):
    flow = auto()
    velocity = auto()
    depth = auto()
    stage = auto()


STATUS_ROWS, FLOW_ROWS, READING_ROWS = len(Status), len(Flow), len(Gauged)

# A cell is dry with less flow than this, unless it holds still water; and with less depth, if its flow changes.
DRY_FLOW, DRY_DEPTH = 100 * TRICKLE, 2e-4

# Sources and sinks are in the order of their cells, and end with one that is never met. A point inflow enters at its
# cell's upstream face, and a point withdrawal leaves at the downstream one. A diffuse one has an entry, with its
# `part`, in each of its cells. A source may return what a sink has taken, and its signal is then a share.
SOURCE = np.dtype([("part", "f8"), *slot_fields("cell", "number", "is_point", "returns", "sink")])
SINK = np.dtype([("part", "f8"), *SINK_FIELDS, *slot_fields("cell", "number", "is_point")])
PLACE = np.dtype([("fraction", "f8"), *slot_fields("cell", "reach")])
# Reaches are listed upstream first, and their cells numbered in that order. `split` is its share of its head's flow.
COURSE_FIELDS = [("split", "f8"), *slot_fields("first_cell", "cells", "head", "tail")]


class Waterworks(NamedTuple):
    """Where water enters and leaves, and where it is measured."""

    signals: Signals
    inflows: NDArray[np.int32]  # the signal of each one's flow
    withdrawals: NDArray[np.int32]  # and of each one's amount
    sources: NDArray[np.void]
    sinks: NDArray[np.void]
    stations: NDArray[np.void]  # PLACE
    lengths: NDArray[np.float64]  # of each kind of cell
    kinds: int


def level_rows(works: Waterworks) -> int:
    return STATUS_ROWS + works.kinds * FLOW_ROWS + len(works.inflows) + len(works.stations) * READING_ROWS


@inlined
def flow_rows(level: Rows, kind: int) -> Rows:
    return rows_from(level, STATUS_ROWS + kind * FLOW_ROWS)


@inlined
def reading_rows(level: Rows, works: Waterworks, station: int) -> Rows:
    return rows_from(flow_rows(level, works.kinds), len(works.inflows) + station * READING_ROWS)


@inlined
def fail(status: Rows, failed: Mask, failure: Failure, cell: Lanes, time: Lanes) -> None:
    """Record a realisation's first failure."""
    first = failed & (status[Status.failure] == 0.0)
    status[Status.failure] = where(first, failure.value, status[Status.failure])
    status[Status.cell] = where(first, cell, status[Status.cell])
    status[Status.time] = where(first, time, status[Status.time])
