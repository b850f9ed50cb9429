"""Shapley values of many sources that interact: exact at a place that few of them reach, and sampled at the others.

A place's values depend only on the sources that reach it, unless the sampling runs out of time.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from stress.analysis.causes.real_river import ROUNDING, Mask, Numbers, Places
from stress.analysis.causes.reruns import Reruns
from stress.analysis.causes.shapley import MOST_EXACT, drawn_order, shapley_weights, share_bits
from stress.engine.solver import Totals
from stress.engine.steady.clean_river import Array
from stress.engine.trials import Trials
from stress.results.verdicts import mean_and_sd, mean_margin

NOTABLE_ERROR, _SLIGHT_ERROR = 0.02, 0.005  # of a share
# The most that one core may spend on a round of orders: to halve a slight error, a notable one, and to measure that.
_SECONDS_IF_SLIGHT, _SECONDS_IF_NOTABLE, _SECONDS_TO_MEASURE = 2, 10, 120
_FEWEST_TO_MEASURE, _MOST_PAIRS = 8, 4096
_LEAST_GROUP, _MOST_GROUPS = 512, 8  # each group of realisations has orders of its own


class Interactions:
    """`reaching` is over (place that is `shown`, source), and `reruns` are made for some of the river's places."""

    def __init__(
        self, trials: Trials, names: Sequence[str], shown: Places, reaching: Mask, reruns: Callable[[Places], Reruns]
    ) -> None:
        self._trials, self._names, self._shown, self._reaching, self._reruns = trials, names, shown, reaching, reruns

    def add(self, totals: Totals, numbers: Numbers) -> None:
        """Add to the `parts` those of the realisations with these `numbers`, and give each sampled place's `error`."""
        is_few = self._reaching.sum(axis=1) <= MOST_EXACT
        self._add_exact(totals["parts"], np.flatnonzero(is_few), numbers)
        if not is_few.all():
            whole, clean = (abs(totals[name][:, self._shown]) for name in ("whole", "clean"))
            scale = np.where(whole > ROUNDING * clean, whole, np.inf).astype(float)
            totals["error"] = self._add_sampled(totals["parts"], np.flatnonzero(~is_few), numbers, scale)

    def _batches(self, numbers: Numbers) -> list[Numbers]:
        size = self._trials.batch_size
        return [numbers[start : start + size] for start in range(0, len(numbers), size)]

    def _run(self, task: Callable[[int, int], Array], count: int, receive: Callable[[Array], Any]) -> None:
        with self._trials.crew.showing(count):
            self._trials.crew.run(task, range(count), receive)

    def _add_exact(self, parts: Array, places: Places, numbers: Numbers) -> None:
        reached, batches = defaultdict[tuple[int, ...], list[int]](list), self._batches(numbers)
        for place in places.tolist():
            reached[tuple(np.flatnonzero(self._reaching[place]).tolist())].append(place)
        for bits, groups in share_bits(filter(None, reached)):
            own = [(group, place) for group in groups for place in reached[group]]
            reruns = self._reruns(self._shown[[place for _, place in own]])
            sets = [{each for each in bits if mask >> bits[each] & 1} for mask in range(2 << max(bits.values()))]
            self._trials.require_time(
                len(sets) * reruns.runs_per_set * len(numbers) / self._trials.settings.realisations
            )
            outcomes = np.zeros((len(sets), 2, len(own), parts.shape[-1]))
            self._run(partial(_of_sets, reruns, sets, batches), len(batches), outcomes.__iadd__)
            for column, (group, place) in enumerate(own):
                masks = [0]
                for source in group:
                    masks += [mask | 1 << bits[source] for mask in masks]
                found = outcomes[masks, :, column] - outcomes[0, :, column]
                parts[list(group), :, place] += np.einsum("sc,s...->c...", shapley_weights(len(group)), found)

    def _add_sampled(self, parts: Array, places: Places, numbers: Numbers, whole: Array) -> Array:
        """In rounds of more and more orders, each for the places whose shares are still in doubt.

        Each order is also taken backwards, which splits what any two sources do together evenly.
        """
        trials, count = self._trials, self._trials.settings.realisations
        groups = min(max(count // _LEAST_GROUP, 1), _MOST_GROUPS)
        batches = [
            (group, each) for group in range(groups) for each in self._batches(numbers[numbers % groups == group])
        ]
        errors, done, wanted = np.zeros(whole.shape[1:]), 0, 1
        sums, reruns = _Sums(parts[:, :, places].shape, len(batches)), self._reruns(self._shown[places])
        trials.require_time(2 * reruns.runs_per_order * len(numbers) / count)
        while len(places):
            task = partial(_of_orders, reruns, self._names, batches, done)
            self._run(task, (wanted - done) * len(batches), sums.receive)
            errors[places] = (sums.error() / whole[:, places]).max(axis=(0, 1))
            done, wanted = wanted, max(2 * wanted, _FEWEST_TO_MEASURE)
            goes_on, patience = np.zeros(len(places), bool), _SECONDS_TO_MEASURE if done == 1 else _SECONDS_IF_NOTABLE
            for least, seconds in ((_SLIGHT_ERROR, _SECONDS_IF_SLIGHT), (NOTABLE_ERROR, patience)):
                if wanted <= _MOST_PAIRS and (in_doubt := errors[places].max(axis=1) > least).any():
                    fewer = reruns if in_doubt.all() else self._reruns(self._shown[places[in_doubt]])
                    if 2 * (wanted - done) * sum(fewer.seconds_per_order(len(each)) for _, each in batches) <= seconds:
                        goes_on, reruns = in_doubt, fewer
                        break
            parts[:, :, places[~goes_on]] += sums.total[:, :, ~goes_on] / done
            places = places[goes_on]
            sums.keep(goes_on)
        return errors


class _Sums:
    """Of the parts from each pair of orders, which come in turn, a batch at a time."""

    def __init__(self, shape: tuple[int, ...], batches: int) -> None:
        self.total, self._squares, self._pair = np.zeros(shape), np.zeros(shape), np.zeros((2, *shape))
        self._batches, self._received = batches, 0

    def receive(self, both_ways: Array) -> None:
        self._pair = self._pair + both_ways if self._received % self._batches else both_ways
        self._received += 1
        if not self._received % self._batches:
            self.total += (mean := self._pair.mean(axis=0))
            self._squares += mean**2

    def error(self) -> Array:
        """Half the width of the interval on the mean. With one pair, all that the order was seen to change."""
        if (pairs := self._received // self._batches) == 1:
            return np.asarray(abs(self._pair[0] - self._pair[1]))
        sd = mean_and_sd((self.total, self._squares), pairs)[1]
        return np.asarray(mean_margin(sd, pairs))

    def keep(self, places: Mask) -> None:
        self.total, self._squares = self.total[:, :, places], self._squares[:, :, places]


def _of_sets(reruns: Reruns, sets: list[set[int]], batches: list[Numbers], task: int, _: int) -> Array:
    return reruns.with_each(sets, batches[task])


def _of_orders(
    reruns: Reruns, names: Sequence[str], batches: list[tuple[int, Numbers]], done: int, task: int, _: int
) -> Array:
    pair, (group, numbers) = done + task // len(batches), batches[task % len(batches)]
    order = drawn_order(names, f"{pair} {group}")
    return reruns.in_orders([order, order[::-1]], numbers)
