"""Divide a joint effect among its causes: each gets what it adds, averaged over the orders of adding them."""

import math
from collections import defaultdict
from functools import partial
from itertools import combinations

import numpy as np

MOST_EXACT = 7
Weights = dict[frozenset[int], dict[int, float]]


def shapley_weights(causes: int) -> Weights:
    """For each set of causes to be run, the weight of its outcome in each cause's part. The parts sum to the whole.

    Beyond MOST_EXACT causes, `sampled_orders` stand in for all.
    """
    weights: defaultdict[frozenset[int], dict[int, float]] = defaultdict(partial(defaultdict, float))

    def add(earlier: frozenset[int], cause: int, weight: float) -> None:
        weights[earlier | {cause}][cause] += weight
        weights[earlier][cause] -= weight

    if causes <= MOST_EXACT:
        for cause in range(causes):
            for size in range(causes):
                for earlier in combinations(set(range(causes)) - {cause}, size):
                    add(frozenset(earlier), cause, 1 / (causes * math.comb(causes - 1, size)))
        return weights
    orders = sampled_orders(causes)
    for order in orders:
        for position, cause in enumerate(order):
            add(frozenset(order[:position]), cause, 1 / len(orders))
    return weights


def sampled_orders(causes: int) -> list[list[int]]:
    """A few fixed ones. Each is also taken backwards, which splits what any two causes do together evenly."""
    generator = np.random.default_rng(0)
    orders = [generator.permutation(causes).tolist() for _ in range(max(2**MOST_EXACT // (2 * causes), 1))]
    return [*orders, *(each[::-1] for each in orders)]
