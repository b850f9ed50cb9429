"""The equations of open-channel flow over one cell and at an outlet, which backwater and routing share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.flow_table import COURSE_FIELDS, Waterworks
from stress_kernels.hydraulics.sections import POINT_ROWS, FacePoint, Sections
from stress_kernels.rows import GRAVITY
from stress_kernels.signals import value_at
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.lanes import Lanes, Record, Rows, maximum, rows_from, splat, sqrt

JOINS, NORMAL_DEPTH, STAGE, RATING = range(4)
# A weir that holds water ends one reach here and starts another; `crest` is its level, or else its height.
# Four fields are its entries in the nodes' matrix: (head, head), (head, tail), (tail, head), (tail, tail).
COURSE = np.dtype(
    [*COURSE_FIELDS, ("lowest_rated", "f8"), ("highest_rated", "f8")]
    + slot_fields("first_point", "manning", "is_surveyed", "slope", "has_bed", "bed", "below", "is_headwater")
    + slot_fields("outlet", "signal", "head_head", "head_tail", "tail_head", "tail_tail")
    + slot_fields("has_step", "has_weir", "has_crest", "crest", "has_width", "width")  # at its tail
)
# A step of elimination: target -= first * second, or with no second, target /= first.
OPERATION = np.dtype(slot_fields("target", "first", "second"))
SHALLOWEST = 1e-3  # m, for Preissmann's scheme
FILM = 1e-6  # m; what a dry bed keeps
_CREEP = 1e-4  # m/s; below about this, friction is linear, so that still water is not a singular point


class ChannelNetwork(NamedTuple):
    reaches: NDArray[np.void]
    sections: Sections
    operations: NDArray[np.void]  # the first rows of the matrix's workspace are the nodes' right-hand sides
    inertia: float  # 1, or 0 for the diffusion wave
    has_loops: bool
    is_steady: bool
    draws_from_pool: bool  # whether a withdrawal with no hands-off flow may take more than arrives


class Scene(NamedTuple):
    network: ChannelNetwork
    works: Waterworks
    inputs: Inputs
    points: Rows
    status: Rows


@inlined
def point_rows(scene: Scene, number: int) -> Rows:
    return rows_from(scene.points, number * POINT_ROWS)


@inlined
def cell_length(scene: Scene, course: Record, position: int) -> float:
    return scene.works.lengths[course["first_cell"] + position]


@inlined
def depth_at(point: Rows) -> Lanes:
    return point[FacePoint.stage] - point[FacePoint.bed]


@inlined
def bed_slope(scene: Scene, course: Record, position: int) -> Lanes:
    """Of a cell, and never quite 0 or less."""
    left = point_rows(scene, course["first_point"] + position)
    fall = left[FacePoint.bed] - rows_from(left, POINT_ROWS)[FacePoint.bed]
    return maximum(fall / cell_length(scene, course, position), 1e-12)


@inlined
def froude_squared(point: Rows) -> Lanes:
    area = point[FacePoint.area]
    return point[FacePoint.flow] * point[FacePoint.flow] * point[FacePoint.width] / (GRAVITY * area * area * area)


@inlined
def friction(point: Rows) -> tuple[Lanes, Lanes, Lanes]:
    """The friction slope, and its derivatives by stage and by flow."""
    flow, creep, inverse = point[FacePoint.flow], _CREEP * point[FacePoint.area], 1.0 / point[FacePoint.conveyance]
    size = sqrt(flow * flow + creep * creep)
    slope = flow * size * inverse * inverse
    return (
        slope,
        -2.0 * slope * point[FacePoint.conveyance_gain] * inverse,
        (size + flow * flow / size) * inverse * inverse,
    )


@subroutine
def momentum(left: Rows, length: float, inertia: float) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The steady terms of the momentum equation, times the cell's length.

    Then their derivatives by the left stage, the left flow, the right stage and the right flow. An inflow brings no
    momentum along the river, and a withdrawal takes its own away.
    """
    right = rows_from(left, POINT_ROWS)
    left_slope, left_by_stage, left_by_flow = friction(left)
    right_slope, right_by_stage, right_by_flow = friction(right)
    left_length = length * left[FacePoint.weight]
    right_length = length - left_length
    rise = right[FacePoint.stage] - left[FacePoint.stage] + left_length * left_slope + right_length * right_slope
    weight = 0.5 * GRAVITY * (left[FacePoint.area] + right[FacePoint.area])
    left_velocity, right_velocity = (
        inertia * left[FacePoint.flow] / left[FacePoint.area],
        inertia * right[FacePoint.flow] / right[FacePoint.area],
    )
    carried = right_velocity * right[FacePoint.flow] - left_velocity * left[FacePoint.flow]
    return (
        carried + 0.5 * (left_velocity + right_velocity) * left[FacePoint.loss] + weight * rise,
        left[FacePoint.width] * (0.5 * GRAVITY * rise + left_velocity * left_velocity)
        + weight * (left_length * left_by_stage - 1.0),
        weight * left_length * left_by_flow - 2.0 * left_velocity,
        right[FacePoint.width] * (0.5 * GRAVITY * rise - right_velocity * right_velocity)
        + weight * (right_length * right_by_stage + 1.0),
        weight * right_length * right_by_flow + 2.0 * right_velocity,
    )


@subroutine
def outlet_condition(scene: Scene, course: Record, point: Rows, time: float) -> tuple[Lanes, Lanes, Lanes]:
    """What should be 0 at an outlet, and its derivatives by stage and by flow."""
    if course["outlet"] == NORMAL_DEPTH:
        root = sqrt(read(scene.inputs, course["slope"]))
        return (
            point[FacePoint.conveyance] * root - point[FacePoint.flow],
            point[FacePoint.conveyance_gain] * root,
            splat(-1.0),
        )
    signals, flow = scene.works.signals, point[FacePoint.flow]
    if course["outlet"] == STAGE:
        return (
            point[FacePoint.stage] - value_at(signals, course["signal"], scene.inputs, splat(time)),
            splat(1.0),
            splat(0.0),
        )
    # A rating is a curve of stage, with flow in the place of time.
    nudge = 1e-7 * course["highest_rated"]
    stage, higher = (
        value_at(signals, course["signal"], scene.inputs, flow),
        value_at(signals, course["signal"], scene.inputs, flow + nudge),
    )
    return point[FacePoint.stage] - stage, splat(1.0), (stage - higher) / nudge


class System(NamedTuple):
    matrix: Rows
    size: int
    stages: Rows  # of the nodes
    supplies: Rows  # the inflow at each headwater node
    floors: Rows  # the lowest bed at each node


@inlined
def cell_volume(left: Rows, length: float) -> Lanes:
    return 0.5 * length * (left[FacePoint.area] + rows_from(left, POINT_ROWS)[FacePoint.area])


@inlined
def eliminate(scene: Scene, matrix: Rows) -> None:
    """Leave each node's unknown in its row of the matrix."""
    for operation in scene.network.operations:
        if operation["second"] < 0:
            matrix[operation["target"]] /= matrix[operation["first"]]
        else:
            matrix[operation["target"]] -= matrix[operation["first"]] * matrix[operation["second"]]
