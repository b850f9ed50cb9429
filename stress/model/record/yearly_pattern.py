"""How a series changes through the year: in waves, and in steps from one month to the next."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.model.record.rounds import evenness
from stress.model.record.site_samples import Days
from stress.model.samples.serial import Array, seasonal_terms
from stress.readers.picking import month_of

Months = tuple[int, ...]
# Every run of months, or else the rest of the year.
_RUNS = [tuple(range(first, end)) for first in range(2, 13) for end in range(first + 1, 14)]
_SEARCH = 2 * np.log(len(_RUNS))  # what the best of so many gains by chance
_MOST_STEPS, _FEWEST = 4, 3  # samples on each side of a step
_FEWEST_IN_A_PART = 7  # samples, for it to have a distribution of its own
_WORTH_OF_A_MONTH = 2  # independent samples at most, so that one spell is not taken for a season


class Pattern(NamedTuple):
    harmonics: int
    steps: tuple[Months, ...]  # the months on one side of each
    plain_steps: tuple[Months, ...]  # those that stand out, whether or not the model names them
    rest: Array  # what it leaves of each sample


def pattern_of(days: Days, values: Array, weights: Array, named: Sequence[Months] = ()) -> Pattern:
    """What the samples bear out, by Akaike's criterion for few samples. A step that is not `named` needs more."""
    weights, runs = weights / weights.sum(), [*named, *_RUNS]
    count = min(len(days) * evenness(weights), _WORTH_OF_A_MONTH * len(np.unique(days.astype("datetime64[M]"))))
    roots, waves, sides = np.sqrt(weights), seasonal_terms(days, days), step_terms(month_of(days), runs)
    is_open = np.minimum(sides.sum(axis=1), (1 - sides).sum(axis=1)) >= _FEWEST
    costs = np.where(np.arange(len(runs)) < len(named), 0.0, _SEARCH)
    least = 1e-12 * weights @ (values - weights @ values) ** 2 + 1e-20 * weights @ values**2 + 1e-300

    def misfit(variance: Array | float, size: int) -> Array:
        return count * np.log(np.maximum(variance, least)) + 2 * size * count / max(count - size - 1, 1e-3)

    found = []
    for size in range(1, len(waves) + 1, 2):
        basis = np.linalg.qr((waves[:size] * roots).T)[0]
        rest, left = (each - each @ basis @ basis.T for each in (values * roots, sides * roots))
        steps, plain, paid = list[Months](), list[Months](), 0.0
        while len(steps) < _MOST_STEPS:
            terms, norms = size + len(steps), (left**2).sum(axis=1)
            after = misfit(rest @ rest - (left @ rest) ** 2 / norms.clip(1e-9), terms + 1)
            gains = np.where(is_open & (norms > 1e-9), misfit(rest @ rest, terms) - after, -np.inf)
            best = int((gains - costs).round(6).argmax())
            if gains[best] <= costs[best]:
                break
            steps.append(runs[best])
            plain += [runs[best]] * bool(gains[best] > _SEARCH)
            unit, paid = left[best] / norms[best] ** 0.5, paid + costs[best]
            rest, left = rest - (rest @ unit) * unit, left - np.outer(left @ unit, unit)
        score = float(misfit(rest @ rest, size + len(steps))) + paid
        found.append((score, Pattern(size // 2, tuple(steps), tuple(plain), rest / roots)))
    return min(found, key=lambda each: each[0])[1]


def step_terms(months: NDArray[np.int64], steps: Iterable[Months]) -> Array:
    """Over (step, month given): 1 on one side of it, and 0 on the other."""
    sides = np.array([[month in step for month in range(13)] for step in steps], float)
    return sides.reshape(-1, 13)[:, months]


def parts_of_year(days: Days, pattern: Pattern, weights: Array, named: Sequence[Months]) -> NDArray[np.intp]:
    """A number for each month, which changes where the level or the scatter plainly steps, if samples are enough."""
    scatter, parts = pattern_of(days, np.sqrt(abs(pattern.rest)), weights, named), np.zeros(12, np.intp)
    samples = np.bincount(month_of(days) - 1, weights * weights.sum() / (weights @ weights), 12)
    for side in step_terms(np.arange(1, 13), [*pattern.plain_steps, *scatter.plain_steps]):
        finer = np.unique(2 * parts + side, return_inverse=True)[1]
        parts = finer if np.bincount(finer, samples).min() >= _FEWEST_IN_A_PART else parts
    return parts
