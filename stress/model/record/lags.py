"""Flows that seem less alike than they are, because they were measured on different days of a round."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from stress.errors import shown
from stress.model.record.rounds import Key, Rounds, day_to_day, usual_interval
from stress.model.record.site_samples import SiteSeries
from stress.model.samples.serial import Array
from stress.model.values.distributions import normal_scores

_MOST_FLOWS, _FEWEST_PAIRS = 30, 5
_LEAST_KEPT = 0.85  # of a tie, over the days between two visits
_TIED = 0.75  # a correlation that leaves little to have been lost


def untied_flows(
    rounds: Rounds, series: Mapping[Key, SiteSeries], samples: Mapping[Key, tuple[Array, Any]]
) -> list[str]:
    """Pairs among the largest flows, in words. Nothing in the samples says what their tie on one day is."""
    keys = [key for key, each in series.items() if key[1] == "flow" and usual_interval(each.days) > 1.5]
    keys = sorted(keys, key=lambda key: -series[key].values.mean())[:_MOST_FLOWS]
    days, found = {key: rounds.days_of(series[key], series[key].days) for key in keys}, []
    following = {key: day_to_day(series[key]) for key in keys}
    for pair in combinations(keys, 2):
        lags = abs(days[pair[0]] - days[pair[1]])
        is_paired = ~np.isnan(lags)
        values = [samples[key][0][is_paired] for key in pair]
        if is_paired.sum() < _FEWEST_PAIRS or not all(map(np.ptp, values)):
            continue
        # A sluggish stream is much the same on the other's day.
        kept = np.mean(max(following[key] for key in pair) ** lags[is_paired])
        if kept < _LEAST_KEPT and (tie := np.asarray(np.corrcoef([*map(normal_scores, values)]))[0, 1]) < _TIED:
            found.append(f"{shown(pair[0][0])} and {shown(pair[1][0])} (correlated at {tie:.2f})")
    return found
