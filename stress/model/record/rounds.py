"""Sampling rounds: the days on which several sites were visited in turn, and how much of the year each stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stress.model.record.site_samples import Days, SiteSeries
from stress.model.samples.serial import unsampled_months
from stress.model.values.distributions import normal_scores
from stress.model.values.months import DAYS
from stress.readers.picking import month_of

Key = tuple[str, str]  # a site, and "flow" or a constituent
_WEEK, _LONGEST_ROUND, _QUARTER = 7, 28, 92
_WEEKS = 52
_MOST_GAUGED = 4000
_DAILY = 1.5  # days between values, at most
_BESIDE_A_GAUGE = 3  # days that a round may take at most, since a gauge says what the flow was on each
_ALIKE = 0.9  # the correlation of two days' flows, for them to count as one occasion
_LEAST_KEPT = 0.05  # a correlation that cannot be told from none
_UNEVEN, _NEARLY_EVEN = 1.2, 0.93


@dataclass(frozen=True, eq=False)
class Rounds:
    firsts: Days
    lasts: Days
    days: Days  # the middle one of each

    @classmethod
    def of(cls, series: Sequence[Days], flows: Sequence[SiteSeries] = ()) -> Self:
        """Neighbouring days are joined, the closest first, so long as nothing is then sampled twice in a round.

        Beside rarer samples, each other day of a daily series is a round of its own, so that all of it is used.
        Days are then joined only as far as the daily ones among the `flows` stay alike.
        """
        rare = [each for each in series if usual_interval(each) > _DAILY] or list(series)
        days = np.unique(np.concatenate(rare))
        sampled = np.array([np.isin(days, each) for each in rare]).T
        numbers, longest = days.astype(int), min(np.median(list(map(usual_interval, rare))), _LONGEST_ROUND)
        if len(rare) < len(series):
            following = min((day_to_day(each) for each in flows if usual_interval(each.days) <= _DAILY), default=1.0)
            longest = min(longest, sum(following**lag >= _ALIKE for lag in range(_BESIDE_A_GAUGE)))
        first_of, last_of, held = np.arange(len(days)), np.arange(len(days)), sampled.copy()
        is_first = np.ones(len(days), bool)
        for left in np.argsort(np.diff(numbers), kind="stable").tolist():
            first, last = first_of[left], last_of[left + 1]
            if numbers[last] - numbers[first] < longest and not (held[first] & held[left + 1]).any():
                held[first] |= held[left + 1]
                first_of[last], last_of[first], is_first[left + 1] = first, last, False
        starts = np.flatnonzero(is_first)
        visits = np.append(0, sampled.sum(axis=1).cumsum())
        middles = np.searchsorted(visits, (visits[starts] + visits[last_of[starts] + 1]) / 2) - 1
        found = cls(days[starts], days[last_of[starts]], days[middles])
        daily = [each for each in series if usual_interval(each) <= _DAILY] if len(rare) < len(series) else []
        return found._with_days_of(np.unique(np.concatenate(daily))) if daily else found

    def among(self, is_kept: NDArray[np.bool_]) -> Self:
        return type(self)(self.firsts[is_kept], self.lasts[is_kept], self.days[is_kept])

    def _with_days_of(self, gauged: Days) -> Self:
        # A long record is thinned, but never to one day of the week.
        step = -(-len(gauged) // _MOST_GAUGED)
        thinned = gauged[:: step + (step % _WEEK == 0)]
        extra = thinned[self._nearest(thinned)[1] >= (step + 1) // 2]
        return type(self)(*(np.sort(np.append(own, extra)) for own in (self.firsts, self.lasts, self.days)))

    def _nearest(self, days: Days) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        """The round, and how many days outside it each one is."""
        after = np.searchsorted(self.lasts, days).clip(max=len(self.days) - 1)
        both = np.array([np.maximum(after - 1, 0), after])
        away = np.maximum(self.firsts[both] - days, days - self.lasts[both]).astype(np.int64).clip(0)
        return np.where(away[0] <= away[1], *both), away.min(axis=0)

    def holding(self, days: Days) -> NDArray[np.intp]:
        """The round that each day is in or within three days of, or -1."""
        numbers, away = self._nearest(days)
        return np.where(away <= _WEEK // 2, numbers, -1)

    def samples_of(self, series: SiteSeries, visits: Days) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Its value and side in each round, or NaN. Of several days, that of the site's `visits` or the round's."""
        visits = visits if usual_interval(visits) > _DAILY else visits[:0]
        wanted, visited = self.days.copy(), self.holding(visits)
        wanted[visited[visited >= 0]] = visits[visited >= 0]
        holders = self.holding(series.days)
        away = np.where(holders >= 0, abs(series.days - wanted[holders]).astype(float), np.nan)
        nearest = np.full(len(self.days), np.inf)
        np.fmin.at(nearest, holders, away)
        used = away == nearest[holders]
        counts = np.bincount(holders[used], minlength=len(self.days))
        values, sides = (
            np.bincount(holders[used], each[used], len(self.days)) for each in (series.values, series.sides)
        )
        # Several on one day are averaged, and stay a limit only if all of them are.
        return values / np.where(counts, counts, np.nan), np.trunc(sides / np.maximum(counts, 1)).astype(np.int64)

    def days_of(self, series: SiteSeries, visits: Days) -> NDArray[np.float64]:
        """The number of the day of its sample in each round, or NaN."""
        return self.samples_of(replace(series, values=series.days.astype(float)), visits)[0]

    @property
    def usual_length(self) -> float:
        return float(np.median((self.lasts - self.firsts).astype(int))) + 1

    @property
    def months(self) -> NDArray[np.int64]:
        return month_of(self.days)

    def spans(self) -> NDArray[np.float64]:
        """The time that each stands for, as a share. A break in the record is not put down to the rounds beside it."""
        gaps = np.diff(self.days).astype(float)
        usual = np.quantile(gaps, 0.5, weights=gaps.clip(max=_QUARTER), method="inverted_cdf")
        # Years of rarer sampling are no break, so a gap may also be as long as is usual in the two years around it.
        ends = gaps.clip(max=_QUARTER).cumsum()
        weekly = np.pad(gaps[np.searchsorted(ends, np.arange(0, ends[-1], _WEEK), "right")], _WEEKS, "symmetric")
        around = np.median(np.lib.stride_tricks.sliding_window_view(weekly, 2 * _WEEKS + 1), axis=1)
        around = around[((ends - gaps.clip(max=_QUARTER) / 2) // _WEEK).astype(int)]
        gaps = gaps.clip(max=np.maximum(usual, around.clip(max=_QUARTER)))
        spans = np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])
        spans /= spans.sum()
        return spans if evenness(spans) < _NEARLY_EVEN else np.full(len(spans), 1 / len(spans))

    def shares(self) -> NDArray[np.float64]:
        """Over (round, month). A month with no round goes to the nearest, and uneven seasons are evened out."""
        spans, own, days = self.spans(), self.months - 1, np.array(DAYS) / sum(DAYS)
        found = np.bincount(own, spans, 12)
        quarters = [sum(np.roll(each, shift) for shift in range(3)) for each in (found, days)]
        if unsampled_months(self.days) or (
            found.all() and not np.ptp(spans) and abs(np.log(quarters[0] / quarters[1])).max() < np.log(_UNEVEN)
        ):
            return spans[:, None] * np.eye(12)[own]
        apart = abs((np.arange(12)[:, None] - np.arange(12) + 6) % 12 - 6) + np.where(found, 0, 12)[:, None]
        is_nearest = apart == apart.min(axis=0)
        return (spans / found[own])[:, None] * (days * is_nearest / is_nearest.sum(axis=0))[own]


def day_to_day(flow: SiteSeries) -> float:
    """The correlation of one day's flow with the next's, if it fades evenly between samples.

    What is left after more than a week is mostly the season, and is taken to have faded within one.
    """
    days, firsts = np.unique(flow.days, return_index=True)
    interval = usual_interval(days)
    scores, is_next = normal_scores(flow.values[firsts]), np.diff(days).astype(int) <= 1.5 * interval
    if is_next.sum() < 3 or not np.ptp(flow.values):
        return 1.0
    kept = 1 - np.mean(np.diff(scores)[is_next] ** 2) / (2 * scores.var() + 1e-300)
    return float(max(kept, _LEAST_KEPT) ** (1 / min(interval, _WEEK)))


def evenness(shares: NDArray[np.float64]) -> float:
    """What share of as many equal ones these are worth."""
    return float(1 / (len(shares) * shares @ shares))


def usual_interval(days: Days) -> float:
    """In days."""
    gaps = np.diff(np.unique(days)).astype(int)
    return float(np.median(gaps)) if len(gaps) else np.inf
