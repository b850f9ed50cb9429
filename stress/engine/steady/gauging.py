"""The flow, depth and stage of a steady model at any place, where its result has them only at outlets."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stress.engine.hydraulics.flow_plan import plan_hydraulics
from stress.engine.hydraulics.flow_solver import block_lanes
from stress.engine.hydraulics.mesh import Mesh
from stress.engine.planning.inputs import Slots
from stress.errors import InputError, shown
from stress.model.description import Description
from stress.model.routes import above
from stress.model.schema.fields import Place
from stress.model.schema.river import RelativeRating
from stress_kernels.hydraulics.flow_table import Status
from stress_kernels.slots import Inputs
from stress_kernels.vector.lanes import padded


def _require_gaugeable(river: Description, gauges: Sequence[tuple[str, str, float]]) -> None:
    """The hydraulic kernels know neither releases nor mean flows."""
    releases = [each for each in river.inflows if each.tops_up]
    for reading, name in dict.fromkeys((reading, name) for reading, name, _ in gauges):
        reach, start = (
            river.reaches[river.network.number[name]],
            f"The {reading} in reach {shown(name)} cannot be compared",
        )
        cure = "Leave those observations out"
        if reading != "flow" and reach.lacks_depth:
            raise InputError(f"{start}: the reach gives no depth. {cure}, or give it one.")
        if reading != "flow" and isinstance(reach.depth, RelativeRating):
            raise InputError(f"{start}: its depth is given by at_mean_flow. {cure}, or give its depth by a and b.")
        for release in (each for each in releases if each.reach in above(river, name)):
            raise InputError(f"{start}: it depends on inflow.{release.name}.top_up_to. {cure}.")


class SteadyGauges:
    """Each gauge is the name of a reading, a reach, and a distance down it."""

    def __init__(self, river: Description, gauges: Sequence[tuple[str, str, float]]) -> None:
        _require_gaugeable(river, gauges)
        self._slots, self._names = Slots(river.random_inputs), np.array([name for name, _, _ in gauges])
        places = [Place.model_construct(name=name, reach=reach, at=at) for name, reach, at in gauges]
        self._hydraulics = plan_hydraulics(Mesh(river, each_cell_apart=True), self._slots, places, np.zeros(1))

    def read(self, values: Mapping[str, ArrayLike], count: int) -> NDArray[np.float64]:
        """(gauge, trial), with these random inputs set and the others at their means. NaN where the flow fails."""
        draws, found = self._slots.means(padded(count)), np.empty((len(self._names), padded(count)))
        for row, path in enumerate(self._slots.random):
            if path in values:
                draws[row, :count] = values[path]
        constants, lanes = self._slots.constants(), block_lanes()
        for column in range(0, count, lanes):
            table = next(self._hydraulics.windows(Inputs(constants, draws, column), lanes)).table
            for name in set(self._names.tolist()):
                readings = self._hydraulics.readings(table, name)[0, self._names == name]
                found[self._names == name, column : column + lanes] = np.where(
                    table[0, Status.failure], np.nan, readings
                )
        return found[:, :count]
