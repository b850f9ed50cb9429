"""Scalar Crank-Nicolson with central differences and a storage zone, the method of OTIS, one realisation at a time.

Its matrix is factorised once a realisation and its pivots inverted, so a step has no division.
"""

import numba
import numpy as np


@numba.njit(error_model="numpy")
def crank_nicolson(velocity, dispersion, decay, exchange, ratio, length, cells, step, inlet, station):
    """The concentration at face `station` after each step, with the inlet held at inlet[n] during step n."""
    width, half = length / cells, step / 2
    advected, dispersed = half * velocity / (2 * width), half * dispersion / width**2
    lower, upper = dispersed + advected, dispersed - advected
    returning = half * exchange / ratio
    storage_keep = (1 - returning - half * decay) / (1 + returning + half * decay)
    storage_gain = returning / (1 + returning + half * decay)
    loss = np.full(cells, 2 * dispersed + half * (decay + exchange * (1 - storage_gain)))
    loss[0] += lower
    loss[-1] -= upper
    pivots, carried = np.empty(cells), 0.0
    for cell in range(cells):
        pivots[cell] = 1 / (1 + loss[cell] - carried)
        carried = lower * upper * pivots[cell]

    channel, storage, swept = np.zeros(cells + 2), np.zeros(cells), np.empty(cells)
    curve, from_storage = np.empty(len(inlet)), half * exchange * (1 + storage_keep)
    for moment in range(len(inlet)):
        previous = 4 * inlet[moment]
        for cell in range(cells):
            known = (1 - loss[cell]) * channel[cell + 1] + lower * channel[cell] + upper * channel[cell + 2]
            previous = (known + from_storage * storage[cell]) * pivots[cell] + lower * pivots[cell] * previous
            swept[cell] = previous
        following = 0.0
        for cell in range(cells - 1, -1, -1):
            following = swept[cell] + upper * pivots[cell] * following
            storage[cell] = storage_keep * storage[cell] + storage_gain * (channel[cell + 1] + following)
            channel[cell + 1] = following
        curve[moment] = (channel[station] + channel[station + 1]) / 2
    return curve
