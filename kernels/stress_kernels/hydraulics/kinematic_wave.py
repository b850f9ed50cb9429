"""A changing flow that passes down a chain of cells as a kinematic wave, to third order and at any length of step.

The flow is known at each face at the ends of each step, and as a mean over each cell and over each step. So a parabola
describes it along a cell, and another through a step at the cell's head, as in the active flux method of Eymann and Roe
(2011). Each is kept monotonic as by Colella and Woodward (1984), and carried along at the wave's speed.
"""

from enum import auto
from typing import NamedTuple

from stress_kernels.hydraulics.channel import TRICKLE
from stress_kernels.hydraulics.flow_table import DRY_DEPTH, Flow
from stress_kernels.hydraulics.local_geometry import Channels, fill
from stress_kernels.rows import Numbered
from stress_kernels.slots import Inputs
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, clamp, power
from stress_kernels.vector.lanes import Lanes, Rows, anywhere, maximum, minimum, splat_mask, where

_MOST_ITERATIONS, _TOLERANCE = 50, 1e-7


class Wave(Numbered):
    """For each cell, at the end of the last step."""

    at_head = auto()
    at_foot = auto()
    leaving = auto()  # after any withdrawals
    response = auto()  # d ln(volume) / d ln(flow)


WAVE_ROWS = len(Wave)


class Passing(NamedTuple):
    """The flow through a face in one step."""

    mean: Lanes
    last: Lanes


@subroutine
def _near_end(far: Lanes, mean: Lanes, near: Lanes, share: Lanes) -> tuple[Lanes, Lanes]:
    """A parabola's mean over this share of its length from the near end, and its value that far in."""
    before, after = mean - far, near - mean
    is_between = before * after > 0.0
    rise = where(is_between, clamp(before, -2.0 * abs(after), 2.0 * abs(after)), 0.0)
    rest = where(is_between, clamp(after, -2.0 * abs(before), 2.0 * abs(before)), 0.0)
    slope, bend = 2.0 * rest - rise, rest - rise
    return mean + rest - share * (slope - share * bend), mean + rest - share * (2.0 * slope - 3.0 * share * bend)


@subroutine
def _drained(flow: Lanes, response: Lanes, crossings: Lanes) -> Lanes:
    """The flow of a cell that has had no inflow for this many times the wave's crossing. Low flows travel slowest."""
    rest = maximum(1.0 - response, 1e-3)
    return flow * power(rest, 1.0 / maximum(response, 1e-3)) * power(crossings, -1.0 / rest)


@inlined
def route(
    rows: Rows,
    before: Rows,
    wave: Rows,
    channels: Channels,
    kind: int,
    length: float,
    inputs: Inputs,
    arriving: Passing,
    interval: float,
) -> Passing:
    """Fill in a cell at the end of a step, and return what has left its foot."""
    held, was, response = before[Flow.volume], before[Flow.through], wave[Wave.response]
    head, foot = wave[Wave.at_head], wave[Wave.at_foot]
    low = minimum(minimum(minimum(head, foot), was), minimum(arriving.mean, arriving.last))
    high = maximum(maximum(maximum(head, foot), was), maximum(arriving.mean, arriving.last))
    crossings = interval * maximum(was, TRICKLE) / (response * held + TINY)

    # A wave that crosses the cell leaves it full of the last to arrive. Any other takes away what was nearest the foot.
    crosses = crossings > 1.0
    part, last = _near_end(
        head,
        where(crosses, arriving.mean, was),
        where(crosses, arriving.last, foot),
        minimum(crossings, 1.0 / crossings),
    )
    flow = part
    if anywhere(~crosses):
        growth = maximum(1.0 + interval * (arriving.mean - part) / held, TINY)
        flow = where(crosses, part, maximum(was, TRICKLE) * power(growth, 1.0 / (response + TINY)))
    falls = crosses & (flow < 0.4 * was) & (response > 0.0)
    if anywhere(falls):
        flow = where(falls, maximum(flow, _drained(was, response, crossings)), flow)
        last = where(falls, maximum(last, flow), last)

    # The volume and what passes must agree, with neither beyond the flows that made them.
    flow, moving, passing = clamp(flow, low, high), splat_mask(True), part
    for _ in range(_MOST_ITERATIONS):
        response = fill(rows, channels, kind, length, inputs, flow)
        left_over = arriving.mean - (rows[Flow.volume] - held) / interval
        least, most = where(crosses | (flow <= low), low, part), where(crosses | (flow >= high), high, part)
        passing = where(response > 0.0, clamp(left_over, least, most), maximum(left_over, 0.0))
        volume = held + interval * (arriving.mean - passing)
        moving &= (abs(volume - rows[Flow.volume]) > _TOLERANCE * volume) & (response > 0.0)
        moving &= (flow > TRICKLE) | (volume > rows[Flow.volume])
        if anywhere(moving):
            growth = maximum(volume / rows[Flow.volume], TINY)
            better = clamp(maximum(flow, TRICKLE) * power(growth, 1.0 / (response + TINY)), low, high)
            moving &= ~(better == flow)
            flow = where(moving, better, flow)
        if not anywhere(moving):
            break
    rows[Flow.volume] = where(passing == left_over, rows[Flow.volume], volume)
    rows[Flow.wet] = where(rows[Flow.depth] > DRY_DEPTH, rows[Flow.wet], 0.0)
    # A front that has filled the cell, or a fall that has emptied it, is now past its foot.
    last = where(crosses | (passing == part), maximum(last, 0.0), flow)
    wave[Wave.at_head], wave[Wave.at_foot], wave[Wave.response] = arriving.last, last, response
    return Passing(passing, last)
