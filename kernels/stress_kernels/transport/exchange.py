"""What happens within a cell at first order: storage-zone exchange, sorption on the bed, and a substance's decay.

Each is solved exactly over half a step. They run in one order before dispersion and in the reverse order after it,
which makes the whole step second order.
"""

from stress_kernels.transport.cell_state import (
    Budget,
    Cell,
    CellGrid,
    Sorbing,
    State,
    along,
    budget_rows,
    cell_temperature,
    kind_rows,
    sorbing_rows,
)
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, exp, mean_survival
from stress_kernels.vector.lanes import Lanes, Mask, Rows, maximum, multiply_add, splat, where


@inlined
def _shifts(exchange: Lanes, volume: Lanes, other_volume: Lanes, time: Lanes) -> tuple[Lanes, Lanes]:
    """How far each of two volumes moves towards the other, as shares of the difference between them."""
    first, second = exchange * time / volume, exchange * time / (other_volume + TINY)
    survival = mean_survival(first + second)
    return first * survival, second * survival


@subroutine
def plan_decay(grid: CellGrid, state: State, substances: int, step: Lanes) -> None:
    """Under a simulated temperature each cell is its own kind, and its rates are still those at 20 C."""
    for kind in range(len(grid.kinds)):
        for substance in range(substances):
            rates, half = sorbing_rows(kind_rows(state, kind), substance), 0.5 * step
            if grid.temperature >= 0:
                half *= exp(rates[Sorbing.log_theta] * (cell_temperature(grid, state, kind) - 20.0))
            time = half * mean_survival(half * rates[Sorbing.loss])
            rates[Sorbing.share_lost], rates[Sorbing.gained] = time * rates[Sorbing.loss], time * rates[Sorbing.source]
            if grid.stores:
                time = half * mean_survival(half * rates[Sorbing.storage_loss])
                rates[Sorbing.storage_share_lost] = time * rates[Sorbing.storage_loss]
                rates[Sorbing.storage_gained] = time * rates[Sorbing.storage_source]


@subroutine
def plan_exchange(grid: CellGrid, state: State, step: Lanes) -> None:
    for kind in range(len(grid.kinds)):
        cell = kind_rows(state, kind)
        if grid.stores:
            shifts = _shifts(cell[Cell.exchange], cell[Cell.volume], cell[Cell.storage_volume], 0.5 * step)
            cell[Cell.channel_shift], cell[Cell.storage_shift] = shifts
        for carried in grid.carried:
            if carried["sorbs"]:
                rates = sorbing_rows(cell, carried["substance"])
                shifts = _shifts(rates[Sorbing.bed_exchange], cell[Cell.volume], rates[Sorbing.bed_volume], 0.5 * step)
                rates[Sorbing.channel_shift], rates[Sorbing.bed_shift] = shifts


@inlined
def _store_where(active: Mask, rows: Rows, row: int, value: Lanes) -> None:
    rows[row] = where(active, value, rows[row])


@inlined
def _trade(value: Lanes, other: Lanes, shift: Lanes, other_shift: Lanes) -> tuple[Lanes, Lanes]:
    gap = other - value
    return multiply_add(shift, gap, value), multiply_add(-other_shift, gap, other)


@inlined
def _sorb(value: Lanes, bed: Rows, position: int, rates: Rows, active: Mask) -> Lanes:
    value, sorbed = _trade(value, bed[position], rates[Sorbing.channel_shift], rates[Sorbing.bed_shift])
    _store_where(active, bed, position, sorbed)
    return value


@inlined
def _decayed(value: Lanes, rates: Rows, row: Sorbing, has_source: bool) -> Lanes:
    """What is lost, from a share and the gain in the row after it. A floor counts as a source."""
    return (
        rates[row] * maximum(value - rates[Sorbing.floor], 0.0) - rates[row + 1] if has_source else rates[row] * value
    )


@inlined
def exchange(grid: CellGrid, state: State, constituent: int, active: Mask, dispersed: Lanes, is_before: bool) -> None:
    """Half a step. The one after dispersion first adds its change, `dispersed` times over."""
    carried, stores, change = grid.carried[constituent], grid.stores, state.change
    decays, sorbs, has_source = carried["decays"], carried["sorbs"], carried["has_source"]
    adds = grid.disperses and not is_before
    if not (stores or decays or sorbs or adds):
        return
    channel, storage = along(state.channel, grid, constituent), along(state.storage, grid, constituent)
    bed, budget = along(state.sorbed, grid, constituent), budget_rows(state, constituent)
    for run in range(len(grid.runs) - 1):
        cell = kind_rows(state, grid.kind_of[grid.runs[run]])
        rates = sorbing_rows(cell, carried["substance"])
        from_channel = from_storage = splat(0.0)
        for position in range(grid.runs[run], grid.runs[run + 1]):
            value, stored = channel[position], storage[position] if stores else splat(0.0)
            if adds:
                value = maximum(multiply_add(dispersed, change[position], value), 0.0)
            if stores and is_before:
                value, stored = _trade(value, stored, cell[Cell.channel_shift], cell[Cell.storage_shift])
            if sorbs and is_before:
                value = _sorb(value, bed, position, rates, active)
            if decays:
                lost = _decayed(value, rates, Sorbing.share_lost, has_source)
                value, from_channel = value - lost, from_channel + lost
                if stores:
                    lost = _decayed(stored, rates, Sorbing.storage_share_lost, has_source)
                    stored, from_storage = stored - lost, from_storage + lost
            if sorbs and not is_before:
                value = _sorb(value, bed, position, rates, active)
            if stores and not is_before:
                value, stored = _trade(value, stored, cell[Cell.channel_shift], cell[Cell.storage_shift])
            if stores:
                _store_where(active, storage, position, stored)
            _store_where(active, channel, position, value)
        if decays:
            reacted = cell[Cell.volume] * from_channel + cell[Cell.storage_volume] * from_storage
            budget[Budget.reacted] += where(active, reacted, 0.0)


@subroutine
def balance_zones(grid: CellGrid, state: State, constituent: int, active: Mask) -> None:
    """Give the storage zones and the bed the values at which they would stay, were the channel held as it is."""
    carried, channel = grid.carried[constituent], along(state.channel, grid, constituent)
    storage, bed = along(state.storage, grid, constituent), along(state.sorbed, grid, constituent)
    for position in range(len(grid.kind_of)):
        cell, value = kind_rows(state, grid.kind_of[position]), channel[position]
        if carried["sorbs"]:
            bed[position] = where(active, value, bed[position])
        if grid.stores:
            if carried["decays"]:
                rates, volume = sorbing_rows(cell, carried["substance"]), cell[Cell.storage_volume]
                excess = maximum(value - rates[Sorbing.floor], 0.0)
                gain = volume * (rates[Sorbing.storage_source] - rates[Sorbing.storage_loss] * excess)
                value = maximum(value + gain / (cell[Cell.exchange] + volume * rates[Sorbing.storage_loss] + TINY), 0.0)
            storage[position] = where(active, value, storage[position])


@subroutine
def total_mass(grid: CellGrid, state: State, constituent: int) -> Lanes:
    carried, mass = grid.carried[constituent], splat(0.0)
    for position in range(len(grid.kind_of)):
        cell = kind_rows(state, grid.kind_of[position])
        mass += cell[Cell.volume] * along(state.channel, grid, constituent)[position]
        if grid.stores:
            mass += cell[Cell.storage_volume] * along(state.storage, grid, constituent)[position]
        if carried["sorbs"]:
            mass += (
                sorbing_rows(cell, carried["substance"])[Sorbing.bed_volume]
                * along(state.sorbed, grid, constituent)[position]
            )
    return mass
