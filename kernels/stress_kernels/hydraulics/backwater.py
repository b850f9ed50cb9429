"""The steady water surface, worked upstream from each outlet one cell at a time."""

from stress_kernels.hydraulics.channel import TRICKLE
from stress_kernels.hydraulics.flow_table import Failure, fail
from stress_kernels.hydraulics.momentum import (
    FILM,
    JOINS,
    NORMAL_DEPTH,
    SHALLOWEST,
    Scene,
    bed_slope,
    cell_length,
    depth_at,
    friction,
    froude_squared,
    momentum,
    outlet_condition,
    point_rows,
)
from stress_kernels.hydraulics.sections import FacePoint, measure
from stress_kernels.rows import GRAVITY
from stress_kernels.slots import read
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, clamp, power
from stress_kernels.vector.lanes import Lanes, Mask, Record, Rows, anywhere, maximum, splat, splat_mask, sqrt, where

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


@subroutine
def _seek_depth(scene: Scene, number: int, manning: Lanes, root_slope: Lanes, is_critical: bool, moving: Mask) -> None:
    """From a point's present stage, find its critical depth, or else its normal depth on a slope."""
    point = point_rows(scene, number)
    for _ in range(_MOST_ITERATIONS):
        measure(point, scene.network.sections, number, scene.inputs, manning)
        depth, flow = depth_at(point), abs(point[FacePoint.flow])
        shortfall = flow / (point[FacePoint.conveyance] * root_slope)
        exponent = clamp(point[FacePoint.conveyance] / (depth * point[FacePoint.conveyance_gain]), 0.05, 0.8)
        if is_critical:
            shortfall, exponent = froude_squared(point), splat(0.27)
        moving &= (abs(shortfall - 1.0) > 1e-12) & ((depth > 1.01 * FILM) | (shortfall > 1.0))
        if not anywhere(moving):
            break
        depth = maximum(depth * clamp(power(shortfall, exponent), 0.2, 5.0), FILM)
        point[FacePoint.stage] = where(moving, point[FacePoint.bed] + depth, point[FacePoint.stage])


@inlined
def _hold_behind_weir(scene: Scene, course: Record, number: int, manning: Lanes) -> None:
    """Raise the point from the level below its weir to that above: a broad crest, which that level may drown."""
    point, inputs = point_rows(scene, number), scene.inputs
    below, crest = point[FacePoint.stage], read(inputs, course["crest"])
    crest = maximum(crest if course["has_crest"] else point[FacePoint.bed] + crest, point[FacePoint.crest])
    point[FacePoint.crest], point[FacePoint.stage] = crest, crest + SHALLOWEST
    measure(point, scene.network.sections, number, inputs, manning)
    point[FacePoint.crest_width] = read(inputs, course["width"]) if course["has_width"] else point[FacePoint.width]
    unit_flow = point[FacePoint.flow] / point[FacePoint.crest_width]
    depth = maximum(power(unit_flow * unit_flow / GRAVITY, 1 / 3), below - crest)
    point[FacePoint.stage] = crest + depth + unit_flow * abs(unit_flow) / (2.0 * GRAVITY * depth * depth)


@inlined
def _start_reach(scene: Scene, course: Record, manning: Lanes) -> None:
    number = course["first_point"] + course["cells"]
    point, everyone = point_rows(scene, number), splat_mask(True)
    point[FacePoint.stage] = point[FacePoint.bed] + 1.0
    if course["outlet"] == JOINS:
        below = point_rows(scene, scene.network.reaches[course["below"]]["first_point"])
        point[FacePoint.stage] = below[FacePoint.stage]
        point[FacePoint.crest] = maximum(point[FacePoint.bed], below[FacePoint.bed])
        if course["has_weir"]:
            _hold_behind_weir(scene, course, number, manning)
    elif course["outlet"] == NORMAL_DEPTH:
        _seek_depth(scene, number, manning, sqrt(read(scene.inputs, course["slope"])), False, everyone)
    else:
        point[FacePoint.stage] -= outlet_condition(scene, course, point, 0.0)[0]
    point[FacePoint.stage] = maximum(point[FacePoint.stage], point[FacePoint.bed] + FILM)
    measure(point, scene.network.sections, number, scene.inputs, manning)
    # However low the water beyond a brink, the river stays at its critical depth there.
    may_fall = scene.network.inertia > 0 or course["has_step"] != 0 or course["outlet"] > NORMAL_DEPTH
    falls = (froude_squared(point) >= 1.0) & splat_mask(may_fall)
    point[FacePoint.is_critical] = where(falls, 1.0, 0.0)
    if anywhere(falls):
        _seek_depth(scene, number, manning, splat(1.0), True, falls)


@inlined
def _friction_weight(left: Rows, right: Rows, length: float, inertia: float) -> Lanes:
    """A half, unless the cell is longer than the surface takes to adjust. Equal weights would then zigzag."""
    fall = maximum(length * friction(right)[0], left[FacePoint.bed] - right[FacePoint.bed])
    stiffness = fall * right[FacePoint.conveyance_gain] / right[FacePoint.conveyance]
    return clamp(1.0 - 0.5 * (1.0 - inertia * froude_squared(right)) / maximum(stiffness, TINY), 0.5, 1.0)


@subroutine
def _step_upstream(scene: Scene, course: Record, position: int, manning: Lanes) -> None:
    """Find the subcritical stage above a cell by Newton's method in a bracket, which else closes on the critical."""
    number, inertia = course["first_point"] + position, scene.network.inertia
    left, right = point_rows(scene, number), point_rows(scene, number + 1)
    length = cell_length(scene, course, position)
    left[FacePoint.weight] = _friction_weight(left, right, length, inertia)
    bed, fallback = left[FacePoint.bed], left[FacePoint.bed] + right[FacePoint.stage] - right[FacePoint.bed]
    stage, low, high = maximum(right[FacePoint.stage], fallback), bed, splat(1e30)
    pending = splat_mask(True)
    for _ in range(_MOST_ITERATIONS):
        left[FacePoint.stage] = stage
        measure(left, scene.network.sections, number, scene.inputs, manning)
        if not anywhere(pending):
            break
        residual, slope, _left_flow, _right_stage, _right_flow = momentum(left, length, inertia)
        is_fast, newton = inertia * froude_squared(left) >= 1.0, stage - residual / slope
        too_low = is_fast | (residual > 0.0)
        low, high = where(too_low, stage, low), where(too_low, high, stage)
        done = ~is_fast & (abs(newton - stage) <= 1e-8 * (stage - bed))
        usable = done | (~is_fast & (newton > low) & (newton < high) & (newton - bed < 4.0 * (stage - bed)))
        stage = where(pending, where(usable, newton, where(high < 1e30, 0.5 * (low + high), 2.0 * stage - bed)), stage)
        pending &= ~done & (high - low > 1e-9 * (stage - bed) + 1e-15 * abs(stage)) & (high - bed > FILM)
    fail(scene.status, pending, Failure.unconverged, splat(course["first_cell"] + position), splat(0.0))
    if anywhere(pending | (stage - bed < FILM)):
        left[FacePoint.stage] = where(pending, fallback, maximum(stage, bed + FILM))
        measure(left, scene.network.sections, number, scene.inputs, manning)
    left[FacePoint.is_critical] = where(inertia * froude_squared(left) > 1.0 - 1e-6, 1.0, 0.0)


@inlined
def _run_down_steep_cells(scene: Scene, course: Record, manning: Lanes) -> None:
    """Where nothing holds it up and the bed above is steep, water runs at its normal depth, below the critical."""
    for position in range(course["cells"] + 1):
        number = course["first_point"] + position
        point = point_rows(scene, number)
        if anywhere(point[FacePoint.is_critical] > 0.0):
            root = sqrt(bed_slope(scene, course, max(position - 1, 0)))
            is_steep = point[FacePoint.conveyance] * root > point[FacePoint.flow]
            _seek_depth(scene, number, manning, root, False, is_steep & (point[FacePoint.is_critical] > 0.0))


@subroutine
def backwater(scene: Scene) -> None:
    """Given every point's flow, find its bed and stage."""
    for number in range(len(scene.network.sections.points)):
        point = point_rows(scene, number)
        flow = point[FacePoint.old_flow] = point[FacePoint.flow]
        point[FacePoint.flow] = where(abs(flow) < TRICKLE, TRICKLE, flow)
    for order in range(len(scene.network.reaches) - 1, -1, -1):
        course = scene.network.reaches[order]
        manning = read(scene.inputs, course["manning"])
        _lay_bed(scene, course)
        _start_reach(scene, course, manning)
        for position in range(course["cells"] - 1, -1, -1):
            _step_upstream(scene, course, position, manning)
    for course in scene.network.reaches:
        _run_down_steep_cells(scene, course, read(scene.inputs, course["manning"]))
    for number in range(len(scene.network.sections.points)):
        point_rows(scene, number)[FacePoint.flow] = point_rows(scene, number)[FacePoint.old_flow]
