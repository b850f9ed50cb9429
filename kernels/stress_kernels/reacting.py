"""The steady solver's kinetics, stepped in time.

A mixed tank's outlet is a backward step of its reactions. Half a step with its change doubled is the implicit
midpoint rule, which is second order and conserves all that the tank does. Where that would go negative, a second half
step is taken instead.
"""

from stress_kernels.cells import Budget, Cell, Grid, State, along, budget_rows, kind_rows, site_rows
from stress_kernels.compiler import inlined, subroutine
from stress_kernels.kinetics import Processes, react
from stress_kernels.lanes import Lanes, Mask, Rows, anywhere, multiply_add, rows_from, splat_mask, where
from stress_kernels.layout import SECONDS_PER_DAY, Site


@subroutine
def _half_step(water: Rows, site: Rows, step: Lanes, processes: Processes) -> Mask:
    return react(water, site, step * (0.5 / SECONDS_PER_DAY), processes)[0]


@inlined
def _react_in_cell(
    grid: Grid,
    state: State,
    zone: Rows,
    position: int,
    volume: Lanes,
    site: Rows,
    processes: Processes,
    step: Lanes,
    active: Mask,
    reacting: int,
) -> Mask:
    water, doubled = state.water, rows_from(state.water, state.water_rows)
    for constituent in range(reacting):
        water[grid.carried[constituent]["row"]] = along(zone, grid, constituent)[position]
    anoxic, negative = _half_step(water, site, step, processes), splat_mask(False)
    for constituent in range(reacting):
        row = grid.carried[constituent]["row"]
        doubled[row] = multiply_add(2.0, water[row], -along(zone, grid, constituent)[position])
        negative |= doubled[row] < 0.0
    if anywhere(negative):
        anoxic |= negative & _half_step(water, site, step, processes)
    for constituent in range(reacting):
        values, row = along(zone, grid, constituent), grid.carried[constituent]["row"]
        value = where(active, where(negative, water[row], doubled[row]), values[position])
        budget_rows(state, constituent)[Budget.reacted] += volume * (values[position] - value)
        values[position] = value
    return anoxic & active


@subroutine
def react_everywhere(grid: Grid, state: State, processes: Processes, reacting: int, step: Lanes, active: Mask) -> Mask:
    """One step for the first `reacting` carried constituents. Return where the channel ran out of oxygen."""
    anoxic = splat_mask(False)
    for position in range(len(grid.kind_of)):
        kind = grid.kind_of[position]
        cell, site = kind_rows(state, kind), site_rows(state, grid.kinds[kind]["site"])
        if position == 0 or kind != grid.kind_of[position - 1]:
            site[Site.depth], site[Site.inverse_depth] = cell[Cell.depth], 1.0 / cell[Cell.depth]
            site[Site.local_reaeration], site[Site.unshaded_light_factor] = (
                cell[Cell.reaeration],
                cell[Cell.light_factor],
            )
        for in_storage in range(1 + grid.stores):
            zone, volume = (
                (state.storage, cell[Cell.storage_volume]) if in_storage else (state.channel, cell[Cell.volume])
            )
            ran_out = _react_in_cell(grid, state, zone, position, volume, site, processes, step, active, reacting)
            anoxic = anoxic if in_storage else anoxic | ran_out
    return anoxic
