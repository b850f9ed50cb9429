"""Divide a concentration among its sources: sum each one's part over all realisations, and over the failing ones."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.analysis.causes.shapley import MOST_EXACT, Weights, sampled_orders, shapley_weights
from stress.analysis.causes.sources import Source
from stress.engine.planning.inputs import Which
from stress.engine.solver import Batch, Totals, add_tallies
from stress.engine.steady.clean_river import Additions, Array, CleanRiver, Switch
from stress.engine.steady.river_parts import Ports
from stress.engine.steady.tracing import Tracer
from stress.engine.trial_solver import TrialSolver
from stress.engine.trials import Trials
from stress.model.description import Description
from stress.model.processes.constituents import low_is_bad
from stress.model.processes.influence import acted_on
from stress.results.verdicts import Limits

Mask = NDArray[np.bool_]
Places = NDArray[np.intp]
_ROUNDING = 1e-9


def divide(trials: Trials, sources: list[Source], counted: Mask, shown: Places) -> Totals:
    """`parts` is over (source, all or failing, place that is `shown`, constituent).

    `counted` says which standards make a realisation a failing one.
    """
    river, names = trials.plan.river, trials.labels["constituent"].values.tolist()
    reference = _Reference(
        trials.solver, trials.limits(), counted, shown, np.array(list(map(low_is_bad, names))), bool(river.time)
    )
    switches = [
        Switch(
            [trials.rows[path] for path in each.loads],
            [trials.rows[path] for path in each.oxygen],
            sorted({river.network.number[name] for name in each.reaches}) or river.network.order,
        )
        for each in sources
    ]
    if len(sources) > MOST_EXACT and trials.stretches:
        return _trace(trials, trials.stretches.ports, reference, switches)
    weights = shapley_weights(len(sources))
    trials.require_time(len(sources) + (len(weights) if _may_interact(river, names) else 2))
    with trials.crew.showing(trials.settings.realisations):
        return trials.total(partial(_by_whole_runs, reference, switches, weights))


def _may_interact(river: Description, names: list[str]) -> bool:
    has_floor = any(path.endswith("floor") and not isinstance(value, str) for path, value in river.values())
    couples = not river.present.isdisjoint(("do", "chlorophyll"))
    return bool(river.time) or has_floor or (couples and any(river.constituents[name].interacts for name in names))


class _Actual(NamedTuple):
    """A batch with every source in it. The arrays are over (place, constituent, realisation)."""

    solver: TrialSolver
    moments: NDArray[np.intp] | None  # in time, the output at which each is worst
    is_known: Mask
    failing: Mask

    def level(self, batch: Batch) -> Array:
        found = _at(self.solver.values(batch, "concentration"), self.moments)
        return found if self.is_known.all() else np.where(self.is_known, found, 0.0)

    def sums(self, values: Array, places: Places | slice = slice(None)) -> Array:
        return np.stack([values.sum(axis=-1), np.where(self.failing[places], values, 0.0).sum(axis=-1)])


def _at(values: Array, moments: NDArray[np.intp] | None) -> Array:
    return values if moments is None else np.take_along_axis(values, moments, axis=0)[0]


@dataclass(frozen=True)
class _Reference:
    solver: TrialSolver
    limits: Limits
    counted: Mask  # (place, constituent, standard)
    shown: Places
    is_oxygen: Mask
    is_in_time: bool

    def run(self, draws: Array, which: Which, count: int) -> tuple[_Actual, Array, Totals]:
        """The real river, its concentrations, and its counts."""
        solver, moments = self.solver, None
        batch = solver.solve(draws, which, count, double=True)
        values = solver.values(batch, "concentration")
        if self.is_in_time:
            signs = np.where(self.is_oxygen, -1, 1)[:, None]
            moments = np.nan_to_num(signs * values, nan=-np.inf).argmax(axis=0, keepdims=True)
        is_known, broken = ~np.isnan(_at(values, moments)), self.limits.broken(solver.values(batch, "worst"))
        failing = (self.counted[..., None] & broken[:, None]).any(axis=2) & is_known
        actual = _Actual(solver, moments, is_known, failing)
        level, counts = actual.level(batch), {"known": is_known.sum(axis=-1), "failing": failing.sum(axis=-1)}
        counts["unsolved"] = np.array(count - solver.solved(batch).sum())
        if self.is_in_time:
            peaks = solver.values(batch, "peak").sum(axis=-1, where=is_known)
            counts |= {"seen": level.sum(axis=-1), "peak": peaks * ~self.is_oxygen}
        return actual, level, batch.tallies | counts


def _interacts(left: Array, whole: Array, clean: Array) -> Mask:
    """Over (constituent, realisation): whether more than rounding is `left` once each source's own effect is taken."""
    return np.asarray(~(np.abs(left) <= _ROUNDING * (np.abs(whole) + clean) + 1e-200).all(axis=0))


def _by_whole_runs(reference: _Reference, switches: list[Switch], weights: Weights, start: int, count: int) -> Totals:
    solver, everyone = reference.solver, range(len(switches))
    draws = solver.draws(start, count)
    actual, level, counts = reference.run(draws, start, count)

    def level_with(present: Collection[int]) -> Array:
        absent, changed = [switches[each] for each in everyone if each not in present], draws.copy()
        changed[[row for each in absent for row in each.loads]] = 0.0
        saturated = [row for each in absent for row in each.oxygen]
        return actual.level(solver.solve(changed, start, count, saturated=saturated, double=True))

    clean = level_with(())
    whole = level - clean
    parts, left = np.zeros((len(switches), 2, *whole.shape[:2])), whole.copy()
    known = {frozenset(everyone): actual.sums(whole), frozenset[int](): 0 * actual.sums(whole)}
    for cause in everyone:
        alone = level_with({cause}) - clean if len(everyone) > 1 else whole
        parts[cause] = known[frozenset({cause})] = actual.sums(alone)
        left -= alone
    interacting = _interacts(left, whole, clean).any(axis=1)
    if interacting.any():
        parts[..., interacting] = 0.0
        for present, shares in weights.items():
            outcome = known.get(frozenset(present))
            outcome = (actual.sums(level_with(present) - clean) if outcome is None else outcome) * interacting
            for cause, weight in shares.items():
                parts[cause] += weight * outcome
    sums = {"parts": parts[:, :, reference.shown], "whole": actual.sums(whole), "clean": actual.sums(clean)}
    return counts | sums | {"interacting": interacting.astype(int)}


def _trace(trials: Trials, ports: Ports, reference: _Reference, switches: list[Switch]) -> Totals:
    """All sources at once, and then by orders in just the realisations where their effects did not add up."""
    river, names, count = trials.plan.river, trials.labels["constituent"].values.tolist(), trials.settings.realisations
    clean, orders = CleanRiver(ports, switches, names, not trials.settings.deterministic), sampled_orders(len(switches))
    loads = (name for name in ports.carried if name in names or (river.is_load(name) and name in river.present))
    acts_on = {name: changed for name in loads if not (changed := acted_on(river, name)).isdisjoint(names)}
    tracer, additions = Tracer(ports, clean, acts_on, reference.shown), cache(partial(Additions, ports, clean))
    totals, rest = Totals(), list[NDArray[np.int64]]()

    def require_time(share: float) -> None:
        trials.require_time(tracer.runs + (share and share * len(orders) * additions().runs))

    def receive(part: tuple[Totals, NDArray[np.int64]]) -> None:
        if not rest:
            require_time(len(part[1]) / min(count, trials.batch_size, tracer.widest_batch))
        add_tallies(totals, part[0])
        rest.append(part[1])

    require_time(0)
    with trials.crew.showing(count):
        trials.each_batch(partial(_by_tags, reference, tracer), receive, tracer.widest_batch)
    totals["parts"] = tracer.by_source(totals["parts"])
    if len(numbers := np.concatenate(rest)):
        require_time(len(numbers) / count)
        with trials.crew.showing(len(numbers)):
            task = partial(_by_orders, reference, additions(), orders, numbers)
            trials.crew.run(task, range(0, len(numbers), trials.batch_size), partial(add_tallies, totals))
    return totals


def _by_tags(reference: _Reference, tracer: Tracer, start: int, count: int) -> tuple[Totals, NDArray[np.int64]]:
    """Also returns the numbers of the realisations that its `parts` leave out."""
    draws = reference.solver.draws(start, count)
    actual, level, counts = reference.run(draws, start, count)
    traced = tracer.trace(draws, start, count)
    whole = level - traced.clean
    interacts = _interacts(whole - traced.effect, whole, traced.clean)
    is_linear = np.asarray(~interacts.any(axis=0))
    sums = {"parts": tracer.sums(traced, is_linear, actual.failing)}
    sums |= {"whole": actual.sums(whole), "clean": actual.sums(traced.clean), "interacting": interacts.sum(axis=1)}
    return counts | sums, start + np.flatnonzero(~is_linear).astype(np.int64)


def _by_orders(
    reference: _Reference,
    additions: Additions,
    orders: list[list[int]],
    numbers: NDArray[np.int64],
    start: int,
    count: int,
) -> Totals:
    which = numbers[start : start + count]
    draws = reference.solver.draws(which, count)
    actual = reference.run(draws, which, count)[0]
    places, parts = (
        np.full(len(actual.failing), -1),
        np.zeros((len(orders[0]), 2, len(reference.shown), len(reference.is_oxygen))),
    )
    places[reference.shown] = np.arange(len(reference.shown))
    for order in orders:
        for source, reaches, change in additions.in_turn(order, draws, which, count):
            is_shown = places[reaches] >= 0
            parts[source][:, places[reaches[is_shown]]] += actual.sums(change, reaches)[:, is_shown]
    return {"parts": parts / len(orders)}
