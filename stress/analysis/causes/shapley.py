"""Divide a joint effect among its causes: each gets what it adds, averaged over the orders of adding them."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

MOST_EXACT = 7


@cache
def shapley_weights(causes: int) -> NDArray[np.float64]:
    """Over (set of causes, cause): the weight of the set's outcome in the cause's part. A set has a bit for each."""
    weights = np.zeros((2**causes, causes))
    for earlier, cause in np.ndindex(weights.shape):
        if not earlier >> cause & 1:
            weight = 1 / (causes * math.comb(causes - 1, earlier.bit_count()))
            weights[earlier, cause], weights[earlier | 1 << cause, cause] = -weight, weight
    return weights


def share_bits(groups: Iterable[tuple[int, ...]]) -> list[tuple[dict[int, int], list[tuple[int, ...]]]]:
    """Give each cause a bit, so that no two in a group have the same. One run for each set of bits serves them all.

    Returns the causes' bits and the groups that they serve; more than once if groups overlap awkwardly.
    """
    plans = list[tuple[dict[int, int], list[tuple[int, ...]]]]()
    for group in sorted(groups, key=lambda each: (-len(each), each)):
        for bits, served in [*plans, ({}, [])]:
            taken = [bits[cause] for cause in group if cause in bits]
            if len(set(taken)) == len(taken):
                free = (bit for bit in range(MOST_EXACT) if bit not in taken)
                bits.update({cause: next(free) for cause in group if cause not in bits})
                plans += [] if served else [(bits, served)]
                served.append(group)
                break
    return plans


def drawn_order(names: Sequence[str], label: str) -> list[int]:
    """A random order for each `label`. Which of two causes comes first depends on their names alone."""
    keys = [hashlib.blake2b(f"{label} {name}".encode(), digest_size=8).digest() for name in names]
    return sorted(range(len(names)), key=keys.__getitem__)
