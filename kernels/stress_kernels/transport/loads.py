"""What enters the river in the transient solver: inflows, the sea and spills."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.flow_table import flow_rows
from stress_kernels.processes.carbonate import carbon_from_ph
from stress_kernels.processes.oxygen import WEIR_FIELDS, saturation
from stress_kernels.rows import Site
from stress_kernels.signals import Signals, mean_over
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.transport.cell_state import (
    SATURATED,
    Budget,
    Cell,
    CellGrid,
    State,
    along,
    budget_rows,
    kind_rows,
    site_rows,
)
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, clamp
from stress_kernels.vector.lanes import Lanes, maximum, multiply_add, splat, where

WEIR = np.dtype([*WEIR_FIELDS, *slot_fields("site")])
# A spill is shared between the two nearest cells, so that its centre is where it was put.
SPILL = np.dtype(
    [("scale", "f8"), ("weight", "f8"), *slot_fields("cell", "other", "constituent", "mass", "start", "duration")]
)


class Loads(NamedTuple):
    inflows: NDArray[np.int32]  # the numbers of each branch's point inflows, then of its diffuse ones
    quality: NDArray[np.int32]  # (inflow or sea, each carried constituent and then pH): a signal
    sites: NDArray[np.int32]  # for each inflow or sea
    weirs: NDArray[np.void]
    spills: NDArray[np.void]


class Forcing(NamedTuple):
    loads: Loads
    signals: Signals
    inputs: Inputs


@inlined
def _stated(forcing: Forcing, inflow: int, column: int, start: Lanes, end: Lanes) -> Lanes:
    return maximum(mean_over(forcing.signals, forcing.loads.quality[inflow, column], forcing.inputs, start, end), 0.0)


@subroutine
def quality(
    grid: CellGrid, forcing: Forcing, state: State, inflow: int, constituent: int, start: Lanes, end: Lanes
) -> Lanes:
    signal, site = forcing.loads.quality[inflow, constituent], site_rows(state, forcing.loads.sites[inflow])
    if signal >= 0:
        return _stated(forcing, inflow, constituent, start, end)
    temperature = site[Site.temperature]
    if grid.temperature >= 0:
        temperature = _stated(forcing, inflow, grid.temperature, start, end)
    if signal == SATURATED:
        return saturation(temperature, site[Site.elevation])
    ph = _stated(forcing, inflow, len(grid.carried), start, end)
    return carbon_from_ph(ph, _stated(forcing, inflow, grid.alkalinity, start, end), temperature)


@subroutine
def mixed_quality(
    grid: CellGrid, forcing: Forcing, state: State, first: int, last: int, constituent: int, start: Lanes, end: Lanes
) -> Lanes:
    """The mixture of entries first to last - 1 of `loads.inflows`. If all are still, each counts alike."""
    flows, total, mixed = flow_rows(state.flow, len(grid.kinds)), splat(0.0), splat(0.0)
    for entry in range(first, last):
        inflow = forcing.loads.inflows[entry]
        flow = flows[inflow] + TINY
        total += flow
        mixed = multiply_add(
            flow / total, quality(grid, forcing, state, inflow, constituent, start, end) - mixed, mixed
        )
    return mixed


@subroutine
def spill(grid: CellGrid, forcing: Forcing, state: State, start: Lanes, end: Lanes, is_before: bool) -> None:
    """Add what is spilt from `start` to `end`, part before that sweep of advection and the rest after it.

    The parts are such that on average the spill moves for just as long as it should.
    """
    for entry in forcing.loads.spills:
        begins, lasts = read(forcing.inputs, entry["start"]), read(forcing.inputs, entry["duration"])
        first, last = clamp(begins, start, end), clamp(begins + lasts, start, end)
        at_once = where((begins >= start) & (begins < end), 1.0, 0.0)
        share = where(begins + lasts > begins, (last - first) / (begins + lasts - begins + TINY), at_once)
        late = (0.5 * (first + last) - start) / (end - start + TINY)
        amount = read(forcing.inputs, entry["mass"]) * entry["scale"] * share * (1.0 - late if is_before else late)
        values = along(state.channel, grid, entry["constituent"])
        for cell, weight in ((entry["cell"], 1.0 - entry["weight"]), (entry["other"], entry["weight"])):
            values[cell] += weight * amount / kind_rows(state, grid.kind_of[cell])[Cell.volume]
        budget_rows(state, entry["constituent"])[Budget.spilled] += amount
