"""One time level of Preissmann's four-point scheme on a network, by Newton's method.

A sweep down each reach leaves the flows at its two ends in terms of the stages there. Flows balance and stages are
equal at each node, which gives a small system for the nodes' stages, loops or no. A sweep back up gives the rest.
"""

from typing import NamedTuple

from stress_kernels.hydraulics.flow_table import Status
from stress_kernels.hydraulics.momentum import (
    JOINS,
    Scene,
    System,
    cell_length,
    cell_volume,
    eliminate,
    momentum,
    outlet_condition,
    point_rows,
)
from stress_kernels.hydraulics.sections import POINT_ROWS, FacePoint, measure
from stress_kernels.slots import read
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.lanes import Lanes, Mask, Record, Rows, anywhere, maximum, rows_from, splat, where

_MOST_ITERATIONS = 40
_TOLERANCE = 1e-6  # of the last change; the error left is about its square
_GREATEST_FALL = 0.6  # of the depth, in one iteration


class Level(NamedTuple):
    time: float
    rate: float  # 1 / the time step, or 0 for steady flow
    theta: float  # the new level's weight in the continuity equation
    momentum_theta: float


@inlined
def _net_flow(left: Rows) -> Lanes:
    return left[FacePoint.flow] - rows_from(left, POINT_ROWS)[FacePoint.flow]


@subroutine
def remember(scene: Scene, level: Level) -> None:
    """Before the inflows move on, keep what the equations of `level` need from the present one."""
    inertia = scene.network.inertia
    for course in scene.network.reaches:
        for position in range(course["cells"] + 1):
            left = point_rows(scene, course["first_point"] + position)
            left[FacePoint.old_flow], left[FacePoint.old_area] = left[FacePoint.flow], left[FacePoint.area]
            if position < course["cells"]:
                length = cell_length(scene, course, position)
                left[FacePoint.known_volume] = level.rate * cell_volume(left, length) + (1 - level.theta) * _net_flow(
                    left
                )
                held = (0.5 * inertia * level.rate * length) * (
                    left[FacePoint.flow] + rows_from(left, POINT_ROWS)[FacePoint.flow]
                )
                if level.momentum_theta < 1:
                    held -= (1 - level.momentum_theta) * momentum(left, length, inertia)[0]
                left[FacePoint.known_momentum] = held


@inlined
def _sweep_down(scene: Scene, course: Record, level: Level, system: System) -> tuple[Lanes, Lanes, Lanes]:
    """Return the change of the head's flow, as terms by the tail's stage, by the head's, and a constant."""
    theta, share = level.theta, level.momentum_theta
    by_stage, by_head, constant = splat(1.0), splat(0.0), splat(0.0)
    for position in range(course["cells"]):
        left, length = point_rows(scene, course["first_point"] + position), cell_length(scene, course, position)
        storing, speeding = 0.5 * level.rate * length, 0.5 * level.rate * length * scene.network.inertia
        supplied = left[FacePoint.known_volume] + left[FacePoint.gain] - left[FacePoint.loss]
        right, before = rows_from(left, POINT_ROWS), rows_from(left, -POINT_ROWS)
        steady, left_stage, left_flow, right_stage, right_flow = momentum(left, length, scene.network.inertia)
        # Each pair is a term of the continuity equation and of the momentum equation.
        wanted = (
            supplied + theta * _net_flow(left) - level.rate * cell_volume(left, length),
            left[FacePoint.known_momentum] - speeding * (left[FacePoint.flow] + right[FacePoint.flow]) - share * steady,
        )
        on_stage, on_flow = (
            (storing * left[FacePoint.width], share * left_stage),
            (splat(-theta), speeding + share * left_flow),
        )
        below, onward = (storing * right[FacePoint.width], share * right_stage), speeding + share * right_flow
        # The first cell gives the head's flow. Later ones know their left flow, and give their left stage.
        unknown, head = on_flow, on_stage
        if position:
            slope, pull, rest = (
                before[FacePoint.right_by_below],
                before[FacePoint.right_by_head],
                before[FacePoint.right],
            )
            unknown = (on_stage[0] + on_flow[0] * slope, on_stage[1] + on_flow[1] * slope)
            head = (on_flow[0] * pull, on_flow[1] * pull)
            wanted = (wanted[0] - on_flow[0] * rest, wanted[1] - on_flow[1] * rest)
        inverse = 1.0 / (unknown[0] * onward - unknown[1] * theta)
        left[FacePoint.left_by_below] = (theta * below[1] - onward * below[0]) * inverse
        left[FacePoint.left_by_head] = (theta * head[1] - onward * head[0]) * inverse
        left[FacePoint.left] = (onward * wanted[0] - theta * wanted[1]) * inverse
        left[FacePoint.right_by_below] = (unknown[1] * below[0] - unknown[0] * below[1]) * inverse
        left[FacePoint.right_by_head] = (unknown[1] * head[0] - unknown[0] * head[1]) * inverse
        left[FacePoint.right] = (unknown[0] * wanted[1] - unknown[1] * wanted[0]) * inverse
        by_head += by_stage * left[FacePoint.left_by_head]
        constant += by_stage * left[FacePoint.left]
        by_stage *= left[FacePoint.left_by_below]
    return by_stage, by_head, constant


@subroutine
def _solve_nodes(scene: Scene, level: Level, system: System) -> None:
    """Leave each node's change of stage in its row of the matrix."""
    matrix = system.matrix
    for row in range(system.size):
        matrix[row] = 0.0
    for course in scene.network.reaches:
        by_tail, by_head, constant = _sweep_down(scene, course, level, system)
        head, last = (
            point_rows(scene, course["first_point"]),
            point_rows(scene, course["first_point"] + course["cells"] - 1),
        )
        tail = rows_from(last, POINT_ROWS)
        # The stages at a node may differ to begin with, and each reach's end must then also make up its gap.
        head_gap, tail_gap = (
            system.stages[course["head"]] - head[FacePoint.stage],
            system.stages[course["tail"]] - tail[FacePoint.stage],
        )
        matrix[course["head_head"]] += by_head
        matrix[course["head_tail"]] += by_tail
        matrix[course["head"]] -= head[FacePoint.flow] + constant + by_head * head_gap + by_tail * tail_gap
        if course["is_headwater"]:
            matrix[course["head"]] += system.supplies[course["head"]]
        residual, by_stage, by_flow = -tail[FacePoint.flow], splat(0.0), splat(-1.0)
        if course["outlet"] != JOINS:
            residual, by_stage, by_flow = outlet_condition(scene, course, tail, level.time)
        by_tail, by_head = by_stage + by_flow * last[FacePoint.right_by_below], by_flow * last[FacePoint.right_by_head]
        matrix[course["tail_tail"]] += by_tail
        matrix[course["tail_head"]] += by_head
        matrix[course["tail"]] -= residual + by_flow * last[FacePoint.right] + by_head * head_gap + by_tail * tail_gap
    eliminate(scene, matrix)


@subroutine
def _sweep_up(scene: Scene, system: System) -> tuple[Lanes, Lanes, Lanes]:
    """Find every point's changes. Return the largest as a share, its cell, and the largest fall as a share of depth."""
    largest, culprit, fall = splat(0.0), splat(0.0), splat(0.0)
    for course in scene.network.reaches:
        first, cells = course["first_point"], course["cells"]
        head = system.matrix[course["head"]] + system.stages[course["head"]] - point_rows(scene, first)[FacePoint.stage]
        below = (
            system.matrix[course["tail"]]
            + system.stages[course["tail"]]
            - point_rows(scene, first + cells)[FacePoint.stage]
        )
        for position in range(cells, -1, -1):
            point = point_rows(scene, first + position)
            point[FacePoint.stage_change], point[FacePoint.flow_change] = head, below
            if position:
                cell = rows_from(point, -POINT_ROWS)
                point[FacePoint.stage_change] = below
                point[FacePoint.flow_change] = (
                    cell[FacePoint.right_by_below] * below
                    + cell[FacePoint.right_by_head] * head
                    + cell[FacePoint.right]
                )
                below = (
                    cell[FacePoint.left_by_below] * below + cell[FacePoint.left_by_head] * head + cell[FacePoint.left]
                )
            rise = point[FacePoint.stage_change] / (point[FacePoint.stage] - point[FacePoint.bed])
            size = abs(rise) + abs(point[FacePoint.flow_change]) / (
                abs(point[FacePoint.flow]) + 0.01 * point[FacePoint.area]
            )
            size = where(size < 1e30, size, 1e30)
            culprit = where(size > largest, course["first_cell"] + min(position, cells - 1), culprit)
            largest, fall = maximum(largest, size), maximum(fall, -rise)
    return largest, culprit, fall


@subroutine
def solve_level(scene: Scene, level: Level, system: System) -> tuple[Mask, Lanes]:
    """Return where the iteration did not converge, and the cell that was furthest from doing so."""
    pending, culprit = scene.status[Status.failure] == 0.0, splat(0.0)
    for course in scene.network.reaches:
        system.stages[course["head"]] = point_rows(scene, course["first_point"])[FacePoint.stage]
        system.stages[course["tail"]] = point_rows(scene, course["first_point"] + course["cells"])[FacePoint.stage]
    for _ in range(_MOST_ITERATIONS):
        if not anywhere(pending):
            break
        _solve_nodes(scene, level, system)
        largest, culprit, fall = _sweep_up(scene, system)
        moving, share = pending & (largest < 1e30), _GREATEST_FALL / maximum(fall, _GREATEST_FALL)
        for course in scene.network.reaches:
            manning = read(scene.inputs, course["manning"])
            for number in range(course["first_point"], course["first_point"] + course["cells"] + 1):
                point = point_rows(scene, number)
                point[FacePoint.stage] += where(moving, share * point[FacePoint.stage_change], 0.0)
                point[FacePoint.flow] += where(moving, share * point[FacePoint.flow_change], 0.0)
                measure(point, scene.network.sections, number, scene.inputs, manning)
        pending &= largest > _TOLERANCE
    return pending, culprit
