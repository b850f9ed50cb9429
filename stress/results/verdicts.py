"""From counts and means to intervals and verdicts."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from stress.errors import InputError
from stress.results.seasonal import in_force

CONFIDENCE = 0.95
OUT_OF_SEASON = 5  # among the figures of a tally
SEVERITY = {"": -1, "dry": 0, "pass": 1, "undecided": 2, "fail": 3}


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(f"confidence: found {confidence}; it must lie between 0 and 1, such as 0.95.")


def signed_limits(labels: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """A sign for each standard that makes high bad, and the limit times that sign.

    The limit is rounded as the stored values were, so that a value equal to it meets it.
    """
    limit, sign = labels["limit"], np.where(labels["side"].values == "max", 1, -1).astype(np.float32)
    return limit.copy(False, sign), limit.copy(False, sign * limit.values.astype(np.float32))


def breaks(worst: xr.DataArray, labels: xr.Dataset) -> xr.DataArray:
    """Where the worst values are past their limits, whether or not the standard applies there."""
    sign, limit = signed_limits(labels)
    return worst * sign > limit


def binomial_interval(count: Any, trials: Any, confidence: float = CONFIDENCE) -> tuple[Any, Any]:
    """The exact two-sided interval of Clopper and Pearson."""
    tail = (1 - confidence) / 2
    lower = special.betaincinv(np.maximum(count, 1), trials - count + 1, tail)
    upper = special.betaincinv(count + 1, np.maximum(trials - count, 1), 1 - tail)
    return lower * (count > 0), np.maximum(upper, count == trials)


def mean_margin(sd: Any, trials: Any, confidence: float = CONFIDENCE) -> Any:
    """Half the width of Student's interval for a mean; NaN for a single trial."""
    return special.stdtrit(trials - 1, (1 + confidence) / 2) * sd / np.sqrt(trials)


@np.errstate(all="ignore")
def judge(
    labels: xr.Dataset,
    count: xr.DataArray,
    mean: xr.DataArray,
    sd: xr.DataArray,
    trials: int,
    confidence: float = CONFIDENCE,
    failed: int = 0,
    is_exact: bool = False,
    dry: Any = 0,
    in_season: tuple[Any, Any] | None = None,
) -> xr.Dataset:
    """Each standard's verdict at each place, from how many trials broke it and the worst value's mean and sd.

    Of the trials, `failed` have no value. The interval allows for all or none of those breaking the limit, and nothing
    bounds a mean. A run at mean inputs `is_exact`, and has no interval. What is `dry` is no trial. If some standards
    hold only in some months, `in_season` gives each one's own numbers in place of `trials` and `failed`.
    """
    dims, about = labels["applies"].dims, {"realisations": trials, "unsolved": failed, "confidence": confidence}
    tried, lost = in_season or (trials, failed)

    def plain(values: Any) -> Any:
        """Arithmetic on labelled arrays takes ten times as long, and a permit or a report judges many times."""
        return values.variable.set_dims(dims).values if isinstance(values, xr.DataArray) else values

    applies, by_mean = plain(labels["applies"]) != 0, plain(labels["statistic"]) == "mean"
    broken, average, allowed, sign, limit = map(plain, (count, mean, labels["allowed"], *signed_limits(labels)))
    wet = tried - (dry := 0 * broken + plain(dry))
    probability = broken / np.where(wet > lost, wet - lost, np.nan)
    if is_exact:
        lower, upper, margin = probability, probability, 0.0
    else:
        # The quantiles take long, and most places in a catchment share their counts with others.
        ends = np.stack([broken, broken + lost]) + 1j * np.where(wet > 0, wet, np.nan)
        pairs, places = np.unique(ends, return_inverse=True)
        counts, judged, (least, most) = pairs.real, pairs.imag, places.reshape(ends.shape)
        lowers, uppers = binomial_interval(counts, judged, confidence)
        lower, upper = np.where(tried == 0, 0.0, lowers[least]), np.where(tried == 0, 1.0, uppers[most])
        margin = mean_margin(1.0, judged, confidence)[least] * plain(sd) + np.where(lost > 0, np.nan, 0.0)

    least_excess = np.where(by_mean, average * sign - margin - limit, lower - allowed)
    most_excess = np.where(by_mean, average * sign + margin - limit, upper - allowed)
    cases = [~applies, (wet == 0) & (tried > 0), most_excess <= 0, least_excess > 0]
    figures = {
        "probability": (probability, "share of realisations that break the limit"),
        "lower": (lower, "lower end of the probability's interval"),
        "upper": (upper, "upper end of the probability's interval"),
        "mean": (average, "mean of the worst value"),
        "mean_lower": (average - margin, "lower end of the mean's interval"),
        "mean_upper": (average + margin, "upper end of the mean's interval"),
        "dry": (dry / np.maximum(tried, 1), "share of realisations in which there is no water to judge"),
    }
    variables = {
        name: (dims, np.where(applies, values, np.nan), {"long_name": text}) for name, (values, text) in figures.items()
    }
    meaning = {
        "long_name": "pass, fail, undecided, or dry in every realisation; empty where the standard does not apply"
    }
    variables["verdict"] = (dims, np.select(cases, ["", "dry", "pass", "fail"], "undecided"), meaning)
    return xr.Dataset(variables, labels["applies"].coords, about)


def worst_order(judged: xr.Dataset, standard: int) -> NDArray[np.intp]:
    """The places, from the one where a standard fares worst to those where it does not apply."""
    mean, chance, verdicts = (judged[name].values[:, standard] for name in ("mean", "probability", "verdict"))
    excess = mean * (1 if judged["side"].values[standard] == "max" else -1)
    chance = np.zeros(len(mean)) if judged["statistic"].values[standard] == "mean" else chance
    return np.lexsort((-excess, -chance, np.array([-SEVERITY[each] for each in verdicts])))


def power_sums(values: NDArray[Any]) -> NDArray[np.float64]:
    """The sums of the values and of their squares, over the last axis."""
    values = values.astype(float, copy=False)
    return np.stack([values.sum(axis=-1), np.einsum("...n,...n->...", values, values)])


def mean_and_sd(sums: Any, count: Any) -> tuple[Any, Any]:
    first, second = sums
    mean = first / np.where(count > 0, count, np.nan)
    return mean, np.sqrt(np.maximum(second - first * mean, 0) / np.maximum(count - 1, 1))


def bare_labels(labels: xr.Dataset) -> xr.Dataset:
    """What a verdict needs. Without coordinates xarray is several times quicker."""
    needed = ("applies", "side", "limit", "allowed", "statistic")
    return xr.Dataset({name: labels.variables[name] for name in needed})


class Limits:
    """A model's standards, set against plain arrays of (place, standard, realisation)."""

    def __init__(self, labels: xr.Dataset, is_exact: bool = False) -> None:
        self._labels, self._is_exact = bare_labels(labels), is_exact
        self._in_force = in_force(labels)
        self._sign, self._limit = (each.values[:, None] for each in signed_limits(labels))

    def broken(self, worst: NDArray[Any]) -> NDArray[np.bool_]:
        return worst.astype(np.float32, copy=False) * self._sign > self._limit

    def tally(self, worst: NDArray[Any], unsolved: int, by_month: NDArray[Any] | None = None) -> NDArray[np.float64]:
        """How many break each limit, the sums of the values and of their squares, and how many are unsolved, dry, and
        out of season. Where there are months, `by_month` is the batch's tally of that name.
        """
        out, lost = (0, unsolved) if by_month is None else (~self._in_force @ by_month[0], self._in_force @ by_month[1])
        missing = np.isnan(worst)
        sums, absent = power_sums(np.where(missing, 0, worst) if missing.any() else worst), missing.sum(axis=-1)
        return np.stack(np.broadcast_arrays(self.broken(worst).sum(axis=-1), *sums, lost, absent - lost - out, out))

    def judge(self, tally: NDArray[np.float64], count: int, confidence: float) -> xr.Dataset:
        """The verdicts that `exceedance` would give, unlabelled, from the sum of every batch's tally."""
        unsolved, in_season = int(tally[3].max(initial=0)), (count - tally[OUT_OF_SEASON], tally[3])
        figures = (tally[0], *mean_and_sd(tally[1:3], count - tally[3:].sum(axis=0)), tally[4])
        broken, mean, sd, dry = (self._labels["applies"].copy(data=each) for each in figures)
        return judge(self._labels, broken, mean, sd, count, confidence, unsolved, self._is_exact, dry, in_season)

    def met(self, tally: NDArray[np.float64], count: int) -> NDArray[np.bool_]:
        """Where the estimate itself, with no regard to its interval, is not past the standard."""
        by_mean, allowed = self._labels["statistic"].values == "mean", self._labels["allowed"].values
        share, mean = tally[:2] / np.maximum(known := count - tally[3:].sum(axis=0), 1)
        return np.where(by_mean, ~self.broken(mean[..., None])[..., 0], share <= allowed) | (known == 0)
