"""Flow through real channels: a steady backwater profile, then Preissmann's scheme while it is wet and subcritical."""

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel import TRICKLE
from stress_kernels.hydraulics.channel_flows import RoutingWorkspace, open_routing, publish, share_out, start_steady
from stress_kernels.hydraulics.flow_table import (
    Failure,
    Waterworks,
    fail,
)
from stress_kernels.hydraulics.ledger import Ledger, read_flows
from stress_kernels.hydraulics.momentum import (
    SHALLOWEST,
    ChannelNetwork,
    Scene,
    bed_slope,
    depth_at,
    froude_squared,
    point_rows,
)
from stress_kernels.hydraulics.preissmann import Level, remember, solve_level
from stress_kernels.hydraulics.sections import POINT_ROWS, FacePoint
from stress_kernels.signals import value_at
from stress_kernels.slots import Inputs
from stress_kernels.vector.compiler import kernel, subroutine
from stress_kernels.vector.lanes import (
    Lanes,
    Mask,
    Rows,
    anywhere,
    as_rows,
    maximum,
    rows_from,
    splat,
    splat_mask,
    sqrt,
    where,
)

# Just over a half: nearly second order, and enough to damp the shortest waves.
THETA = 0.55
_DEEPEST_DIP, _LONGEST_LAG = 0.03, 0.002  # as shares of the flow


@subroutine
def _supply_headwaters(scene: Scene, level: Level, ledger: Ledger, supplies: Rows) -> None:
    """What enters a headwater's first cell is the flow at its face. What that leaves of the mean is the cell's gain."""
    works, source = scene.works, 0
    # Just before the end, since a step may come exactly then.
    late = splat(level.time - 1e-7 / level.rate)
    for course in scene.network.reaches:
        while 0 <= works.sources[source]["cell"] < course["first_cell"]:
            source += 1
        if course["is_headwater"]:
            head, supply = point_rows(scene, course["first_point"]), splat(0.0)
            while works.sources[source]["cell"] == course["first_cell"]:
                entry = works.sources[source]
                flow = maximum(value_at(works.signals, works.inflows[entry["number"]], scene.inputs, late), 0.0)
                supply += entry["part"] * (flow * ledger.taken[entry["sink"]] if entry["returns"] else flow)
                source += 1
            supplies[course["head"]], head[FacePoint.gain_at_face] = supply, 0.0
            head[FacePoint.gain] -= level.theta * supply + (1 - level.theta) * head[FacePoint.old_flow]


@subroutine
def _inspect(scene: Scene, stuck: Mask, culprit: Lanes, time: float) -> None:
    """Record what the scheme cannot follow, for which the upwind one is then tried."""
    now = splat(time)
    for course in scene.network.reaches:
        for position in range(course["cells"] + 1):
            point = point_rows(scene, course["first_point"] + position)
            cell = splat(course["first_cell"] + min(position, course["cells"] - 1))
            is_fast = (scene.network.inertia * froude_squared(point) >= 1.0) | (point[FacePoint.is_critical] > 0.0)
            fail(scene.status, depth_at(point) < SHALLOWEST, Failure.dry, cell, now)
            fail(scene.status, is_fast, Failure.supercritical, cell, now)
    fail(scene.status, stuck, Failure.unconverged, culprit, now)


@subroutine
def _look_for_artefacts(scene: Scene, time: float) -> None:
    """Ahead of a wave that is steep for its cells, the scheme draws a free-flowing river down, as no real one is.

    And a withdrawal that follows the river's flow does so a step late.
    """
    for course in scene.network.reaches:
        for position in range(course["cells"]):
            left = point_rows(scene, course["first_point"] + position)
            right = rows_from(left, POINT_ROWS)
            flow, lost = right[FacePoint.flow], right[FacePoint.old_flow] - right[FacePoint.flow]
            dips = (left[FacePoint.area] > left[FacePoint.old_area]) & (
                right[FacePoint.area] < right[FacePoint.old_area]
            )
            dips &= (lost > 0.0) & (left[FacePoint.loss] == 0.0)
            if anywhere(dips):
                normal_flow = right[FacePoint.conveyance] * sqrt(bed_slope(scene, course, position))
                dips &= (normal_flow < 2.0 * right[FacePoint.old_flow]) & (normal_flow > 0.1 * flow)
            right[FacePoint.dip] = where(dips, right[FacePoint.dip] + lost, 0.0)
            cell = splat(course["first_cell"] + position)
            fail(scene.status, dips & (right[FacePoint.dip] > _DEEPEST_DIP * flow), Failure.dry, cell, splat(time))
            lag = left[FacePoint.response] * abs(left[FacePoint.flow] - left[FacePoint.old_flow])
            fail(scene.status, lag > _LONGEST_LAG * abs(flow) + TRICKLE, Failure.unconverged, cell, splat(time))


@kernel("the flow routing")
def advance(
    network: ChannelNetwork,
    works: Waterworks,
    inputs: Inputs,
    times: NDArray[np.float64],
    height: int,
    table: NDArray[np.float64],
    work: RoutingWorkspace,
) -> None:
    """From the state at times[0], fill a level of `table` for each later time. Given one time, start with level 0."""
    scene, system, ledger = open_routing(network, works, inputs, work)
    for number in range(min(1, len(times) - 1), len(times)):
        rows, is_start = rows_from(as_rows(table), number * height), number == 0
        level = Level(times[number], 0.0, 1.0, 1.0)
        read_flows(works, ledger, inputs, times[max(number - 1, 0)], level.time)
        if is_start:
            start_steady(scene, rows, ledger, system.supplies)
        else:
            level = Level(level.time, 1 / (level.time - times[number - 1]), THETA, THETA if network.inertia else 1.0)
            remember(scene, level)
            share_out(scene, rows, ledger, False, splat_mask(True), True)
            _supply_headwaters(scene, level, ledger, system.supplies)
        # Round a loop, the flows that the backwater began from were only a guess.
        if network.has_loops or not is_start:
            stuck, culprit = solve_level(scene, level, system)
            _inspect(scene, stuck, culprit, level.time)
            if not is_start:
                _look_for_artefacts(scene, level.time)
        elif not network.is_steady:
            _inspect(scene, splat_mask(False), splat(0.0), level.time)
        publish(scene, rows, ledger, level.time, level.theta, is_start)
