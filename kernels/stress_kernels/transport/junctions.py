"""Advection and dispersion kept in balance just below an inflow or a confluence.

What disperses up from an outfall comes back down on top of its load. Taken in turn, the two would lift the first cell
above full mixing and then drain it again. So advection holds back what dispersion is about to take, which then enters
evenly over the step of dispersion.
"""

from stress_kernels.transport.cell_state import (
    BranchState,
    Budget,
    Cell,
    CellGrid,
    Junction,
    State,
    along,
    branch_rows,
    budget_rows,
    cell_rows,
    junction_rows,
)
from stress_kernels.vector.compiler import inlined
from stress_kernels.vector.elementary import TINY, clamp
from stress_kernels.vector.lanes import Lanes, Mask, maximum, minimum, multiply_add, where

_LEEWAY = 1.5  # more comes back early in a step than late
_LEARNING = 0.25  # slow enough that Crank-Nicolson's ringing is not fed back


@inlined
def hold_back(grid: CellGrid, state: State, constituent: int, number: int, above: Lanes, span: Lanes) -> Lanes:
    """What is left of the concentration that enters a branch. It stays between that and the first cell's."""
    rows, first = junction_rows(state, grid, constituent, number), grid.branches[number]["first"]
    entering, most = cell_rows(grid, state, first)[Cell.from_above], _LEEWAY * span * rows[Junction.draining]
    excess = entering * (above - along(state.channel, grid, constituent)[first])
    held = clamp(excess, minimum(most, 0.0), maximum(most, 0.0))
    rows[Junction.waiting] += held
    rows[Junction.holding] += where(span > 0.0, _LEARNING * (held / (span + TINY) - rows[Junction.holding]), 0.0)
    return above - held / (entering + TINY)


@inlined
def release(grid: CellGrid, state: State, constituent: int, number: int, step: Lanes, active: Mask) -> None:
    """Before a step of dispersion, which is half a step ahead of advection and so borrows that much."""
    rows, first = junction_rows(state, grid, constituent, number), grid.branches[number]["first"]
    volume, value = cell_rows(grid, state, first)[Cell.volume], along(state.channel, grid, constituent)[first]
    holding, budget = rows[Junction.holding], budget_rows(state, constituent)
    ahead = 0.5 * step * clamp(rows[Junction.draining], minimum(holding, 0.0), maximum(holding, 0.0))
    # Below a clean inflow the mass is negative, and must not take more than the cell has.
    mass = where(active, maximum(rows[Junction.waiting] + ahead, -volume * value), 0.0)
    rows[Junction.waiting] -= mass
    branch, undrained = branch_rows(state, number), value + mass / volume
    branch[BranchState.released], branch[BranchState.undrained] = 0.5 * mass, undrained
    budget[Budget.lowest] = minimum(budget[Budget.lowest], undrained)
    budget[Budget.highest] = maximum(budget[Budget.highest], undrained)


@inlined
def note_draining(
    grid: CellGrid, state: State, constituent: int, number: int, times: Lanes, step: Lanes, active: Mask
) -> None:
    """After that step, which `times` the change will finish."""
    rows, first = junction_rows(state, grid, constituent, number), grid.branches[number]["first"]
    value = multiply_add(times, state.change[first], along(state.channel, grid, constituent)[first])
    drained = cell_rows(grid, state, first)[Cell.volume] * (branch_rows(state, number)[BranchState.undrained] - value)
    rows[Junction.draining] += where(active, _LEARNING * (drained / (step + TINY) - rows[Junction.draining]), 0.0)
