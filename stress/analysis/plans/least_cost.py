"""Search for the cheapest programme. SciPy's MILP solver proposes one from the options' effects, and a run tests it."""

from typing import Any

import numpy as np

from stress.analysis.plans.effects import Effects
from stress.analysis.plans.programmes import Programme, Programmes
from stress.analysis.plans.requirements import Array, Mask, Numbers

_ROUNDS, _MOST_ROUNDS, _PROPOSALS, _MENDS, _TRIMS = 2, 6, 2, 4, 6
_SPARE_SECONDS = 4.0  # for further rounds and trims, where runs are quick
_NEW_ROWS, _MOST_FREE, _NODES = 16, 60, 300
_SLACK = 1e-6


def search(programmes: Programmes) -> Effects:
    """Leaves the answer in `programmes.best`, and returns the effects near it."""
    standards, anchor = programmes.needs.standards, programmes.run(programmes.sizes - 1)
    rounds = int(np.clip(_SPARE_SECONDS / (programmes.seconds() * programmes.offered.sum()), _ROUNDS, _MOST_ROUNDS))
    for number in range(rounds):
        effects, before = Effects(programmes, anchor), programmes.best
        if not number and not before.met.all():
            for wanted in (~before.met, *(standards == each for each in np.unique(standards[~before.met]))):
                programmes.run(effects.best_for(wanted))
        known, ceiling = anchor, np.full(len(standards), np.inf)
        for _ in range(_PROPOSALS if number else 1):
            known, ceiling = _propose(effects, known, ceiling)
        if number and programmes.best is before and anchor is before:
            break
        anchor = programmes.best if number else known
    _trim(effects)
    return effects


def _propose(effects: Effects, known: Programme, ceiling: Array) -> tuple[Programme, Array]:
    """Run the cheapest programme by these effects, and mend it. `ceiling` keeps the room that failures have shown."""
    programmes, best = effects.programmes, effects.programmes.best
    room = np.minimum(effects.room(known), ceiling)
    # What the best so far meets must be met, and it is known to be possible.
    room = np.where(best.met, np.maximum(room, effects.total(best.choice)), np.minimum(room, effects.room(best)))
    hoped = ~best.met & (effects.least <= room)
    choice = _cheapest(effects, room, best.met, hoped)
    wanted = best.met | (hoped & (effects.total(choice) <= room + _SLACK))
    for attempt in range(_MENDS):
        known = programmes.run(choice)
        if known.met[wanted].all():
            break
        ceiling = np.where(known.met, ceiling, np.minimum(ceiling, effects.room(known)))
        wanted &= best.met | (effects.least <= effects.room(known))
        choice = effects.mended(choice, np.where(wanted, effects.room(known) - 0.002 * attempt**2, np.inf))
    return known, ceiling


def _cheapest(effects: Effects, room: Array, needed: Mask, hoped: Mask) -> Numbers:
    """It meets as much of what is `hoped` as it can. Requirements join the problem only once they are found to bind."""
    programmes = effects.programmes
    at_risk = (needed | hoped) & (effects.most > room)
    problem, rows = _Problem(effects, room, hoped), np.zeros(0, np.intp)
    choice = np.array(programmes.best.choice)
    for is_whole in (False, True, True):
        while (shares := problem.solve(rows, is_whole)) is not None:
            totals = np.einsum("wk,wkc->c", shares.astype(np.float32), effects.table)
            over = np.where(at_risk, totals - room, -np.inf)
            over[rows] = -np.inf
            choice = shares.argmax(axis=1) if is_whole else choice
            new = _peaks(over, programmes.needs.standards)
            rows = np.concatenate([rows, new])
            if is_whole or not len(new):
                break
        if is_whole and (shares is None or not len(new)):
            break
    at_risk[rows] &= needed[rows] | (effects.total(choice) <= room + _SLACK)[rows]
    return effects.mended(choice, np.where(at_risk, room + _SLACK, np.inf))


def _peaks(over: Array, standards: Numbers) -> Numbers:
    """Some of the requirements that are broken, from all along the river, since neighbours say much the same."""
    found: list[int] = []
    for standard in np.unique(standards[over > _SLACK]):
        broken = np.flatnonzero((over > _SLACK) & (standards == standard))
        found += [part[over[part].argmax()] for part in np.array_split(broken, min(_NEW_ROWS, len(broken)))]
    return np.array(found, np.intp)


class _Problem:
    """A variable for each choice at each works, and one for giving up each requirement that is only hoped for."""

    def __init__(self, effects: Effects, room: Array, hoped: Mask) -> None:
        programmes = effects.programmes
        self._effects, self._room, self._hoped, self._offered = effects, room, hoped, programmes.offered
        self._works = np.nonzero(self._offered)[0]
        self._costs = programmes.costs[self._offered] / (programmes.costs.max() or 1)
        lengths = programmes.needs.lengths
        self._forfeits = (2 * self._costs.sum() + 1) * np.minimum(lengths / lengths[hoped].min(initial=np.inf), 100)
        self._is_open = np.ones(len(self._works), bool)

    def solve(self, rows: Numbers, is_whole: bool) -> Array | None:
        """The share of each choice, over (works, choice). None if no answer was found."""
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint, linprog, milp

        effects, is_open = self._effects, self._is_open | (not is_whole)
        table = effects.table[..., rows]
        # Set against each works' commonest case, which keeps the numbers small and the matrix sparse.
        plain = table[effects.programmes.works, effects.programmes.best.choice]
        sizes = np.maximum(effects.most - effects.least, 1e-9)[rows]
        gains = (table - plain[:, None])[self._offered][is_open].T / sizes[:, None]
        room, soft = (self._room[rows] - plain.sum(axis=0, dtype=float)) / sizes, self._hoped[rows]
        limits = sparse.hstack([sparse.csr_array(gains), -sparse.eye_array(len(rows), format="csc")[:, soft]])
        works, costs = self._works[is_open], np.concatenate([self._costs[is_open], self._forfeits[rows][soft]])
        one_each = sparse.csr_array((np.ones(len(works)), (works, range(len(works)))), (len(table), len(costs)))
        found: Any
        if is_whole:
            rules = [LinearConstraint(one_each, 1, 1), LinearConstraint(limits, ub=room + _SLACK / sizes)]
            options = {"node_limit": _NODES, "mip_rel_gap": 1e-9 if soft.any() else 1e-3}
            found = milp(costs, constraints=rules, integrality=1, bounds=Bounds(0, 1), options=options)
        else:
            found = linprog(costs, limits, room + _SLACK / sizes, one_each, np.ones(len(table)))
            if found.x is not None:
                self._keep_core(found.x[: len(works)], found.lower.marginals[: len(works)])
        if found.x is None:
            return None
        shares, flat = np.zeros(self._offered.shape), np.zeros(len(is_open))
        flat[is_open] = found.x[: len(works)]
        shares[self._offered] = flat
        return shares.round() if is_whole else shares

    def _keep_core(self, shares: Array, reduced_costs: Array) -> None:
        """In a large problem, whole numbers are sought only among the choices that shares leave in doubt."""
        self._is_open = shares > 1e-9
        self._is_open[np.argsort(np.where(self._is_open, np.inf, reduced_costs), kind="stable")[:_MOST_FREE]] = True


def _trim(effects: Effects) -> None:
    """Run the cheaper choices at one works that come nearest to sufficing, the greatest saving first."""
    programmes = effects.programmes
    for _ in range(max(int(_SPARE_SECONDS / 4 / programmes.seconds()), _TRIMS)):
        best = programmes.best
        choice, rows = np.array(best.choice), np.flatnonzero(best.met)
        works, new, added, costs = effects.moves(choice, rows, effects.cheaper(choice))
        # The share by which its effect would have to be overstated for it to suffice.
        doubts = ((added + best.excess[rows]) / np.maximum(abs(added), 1e-9)).max(axis=1, initial=0)
        for move in np.lexsort((costs, doubts)).tolist():
            other = (*best.choice[: works[move]], int(new[move]), *best.choice[works[move] + 1 :])
            if other not in programmes.tried and doubts[move] < 0.5:
                programmes.run(other)
                break
        else:
            return
