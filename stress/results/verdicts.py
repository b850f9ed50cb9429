"""From counts and means to intervals and verdicts."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from stress.errors import InputError

CONFIDENCE = 0.95


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(f"confidence: found {confidence}; it must lie between 0 and 1, such as 0.95.")


def signed_limits(labels: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """A sign for each standard that makes high bad, and the limit times that sign.

    The limit is rounded as the stored values were, so that a value equal to it meets it.
    """
    sign = (2 * (labels["side"] == "max") - 1).astype(np.float32)
    return sign, sign * labels["limit"].astype(np.float32)


def breaks(worst: xr.DataArray, labels: xr.Dataset) -> xr.DataArray:
    """Where the worst values are past their limits, whether or not the standard applies there."""
    sign, limit = signed_limits(labels)
    return worst * sign > limit


def binomial_interval(count: Any, trials: int, confidence: float = CONFIDENCE) -> tuple[Any, Any]:
    """The exact two-sided interval of Clopper and Pearson."""
    tail = (1 - confidence) / 2
    lower = special.betaincinv(np.maximum(count, 1), trials - count + 1, tail)
    upper = special.betaincinv(count + 1, np.maximum(trials - count, 1), 1 - tail)
    return lower * (count > 0), np.maximum(upper, count == trials)


def mean_margin(sd: Any, trials: int, confidence: float = CONFIDENCE) -> Any:
    """Half the width of Student's interval for a mean; NaN for a single trial."""
    return special.stdtrit(trials - 1, (1 + confidence) / 2) * sd / np.sqrt(trials)


def judge(
    labels: xr.Dataset,
    count: xr.DataArray,
    mean: xr.DataArray,
    sd: xr.DataArray,
    trials: int,
    confidence: float = CONFIDENCE,
    failed: int = 0,
) -> xr.Dataset:
    """Each standard's verdict at each place, from how many trials broke it and the worst value's mean and sd.

    Of the trials, `failed` have no value. The interval allows for all or none of those breaking the limit, and nothing
    bounds a mean.
    """
    probability = count / (trials - failed or np.nan)
    if labels.attrs.get("kind") == "deterministic":
        lower, upper, margin = probability, probability, 0.0
    else:
        lower, upper = (
            binomial_interval(count, trials, confidence)[0],
            binomial_interval(count + failed, trials, confidence)[1],
        )
        margin = mean_margin(sd, trials, confidence) + (np.nan if failed else 0.0)

    applies, by_mean, (sign, limit) = labels["applies"] != 0, labels["statistic"] == "mean", signed_limits(labels)
    least_excess = (mean * sign - margin - limit).where(by_mean, lower - labels["allowed"])
    most_excess = (mean * sign + margin - limit).where(by_mean, upper - labels["allowed"])
    cases = [each.transpose(*applies.dims).values for each in (~applies, most_excess <= 0, least_excess > 0)]
    figures = {
        "probability": (probability, "share of realisations that break the limit"),
        "lower": (lower, "lower end of the probability's interval"),
        "upper": (upper, "upper end of the probability's interval"),
        "mean": (mean, "mean of the worst value"),
        "mean_lower": (mean - margin, "lower end of the mean's interval"),
        "mean_upper": (mean + margin, "upper end of the mean's interval"),
    }
    variables = {
        name: (
            applies.dims,
            np.where(applies.values, values.transpose(*applies.dims).values, np.nan),
            {"long_name": text},
        )
        for name, (values, text) in figures.items()
    }
    meaning = {"long_name": "pass, fail or undecided; empty where the standard does not apply"}
    variables["verdict"] = (applies.dims, np.select(cases, ["", "pass", "fail"], "undecided"), meaning)
    return xr.Dataset(variables, applies.coords, {"realisations": trials, "unsolved": failed, "confidence": confidence})
