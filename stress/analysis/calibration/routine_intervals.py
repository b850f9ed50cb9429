"""Intervals of a fit to routine samples, which go together on one day and may follow each other in time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from stress.analysis.calibration.intervals import Estimates
from stress.analysis.calibration.methods import SERIES
from stress.analysis.calibration.noise import FEWEST_FOR_MEMORY, estimate_noise, leverage
from stress.analysis.calibration.routine import RoutineObjective
from stress.analysis.comparison.observations import days_in
from stress.analysis.comparison.sampling_places import place_name
from stress.errors import listed
from stress.model.description import Description
from stress.model.model import contents

Array = NDArray[np.float64]
_FEWEST_FREEDOM = 2.0
_CLEAR_MISS, _LARGE_MISS = 3.5, 0.1  # in standard errors, and as a share of the mean


def occasions_of(
    river: Description, observed: pd.DataFrame, rounds: NDArray[np.intp]
) -> tuple[NDArray[np.intp], Array]:
    """Each observation's occasion, and the day of each occasion in order. Undated ones come last, as NaN.

    With no dates, the first samples of all places are taken to be from one day, and so on.
    """
    days = days_in(observed)
    if river.record and (rounds >= 0).any():
        days = np.where(rounds >= 0, river.record.days[rounds], days)
    turns = observed.assign(is_dated=~np.isnat(days)).groupby([*SERIES, "is_dated"]).cumcount().to_numpy()
    numbers, occasions = np.unique(np.where(np.isnat(days), 10**9 + turns, days.astype(np.int64)), return_inverse=True)
    return occasions, np.where(numbers < 10**9, numbers, np.nan)


class RoutineEstimates(Estimates):
    """Its `series` are the occasions, and its `positions` their days."""

    objective: RoutineObjective

    def _covariance(self, inverse: Array, series: NDArray[np.intp], positions: Array) -> tuple[Array, Array]:
        """From how far each occasion pulls the fit (Liang and Zeger 1986), or would if it scattered as the model does.

        A few skewed samples usually show too little scatter, so the wider of the two is taken.
        """
        count, levers = len(positions), self.slopes @ inverse
        pulls = np.zeros((count, len(inverse)))
        np.add.at(pulls, series, levers * self.residuals[:, None])
        # The fit gives way to each occasion, and most to one with high values, so its residuals understate its pull.
        objective, means = self.objective, self.best.modelled
        sizes = np.where(objective.is_relative & (means > 0), objective.expected / means.clip(1e-300), 1).clip(1, count)
        pulls /= 1 - (np.bincount(series, leverage(self.slopes) * sizes) / len(inverse)).clip(max=0.5)[:, None]
        seen, expected = pulls.T @ pulls, self._as_modelled(levers, series)
        # Where a few occasions do most of the pulling, their scatter is less well known (Satterthwaite 1946).
        shares = pulls**2 / np.maximum(np.diag(seen), 1e-300)
        freedom = np.minimum(2 / ((shares**2).sum(axis=0) - 1 / count).clip(1e-12), count - 1).clip(_FEWEST_FREEDOM)
        freedom = np.minimum(freedom, self._freedom_by_design(levers, series))
        inflation = np.ones(len(inverse))
        if count <= FEWEST_FOR_MEMORY:
            seen = seen if np.trace(np.linalg.pinv(inverse) @ seen) > len(inverse) else inverse
        elif (is_dated := ~np.isnan(positions)).sum() > FEWEST_FOR_MEMORY:
            inflation = np.array([_serial_inflation(each[is_dated], positions[is_dated]) for each in pulls.T])
        self.independent = count / inflation.max()
        freedom = np.where(inflation > 1, np.minimum(count / inflation / 1.5, freedom).clip(_FEWEST_FREEDOM), freedom)
        multiples = special.stdtrit([freedom, np.where(inflation > 1, freedom, np.inf)], (1 + self.confidence) / 2)
        sds = np.sqrt(np.maximum([np.diag(seen), np.diag(expected)], 1e-300) * inflation)
        both = seen + expected + 1e-9 * inverse
        stretch = sds.max(axis=0) / np.sqrt(np.maximum(np.diag(both), 1e-300))
        return both * np.outer(stretch, stretch), (multiples * sds).max(axis=0) / sds.max(axis=0)

    def _freedom_by_design(self, levers: Array, occasions: NDArray[np.intp]) -> Array:
        """The same from the pulls that are to be expected, since the few that count may all happen to be small."""
        series = self.objective.predictions.series
        sizes = np.where(self.objective.is_relative, self.best.modelled * self.weights, 1) ** 2
        sizes /= (np.bincount(series, sizes) / np.bincount(series)).clip(1e-300)[series]
        variances = np.array([np.bincount(occasions, each**2 * sizes) for each in levers.T])
        shares = variances / variances.sum(axis=1, keepdims=True).clip(1e-300)
        return np.maximum(1 / (shares**2).sum(axis=1).clip(1e-12) - 1, _FEWEST_FREEDOM)

    def _as_modelled(self, levers: Array, occasions: NDArray[np.intp]) -> Array:
        """The covariance of the fit, if the samples of each occasion were those of one realisation."""
        model, found = self.objective.predictions, np.zeros((levers.shape[1],) * 2)
        labels, places = np.unique([model.groups, occasions], axis=1, return_inverse=True)
        sums = np.zeros((labels.shape[1], len(model.places), levers.shape[1]))
        np.add.at(sums, (places.reshape(-1), model.series), levers * self.weights[:, None])
        for group, members in enumerate(self.objective.members):
            counts = np.maximum((~np.isnan(members)).sum(axis=1, keepdims=True), 1)
            centred = np.nan_to_num(members - np.nansum(members, axis=1, keepdims=True) / counts)
            own = sums[labels[0] == group]
            found += np.einsum("osp,osq->pq", own, centred @ centred.T / members.shape[1] @ own)
        return found

    def _intervals(self) -> tuple[Array, Array]:
        """Scatter grows with the mean, so an interval is even in the logarithm of what was observed."""
        lower, upper = super()._intervals()
        half, means = self.multiple * self.errors, self.best.modelled
        steps = np.where(self.is_vague, 0, np.minimum(np.minimum(half, 0.2 * self.units), 0.9 * self.room))
        trials = self.values[:, None] + np.hstack([np.diag(steps), -np.diag(steps)])
        changes = self.objective.predictions(trials) - means[:, None]
        is_logged = (self.objective.is_relative & (means > 0))[:, None]
        shares = (changes / np.where(is_logged, means[:, None], np.inf)).clip(-0.99)
        changes = np.where(is_logged, means[:, None] * np.log1p(shares), changes) * self.weights[:, None]
        rise, fall = ((self.slopes * each).sum(axis=0) for each in np.split(changes, 2, axis=1))
        with np.errstate(all="ignore"):
            bend = np.nan_to_num(-2 * (rise + fall) / (rise - fall) * half / steps).clip(-1, 1)
            ends = [self.values + side * half * special.exprel(side * bend) for side in (-1, 1)]
        lower = np.where((steps > 0) & ~self.may_be_zero, ends[0].clip(self.low), lower)
        return lower, np.where(steps > 0, ends[1].clip(max=self.high), upper)

    def doubts(self) -> Iterator[str]:
        objective, model, misses = self.objective, self.objective.predictions, []
        for number, (name, reach, at) in enumerate(model.places.itertuples(index=False)):
            own = model.series == number
            residuals, seen, found = self.residuals[own], objective.expected[own].mean(), self.best.modelled[own].mean()
            is_clear = abs(residuals.mean()) * own.sum() ** 0.5 > _CLEAR_MISS * max(residuals.std(), 0.5)
            if is_clear and abs(found - seen) > _LARGE_MISS * abs(seen):
                where = place_name(contents(model.plan.model).river, reach, at)
                misses.append(f"{name} at {where} ({found:.3g} against {seen:.3g})")
        if misses:
            yield (
                f"The fit misses the observed mean of {listed(misses, 6)}. The model lacks something there, which the "
                "intervals do not allow for."
            )
        if (lost := np.isnan(np.hstack(objective.members)).mean(axis=1).max()) > 0.01:
            yield f"At one place {100 * lost:.0f} % of the realisations were dry or failed, and are left out."


def _serial_inflation(pulls: Array, days: Array) -> float:
    """The variance of their sum, over what it would be if they were independent."""
    if not pulls.std() > 0:
        return 1.0
    ones = np.ones(len(pulls))
    noise = estimate_noise(ones[:, None], (pulls - pulls.mean()) / pulls.std(ddof=1), np.diff(days), ones)
    return round(max(noise.scatter.item() / len(pulls), 1.0), 6)
