"""What both schemes for real channels do before and after each time level: take in the inflows, and write it out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.backwater import backwater
from stress_kernels.hydraulics.flow_table import (
    DRY_DEPTH,
    DRY_FLOW,
    FLOW_ROWS,
    STATUS_ROWS,
    Failure,
    Flow,
    Gauged,
    Status,
    Waterworks,
    fail,
    flow_rows,
    reading_rows,
)
from stress_kernels.hydraulics.ledger import Drawing, Ledger, cell_gain, cell_loss, note_shortfalls, open_ledger
from stress_kernels.hydraulics.momentum import (
    JOINS,
    RATING,
    ChannelNetwork,
    Scene,
    System,
    cell_length,
    cell_volume,
    depth_at,
    friction,
    point_rows,
)
from stress_kernels.hydraulics.sections import POINT_ROWS, FacePoint
from stress_kernels.rows import GRAVITY
from stress_kernels.slots import Inputs
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.lanes import (
    Mask,
    Record,
    Rows,
    as_rows,
    maximum,
    minimum,
    rows_from,
    splat,
    splat_mask,
    sqrt,
    where,
)

_POOL_DEPTH = 0.05  # m; any shallower is no pool to draw on
_DRY_AREA = 1e-5  # m2
_DROWNED = 0.05  # m; with a greater drop the water crosses a weir at over 1 m/s, and nothing mixes back


class RoutingWorkspace(NamedTuple):
    points: NDArray[np.float64]
    matrix: NDArray[np.float64]
    nodes: NDArray[np.float64]  # three rows for each
    ledger: NDArray[np.float64]
    status: NDArray[np.float64]


@inlined
def open_routing(
    network: ChannelNetwork, works: Waterworks, inputs: Inputs, work: RoutingWorkspace
) -> tuple[Scene, System, Ledger]:
    nodes, count = as_rows(work.nodes), len(work.nodes) // 3
    return (
        Scene(network, works, inputs, as_rows(work.points), as_rows(work.status)),
        System(as_rows(work.matrix), len(work.matrix), nodes, rows_from(nodes, count), rows_from(nodes, 2 * count)),
        open_ledger(works, work.ledger),
    )


@subroutine
def _cell_flows(
    scene: Scene,
    level: Rows,
    ledger: Ledger,
    left: Rows,
    cell: int,
    source: int,
    sink: int,
    by_flux: bool,
    how: Drawing,
) -> tuple[int, int]:
    works = scene.works
    left[FacePoint.gain], left[FacePoint.gain_at_face], source = cell_gain(works, ledger, level, cell, source)
    arriving = left[FacePoint.flux] if by_flux else left[FacePoint.flow] + left[FacePoint.gain]
    left[FacePoint.loss], left[FacePoint.loss_at_face], left[FacePoint.response], sink = cell_loss(
        works, ledger, scene.inputs, flow_rows(level, cell), cell, sink, arriving, how
    )
    return source, sink


@subroutine
def share_out(scene: Scene, level: Rows, ledger: Ledger, by_flux: bool, renews: Mask, may_rise: bool) -> None:
    """Give each cell its gain, and its loss from what now arrives: the upwind scheme's flux, or else the flow."""
    source = sink = 0
    for course in scene.network.reaches:
        for position in range(course["cells"]):
            left, cell = point_rows(scene, course["first_point"] + position), course["first_cell"] + position
            is_deep = splat_mask(not by_flux) | (depth_at(rows_from(left, POINT_ROWS)) > _POOL_DEPTH)
            how = Drawing(renews, may_rise, is_deep & splat_mask(scene.network.draws_from_pool))
            source, sink = _cell_flows(scene, level, ledger, left, cell, source, sink, by_flux, how)


@subroutine
def start_steady(scene: Scene, level: Rows, ledger: Ledger, supplies: Rows) -> None:
    """Pass the flows down the river, and find the levels that they give."""
    source = sink = 0
    how = Drawing(splat_mask(True), True, splat_mask(scene.network.draws_from_pool))
    for course in scene.network.reaches:
        head = point_rows(scene, course["first_point"])
        head[FacePoint.flow] = course["split"] * supplies[course["head"]]
        for position in range(course["cells"]):
            left, cell = rows_from(head, position * POINT_ROWS), course["first_cell"] + position
            source, sink = _cell_flows(scene, level, ledger, left, cell, source, sink, False, how)
            left[FacePoint.flux] = left[FacePoint.flow] + left[FacePoint.gain]
            right = rows_from(left, POINT_ROWS)
            right[FacePoint.flow] = right[FacePoint.flux] = left[FacePoint.flux] - left[FacePoint.loss]
        if course["is_headwater"]:
            head[FacePoint.flow] = supplies[course["head"]] = head[FacePoint.gain]
            head[FacePoint.gain] = head[FacePoint.gain_at_face] = 0.0
        supplies[course["tail"]] += rows_from(head, course["cells"] * POINT_ROWS)[FacePoint.flow]
    backwater(scene)


@inlined
def _check_ratings(scene: Scene, time: float) -> None:
    for course in scene.network.reaches:
        if course["outlet"] == RATING:
            flow, highest = (
                point_rows(scene, course["first_point"] + course["cells"])[FacePoint.flow],
                course["highest_rated"],
            )
            beyond = (flow < course["lowest_rated"] - 1e-6 * highest) | (flow > 1.000001 * highest)
            last = splat(course["first_cell"] + course["cells"] - 1)
            fail(scene.status, beyond, Failure.beyond_rating, last, splat(time))


@inlined
def _publish_cell(rows: Rows, left: Rows, course: Record, length: float, theta: float, is_start: bool) -> None:
    right = rows_from(left, POINT_ROWS)
    rows[Flow.entering] = theta * left[FacePoint.flow] + (1 - theta) * left[FacePoint.old_flow]
    rows[Flow.leaving] = theta * right[FacePoint.flow] + (1 - theta) * right[FacePoint.old_flow]
    rows[Flow.gain], rows[Flow.loss] = left[FacePoint.gain], left[FacePoint.loss]
    area = left[FacePoint.area] + right[FacePoint.area]
    rows[Flow.volume] = cell_volume(left, length)
    rows[Flow.through] = 0.5 * abs(
        left[FacePoint.flow] + left[FacePoint.gain] + right[FacePoint.flow] + left[FacePoint.loss]
    )
    rows[Flow.width] = 0.5 * (left[FacePoint.width] + right[FacePoint.width])
    rows[Flow.depth] = 0.5 * area / rows[Flow.width]
    rows[Flow.reported_depth] = rows[Flow.depth] if course["is_surveyed"] else 0.5 * (depth_at(left) + depth_at(right))
    rows[Flow.friction_slope] = minimum(0.5 * (abs(friction(left)[0]) + abs(friction(right)[0])), 1.0)
    radius = area / (left[FacePoint.perimeter] + right[FacePoint.perimeter])
    rows[Flow.shear_velocity] = sqrt(GRAVITY * radius * rows[Flow.friction_slope])
    flows = (rows[Flow.through] > DRY_FLOW) & splat_mask(is_start)
    rows[Flow.wet] = where(flows | ((rows[Flow.depth] > DRY_DEPTH) & (area > 2 * _DRY_AREA)), 1.0, 0.0)
    rows[Flow.joined], rows[Flow.drop] = 1.0, 0.0


@subroutine
def publish(scene: Scene, level: Rows, ledger: Ledger, time: float, theta: float, is_start: bool) -> None:
    """Write a level of the flow table. A realisation that has failed gets a harmless still pond."""
    works = scene.works
    _check_ratings(scene, time)
    note_shortfalls(works, ledger)
    alive = scene.status[Status.failure] == 0.0
    for row in range(STATUS_ROWS):
        level[row] = scene.status[row]
    for course in scene.network.reaches:
        for position in range(course["cells"]):
            left = point_rows(scene, course["first_point"] + position)
            rows = flow_rows(level, course["first_cell"] + position)
            _publish_cell(rows, left, course, cell_length(scene, course, position), theta, is_start)
            if position == 0 and course["is_headwater"]:
                rows[Flow.gain], rows[Flow.entering] = rows[Flow.gain] + rows[Flow.entering], 0.0
            if position == course["cells"] - 1 and course["has_weir"]:
                below = point_rows(scene, scene.network.reaches[course["below"]]["first_point"])
                drop = rows_from(left, POINT_ROWS)[FacePoint.stage] - below[FacePoint.stage]
                rows[Flow.joined], rows[Flow.drop] = where(abs(drop) < _DROWNED, 1.0, 0.0), maximum(drop, 0.0)
            elif position == course["cells"] - 1 and (course["has_step"] or course["outlet"] != JOINS):
                rows[Flow.joined] -= rows_from(left, POINT_ROWS)[FacePoint.is_critical]
            for row in range(FLOW_ROWS):
                rows[row] = where(alive, rows[row], 1.0 if row >= Flow.volume else 0.0)
    for station in range(len(works.stations)):
        place, reading = works.stations[station], reading_rows(level, works, station)
        course, wet = scene.network.reaches[place["reach"]], flow_rows(level, place["cell"])[Flow.wet]
        left = point_rows(scene, course["first_point"] + place["cell"] - course["first_cell"])
        reading[Gauged.flow] = reading[Gauged.velocity] = reading[Gauged.depth] = reading[Gauged.stage] = 0.0
        # Within a cell the water is below the inflows at its one face, and above the withdrawals at its other.
        inside = place["fraction"] < 1
        for point, weight, within in (
            (left, 1.0 - place["fraction"], left[FacePoint.gain_at_face]),
            (rows_from(left, POINT_ROWS), place["fraction"], left[FacePoint.loss_at_face] if inside else splat(0.0)),
        ):
            flow = point[FacePoint.flow] + within
            reading[Gauged.flow] += weight * flow
            reading[Gauged.velocity] += weight * where(depth_at(point) > DRY_DEPTH, flow / point[FacePoint.area], 0.0)
            reading[Gauged.depth] += weight * wet * depth_at(point)
            reading[Gauged.stage] += weight * point[FacePoint.stage]
