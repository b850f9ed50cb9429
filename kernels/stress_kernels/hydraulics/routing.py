"""Flow through real channels: a steady backwater profile, then the diffusion wave or Saint-Venant's equations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.backwater import backwater
from stress_kernels.hydraulics.channel import withdraw
from stress_kernels.hydraulics.flow_table import (
    STATUS_ROWS,
    Failure,
    Flow,
    Gauged,
    Status,
    Waterworks,
    fail,
    flow_rows,
    note_loss,
    reading_rows,
)
from stress_kernels.hydraulics.momentum import (
    RATING,
    SHALLOWEST,
    ChannelNetwork,
    Scene,
    friction,
    froude_squared,
    point_rows,
)
from stress_kernels.hydraulics.preissmann import Level, System, cell_volume, remember, solve_level
from stress_kernels.hydraulics.sections import POINT_ROWS, FacePoint
from stress_kernels.rows import GRAVITY
from stress_kernels.signals import value_at
from stress_kernels.slots import Inputs
from stress_kernels.vector.compiler import inlined, kernel, subroutine
from stress_kernels.vector.lanes import Lanes, Mask, Rows, as_rows, maximum, rows_from, splat, splat_mask, sqrt, where

# Just over a half: nearly second order, and enough to damp the shortest waves.
THETA = 0.55


class RoutingWorkspace(NamedTuple):
    points: NDArray[np.float64]
    matrix: NDArray[np.float64]
    stages: NDArray[np.float64]  # for each node
    supplies: NDArray[np.float64]  # for each node
    inflows: NDArray[np.float64]
    status: NDArray[np.float64]


@subroutine
def _set_inflows(
    scene: Scene, level: Rows, supplies: Rows, inflows: Rows, short: Rows, time: float, is_start: bool
) -> None:
    """Give each cell its gain and loss at `time`. At the start, also pass the flows down the river."""
    works, now = scene.works, splat(time)
    for inflow in range(len(works.inflows)):
        inflows[inflow] = maximum(value_at(works.signals, works.inflows[inflow], scene.inputs, now), 0.0)
    source = sink = 0
    for course in scene.network.reaches:
        for position in range(course["cells"]):
            left, cell = point_rows(scene, course["first_point"] + position), course["first_cell"] + position
            rows = flow_rows(level, cell)
            left[FacePoint.gain] = left[FacePoint.loss] = rows[Flow.seeping] = rows[Flow.evaporating] = 0.0
            while works.sources[source]["cell"] == cell:
                left[FacePoint.gain] += works.sources[source]["share"] * inflows[works.sources[source]["number"]]
                source += 1
            arriving = left[FacePoint.flow]
            if position == 0 and course["is_headwater"]:
                arriving = supplies[course["head"]] = left[FacePoint.gain]
                left[FacePoint.gain] = 0.0
            if position == 0 and is_start:
                arriving = left[FacePoint.flow] = course["split"] * supplies[course["head"]]
            arriving += left[FacePoint.gain]
            while works.sinks[sink]["cell"] == cell:
                entry, available = works.sinks[sink], maximum(arriving - left[FacePoint.loss], 0.0)
                wanted = value_at(works.signals, entry["flow"], scene.inputs, now)
                taken = wanted * entry["share"]
                if entry["has_hands_off"] or not scene.network.draws_from_pool:
                    taken = available - withdraw(available, wanted, entry, scene.inputs, short)
                left[FacePoint.loss] += taken
                note_loss(rows, entry, taken, left[FacePoint.loss])
                sink += 1
            if is_start:
                rows_from(left, POINT_ROWS)[FacePoint.flow] = arriving - left[FacePoint.loss]
        if is_start:
            supplies[course["tail"]] += point_rows(scene, course["first_point"] + course["cells"])[FacePoint.flow]


@subroutine
def _inspect(scene: Scene, stuck: Mask, culprit: Lanes, time: float) -> None:
    """Record the failures. An iteration that stuck is blamed on a shallow or fast place, if there is one."""
    now = splat(time)
    for cause in (Failure.dry, Failure.supercritical):
        for course in scene.network.reaches:
            for position in range(course["cells"] + 1):
                point = point_rows(scene, course["first_point"] + position)
                failed = scene.network.inertia * froude_squared(point) >= 1.0
                if cause == Failure.dry:
                    failed = point[FacePoint.stage] - point[FacePoint.bed] < where(stuck, 10 * SHALLOWEST, SHALLOWEST)
                fail(scene.status, failed, cause, splat(course["first_cell"] + min(position, course["cells"] - 1)), now)
    for course in scene.network.reaches:
        if course["outlet"] == RATING:
            flow = point_rows(scene, course["first_point"] + course["cells"])[FacePoint.flow]
            beyond = (flow < course["lowest_rated"] - 1e-6 * course["highest_rated"]) | (
                flow > 1.000001 * course["highest_rated"]
            )
            fail(scene.status, beyond, Failure.beyond_rating, splat(course["first_cell"] + course["cells"] - 1), now)
    fail(scene.status, stuck, Failure.unconverged, culprit, now)


@inlined
def _over_interval(point: Rows, new: FacePoint, old: FacePoint, theta: float) -> Lanes:
    return theta * point[new] + (1 - theta) * point[old]


@subroutine
def _publish(scene: Scene, level: Rows, theta: float) -> None:
    """Write a level of the flow table. A realisation that has failed gets a harmless still pond."""
    alive = scene.status[Status.failure] == 0.0
    for row in range(STATUS_ROWS):
        level[row] = scene.status[row]
    for course in scene.network.reaches:
        for position in range(course["cells"]):
            left, rows = (
                point_rows(scene, course["first_point"] + position),
                flow_rows(level, course["first_cell"] + position),
            )
            right = rows_from(left, POINT_ROWS)
            rows[Flow.entering] = _over_interval(left, FacePoint.flow, FacePoint.old_flow, theta)
            rows[Flow.leaving] = _over_interval(right, FacePoint.flow, FacePoint.old_flow, theta)
            rows[Flow.gain] = _over_interval(left, FacePoint.gain, FacePoint.old_gain, theta)
            rows[Flow.loss] = _over_interval(left, FacePoint.loss, FacePoint.old_loss, theta)
            if position == 0 and course["is_headwater"]:
                rows[Flow.gain], rows[Flow.entering] = rows[Flow.entering], 0.0
            area = left[FacePoint.area] + right[FacePoint.area]
            rows[Flow.volume] = cell_volume(left, course["cell_length"])
            rows[Flow.through] = 0.5 * abs(
                left[FacePoint.flow] + left[FacePoint.gain] + right[FacePoint.flow] + left[FacePoint.loss]
            )
            rows[Flow.width] = 0.5 * (left[FacePoint.width] + right[FacePoint.width])
            deepest = 0.5 * (
                left[FacePoint.stage] - left[FacePoint.bed] + right[FacePoint.stage] - right[FacePoint.bed]
            )
            rows[Flow.depth] = 0.5 * area / rows[Flow.width] if course["is_surveyed"] else deepest
            rows[Flow.friction_slope] = 0.5 * (abs(friction(left)[0]) + abs(friction(right)[0]))
            radius = area / (left[FacePoint.perimeter] + right[FacePoint.perimeter])
            rows[Flow.shear_velocity] = sqrt(GRAVITY * radius * rows[Flow.friction_slope])
            for row in range(Flow.shear_velocity + 1):
                rows[row] = where(alive, rows[row], 1.0 if row >= Flow.volume else 0.0)

    for station in range(len(scene.works.stations)):
        place, reading = scene.works.stations[station], reading_rows(level, scene.works, station)
        course = scene.network.reaches[place["reach"]]
        left = point_rows(scene, course["first_point"] + place["cell"] - course["first_cell"])
        reading[Gauged.flow] = reading[Gauged.velocity] = reading[Gauged.depth] = reading[Gauged.stage] = 0.0
        for point, weight in ((left, 1.0 - place["fraction"]), (rows_from(left, POINT_ROWS), place["fraction"])):
            reading[Gauged.flow] += weight * point[FacePoint.flow]
            reading[Gauged.velocity] += weight * point[FacePoint.flow] / point[FacePoint.area]
            reading[Gauged.depth] += weight * (point[FacePoint.stage] - point[FacePoint.bed])
            reading[Gauged.stage] += weight * point[FacePoint.stage]


@kernel("the flow routing")
def advance(
    network: ChannelNetwork,
    works: Waterworks,
    inputs: Inputs,
    times: NDArray[np.float64],
    height: int,
    table: NDArray[np.float64],
    work: RoutingWorkspace,
    shortfalls: NDArray[np.float64],
) -> None:
    """From the state at times[0], fill a level of `table` for each later time. Given one time, start with level 0."""
    scene = Scene(network, works, inputs, as_rows(work.points), as_rows(work.status))
    system = System(as_rows(work.matrix), len(work.matrix), as_rows(work.stages), as_rows(work.supplies))
    inflows = as_rows(work.inflows)
    for number in range(min(1, len(times) - 1), len(times)):
        rows, is_start = rows_from(as_rows(table), number * height), number == 0
        published, level = flow_rows(rows, works.kinds), Level(times[number], 0.0, 1.0, 1.0)
        if not is_start:
            level = Level(
                times[number], 1 / (times[number] - times[number - 1]), THETA, THETA if network.inertia else 1.0
            )
            remember(scene, level)
        for inflow in range(len(works.inflows)):
            published[inflow] = (1 - level.theta) * inflows[inflow]
        _set_inflows(scene, rows, system.supplies, inflows, as_rows(shortfalls), level.time, is_start)
        for inflow in range(len(works.inflows)):
            published[inflow] += level.theta * inflows[inflow]

        stuck, culprit = splat_mask(False), splat(0.0)
        if is_start:
            backwater(scene)
        # Round a loop, the flows that the backwater began from were only a guess.
        if network.has_loops or not is_start:
            stuck, culprit = solve_level(scene, level, system)
        _inspect(scene, stuck, culprit, level.time)
        _publish(scene, rows, level.theta)
