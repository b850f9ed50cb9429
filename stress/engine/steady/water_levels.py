"""A backwater profile's depths and areas, for the steady solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.failures import Places
from stress.engine.hydraulics.flow_plan import plan_hydraulics
from stress.engine.hydraulics.flow_solver import FlowSolver
from stress.engine.hydraulics.mesh import Mesh
from stress.engine.planning.inputs import Slots
from stress.model.description import Description
from stress_kernels.hydraulics.flow_table import STATUS_ROWS, Flow
from stress_kernels.slots import Inputs
from stress_kernels.vector.lanes import LANES


@dataclass(frozen=True)
class WaterLevels:
    hydraulics: FlowSolver
    lengths: NDArray[np.float64]  # (tank, 1), as the solver visits them
    file_order: NDArray[np.int64]  # each tank's place among those, as the result lists them
    places: Places

    @classmethod
    def plan(cls, river: Description, slot: Slots) -> "WaterLevels":
        mesh = Mesh(river, each_cell_apart=True)
        hydraulics = plan_hydraulics(mesh, slot, list(river.stations), np.zeros(1))
        places = Places.of(mesh)
        return cls(
            hydraulics.solved_once(Inputs(slot.constants(), slot.means(LANES), 0)),
            np.array([[mesh.cell_length(cell)] for cell in range(mesh.cells)]),
            np.argsort(places.reaches, kind="stable"),
            places,
        )

    def extend(
        self, draws: NDArray[np.float64], constants: NDArray[np.float64], table: NDArray[Any], rows: dict[str, slice]
    ) -> NDArray[np.float64]:
        """The draws with each tank's area and depth after them. Also fills in the table's hydraulic variables."""
        extended = np.vstack([draws, np.empty((2 * len(self.lengths), draws.shape[1]))])
        for column in range(0, draws.shape[1], LANES):
            block, level = (
                slice(column, column + LANES),
                next(self.hydraulics.windows(Inputs(constants, draws, column))).table,
            )
            depths = self.hydraulics.cells(level[0], Flow.depth)
            extended[len(draws) :: 2, block] = self.hydraulics.cells(level[0], Flow.volume) / self.lengths
            extended[len(draws) + 1 :: 2, block] = depths
            results = {name: self.hydraulics.readings(level, name)[0] for name in ("velocity", "depth", "stage")}
            results |= {"depth_profile": depths[self.file_order], **self.places.rows(level[0, :STATUS_ROWS])}
            for name in results.keys() & rows.keys():
                table[rows[name], block] = results[name]
        return extended
