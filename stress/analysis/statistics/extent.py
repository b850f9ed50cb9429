"""Failure over the whole river: its chance, and its length."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.analysis.arguments import Names, at_places, some_of
from stress.analysis.statistics.compliance import judge_result, whole_run_notes
from stress.errors import InputError, warn
from stress.results.seasonal import in_force
from stress.results.storage.opening import slabs
from stress.results.unsolved import WIDENED, unsolved_notes
from stress.results.verdicts import (
    CONFIDENCE,
    binomial_interval,
    breaks,
    check_confidence,
    mean_and_sd,
    mean_margin,
    power_sums,
)
from stress.results.view import WHERE_ADVICE, ResultSource, View


def failure_anywhere(
    result: ResultSource,
    *,
    standard: Names | None = None,
    reach: Names | None = None,
    station: Names | None = None,
    confidence: float = CONFIDENCE,
) -> xr.Dataset:
    """The `probability` that a realisation breaks some limit somewhere, with its exact interval, `lower` to `upper`.

    All percentile standards count, or only those named. A mean standard does not, as no one realisation breaks it.
    The chance is over the months in which any of them holds.
    """
    check_confidence(confidence)
    result = at_places(View.of(result, "failure_anywhere"), reach, station)
    chosen = _percentile_standards(_narrowed(result, standard))
    if not chosen["applies"].any():
        raise InputError("failure_anywhere needs a percentile standard: no single realisation breaks a mean.")
    if result.is_summary:
        count = _count_in_summary(chosen)
    else:
        count = sum(int(broken.any(axis=0).sum()) for broken in _broken_places(chosen))
    trials, unsolved = _in_their_months(chosen)
    lower, upper = count, count
    if not result.is_deterministic:
        lower = binomial_interval(count, trials, confidence)[0]
        upper = binomial_interval(count + unsolved, trials, confidence)[1]
    warn([*unsolved_notes(unsolved, trials, WIDENED), *whole_run_notes(result)])
    figures = {"probability": count / (trials - unsolved or np.nan), "lower": float(lower), "upper": float(upper)}
    return xr.Dataset(figures, attrs={"realisations": trials, "unsolved": unsolved, "confidence": confidence})


def failing_length(
    result: ResultSource, *, standard: Names | None = None, reach: Names | None = None, confidence: float = CONFIDENCE
) -> xr.Dataset:
    """How many metres of river fail some standard, or one of those named. A reach counts whole if any point does.

    `failing`, `undecided` and `passing` divide the `assessed` length by verdict. `mean` is the length past a percentile
    standard's limit in the average realisation, with Student's interval, `mean_lower` to `mean_upper`.
    """
    result = View.of(result, "failing_length")
    if result.place == "station":
        raise InputError("failing_length needs a steady result. A transient one is judged at stations, not by reach.")
    result = _narrowed(at_places(result, reach, None), standard)
    judged, lengths = judge_result(result, confidence), result["length"].values
    verdicts, chosen = judged["verdict"].values, _percentile_standards(result)
    trials, unsolved = _in_their_months(chosen) if chosen["applies"].any() else (result.count, result.unsolved)
    solved = trials - unsolved
    assessed, failing = (~np.isin(verdicts, ("", "dry"))).any(axis=1), (verdicts == "fail").any(axis=1)
    undecided = (verdicts == "undecided").any(axis=1) & ~failing
    parts = {"assessed": assessed, "failing": failing, "undecided": undecided}
    parts["passing"] = assessed & ~failing & ~undecided

    mean, margin = np.nan, np.nan
    if chosen["applies"].any() and not result.is_summary:
        mean, sd = mean_and_sd(sum(power_sums(lengths @ broken) for broken in _broken_places(chosen)), solved)
        margin = 0.0 if result.is_deterministic else mean_margin(sd, solved, confidence)
    elif chosen["applies"].sum("standard").max() == 1:
        # A summary does not say whether two standards broke together, nor two reaches.
        mean = lengths @ (chosen["exceedances"] * chosen["applies"]).sum("standard").values / (solved or np.nan)
    figures = {name: lengths @ part for name, part in parts.items()}
    # An unsolved realisation may fail nowhere, or everywhere.
    lower, upper = np.maximum(mean - margin, 0), np.minimum(mean + margin, figures["assessed"])
    figures |= {"mean": mean, "mean_lower": lower * (solved / (trials or np.nan))}
    figures["mean_upper"] = upper + (figures["assessed"] - upper) * unsolved / (trials or np.nan)
    warn(unsolved_notes(unsolved, trials, WIDENED))
    return xr.Dataset({name: ((), float(each), {"units": "m"}) for name, each in figures.items()}, attrs=judged.attrs)


def _narrowed(result: View, standard: Names | None) -> View:
    if not result.names("standard"):
        raise InputError("The model has no [[standard]], so nothing can fail.")
    return result if standard is None else result.sel(standard=some_of("standard", standard, result.names("standard")))


def _percentile_standards(result: View) -> View:
    return result.isel(standard=(result["statistic"] != "mean").values)


def _in_their_months(result: View) -> tuple[int, int]:
    """How many realisations some standard is in force in, and how many of those are unsolved."""
    if not result.is_seasonal:
        return result.count, result.unsolved
    trials, unsolved = result.by_month @ in_force(result.data)[result["applies"].values.any(axis=0)].any(axis=0)
    return int(trials), int(unsolved)


def _broken_places(result: View) -> Iterator[NDArray[np.bool_]]:
    """Whether each place breaks some standard in each realisation, a slab at a time. The unsolved break none."""
    if not result.count:
        raise InputError("The result holds no realisation.")
    solved, first, may_lack = result.is_solved, 0, result.has_dry or result.is_seasonal
    for slab in slabs(result["worst"]):
        is_missing = slab.isnull().any(result["applies"].dims).values
        if (is_missing & solved[first : (first := first + len(is_missing))]).any() and not may_lack:
            raise InputError(f"Missing values cannot be counted; {WHERE_ADVICE}.")
        broken = breaks(slab, result.data) & (result["applies"] != 0)
        yield broken.any("standard").transpose(..., "realisation").values


def _count_in_summary(chosen: View) -> int:
    counted = {each.name for each in chosen.river.standards if each.statistic != "mean"}
    if not chosen.is_by_station and chosen.place not in chosen.cut and set(chosen.names("standard")) == counted:
        return int(chosen["failing_realisations"])
    if chosen["applies"].sum() == 1:
        return int((chosen["exceedances"] * chosen["applies"]).sum())
    raise InputError("A summary counts failure anywhere only for the whole river and all its standards together.")
