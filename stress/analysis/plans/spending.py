"""What each further sum buys, from nothing up to the whole programme."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from stress.analysis.plans.effects import Effects
from stress.analysis.plans.programmes import Programme, Programmes
from stress.analysis.plans.requirements import Array, Mask, Numbers, Requirements

_SECONDS_FOR_ALL = 2.0
_STEPS, _LEAPS, _MOST_SHOWN = 8, 40, 20
_BLUR = 0.1  # of the excess over which a requirement counts as nearly lost


def run_all_if_quick(programmes: Programmes) -> bool:
    if is_quick := math.prod(programmes.sizes.tolist()) <= _SECONDS_FOR_ALL / programmes.seconds():
        for choice in itertools.product(*map(range, programmes.sizes)):
            programmes.run(choice)
    return is_quick


def run_parts(effects: Effects) -> None:
    """Run what is left of the best programme at some steps of giving up whatever buys least."""
    programmes, best = effects.programmes, effects.programmes.best
    parts = list(_given_up(effects, best))
    costs = np.array([programmes.cost_of(each) for each in parts])
    for step in range(1, _STEPS if parts else 0):
        programmes.run(parts[abs(costs - best.cost * step / _STEPS).argmin()])


def _given_up(effects: Effects, best: Programme) -> Iterator[Numbers]:
    choice, room, programmes = np.array(best.choice), effects.room(best), effects.programmes
    rows = np.flatnonzero(best.met & ~programmes.present.met)
    lengths, at_once = programmes.needs.lengths[rows], math.ceil(np.count_nonzero(choice) / _LEAPS * 2)
    while (allowed := effects.cheaper(choice) & programmes.offered).any():
        over = (effects.total(choice) - room)[rows].astype(np.float32)
        works, new, added, costs = effects.moves(choice, rows, allowed)
        after = over + added
        losses = (after / (abs(after) + _BLUR) - over / (abs(over) + _BLUR)) @ lengths
        for move in np.argsort(losses / -costs, kind="stable")[:at_once][::-1]:
            choice[works[move]] = new[move]
        yield choice.copy()


def lengths_met(needs: Requirements, met: Mask) -> tuple[float, Array]:
    """Of the reaches that meet all their standards, and of those that meet each."""
    applies, fails = (np.zeros((len(needs.reach_lengths), len(needs.river.standards)), bool) for _ in range(2))
    applies[needs.reaches, needs.standards], fails[needs.reaches[~met], needs.standards[~met]] = True, True
    lengths = needs.reach_lengths
    return float(lengths @ (applies.any(axis=1) & ~fails.any(axis=1))), lengths @ (applies & ~fails)


def steps(programmes: Programmes) -> list[Programme]:
    """Of those that have been run, the ones that do more than any cheaper, ending with the best."""
    best, found, whole, each_standard = programmes.best, list[Programme](), -1.0, -1.0
    for each in sorted(programmes.tried.values(), key=lambda each: (each.cost, -each.length, any(each.choice))):
        length = lengths_met(programmes.needs, each.met)[0]
        if each.cost < best.cost and (length > whole or (length == whole and each.length > each_standard)):
            found = [*(other for other in found if other.cost < each.cost), each]
            whole, each_standard = length, each.length
    if len(found) >= _MOST_SHOWN:
        costs, sums = [each.cost for each in found], np.linspace(0, best.cost, _MOST_SHOWN)[:-1]
        found = [found[place - 1] for place in np.unique(np.searchsorted(costs, sums, "right"))]
    return [*found, best]
