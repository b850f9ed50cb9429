"""Drive the steady kernel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from stress.engine.planning.inputs import Which, numbered
from stress.engine.solver import Batch
from stress.engine.steady.water_levels import WaterLevels
from stress_kernels.processes.heat import Sky
from stress_kernels.rows import FIRST_SUBSTANCE, FIRST_SUBSTANCE_RATE, RATES_PER_SUBSTANCE
from stress_kernels.steady import tanks
from stress_kernels.vector.lanes import padded, workspace


@dataclass(frozen=True)
class SteadySolver:
    river: tanks.SteadyRiver
    layout: tanks.SteadyLayout
    rows: dict[str, slice]
    backwater: WaterLevels | None
    water_sets: int

    @property
    def height(self) -> int:
        return self.rows["draw"].stop

    @property
    def seconds_per_realisation(self) -> float:
        return 1e-9 * (
            int(self.river.reaches["tanks"].sum()) * (5 + len(self.river.entries.carried) + 100 * bool(self.backwater))
            + self.height
        )

    def solve(self, draws: NDArray[np.float64], start: Which, count: int, *, noise: bool, double: bool) -> Batch:
        river, layout, substances = self.river, self.layout, self.river.processes.substances
        withdrawals = len(river.entries.withdrawals)
        space = tanks.SteadyWorkspace(
            site=workspace(FIRST_SUBSTANCE_RATE + substances * RATES_PER_SUBSTANCE),
            factors=workspace(2 * len(river.sites.thetas)),
            sky=workspace(len(Sky)),
            waters=workspace(self.water_sets * (FIRST_SUBSTANCE + substances)),
            tank=workspace(len(tanks.Tank)),
            worst=workspace(len(river.standards)),
            short=workspace(withdrawals),
        )
        output = tanks.SteadyOutput(
            single=np.empty((0 if double else self.height, padded(count)), np.float32),
            double=np.empty((self.height if double else 0, padded(count))),
            layout=layout,
            anoxic=np.zeros(len(river.reaches), np.int64),
            capped=np.zeros(len(river.reaches), np.int64),
            dry=np.zeros(len(river.reaches), np.int64),
            short=np.zeros(withdrawals, np.int64),
        )
        table = output.double if double else output.single
        if self.backwater:
            draws = self.backwater.extend(draws, river.constants, table, self.rows)
        tanks.solve(river, draws, numbered(start, count), count, noise, space, output)
        table = table[:, :count]
        tallies = {
            "anoxic_realisations": output.anoxic,
            "capped_realisations": output.capped,
            "dry_realisations": output.dry,
            "short_realisations": output.short,
            "anoxic_anywhere": np.array(np.count_nonzero(table[layout.anoxic_tanks])),
            "capped_anywhere": np.array(np.count_nonzero(table[layout.capped_tanks])),
            "clipped_draws": np.array(table[layout.clipped_draws].sum(dtype=np.float64), np.int64),
        }
        if layout.ice_heat >= 0:
            tallies["frozen"] = np.array(np.count_nonzero(table[layout.ice_heat]))
        return Batch(table, tallies)

    def saturated(self, rows: Sequence[int]) -> "SteadySolver":
        entries = self.river.entries
        inflows = entries.inflows.copy()
        inflows["saturated"] |= np.isin(entries.quality, rows).any(axis=1)
        return replace(self, river=self.river._replace(entries=entries._replace(inflows=inflows)))
