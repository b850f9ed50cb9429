"""Flow where each cell's area follows from its own flow: steady, or a kinematic wave when the inflows change.

In a gauged reach, flow and area are given instead, and each cell gains or loses whatever water makes them agree.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel import (
    AREA,
    CHANNEL_FIELDS,
    MANNING,
    TRICKLE,
    bank_length,
    mean_depth,
    velocity_and_depth,
)
from stress_kernels.hydraulics.flow_table import (
    COURSE_FIELDS,
    DRY_DEPTH,
    DRY_FLOW,
    Flow,
    Gauged,
    Waterworks,
    flow_rows,
    reading_rows,
)
from stress_kernels.hydraulics.ledger import Drawing, cell_gain, cell_loss, note_shortfalls, open_ledger, read_flows
from stress_kernels.rows import GRAVITY
from stress_kernels.signals import mean_over
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, kernel, subroutine
from stress_kernels.vector.elementary import TINY, power
from stress_kernels.vector.lanes import (
    Lanes,
    Record,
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

COURSE = np.dtype([*COURSE_FIELDS, *slot_fields("first_gauge", "end_gauge")])
GAUGE = np.dtype([("at", "f8"), *slot_fields("flow", "area")])
# A zone is a reach, or one part of its repeating pattern. A kind of cell is a blend of zones.
ZONE_CHANNEL = np.dtype([*CHANNEL_FIELDS, *slot_fields("has_slope")])
BLEND = np.dtype([("weight", "f8"), ("zone", "i8")])
_MOST_ITERATIONS = 50


class Channels(NamedTuple):
    reaches: NDArray[np.void]  # COURSE
    zones: NDArray[np.void]  # ZONE_CHANNEL
    blends: NDArray[np.void]
    first_blend: NDArray[np.int32]  # for each kind, and one more
    kind_of: NDArray[np.int32]  # for each cell; kinds are numbered as they first appear
    centres: NDArray[np.float64]  # of each cell, down its reach
    gauges: NDArray[np.void]  # by reach, then downstream


@inlined
def _add_zone(rows: Rows, zone: Record, weight: float, inputs: Inputs, flow: Lanes) -> Lanes:
    """Add a zone's share to the geometry in `rows`, where volume is for now an area. Return d ln(area) / d ln(flow)."""
    velocity, depth = velocity_and_depth(zone, inputs, flow, flow, False)
    area = read(inputs, zone["area"]) if zone["given"] == AREA else flow / velocity
    mean = mean_depth(zone, inputs, depth)
    width, radius = area / mean, depth
    response = splat(0.0) if zone["given"] == AREA else maximum(1.0 - read(inputs, zone["velocity_b"]), 0.0)
    if zone["given"] == MANNING:
        bed, side_slope = read(inputs, zone["width"]), read(inputs, zone["side_slope"])
        width, radius = bed + 2.0 * side_slope * depth, area / (bed + bank_length(side_slope, zone["is_wide"]) * depth)
        response = splat(0.7)
    slope = read(inputs, zone["slope"])
    if not zone["has_slope"]:
        drag = read(inputs, zone["manning"]) * velocity
        slope = drag * drag * power(radius, -4 / 3)
    rows[Flow.volume] += weight * area
    rows[Flow.depth] += weight * mean
    rows[Flow.reported_depth] += weight * depth
    rows[Flow.wet] = where((flow > DRY_FLOW) | splat_mask(zone["given"] == AREA), 1.0, rows[Flow.wet])
    rows[Flow.width] += weight * width
    rows[Flow.friction_slope] += weight * slope
    rows[Flow.shear_velocity] += weight * sqrt(GRAVITY * radius * slope)
    return weight * response


@subroutine
def _fill(rows: Rows, channels: Channels, kind: int, length: float, inputs: Inputs, flow: Lanes) -> Lanes:
    rows[Flow.through] = flow
    rows[Flow.volume] = rows[Flow.depth] = rows[Flow.width] = 0.0
    rows[Flow.friction_slope] = rows[Flow.shear_velocity] = rows[Flow.reported_depth] = rows[Flow.wet] = 0.0
    response = splat(0.0)
    for position in range(channels.first_blend[kind], channels.first_blend[kind + 1]):
        blend = channels.blends[position]
        response += _add_zone(rows, channels.zones[blend["zone"]], blend["weight"], inputs, maximum(flow, TRICKLE))
    rows[Flow.volume] *= length
    return response


@inlined
def _route(
    rows: Rows,
    before: Rows,
    channels: Channels,
    kind: int,
    length: float,
    inputs: Inputs,
    arriving: Lanes,
    interval: float,
) -> Lanes:
    """Solve volume(flow) + interval * flow = all the water there is, and return the flow that passes on."""
    water = before[Flow.volume] + interval * arriving
    flow, moving = maximum(0.5 * (before[Flow.through] + arriving), TRICKLE), splat_mask(True)
    for _ in range(_MOST_ITERATIONS):
        response = _fill(rows, channels, kind, length, inputs, flow)
        held = rows[Flow.volume] + interval * flow
        moving &= (abs(held - water) > 1e-10 * water) & ((flow > TRICKLE) | (held < water))
        if not anywhere(moving):
            break
        step = power(water / held, held / (response * rows[Flow.volume] + interval * flow))
        flow = where(moving, maximum(flow * step, TRICKLE), flow)
    passing = maximum(arriving - (rows[Flow.volume] - before[Flow.volume]) / interval, 0.0)
    rows[Flow.volume] = where(passing > 0.0, rows[Flow.volume], water)
    rows[Flow.wet] = where(rows[Flow.depth] > DRY_DEPTH, rows[Flow.wet], 0.0)
    return passing


@inlined
def _gauged(channels: Channels, course: Record, readings: Rows, at: float) -> tuple[Lanes, Lanes]:
    """Flow and area `at` metres down a reach: linear between its gauges, and level beyond them."""
    first = course["first_gauge"]
    while first + 2 < course["end_gauge"] and channels.gauges[first + 1]["at"] < at:
        first += 1
    second = min(first + 1, course["end_gauge"] - 1)
    above, below = channels.gauges[first]["at"], channels.gauges[second]["at"]
    weight = min(max((at - above) / (below - above + TINY), 0.0), 1.0)
    flow = (1 - weight) * readings[2 * first] + weight * readings[2 * second]
    return flow, (1 - weight) * readings[2 * first + 1] + weight * readings[2 * second + 1]


@inlined
def _follow_gauges(
    rows: Rows, channels: Channels, course: Record, readings: Rows, cell: int, length: float, inputs: Inputs
) -> Lanes:
    """Fill in a gauged cell, and return the flow that leaves it."""
    kind, at = channels.kind_of[cell], channels.centres[cell]
    flow, area = _gauged(channels, course, readings, at)
    _fill(rows, channels, kind, length, inputs, flow)
    rows[Flow.volume], rows[Flow.width] = area * length, area / rows[Flow.depth]
    rows[Flow.wet] = 1.0
    return _gauged(channels, course, readings, at + 0.5 * length)[0]


@kernel("the channel hydraulics")
def advance(
    channels: Channels,
    works: Waterworks,
    inputs: Inputs,
    times: NDArray[np.float64],
    height: int,
    table: NDArray[np.float64],
    nodes: NDArray[np.float64],
    gauged: NDArray[np.float64],
    accounts: NDArray[np.float64],
) -> None:
    """Given level 0 of `table` at times[0], fill a level for each later time. Given one time, make level 0 steady."""
    arrivals, readings, ledger = as_rows(nodes), as_rows(gauged), open_ledger(works, accounts)
    drawing = Drawing(splat_mask(True), True, splat_mask(False))
    for number in range(min(1, len(times) - 1), len(times)):
        level = rows_from(as_rows(table), number * height)
        start, end = splat(times[max(number - 1, 0)]), splat(times[number])
        read_flows(works, ledger, inputs, times[max(number - 1, 0)], times[number])
        for node in range(len(nodes)):
            arrivals[node] = 0.0
        for gauge in range(len(channels.gauges)):
            readings[2 * gauge] = mean_over(works.signals, channels.gauges[gauge]["flow"], inputs, start, end)
            readings[2 * gauge + 1] = mean_over(works.signals, channels.gauges[gauge]["area"], inputs, start, end)

        source = sink = filled = 0
        for course in channels.reaches:
            flow = arrivals[course["head"]]
            for cell in range(course["first_cell"], course["first_cell"] + course["cells"]):
                kind = channels.kind_of[cell]
                if kind < filled:
                    continue
                filled += 1
                rows, length = flow_rows(level, kind), works.lengths[kind]
                rows[Flow.entering], rows[Flow.joined] = flow, 1.0
                rows[Flow.gain], _, source = cell_gain(works, ledger, level, cell, source)
                flow += rows[Flow.gain]
                before, interval, passing = rows_from(rows, -height), times[number] - times[max(number - 1, 0)], flow
                if course["end_gauge"] > course["first_gauge"]:
                    flow = _follow_gauges(rows, channels, course, readings, cell, length, inputs)
                    if number:
                        passing -= (rows[Flow.volume] - before[Flow.volume]) / interval
                elif number:
                    flow = passing = _route(rows, before, channels, kind, length, inputs, flow, interval)
                else:
                    _fill(rows, channels, kind, length, inputs, flow)
                loss, _, _, sink = cell_loss(works, ledger, inputs, rows, cell, sink, flow, drawing)
                flow = maximum(flow - loss, 0.0)
                rows[Flow.leaving], rows[Flow.loss] = flow, passing - flow
            arrivals[course["tail"]] += flow

        note_shortfalls(works, ledger)
        for station in range(len(works.stations)):
            place, reading = works.stations[station], reading_rows(level, works, station)
            rows = flow_rows(level, channels.kind_of[place["cell"]])
            reading[Gauged.flow] = rows[Flow.leaving] if place["fraction"] == 1 else rows[Flow.through]
            length = works.lengths[channels.kind_of[place["cell"]]]
            reading[Gauged.velocity] = rows[Flow.through] * length / (rows[Flow.volume] + TINY)
            reading[Gauged.depth] = rows[Flow.wet] * rows[Flow.reported_depth]
