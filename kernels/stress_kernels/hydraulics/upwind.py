"""Flow over dry beds, rapids, falls and weirs, which Preissmann's scheme cannot follow.

Each point stores the water of the half cells on either side. The flux between two points takes the conveyance of the
one that it leaves, so no depth can go negative, and keeps only the local inertia. Each step is fully implicit.
A flux is linear in the changes of stage: flux + right_by_head * (that above) - right_by_below * (that below).
"""

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel_flows import RoutingWorkspace, open_routing, publish, share_out, start_steady
from stress_kernels.hydraulics.flow_table import Failure, Status, Waterworks, fail
from stress_kernels.hydraulics.ledger import Ledger, note_shortfalls, read_flows
from stress_kernels.hydraulics.momentum import (
    FILM,
    JOINS,
    NORMAL_DEPTH,
    SHALLOWEST,
    ChannelNetwork,
    Scene,
    System,
    bed_slope,
    cell_length,
    depth_at,
    eliminate,
    froude_squared,
    outlet_condition,
    point_rows,
)
from stress_kernels.hydraulics.sections import POINT_ROWS, FacePoint, measure
from stress_kernels.rows import GRAVITY
from stress_kernels.slots import Inputs, read
from stress_kernels.vector.compiler import inlined, kernel, subroutine
from stress_kernels.vector.elementary import TINY, clamp, power
from stress_kernels.vector.lanes import (
    Lanes,
    Mask,
    Record,
    Rows,
    anywhere,
    as_rows,
    maximum,
    minimum,
    rows_from,
    splat,
    splat_mask,
    sqrt,
    where,
)

_STEPS = 4  # in each interval, since the scheme is only of first order in time
_TOLERANCE = 1e-7  # of the last change, as a share of the depth
_FREE_ITERATIONS, _CAREFUL_AFTER, _MOST_ITERATIONS = 30, 40, 200
_LINEAR_BELOW = 1e-6  # the root of a slope, so that still water is not a singular point
_BRINK = 1.5**1.5  # a brink passes this much more than a weir does, for the same depth above it
_STIFF = 1e9  # m2/s, which holds an outlet at its level
# A steady state is found by steps that double from the first of these, and then one of the second.
_FIRST_SETTLING, _SETTLINGS, _FOR_EVER = 30.0, 20, 1e13


@inlined
def _conveyance(point: Rows) -> tuple[Lanes, Lanes]:
    """With its gain for each metre. It is 0 at the depth of the film."""
    depth = depth_at(point)
    share, gain = maximum(1.0 - FILM / depth, 0.0), maximum(point[FacePoint.conveyance_gain], 0.0)
    slope = gain * share + where(share > 0.0, point[FacePoint.conveyance] * FILM / (depth * depth), 0.0)
    return point[FacePoint.conveyance] * share, slope


@inlined
def _set_flux(point: Rows, flux: Lanes, by_above: Lanes, by_below: Lanes, pending: Mask) -> None:
    point[FacePoint.flux] = where(pending, flux, point[FacePoint.flux])
    point[FacePoint.right_by_head], point[FacePoint.right_by_below] = by_above, by_below


@inlined
def _agreement(point: Rows, flux: Lanes, is_careful: bool) -> Lanes:
    """The last iteration's flux as a share of this one, from 0 to 1.

    Newton's method swings for ever about the foot of a square root. The chord between the two fluxes does not.
    """
    return splat(0.0) if is_careful else clamp(point[FacePoint.flux] * flux / (flux * flux + TINY), 0.0, 1.0)


@inlined
def _centring(left: Rows) -> Lanes:
    """The factor that takes the upstream conveyance towards the cell's mean, as far as makes no wiggles."""
    right = rows_from(left, POINT_ROWS)
    is_down, (upper, upper_gain), (lower, lower_gain) = (
        left[FacePoint.flux] > 0.0,
        _conveyance(left),
        _conveyance(right),
    )
    before, after = where(is_down, upper, lower), where(is_down, lower, upper)
    stiffness = abs(left[FacePoint.stage] - right[FacePoint.stage]) * where(is_down, lower_gain, upper_gain)
    weight = minimum(0.5 * before / (stiffness + TINY), 0.5)
    return clamp(1.0 + weight * (after / (before + TINY) - 1.0), 0.5, 1.5)


@inlined
def _through_cell(left: Rows, length: float, rate: float, is_careful: bool, pending: Mask) -> None:
    right, old = rows_from(left, POINT_ROWS), left[FacePoint.old_flux]
    lag = left[FacePoint.weight] * (rate / GRAVITY) / maximum(left[FacePoint.area], right[FacePoint.area])
    drive = (left[FacePoint.stage] - right[FacePoint.stage]) / length + lag * old
    is_down, (upper, upper_gain), (lower, lower_gain) = drive > 0.0, _conveyance(left), _conveyance(right)
    centring = left[FacePoint.centring]
    conveyance, gain = centring * where(is_down, upper, lower), centring * where(is_down, upper_gain, lower_gain)
    linear = lag * conveyance + _LINEAR_BELOW
    root = 2.0 * abs(drive) / (linear + sqrt(linear * linear + 4.0 * abs(drive)))
    flux = where(is_down, conveyance, -conveyance) * root
    by_slope = conveyance / (length * (linear + root * (1.0 + _agreement(left, flux, is_careful))))
    by_depth = gain * root * (1.0 - lag * conveyance / (linear + 2.0 * root))
    _set_flux(left, flux, by_slope + where(is_down, by_depth, 0.0), by_slope + where(is_down, 0.0, by_depth), pending)


@subroutine
def _over_crest(tail: Rows, course: Record, below: Lanes, is_careful: bool, pending: Mask) -> None:
    """From a reach's end to the node beyond its weir, or beyond the step in its bed."""
    above, crest = tail[FacePoint.stage], tail[FacePoint.crest] + FILM
    width = tail[FacePoint.crest_width] if course["has_weir"] else _BRINK * tail[FacePoint.area] / depth_at(tail)
    head, low = maximum(maximum(above, below) - crest, 0.0), minimum(above, below) - crest
    is_down, is_drowned, depth = above > below, low > head * (2 / 3), maximum(low, head * (2 / 3))
    fall, smoothing, scale = head - depth, 1e-4 * head + 1e-9, width * (2.0 * GRAVITY) ** 0.5
    secant = scale / sqrt(fall + smoothing)
    flux = where(is_down, secant, -secant) * depth * fall
    agreement = where(is_drowned, _agreement(tail, flux, is_careful), 1.0)
    by_high = secant * depth * (1.0 - agreement * 0.5 * fall / (fall + smoothing))
    by_low = where(is_drowned, maximum(by_high - secant * fall, 0.0), 0.0)
    tail[FacePoint.is_critical] = where(pending, where(is_drowned, 0.0, 1.0), tail[FacePoint.is_critical])
    _set_flux(tail, flux, where(is_down, by_high, by_low), where(is_down, by_low, by_high), pending)


@subroutine
def _out_of_river(scene: Scene, course: Record, tail: Rows, time: float, pending: Mask) -> None:
    conveyance, gain = _conveyance(tail)
    if course["outlet"] == NORMAL_DEPTH:
        root = sqrt(read(scene.inputs, course["slope"]))
        _set_flux(tail, conveyance * root, gain * root, splat(0.0), pending)
        return
    root, area = sqrt(bed_slope(scene, course, course["cells"] - 1)), tail[FacePoint.area]
    critical = area * sqrt(GRAVITY * area / tail[FacePoint.width]) / tail[FacePoint.conveyance]
    root = maximum(root, critical)
    flow, tail[FacePoint.flow] = tail[FacePoint.flow], tail[FacePoint.flux]
    excess, _, by_flow = outlet_condition(scene, course, tail, time)
    tail[FacePoint.flow] = flow
    conductance, falls = 1.0 / maximum(-by_flow, 1.0 / _STIFF), tail[FacePoint.is_critical] > 0.0
    held = tail[FacePoint.flux] + conductance * excess
    _set_flux(tail, where(falls, conveyance * root, held), where(falls, gain * root, conductance), splat(0.0), pending)


@inlined
def _is_linked(course: Record) -> bool:
    """Whether its last point has a stage of its own, apart from its node's."""
    return course["has_weir"] or course["has_step"]


@subroutine
def _remember(scene: Scene, time: float) -> None:
    for course in scene.network.reaches:
        for number in range(course["first_point"], course["first_point"] + course["cells"] + 1):
            point = point_rows(scene, number)
            point[FacePoint.old_area], point[FacePoint.old_flux] = point[FacePoint.area], point[FacePoint.flux]
            # With no convective term, inertia makes rapid flow unstable, so it is gone by a Froude number of 0.5.
            swiftness = 4.0 * froude_squared(point)
            point[FacePoint.weight] = maximum(1.0 - swiftness * swiftness, 0.0)
            if number < course["first_point"] + course["cells"]:
                point[FacePoint.centring] = _centring(point)
        if course["outlet"] > NORMAL_DEPTH:
            tail = point_rows(scene, course["first_point"] + course["cells"])
            depth, beyond = depth_at(tail), depth_at(tail) - outlet_condition(scene, course, tail, time)[0]
            outflow = maximum(tail[FacePoint.flow], 0.0)
            critical = power(
                outflow * outflow / (GRAVITY * tail[FacePoint.width] * tail[FacePoint.width]) + TINY, 1 / 3
            )
            falls = (beyond < SHALLOWEST) | (beyond * tail[FacePoint.area] < critical * tail[FacePoint.width] * depth)
            tail[FacePoint.is_critical] = where(falls, 1.0, 0.0)


@subroutine
def _find_fluxes(scene: Scene, system: System, time: float, rate: float, is_careful: bool, pending: Mask) -> None:
    for course in scene.network.reaches:
        for position in range(course["cells"]):
            left = point_rows(scene, course["first_point"] + position)
            _through_cell(left, cell_length(scene, course, position), rate, is_careful, pending)
        tail = point_rows(scene, course["first_point"] + course["cells"])
        if _is_linked(course):
            _over_crest(tail, course, system.stages[course["tail"]], is_careful, pending)
        elif course["outlet"] != JOINS:
            _out_of_river(scene, course, tail, time, pending)


@inlined
def _balance(scene: Scene, course: Record, position: int, rate: float) -> tuple[Lanes, Lanes]:
    """What a point gains apart from its fluxes, less what it has stored; and how much more it stores for a metre."""
    point, length, supplied = point_rows(scene, course["first_point"] + position), 0.0, splat(0.0)
    if position:
        length, supplied = cell_length(scene, course, position - 1), -rows_from(point, -POINT_ROWS)[FacePoint.loss]
    if position < course["cells"]:
        length, supplied = length + cell_length(scene, course, position), supplied + point[FacePoint.gain]
    storing = 0.5 * rate * length
    return supplied - storing * (point[FacePoint.area] - point[FacePoint.old_area]), storing * point[FacePoint.width]


@inlined
def _follows(point: Rows, stage: Lanes) -> Lanes:
    """1, or 0 for a reach's end that stands dry above its node."""
    return where(stage > point[FacePoint.bed] + 0.4 * FILM, 1.0, 0.0)


@inlined
def _past_sinks(left: Rows, flux: Lanes, by_head: Lanes, by_point: Lanes, foresees: Mask) -> tuple[Lanes, Lanes, Lanes]:
    taken = where(foresees, left[FacePoint.response], 0.0)
    return flux - taken * (flux - left[FacePoint.flux]), (1.0 - taken) * by_head, (1.0 - taken) * by_point


@subroutine
def _sweep_down(scene: Scene, course: Record, system: System, rate: float, foresees: Mask) -> None:
    """Eliminate a reach's own points, and add what is left to the equations of the nodes at its ends.

    Where it `foresees`, withdrawals take their part of each change in the flux that reaches them.
    """
    matrix, head, cells = system.matrix, point_rows(scene, course["first_point"]), course["cells"]
    tail = rows_from(head, cells * POINT_ROWS)
    at_head, at_tail = _follows(head, system.stages[course["head"]]), splat(1.0)
    head[FacePoint.right_by_head] *= at_head
    if not _is_linked(course):
        at_tail = _follows(tail, system.stages[course["tail"]])
        rows_from(tail, -POINT_ROWS)[FacePoint.right_by_below] *= at_tail
    # The flux out of the head, and that into the point reached, by the changes at the head and at that point.
    first, first_by_head, first_by_point = (
        head[FacePoint.flux],
        head[FacePoint.right_by_head],
        head[FacePoint.right_by_below],
    )
    flux, by_head, by_point = first, first_by_head, first_by_point
    for position in range(1, cells + (1 if _is_linked(course) else 0)):
        point, (supplied, storing) = rows_from(head, position * POINT_ROWS), _balance(scene, course, position, rate)
        above, below = point[FacePoint.right_by_head], point[FacePoint.right_by_below]
        flux, by_head, by_point = _past_sinks(rows_from(point, -POINT_ROWS), flux, by_head, by_point, foresees)
        inverse = 1.0 / (storing + by_point + above)
        constant = point[FacePoint.left] = (supplied + flux - point[FacePoint.flux]) * inverse
        point[FacePoint.left_by_head], point[FacePoint.left_by_below] = by_head * inverse, below * inverse
        first -= first_by_point * constant
        first_by_head -= first_by_point * point[FacePoint.left_by_head]
        first_by_point *= point[FacePoint.left_by_below]
        flux, by_head = point[FacePoint.flux] + above * constant, above * point[FacePoint.left_by_head]
        by_point = below * (storing + by_point) * inverse
    supplied, storing = _balance(scene, course, 0, rate)
    matrix[course["head_head"]] += at_head * storing + maximum(first_by_head, 0.0)
    matrix[course["head_tail"]] -= first_by_point
    matrix[course["head"]] += supplied - first
    if not _is_linked(course):
        supplied, storing = _balance(scene, course, cells, rate)
        flux, by_head, by_point = _past_sinks(rows_from(tail, -POINT_ROWS), flux, by_head, by_point, foresees)
        flux, by_point = flux + supplied, by_point + at_tail * storing
        if course["outlet"] != JOINS:
            flux, by_point = flux - tail[FacePoint.flux], by_point + tail[FacePoint.right_by_head]
    matrix[course["tail_tail"]] += by_point
    matrix[course["tail_head"]] -= by_head
    matrix[course["tail"]] += flux


@inlined
def _moved(stage: Lanes, bed: Lanes, change: Lanes, pace: float, pending: Mask) -> tuple[Lanes, Lanes]:
    """The stage after a change that is kept within bounds, and the size of the change as a share of the depth."""
    depth = stage - bed
    bounded = clamp(pace * change, maximum(-0.8 * depth, 0.5 * FILM - depth), depth + 0.2)
    size = where(abs(change) < 1e30, abs(change) / (depth + 1e-3), 1e30)
    return where(pending & (size < 1e30), stage + bounded, stage), size


@subroutine
def _sweep_up(scene: Scene, system: System, nodes: int, pace: float, pending: Mask) -> tuple[Lanes, Lanes]:
    """Move every stage and flux. Return the largest change, and its cell."""
    matrix, largest, culprit = system.matrix, splat(0.0), splat(0.0)
    for node in range(nodes):
        system.stages[node], size = _moved(system.stages[node], system.floors[node], matrix[node], pace, pending)
        largest = maximum(largest, size)
    for course in scene.network.reaches:
        at_head, below, manning = matrix[course["head"]], matrix[course["tail"]], read(scene.inputs, course["manning"])
        for position in range(course["cells"], -1, -1):
            number = course["first_point"] + position
            point, change = point_rows(scene, number), below if position else at_head
            if position and (position < course["cells"] or _is_linked(course)):
                change = (
                    point[FacePoint.left]
                    + point[FacePoint.left_by_head] * at_head
                    + point[FacePoint.left_by_below] * below
                )
                point[FacePoint.stage], size = _moved(
                    point[FacePoint.stage], point[FacePoint.bed], change, pace, pending
                )
                culprit = where(size > largest, course["first_cell"] + min(position, course["cells"] - 1), culprit)
                largest = maximum(largest, size)
            else:
                stage = system.stages[course["tail"] if position else course["head"]]
                point[FacePoint.stage] = maximum(stage, point[FacePoint.bed] + 0.4 * FILM)
            if position < course["cells"] or _is_linked(course) or course["outlet"] != JOINS:
                moved = point[FacePoint.right_by_head] * change - point[FacePoint.right_by_below] * below
                point[FacePoint.flux] += where(pending, moved, 0.0)
            measure(point, scene.network.sections, number, scene.inputs, manning)
            below = change
    return largest, culprit


@subroutine
def _flows_at_faces(scene: Scene, rate: float) -> None:
    """Those that account for the change in each cell's volume."""
    for course in scene.network.reaches:
        for position in range(course["cells"]):
            left = point_rows(scene, course["first_point"] + position)
            right, storing = rows_from(left, POINT_ROWS), 0.5 * rate * cell_length(scene, course, position)
            filling = storing * (left[FacePoint.area] - left[FacePoint.old_area])
            left[FacePoint.flow] = left[FacePoint.flux] - left[FacePoint.gain] + filling
            filling = storing * (right[FacePoint.area] - right[FacePoint.old_area])
            right[FacePoint.flow] = left[FacePoint.flux] - left[FacePoint.loss] - filling
        if course["is_headwater"]:
            point_rows(scene, course["first_point"])[FacePoint.flow] = 0.0
        if course["outlet"] != JOINS:
            tail = point_rows(scene, course["first_point"] + course["cells"])
            tail[FacePoint.flux] = tail[FacePoint.flow]


@subroutine
def _step(
    scene: Scene, system: System, nodes: int, level: Rows, ledger: Ledger, time: float, rate: float
) -> tuple[Mask, Lanes]:
    """Return where the iteration did not converge, and the cell that was furthest from doing so."""
    pending, culprit = scene.status[Status.failure] == 0.0, splat(0.0)
    foresees = splat_mask(len(scene.works.sinks) > 1)
    _remember(scene, time)
    # Water crosses about one dry cell in each iteration.
    for iteration in range(_MOST_ITERATIONS + 2 * min(scene.works.kinds, 1000)):
        is_careful = iteration >= _CAREFUL_AFTER and iteration % 4 > 0
        _find_fluxes(scene, system, time, rate, is_careful, pending)
        if iteration == 0 or len(scene.works.sinks) > 1:
            share_out(scene, level, ledger, True, pending, iteration < _FREE_ITERATIONS)
        for row in range(system.size):
            system.matrix[row] = 0.0
        for course in scene.network.reaches:
            _sweep_down(scene, course, system, rate, foresees)
        eliminate(scene, system.matrix)
        largest, worst = _sweep_up(scene, system, nodes, 0.6 if is_careful else 1.0, pending)
        culprit = where(pending, worst, culprit)
        pending &= (largest > _TOLERANCE) | splat_mask(is_careful) | foresees
        # The last iteration holds the losses as they are, so that they account exactly for the water.
        foresees &= (largest > _TOLERANCE) & splat_mask(iteration < _FREE_ITERATIONS)
        if not anywhere(pending):
            break
    _flows_at_faces(scene, rate)
    return pending, culprit


@subroutine
def _interval(scene: Scene, system: System, nodes: int, level: Rows, ledger: Ledger, start: float, end: float) -> None:
    """Leave the mean flow at each face in `old_flow`, and the mean of what each sink took in the ledger."""
    points, sinks = len(scene.network.sections.points), len(scene.works.sinks)
    for step in range(_STEPS):
        time, kept = end - (end - start) * (_STEPS - 1 - step) / _STEPS, step / (step + 1)
        stuck, culprit = _step(scene, system, nodes, level, ledger, time, _STEPS / (end - start))
        fail(scene.status, stuck, Failure.unconverged, culprit, splat(time))
        note_shortfalls(scene.works, ledger)
        for number in range(points):
            point = point_rows(scene, number)
            point[FacePoint.old_flow] = kept * point[FacePoint.old_flow] + (1 - kept) * point[FacePoint.flow]
        for sink in range(sinks):
            ledger.mean_taken[sink] = kept * ledger.mean_taken[sink] + (1 - kept) * ledger.taken[sink]
    for sink in range(sinks):
        ledger.taken[sink] = ledger.mean_taken[sink]
    share_out(scene, level, ledger, True, splat_mask(False), True)


@subroutine
def _join_at_nodes(scene: Scene, system: System, nodes: int) -> None:
    for node in range(nodes):
        system.floors[node] = np.inf
    for course in scene.network.reaches:
        for node, position in ((course["head"], 0), (course["tail"], np.int64(course["cells"]))):
            point = point_rows(scene, course["first_point"] + position)
            if position == 0 or not _is_linked(course):
                is_lowest = point[FacePoint.bed] <= system.floors[node]
                system.stages[node] = where(is_lowest, point[FacePoint.stage], system.stages[node])
                system.floors[node] = minimum(system.floors[node], point[FacePoint.bed])
    _sweep_up(scene, system, nodes, 0.0, splat_mask(False))


@kernel("the routing of flow over dry beds, rapids and weirs")
def advance(
    network: ChannelNetwork,
    works: Waterworks,
    inputs: Inputs,
    times: NDArray[np.float64],
    height: int,
    table: NDArray[np.float64],
    work: RoutingWorkspace,
) -> None:
    """As `routing.advance`."""
    (scene, system, ledger), nodes = open_routing(network, works, inputs, work), len(work.nodes) // 3
    for number in range(min(1, len(times) - 1), len(times)):
        level, start, end = rows_from(as_rows(table), number * height), times[max(number - 1, 0)], times[number]
        read_flows(works, ledger, inputs, start, end)
        if number == 0:
            start_steady(scene, level, ledger, system.supplies)
            scene.status[Status.failure] = 0.0
            _join_at_nodes(scene, system, nodes)
            for settling in range(_SETTLINGS):
                _step(scene, system, nodes, level, ledger, end, 1.0 / (_FIRST_SETTLING * 2.0**settling))
            stuck, culprit = _step(scene, system, nodes, level, ledger, end, 1.0 / _FOR_EVER)
            fail(scene.status, stuck, Failure.unconverged, culprit, splat(end))
        else:
            _interval(scene, system, nodes, level, ledger, start, end)
        publish(scene, level, ledger, end, 0.0 if number else 1.0, number == 0)
