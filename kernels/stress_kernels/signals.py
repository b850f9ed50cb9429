"""Inputs that change in time.

A signal is factor * the sum of its terms, each a slot times a fixed curve, all late by a delay. With no terms it is
just its factor. A curve holds its first value before it starts and its last after it ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY
from stress_kernels.vector.lanes import Lanes, Record, anywhere, gather, maximum, minimum, multiply_add, splat, where

SIGNAL = np.dtype(slot_fields("factor", "delay", "first_term", "end_term"))
TERM = np.dtype(slot_fields("weight", "first_knot", "end_knot"))
TIME, VALUE, SLOPE, INTEGRAL = range(4)


class Signals(NamedTuple):
    entries: NDArray[np.void]  # SIGNAL
    terms: NDArray[np.void]  # TERM
    knots: NDArray[np.float64]  # (TIME to INTEGRAL, knot)


@inlined
def _locate(times: NDArray[np.float64], term: Record, time: Lanes) -> Lanes:
    """The last knot at or before `time`, or else the first."""
    found, stride = splat(term["first_knot"]), 1
    while 2 * stride < term["end_knot"] - term["first_knot"]:
        stride *= 2
    while stride:
        later = minimum(found + stride, term["end_knot"] - 1)
        found = where(gather(times, later) <= time, later, found)
        stride >>= 1
    return found


@subroutine
def _on_curve(knots: NDArray[np.float64], term: Record, time: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The stretch that `time` lies in, the value there, and the integral up to it."""
    knot = _locate(knots[TIME], term, time)
    elapsed, start = time - gather(knots[TIME], knot), gather(knots[VALUE], knot)
    value = multiply_add(gather(knots[SLOPE], knot), maximum(elapsed, 0.0), start)
    integral = multiply_add(0.5 * (start + value), elapsed, gather(knots[INTEGRAL], knot))
    return where(elapsed < 0.0, -1.0, knot), value, integral


@subroutine
def mean_over(signals: Signals, number: int, inputs: Inputs, start: Lanes, end: Lanes) -> Lanes:
    """A signal's exact mean from `start` to `end`, or its value where they are equal."""
    signal = signals.entries[number]
    if signal["first_term"] == signal["end_term"]:
        return read(inputs, signal["factor"])
    delay, total = read(inputs, signal["delay"]), splat(0.0)
    for position in range(signal["first_term"], signal["end_term"]):
        term = signals.terms[position]
        stretch, mean, integral = _on_curve(signals.knots, term, start - delay)
        if anywhere(end > start):
            last_stretch, last_value, last_integral = _on_curve(signals.knots, term, end - delay)
            across = (last_integral - integral) / (end - start + TINY)
            mean = where(stretch == last_stretch, 0.5 * (mean + last_value), across)
        total = multiply_add(read(inputs, term["weight"]), mean, total)
    return read(inputs, signal["factor"]) * total


@inlined
def value_at(signals: Signals, number: int, inputs: Inputs, time: Lanes) -> Lanes:
    return mean_over(signals, number, inputs, time, time)
