"""What a recorded intake leaves in the river.

Where it takes much, that is a small difference between two large flows, and is lost if they are filled or blurred
apart. So it is what is left that is filled and blurred, and the intake takes the rest.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stress.errors import listed, shown
from stress.model.description import Description
from stress.model.record.balance import FlowByRow, arriving_at_intakes
from stress.model.record.record import RecordColumn, RoundTable
from stress.model.record.recorded import Recorded
from stress.model.samples.serial import Array
from stress.model.schema.entries import Withdrawal
from stress.model.values.quantities import FLOW

_MUCH, _OFTEN = 1 / 3, 0.05  # of the river, and of the time
_MEASURED = 0.8  # the share of the recorded flow above it, for a round to show what was left
_DONORS, _FEWEST = 6, 10  # rounds
_SEASON_WEIGHTS = (0.0, 0.3, 1.0, 3.0)  # against an sd of the river's flow


def with_intakes_filled(river: Description) -> tuple[Description, list[str]]:
    """Before any balance is worked out. An intake below an ungauged inflow waits for that."""
    unknown = []
    for name, column, water in list(_large_intakes(river)):
        table, is_seen = _table(river), _is_measured(river, name, column)
        if len(np.unique(table.rows[is_seen])) < _FEWEST:
            unknown.append(shown(name))
        elif not is_seen.all():
            arriving = arriving_at_intakes(river, _filled)[name].flow
            taken = _like_days(table, arriving, column.filled, is_seen & (water.flow > 0))
            river = _holding(river, name, replace(column, filled=np.where(is_seen, column.filled, taken)))
    doubt = (
        f"Withdrawal {listed(unknown, 5)} takes much of the river, but was measured with it on under {_FEWEST} days. "
        "What it leaves is then not known. Add flows of the same days, or type its flow, with its hands_off."
    )
    return river, [doubt] if unknown else []


def with_intakes_drawn(river: Description) -> Description:
    for name, column, water in list(_large_intakes(river)):
        table, arriving = _table(river), arriving_at_intakes(river, lambda each: each.drawn)[name].flow
        shares = column.filled / np.where(water.flow > 0, water.flow, np.inf)
        left = table.column((water.flow - column.filled).clip(0), column.is_sampled, FLOW).drawn
        # A small take keeps its share, and so does one that the record itself cannot supply.
        trust = np.where(shares > 1, 0, np.minimum(shares / _MUCH, 1))
        taken = trust * (arriving - left).clip(0) + (1 - trust) * shares * arriving
        river = _holding(river, name, replace(column, drawn=np.where(water.flow > 0, taken, column.drawn)))
    return river


def _table(river: Description) -> RoundTable:
    assert river.record and river.record.table
    return river.record.table


def _filled(column: RecordColumn) -> Array:
    return column.filled


def _large_intakes(river: Description) -> Iterator[tuple[str, RecordColumn, FlowByRow]]:
    """Going downstream, those that often take much of a flow that is mostly from the record."""
    columns = {
        each.name: each.flow.column
        for each in river.withdrawals
        if isinstance(each.flow, Recorded) and each.flow.column and not each.diffuse
    }
    if columns:
        typed = arriving_at_intakes(river, lambda each: 0 * each.filled)
        for name, water in arriving_at_intakes(river, _filled).items():
            is_large = name in columns and np.mean(columns[name].filled > _MUCH * water.flow) > _OFTEN
            if is_large and typed[name].fed.mean() < 0.5 * water.fed.mean():
                yield name, columns[name], water


def _is_measured(river: Description, name: str, column: RecordColumn) -> NDArray[np.bool_]:
    """By row, whether both the intake and the river above it were, on one day."""
    rows = _table(river).rows
    parts: list[Callable[[RecordColumn], Array]] = [
        lambda each: 0 * each.filled,
        lambda each: each.filled * np.asarray(each.days == column.days)[rows],
        _filled,
    ]
    typed, seen, whole = (arriving_at_intakes(river, each)[name].fed for each in parts)
    return column.is_sampled[rows] & (seen - typed >= _MEASURED * (whole - typed))


def _holding(river: Description, name: str, column: RecordColumn) -> Description:
    intakes = [
        each.model_copy(update={"flow": each.flow.holding(column)})
        if each.name == name and isinstance(each.flow, Recorded)
        else each
        for each in river.withdrawals
    ]
    return replace(river, entries=river.entries | {Withdrawal: intakes})


def _like_days(table: RoundTable, arriving: Array, taken: Array, is_seen: NDArray[np.bool_]) -> Array:
    """For each row, what the intake did in a measured round with a like flow and season.

    It takes as much, takes the same share or leaves as much: whichever best foretells the rounds near that one.
    """
    from scipy.spatial import KDTree

    seen = np.flatnonzero(is_seen)[np.unique(table.rows[is_seen], return_index=True)[1]]
    if len(seen) <= _DONORS:
        return taken
    small, angles = 0.1 * np.median(abs(arriving - taken)) + 1e-3 * arriving.mean(), np.pi / 6 * table.months
    sizes = np.log(arriving + small)

    def take(rows: NDArray[np.intp], donors: NDArray[np.intp], rule: NDArray[np.intp] | int) -> Array:
        slope = np.where(rule == 0, 0.0, np.where(rule == 1, taken[donors] / arriving[donors], taken[donors] > 0))
        most = np.maximum(taken[donors] / arriving[donors], 1) * arriving[rows]
        return (taken[donors] + slope * (arriving[rows] - arriving[donors])).clip(0, np.minimum(most, taken.max()))

    def nearest(rows: NDArray[np.intp], weight: float, count: int) -> NDArray[np.intp]:
        places = np.array([sizes / (sizes.std() or 1), weight * np.cos(angles), weight * np.sin(angles)]).T.round(9)
        return KDTree(places[seen]).query(places[rows], count)[1]

    def errors(weight: float) -> Array:
        """Over (rule, measured round)."""
        rows, near = seen[:, None], nearest(seen, weight, _DONORS + 1)
        real, *foretold = (
            np.log((arriving[rows] - each).clip(0) + small)
            for each in (taken[rows], *(take(rows, seen[near], rule) for rule in range(3)))
        )
        return ((np.array(foretold) - real) ** 2).mean(axis=2)[:, near].mean(axis=2).round(9)

    weight = min(_SEASON_WEIGHTS, key=lambda each: errors(each).min(axis=0).mean())
    rows = np.arange(len(arriving))
    near = nearest(rows, weight, _DONORS)
    donors, rules = seen[near], errors(weight).argmin(axis=0)[near]
    chances = table.weights(np.isin(np.arange(len(table.rounds.days)), table.rows[seen]))[table.rows[donors]].cumsum(1)
    chosen = (chances < np.random.default_rng(0).random((len(rows), 1)) * chances[:, -1:]).sum(axis=1)
    return take(rows, donors[rows, chosen], rules[rows, chosen])
