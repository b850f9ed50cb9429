"""Whether a transient model has enough cells, found by running it at mean inputs with half as many."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from stress.engine.grids.probe import Probe
from stress.engine.grids.refinement import Refinement
from stress.engine.transient.clock import briefest_held_pulse, longest_interval
from stress.engine.transient.transient_solver import TransientSolver
from stress.model.description import Description
from stress.model.routes import below
from stress.model.schema.entries import Inflow, Withdrawal
from stress.model.schema.series import Series
from stress_kernels.slots import Inputs
from stress_kernels.vector.lanes import LANES

_NOTICEABLE = 0.1
_SPREAD = 0.6  # a fit to exact solutions
_SAMPLES, _LONGEST_CELL_TIME = 2**14, 1e6


def coarse_grid_warnings(river: Description, deterministic: xr.Dataset, refinement: Refinement) -> Iterator[str]:
    """Too few cells smear a pulse, and so understate its peak: the unsafe side."""
    halved = refinement.run_halved()
    stations = len(river.stations)
    if river.flow_varies and len(halved["flow"]) == deterministic.sizes["time"]:
        highest = deterministic["deterministic_flow"].values.max(axis=0)
        lowered = np.nan_to_num(
            1 - halved["flow"][:, :stations, 0].max(axis=0) / np.where(highest > 0, highest, np.nan)
        )
        if lowered.max() > _NOTICEABLE:
            yield (
                "Too few cells: half as many lower the highest flow at station "
                f"{river.stations[lowered.argmax()].name} by {100 * lowered.max():.0f} %. Add tanks."
            )
    if not river.recorded:
        return
    solver, slots = refinement.halved.solver, refinement.halved.slots
    assert isinstance(solver, TransientSolver)
    coarse = halved["peak"][:stations, :, 0]
    grid, means = solver.river.grid, Inputs(solver.constants, slots.means(LANES), 0)
    inlets = grid.kind_of[grid.branches["first"][grid.branches["is_held"] != 0]]
    # A pulse that fills under half of a cell fills under a quarter of one of these.
    if inlets.size and briefest_held_pulse(river) < 0.25 / max(solver.hydraulics.flushing(means)[inlets].min(), 1e-12):
        yield "Too few cells: a pulse at a held inlet fills under half of one, so its mass may be a few per cent out."

    peaks = deterministic["deterministic_peak"]
    # Only a passing peak counts, and only one that is more than a trace of its constituent's highest.
    passes = (peaks > 1.1 * deterministic["deterministic"][[0, -1]].fillna(0).max("time")) & (
        peaks > 1e-3 * peaks.max("station")
    )
    lost = np.nan_to_num(1 - coarse / peaks.where(passes).values)
    station, constituent = np.unravel_index(lost.argmax(), lost.shape)
    if lost.max() > _NOTICEABLE:
        yield (
            f"Too few cells: half as many lower the peak of {river.recorded[constituent].name} at station "
            f"{river.stations[station].name} by {100 * lost.max():.0f} %, so the true peak may be higher. Add tanks."
        )


def smeared_flow_warnings(probe: Probe) -> Iterator[str]:
    """A low flow that is briefer than a few cells is filled in, which flatters dilution.

    Half the cells may lose it just as wholly, so the wave's spread is estimated, as that of any third-order scheme.
    """
    river, solver = probe.river, probe.solver
    if river.is_routed or not river.flow_varies or not river.time:
        return
    from scipy.ndimage import gaussian_filter1d

    assert isinstance(solver, TransientSolver)
    rates = solver.hydraulics.flushing(Inputs(solver.constants, probe.slots.means(LANES), 0))[:, 0]
    cell_times, step = 1 / np.maximum(rates, 1e-12), longest_interval(river, river.time)
    errors = np.where(cell_times < _LONGEST_CELL_TIME, cell_times * np.maximum(cell_times, step) ** 3, 0.0)
    times, spacing = np.linspace(0, river.time.duration, _SAMPLES, retstep=True)
    entries: list[Inflow | Withdrawal] = [*river.inflows, *river.withdrawals]
    for entry in entries:
        if not isinstance(series := entry.flow, Series):
            continue
        # A fixed area passes a change of flow on at once.
        path = [river.network.number[name] for name in below(river, [entry.reach]) if name not in river.gauges_of]
        passed = np.isin(solver.places.reaches, [number for number in path if river.reaches[number].area is None])
        passed &= (solver.places.reaches != river.network.number[entry.reach]) | (solver.places.distances > entry.at)
        spread = min(_SPREAD * float(errors[passed].sum()) ** 0.25, river.time.duration / 8)
        flows = series.mean_at(times) * (1 if isinstance(entry, Inflow) else -1)
        # Every so many samples are enough for a wide spread.
        stride = max(int(spread / spacing / 20), 1)
        means = np.add.reduceat(flows, np.arange(0, _SAMPLES, stride))[: _SAMPLES // stride] / stride
        smeared = gaussian_filter1d(means, max(spread / spacing / stride, 0.01), mode="nearest")
        if smeared.min() - flows.min() > _NOTICEABLE * abs(flows.min()) + 0.02 * np.ptp(flows) > 0:
            yield (
                f"Too few cells for the brief low flow that {entry.name} makes: by the river's end the cells and steps "
                f"have spread it over about {2 * spread / 3600:.2g} h, so dilution there is overstated. Add tanks, "
                "and if that is not enough, shorten time.step."
            )
