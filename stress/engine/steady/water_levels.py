"""A backwater profile's depths and areas, for the steady solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.failures import Places
from stress.engine.hydraulics.flow_plan import plan_hydraulics
from stress.engine.hydraulics.flow_solver import FlowSolver, block_lanes
from stress.engine.hydraulics.mesh import Mesh
from stress.engine.planning.inputs import Slots
from stress.engine.steady.legs import middles
from stress.model.description import Description
from stress.model.schema.fields import Place
from stress_kernels.hydraulics.flow_table import STATUS_ROWS, Flow
from stress_kernels.slots import Inputs
from stress_kernels.vector.lanes import LANES


@dataclass(frozen=True)
class WaterLevels:
    hydraulics: FlowSolver
    cells: NDArray[np.int64]  # that of each tank or part of one, as the solver visits them
    profile_cells: NDArray[np.int64]  # that of each whole tank's middle, as the result lists them
    weir_cells: NDArray[np.int64]  # that above each weir
    places: Places

    @classmethod
    def plan(cls, river: Description, slot: Slots) -> "WaterLevels":
        mesh = Mesh(river, each_cell_apart=True)
        outlets = [Place.model_construct(name=each.name, reach=each.name, at=each.length) for each in river.reaches]
        hydraulics = plan_hydraulics(mesh, slot, outlets, np.zeros(1))
        parts = [mesh.locate(reach.name, at)[0] for reach in mesh.reaches for at in middles(river, reach)]
        wholes = [
            mesh.locate(reach.name, (tank + 0.5) * reach.length / reach.tanks)[0]
            for reach in river.reaches
            for tank in range(reach.tanks * river.output.profile)
        ]
        shared = hydraulics.solved_once(Inputs(slot.constants(), slot.means(LANES), 0), block_lanes())
        pools = [mesh.cell_above(weir) for weir in river.weirs]
        return cls(shared, np.array(parts), np.array(wholes, int), np.array(pools, int), Places.of(mesh))

    def extend(
        self, draws: NDArray[np.float64], constants: NDArray[np.float64], table: NDArray[Any], rows: dict[str, slice]
    ) -> NDArray[np.float64]:
        """The draws with each tank's area and depth, and each weir's drop. Also fills in the table's hydraulics."""
        extended = np.vstack([draws, np.empty((2 * len(self.cells) + len(self.weir_cells), draws.shape[1]))])
        lanes, drops = block_lanes(), len(draws) + 2 * len(self.cells)
        for column in range(0, draws.shape[1], lanes):
            block, level = (
                slice(column, column + lanes),
                next(self.hydraulics.windows(Inputs(constants, draws, column), lanes)).table,
            )
            volumes, depths, reported = (
                self.hydraulics.cells(level[0], row) for row in (Flow.volume, Flow.depth, Flow.reported_depth)
            )
            extended[len(draws) : drops : 2, block] = (volumes / self.hydraulics.works.lengths[:, None])[self.cells]
            extended[len(draws) + 1 : drops : 2, block] = depths[self.cells]
            extended[drops:, block] = self.hydraulics.cells(level[0], Flow.drop)[self.weir_cells]
            results = {name: self.hydraulics.readings(level, name)[0] for name in ("velocity", "depth", "stage")}
            results |= {"depth_profile": reported[self.profile_cells], **self.places.rows(level[0, :STATUS_ROWS])}
            for name in results.keys() & rows.keys():
                table[rows[name], block] = results[name]
        return extended
