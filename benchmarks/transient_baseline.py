"""Scalar Crank-Nicolson with central differences and a storage zone, one realisation at a time.

`plain` is the method as OTIS applies it: coefficients for each cell, a matrix factorised once, and the textbook
substitution. `tuned` is as quick as we could make it, for a uniform channel only.
"""

import numba
import numpy as np


@numba.njit(error_model="numpy")
def plain(velocity, dispersion, decay, exchange, ratio, length, cells, step, inlet, station):
    """The concentration at face `station` after each step, with the inlet held at inlet[n] during step n."""
    width, half, each = length / cells, step / 2, np.ones(cells)
    advected, dispersed = half * velocity / (2 * width) * each, half * dispersion / width**2 * each
    lower, upper = dispersed + advected, dispersed - advected
    returning = half * exchange / ratio * each
    storage_keep = (1 - returning - half * decay) / (1 + returning + half * decay)
    storage_gain = returning / (1 + returning + half * decay)
    from_storage = half * exchange * (1 + storage_keep)
    loss = 2 * dispersed + half * (decay + exchange * (1 - storage_gain))
    loss[0] += lower[0]
    loss[-1] -= upper[-1]
    pivots, multipliers = 1 + loss, np.zeros(cells)
    for cell in range(1, cells):
        multipliers[cell] = lower[cell] / pivots[cell - 1]
        pivots[cell] -= multipliers[cell] * upper[cell - 1]

    channel, storage, known, curve = np.zeros(cells + 2), np.zeros(cells), np.empty(cells), np.empty(len(inlet))
    for moment in range(len(inlet)):
        for cell in range(cells):
            known[cell] = (1 - loss[cell]) * channel[cell + 1] + from_storage[cell] * storage[cell]
            known[cell] += lower[cell] * channel[cell] + upper[cell] * channel[cell + 2]
        previous = known[0] = known[0] + 4 * lower[0] * inlet[moment]
        for cell in range(1, cells):
            previous = known[cell] = known[cell] + multipliers[cell] * previous
        following = 0.0
        for cell in range(cells - 1, -1, -1):
            following = (known[cell] + upper[cell] * following) / pivots[cell]
            storage[cell] = storage_keep[cell] * storage[cell] + storage_gain[cell] * (channel[cell + 1] + following)
            channel[cell + 1] = following
        curve[moment] = (channel[station] + channel[station + 1]) / 2
    return curve


@numba.njit(error_model="numpy")
def tuned(velocity, dispersion, decay, exchange, ratio, length, cells, step, inlet, station):
    """As `plain`, with scalar coefficients, two passes a step and no division."""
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
