"""How short the flow's steps must be during and after a sudden change of flow."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from stress.model.description import Description
from stress.model.routes import above
from stress.model.schema.entries import Inflow, Withdrawal
from stress.model.schema.series import Series, Timed
from stress.model.values.distributions import Distribution, mean_of

USUAL_INTERVAL, _SHORTEST = 300.0, 5.0  # s
_SUDDEN = 0.1  # the change in the logarithm of a flow that a usual interval can follow
# What a wave meets is mistimed by about a step, which matters in proportion to how long the wave has travelled.
_GROWTH = 0.025
_LEAST_LEFT = 0.01  # of an entry's greatest flow
_MOST_WHEN_DELAYED = 500


def surge_intervals(river: Description, ends: NDArray[np.float64]) -> NDArray[np.float64]:
    """The longest interval for each stretch between these times, or infinity where a usual one will do."""
    starts, longest = ends[:-1], np.full(len(ends) - 1, np.inf)
    for series, times, changes in _changes(river, ends):
        is_sudden = (changes > _SUDDEN) & (times >= 0) & (times < ends[-1])
        wanted = np.maximum(USUAL_INTERVAL * (_SUDDEN / changes[is_sudden]) ** 1.5, _SHORTEST)
        np.minimum.at(longest, np.searchsorted(ends, times[is_sudden] + 1e-3).clip(1, len(starts)) - 1, wanted)
        if isinstance(series.delay, Distribution):  # it may come at any time
            longest = np.minimum(longest, max(wanted.min(initial=np.inf), ends[-1] / _MOST_WHEN_DELAYED))
    longest = np.minimum.accumulate(longest - _GROWTH * starts) + _GROWTH * starts
    return np.where(longest < USUAL_INTERVAL, longest, np.inf)


def _changes(
    river: Description, ends: NDArray[np.float64]
) -> Iterator[tuple[Series, NDArray[np.float64], NDArray[np.float64]]]:
    """For each series, times and how far it moves the logarithm of the river's flow in a usual interval then."""
    entries: list[Inflow | Withdrawal] = [*river.inflows, *river.withdrawals]
    lows = [_values(each.flow).min() if isinstance(each, Inflow) else -_values(each.flow).max() for each in entries]
    for entry in entries:
        if not isinstance(series := entry.flow, Series):
            continue
        feeding = set(above(river, entry.reach))
        others = sum(
            low
            for each, low in zip(entries, lows, strict=True)
            if each is not entry and each.reach in feeding and is_above(each, entry)
        )
        times, flows = series.mean_points()
        if series.interpolation == "linear":
            times, flows = (both := np.union1d(times, ends)), np.interp(both, times, flows)
        left = max(others, 0) + flows if isinstance(entry, Inflow) else np.maximum(others, flows.max()) - flows
        least = _LEAST_LEFT * (np.median(flows) if isinstance(entry, Inflow) and flows.min() > 0 else flows.max())
        moves: NDArray[np.float64] = abs(np.diff(np.log(np.maximum(left, least + 1e-30))))
        if series.interpolation == "linear":
            # A steep edge counts for no more than its height.
            totals, half = np.insert(np.cumsum(moves), 0, 0), USUAL_INTERVAL / 2
            around = np.interp(times[1:] + half, times, totals) - np.interp(times[:-1] - half, times, totals)
            yield series, times[:-1], np.asarray(np.minimum(moves * USUAL_INTERVAL / np.diff(times), around), float)
        else:
            yield series, times[1:], moves


def _values(flow: Timed) -> NDArray[np.float64]:
    return flow.mean_points()[1] if isinstance(flow, Series) else np.array([mean_of(flow)])


def is_above(entry: Inflow | Withdrawal, place: Inflow | Withdrawal) -> bool:
    """For an entry in the same reach, or in one that feeds it."""
    return entry.reach != place.reach or place.diffuse or (not entry.diffuse and entry.at <= place.at)
