"""The steady water surface, worked upstream from each outlet one cell at a time."""

from stress_kernels.hydraulics.flow_table import Failure, fail
from stress_kernels.hydraulics.momentum import (
    JOINS,
    NORMAL_DEPTH,
    SHALLOWEST,
    Scene,
    friction,
    froude_squared,
    momentum,
    outlet_condition,
    point_rows,
)
from stress_kernels.hydraulics.sections import FacePoint, measure
from stress_kernels.slots import read
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, clamp, power
from stress_kernels.vector.lanes import Lanes, Record, Rows, anywhere, maximum, splat, splat_mask, where

_MOST_ITERATIONS = 80


@inlined
def _lay_bed(scene: Scene, course: Record) -> None:
    """Unless it states its own level, a sloping reach ends where the one below begins, or at 0."""
    end = read(scene.inputs, course["bed"])
    if course["below"] >= 0 and not course["has_bed"]:
        end = point_rows(scene, scene.network.reaches[course["below"]]["first_point"])[FacePoint.bed]
    slope = read(scene.inputs, course["slope"])
    for number in range(course["first_point"], course["first_point"] + course["cells"] + 1):
        level = scene.network.sections.points[number]["level"]
        point_rows(scene, number)[FacePoint.bed] = splat(level) if course["is_surveyed"] else end + slope * level


@inlined
def _start_reach(scene: Scene, course: Record, manning: Lanes) -> None:
    number = course["first_point"] + course["cells"]
    point, sections = point_rows(scene, number), scene.network.sections
    point[FacePoint.stage] = point[FacePoint.bed] + 1.0
    if course["outlet"] == JOINS:
        point[FacePoint.stage] = point_rows(scene, scene.network.reaches[course["below"]]["first_point"])[
            FacePoint.stage
        ]
    elif course["outlet"] == NORMAL_DEPTH:
        moving = splat_mask(True)
        for _ in range(_MOST_ITERATIONS):
            measure(point, sections, number, scene.inputs, manning)
            depth, excess = (
                point[FacePoint.stage] - point[FacePoint.bed],
                outlet_condition(scene, course, point, 0.0)[0],
            )
            moving &= (abs(excess) > 1e-12 * point[FacePoint.flow]) & (depth > 0.1 * SHALLOWEST)
            if not anywhere(moving):
                break
            exponent = clamp(point[FacePoint.conveyance] / (depth * point[FacePoint.conveyance_gain]), 0.05, 0.8)
            depth *= clamp(power(point[FacePoint.flow] / (point[FacePoint.flow] + excess), exponent), 0.2, 5.0)
            point[FacePoint.stage] = where(moving, point[FacePoint.bed] + depth, point[FacePoint.stage])
    else:
        point[FacePoint.stage] -= outlet_condition(scene, course, point, 0.0)[0]
    dry = ~(point[FacePoint.stage] - point[FacePoint.bed] > SHALLOWEST)
    fail(scene.status, dry, Failure.dry, splat(course["first_cell"] + course["cells"] - 1), splat(0.0))
    point[FacePoint.stage] = where(dry, point[FacePoint.bed] + 1.0, point[FacePoint.stage])
    measure(point, sections, number, scene.inputs, manning)


@inlined
def _friction_weight(left: Rows, right: Rows, length: float, inertia: float) -> Lanes:
    """A half, unless the cell is longer than the surface takes to adjust. Equal weights would then zigzag."""
    fall = maximum(length * friction(right)[0], left[FacePoint.bed] - right[FacePoint.bed])
    stiffness = fall * right[FacePoint.conveyance_gain] / right[FacePoint.conveyance]
    return clamp(1.0 - 0.5 * (1.0 - inertia * froude_squared(right)) / maximum(stiffness, TINY), 0.5, 1.0)


@subroutine
def _step_upstream(scene: Scene, course: Record, position: int, manning: Lanes) -> None:
    """Find the subcritical stage above a cell by Newton's method within a bracket."""
    number, inertia = course["first_point"] + position, scene.network.inertia
    left, right = point_rows(scene, number), point_rows(scene, number + 1)
    left[FacePoint.weight] = _friction_weight(left, right, course["cell_length"], inertia)
    bed, fallback = left[FacePoint.bed], left[FacePoint.bed] + right[FacePoint.stage] - right[FacePoint.bed]
    stage, low, high = maximum(right[FacePoint.stage], fallback), bed, splat(1e30)
    pending, was_fast = splat_mask(True), splat_mask(False)
    for _ in range(_MOST_ITERATIONS):
        left[FacePoint.stage] = stage
        measure(left, scene.network.sections, number, scene.inputs, manning)
        if not anywhere(pending):
            break
        residual, slope, _left_flow, _right_stage, _right_flow = momentum(left, course["cell_length"], inertia)
        is_fast, newton = inertia * froude_squared(left) >= 1.0, stage - residual / slope
        too_low = is_fast | (residual > 0.0)
        low, high, was_fast = where(too_low, stage, low), where(too_low, high, stage), was_fast | (is_fast & pending)
        done = ~is_fast & (abs(newton - stage) <= 1e-8 * (stage - bed))
        usable = done | (~is_fast & (newton > low) & (newton < high) & (newton - bed < 4.0 * (stage - bed)))
        stage = where(pending, where(usable, newton, where(high < 1e30, 0.5 * (low + high), 2.0 * stage - bed)), stage)
        pending &= ~done
    cell, dry = splat(course["first_cell"] + position), ~(stage - bed > SHALLOWEST)
    fail(scene.status, dry, Failure.dry, cell, splat(0.0))
    fail(scene.status, pending & was_fast, Failure.supercritical, cell, splat(0.0))
    fail(scene.status, pending, Failure.unconverged, cell, splat(0.0))
    if anywhere(pending | dry):
        left[FacePoint.stage] = where(pending | dry, fallback, stage)
        measure(left, scene.network.sections, number, scene.inputs, manning)


@subroutine
def backwater(scene: Scene) -> None:
    """Given every point's flow, find its bed and stage."""
    for order in range(len(scene.network.reaches) - 1, -1, -1):
        course = scene.network.reaches[order]
        manning = read(scene.inputs, course["manning"])
        _lay_bed(scene, course)
        _start_reach(scene, course, manning)
        for position in range(course["cells"] - 1, -1, -1):
            _step_upstream(scene, course, position, manning)
