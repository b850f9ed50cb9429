"""Look between the factors that have been tried, for a range too narrow to hold any of them."""

from collections.abc import Sequence

import numpy as np

from stress.analysis.decisions.outcomes import Goal, Mask, Outcomes
from stress.results.verdicts import signed_limits

_HALVINGS = 8
_TIE_BREAK = 1e-7  # less than one realisation's share


def exception_between(outcomes: Outcomes, cells: Mask, factors: Sequence[float]) -> float | None:
    """The standards are met at all of these `factors`, or at none. A factor at which it is otherwise, if one is found.

    It closes in on the one that comes nearest to that.
    """
    is_met, near = outcomes.reaches(Goal.met, cells, factors[0]), list(factors)
    for _ in range(_HALVINGS):
        excesses = [_excess(outcomes, cells, each) for each in near]
        best = int(np.argmax(excesses) if is_met else np.argmin(excesses))
        centre, sides = near[best], near[max(best - 1, 0) : best] + near[best + 1 : best + 2]
        middles = [(centre + each) / 2 for each in sides]
        for middle in middles:
            if outcomes.reaches(Goal.met, cells, middle) != is_met:
                return middle
        near = sorted([centre, *middles])
    return None


def _excess(outcomes: Outcomes, cells: Mask, factor: float) -> float:
    """How far the worst cell is past its standard. Where a count does not move, the mean shows the way."""
    labels, judged = outcomes.trials.labels, outcomes.judged(factor)
    sign, limit = (each.values for each in signed_limits(labels))
    past = sign * judged["mean"].values - limit
    past = past / (abs(past) + abs(limit) + 1e-30)
    often = judged["probability"].values - labels["allowed"].values + _TIE_BREAK * past
    return float(np.nanmax(np.where(labels["statistic"].values == "mean", past, often)[cells], initial=-np.inf))
