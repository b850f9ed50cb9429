"""The water beyond an outlet. Of a constituent that the model does not state there, it gives back what has left."""

from enum import auto

from stress_kernels.rows import Numbered
from stress_kernels.transport.cell_state import (
    UNSTATED,
    Budget,
    Cell,
    CellGrid,
    State,
    along,
    budget_rows,
    cell_rows,
)
from stress_kernels.transport.loads import Forcing, Period, quality
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY
from stress_kernels.vector.lanes import Lanes, Record, Rows, minimum, multiply_add, rows_from


class Sea(Numbered):
    """For each outlet and carried constituent."""

    volume = auto()  # that has left and not come back
    mixture = auto()  # of that water
    beyond = auto()  # what any more holds: the river's own water at the start


SEA_ROWS = len(Sea)


@inlined
def _sea_rows(grid: CellGrid, forcing: Forcing, state: State, branch: Record, constituent: int) -> Rows:
    outlet = branch["sea"] - len(forcing.loads.flows)
    return rows_from(state.seas, (outlet * len(grid.carried) + constituent) * SEA_ROWS)


@inlined
def is_stated(forcing: Forcing, branch: Record, constituent: int) -> bool:
    return branch["sea"] >= 0 and forcing.loads.quality[branch["sea"], constituent] != UNSTATED


@subroutine
def open_seas(grid: CellGrid, forcing: Forcing, state: State, is_imposed: bool) -> None:
    """Once the cells hold the inflows' plain mixture, and again once `is_imposed` has changed that to the start.

    A pollutant that [initial] puts in the river is in the sea only as far as the inflows would have carried it there.
    """
    for branch in grid.branches:
        for constituent in range(len(grid.carried) if branch["sea"] >= 0 else 0):
            sea, carried = _sea_rows(grid, forcing, state, branch, constituent), grid.carried[constituent]
            value = along(state.channel, grid, constituent)[branch["end"] - 1]
            is_capped = is_imposed and carried["has_initial"] and carried["is_pollutant"]
            sea[Sea.volume], sea[Sea.beyond] = 0.0, minimum(sea[Sea.beyond], value) if is_capped else value


@subroutine
def cross_outlet(
    grid: CellGrid, forcing: Forcing, state: State, branch: Record, constituent: int, start: Lanes, end: Lanes
) -> Lanes:
    """Book what one sweep moves through a branch's outlet. Return the concentration of any water that comes in."""
    last, budget = cell_rows(grid, state, branch["end"] - 1), budget_rows(state, constituent)
    ebb, flood, below = (
        last[Cell.down_leaving],
        last[Cell.from_below],
        along(state.channel, grid, constituent)[branch["end"] - 1],
    )
    budget[Budget.outflow] += ebb * below
    if is_stated(forcing, branch, constituent):
        below = quality(grid, forcing, state, branch["sea"], constituent, Period(start, end, False))
        budget[Budget.inflow] += flood * below
        return below
    if branch["sea"] >= 0:
        sea = _sea_rows(grid, forcing, state, branch, constituent)
        volume = sea[Sea.volume] + ebb
        sea[Sea.mixture] += ebb / (volume + TINY) * (below - sea[Sea.mixture])
        back = minimum(flood, volume)
        sea[Sea.volume] = volume - back
        below = multiply_add(back / (flood + TINY), sea[Sea.mixture] - sea[Sea.beyond], sea[Sea.beyond])
    budget[Budget.outflow] -= flood * below
    return below
