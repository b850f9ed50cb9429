"""What each option does to each requirement, near one programme. Added up, they suggest which programme to run next."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.analysis.plans.programmes import Programme, Programmes
from stress.analysis.plans.requirements import Array, Mask, Numbers, Requirements

_SECONDS, _RUNS, _FEWEST = 1.0, 20, 32  # the work that they may take is the most of these, the last in realisations
_NEAR = 0.3  # the excess within which a requirement may bind


class Effects:
    """`table` is over (works, choice, requirement), and is 0 for the choices of `anchor`."""

    def __init__(self, programmes: Programmes, anchor: Programme) -> None:
        self.programmes, needs, choice = programmes, programmes.needs, anchor.choice
        moves = [(works, k) for works, k in np.argwhere(programmes.offered).tolist() if k != choice[works]]
        others = [(*choice[:works], k, *choice[works + 1 :]) for works, k in moves]
        share = max(_SECONDS / programmes.seconds(), _RUNS) / len(moves)
        if share >= 1 or programmes.count <= _FEWEST:
            found = np.array([programmes.run(each).excess - anchor.excess for each in others])
        else:
            count = max(int(share * programmes.count) // _FEWEST, 1) * _FEWEST
            numbers, weights = _sample(needs, programmes.values(choice), anchor.excess, count)
            found = programmes.changes(choice, others, numbers, weights) * (needs.signs / needs.scales)
        self.table = np.zeros((*programmes.offered.shape, len(needs.all)), np.float32)
        self.table[tuple(np.transpose(moves))] = found
        self.least, self.most = (each(self.table, axis=1).sum(axis=0, dtype=float) for each in (np.min, np.max))

    def total(self, choice: Any) -> Array:
        return np.asarray(self.table[self.programmes.works, choice].sum(axis=0, dtype=float))

    def room(self, known: Programme) -> Array:
        """The most that each total may be, going by a programme that has been run."""
        return self.total(known.choice) - known.excess

    def best_for(self, wanted: Mask) -> Numbers:
        """The choice that does most for these requirements, whatever it costs."""
        sums = self.table[..., wanted].sum(axis=-1, dtype=float)
        return np.where(self.programmes.offered, sums, np.inf).argmin(axis=1)

    def moves(self, choice: Numbers, rows: Numbers, allowed: Mask) -> tuple[Numbers, Numbers, NDArray[Any], Array]:
        """Each change at one works: that works, its new choice, what it adds to these rows, and to the cost."""
        works, new = np.nonzero(allowed & self.programmes.offered)
        table, costs = self.table[..., rows], self.programmes.costs
        return (
            works,
            new,
            table[works, new] - table[works, choice[works]],
            costs[works, new] - costs[works, choice[works]],
        )

    def mended(self, start: Any, room: Array) -> Numbers:
        """With the changes that give most for their cost, until no total is over its room or none helps."""
        choice = np.array(start)
        for _ in range(self.programmes.offered.sum()):
            over = self.total(choice) - room
            if not (over > 0).any():
                break
            rows = np.flatnonzero(over > -_NEAR)
            works, new, added, costs = self.moves(choice, rows, self.programmes.offered)
            before = over[rows].astype(np.float32)
            gains = (before.clip(0) - (before + added).clip(0)).sum(axis=1)
            if gains.max() <= 1e-7:
                break
            best = np.where(gains > 1e-7, costs / np.maximum(gains, 1e-7), np.inf).argmin()
            choice[works[best]] = new[best]
        return choice

    def barely_failing(self, known: Programme, number: int) -> Numbers:
        """With as many works as can be at their best for one requirement, while it should still fail."""
        choice, table = np.array(known.choice), self.table[..., number]
        best = np.where(self.programmes.offered, table, np.inf)[:, ::-1].argmin(axis=1)
        best = table.shape[1] - 1 - best
        gains = table[self.programmes.works, choice] - table[self.programmes.works, best]
        order = np.argsort(gains, kind="stable")
        raised = order[gains[order].cumsum() < 0.8 * known.excess[number]]
        choice[raised] = best[raised]
        return choice

    def cheaper(self, choice: Numbers) -> Mask:
        costs = self.programmes.costs
        return np.asarray(costs < costs[self.programmes.works, choice][:, None])


def _sample(needs: Requirements, values: NDArray[Any], excess: Array, count: int) -> tuple[Numbers, NDArray[Any]]:
    """A few realisations, and for each requirement their weights in the change of its mean or percentile.

    A percentile moves with the realisations that lie near it, so most are chosen for lying near those that may bind.
    """
    signed = values * needs.signs[:, None]
    known, tails = ~np.isnan(signed), ~needs.by_mean
    ranks = np.argsort(np.argsort(signed[tails], axis=1), axis=1).astype(np.float32)
    sizes = np.maximum(known[tails].sum(axis=1, keepdims=True), 1)
    allowed = needs.allowed[tails, None]
    distances = ((ranks + 1) / sizes - (1 - allowed)) / np.maximum(np.minimum(allowed, 1 - allowed) / 2, 2 / sizes)
    shares = known.astype(np.float32)
    shares[tails] *= 1 / (1 + distances**4)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-30)
    # Systematic sampling with unequal chances, in an order that spreads it from clean water to foul.
    chances = np.average(shares, axis=0, weights=1 / (1 + (excess / _NEAR) ** 2)) + 0.05 / values.shape[1]
    order = np.argsort(np.where(known, signed / needs.scales[:, None], 0).mean(axis=0), kind="stable")
    edges = chances[order].cumsum()
    numbers = order[np.searchsorted(edges, (np.arange(count) + 0.5) / count * edges[-1])]
    weights = shares[:, numbers] / chances[numbers]
    return numbers, (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)).astype(np.float32)
