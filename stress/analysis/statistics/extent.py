"""Failure over the whole river: its chance, and its length."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.analysis.arguments import one_of, place_of
from stress.analysis.statistics.compliance import judge_result
from stress.errors import InputError, warn
from stress.results.storage.opening import slabs, stored_document
from stress.results.unsolved import WIDENED, count_realisations, count_unsolved, is_solved, unsolved_notes
from stress.results.verdicts import (
    CONFIDENCE,
    binomial_interval,
    breaks,
    check_confidence,
    mean_and_sd,
    mean_margin,
    power_sums,
)


def failure_anywhere(result: xr.Dataset, *, standard: str | None = None, confidence: float = CONFIDENCE) -> xr.Dataset:
    """The `probability` that a realisation breaks some limit somewhere, with its exact interval, `lower` to `upper`.

    All percentile standards count, or only the one named. A mean standard does not, as no one realisation breaks it.
    """
    check_confidence(confidence)
    place = place_of(result, "failure_anywhere")
    chosen = _percentile_standards(_narrowed(result, standard))
    if not chosen["applies"].any():
        raise InputError("failure_anywhere needs a percentile standard: no single realisation breaks a mean.")
    if "exceedances" in result:
        count = _count_in_summary(chosen, place)
    else:
        count = sum(int(broken.any(axis=0).sum()) for broken in _broken_places(chosen))
    trials, unsolved = count_realisations(result), count_unsolved(result)
    lower, upper = count, count
    if result.attrs.get("kind") != "deterministic":
        lower = binomial_interval(count, trials, confidence)[0]
        upper = binomial_interval(count + unsolved, trials, confidence)[1]
    warn(unsolved_notes(unsolved, trials, WIDENED))
    figures = {"probability": count / (trials - unsolved or np.nan), "lower": float(lower), "upper": float(upper)}
    return xr.Dataset(figures, attrs={"realisations": trials, "unsolved": unsolved, "confidence": confidence})


def failing_length(result: xr.Dataset, *, standard: str | None = None, confidence: float = CONFIDENCE) -> xr.Dataset:
    """How many metres of river fail some standard, or the one named. A reach counts whole if its worst tank does.

    `failing`, `undecided` and `passing` divide the `assessed` length by verdict. `mean` is the length past a percentile
    standard's limit in the average realisation, with Student's interval, `mean_lower` to `mean_upper`.
    """
    place_of(result, "failing_length")
    if "length" not in result.coords:
        raise InputError("failing_length needs a steady result. A transient one is judged at stations, not by reach.")
    result = _narrowed(result, standard)
    judged, lengths = judge_result(result, confidence), result["length"].values
    verdicts, trials = judged["verdict"].values, judged.attrs["realisations"]
    unsolved = judged.attrs["unsolved"]
    solved = trials - unsolved
    assessed, failing = (verdicts != "").any(axis=1), (verdicts == "fail").any(axis=1)
    undecided = (verdicts == "undecided").any(axis=1) & ~failing
    parts = {"assessed": assessed, "failing": failing, "undecided": undecided}
    parts["passing"] = assessed & ~failing & ~undecided

    chosen, mean, margin = _percentile_standards(result), np.nan, np.nan
    if chosen["applies"].any() and "exceedances" not in result:
        mean, sd = mean_and_sd(sum(power_sums(lengths @ broken) for broken in _broken_places(chosen)), solved)
        margin = 0.0 if result.attrs.get("kind") == "deterministic" else mean_margin(sd, solved, confidence)
    elif chosen["applies"].sum("standard").max() == 1:
        # A summary does not say whether two standards broke together, nor two reaches.
        mean = lengths @ (chosen["exceedances"] * chosen["applies"]).sum("standard").values / (solved or np.nan)
    figures = {name: lengths @ part for name, part in parts.items()}
    # An unsolved realisation may fail nowhere, or everywhere.
    lower, upper = np.maximum(mean - margin, 0), np.minimum(mean + margin, figures["assessed"])
    figures |= {"mean": mean, "mean_lower": lower * (solved / trials)}
    figures["mean_upper"] = upper + (figures["assessed"] - upper) * unsolved / trials
    warn(unsolved_notes(unsolved, trials, WIDENED))
    return xr.Dataset({name: ((), float(each), {"units": "m"}) for name, each in figures.items()}, attrs=judged.attrs)


def _narrowed(result: xr.Dataset, standard: str | None) -> xr.Dataset:
    if not result.sizes["standard"]:
        raise InputError("The model has no [[standard]], so nothing can fail.")
    return (
        result if standard is None else result.sel(standard=[one_of("standard", standard, result["standard"].values)])
    )


def _percentile_standards(result: xr.Dataset) -> xr.Dataset:
    return result.isel(standard=(result["statistic"] != "mean").values)


def _broken_places(result: xr.Dataset) -> Iterator[NDArray[np.bool_]]:
    """Whether each place breaks some standard in each realisation, a slab at a time. The unsolved break none."""
    worst = result["worst"] if "realisation" in result.dims else result["worst"].expand_dims("realisation")
    if not worst.sizes["realisation"]:
        raise InputError("The result holds no realisation.")
    solved, first = is_solved(result), 0
    for slab in slabs(worst):
        is_missing = slab.isnull().any(result["applies"].dims).values
        if (is_missing & solved[first : (first := first + len(is_missing))]).any():
            raise InputError("Missing values cannot be counted; select realisations with isel, not with where.")
        broken = breaks(slab, result) & (result["applies"] != 0)
        yield broken.any("standard").transpose(..., "realisation").values


def _count_in_summary(chosen: xr.Dataset, place: str) -> int:
    document = stored_document(chosen)
    standards = sum(each.get("statistic") != "mean" for each in document["standard"])
    if chosen["applies"].shape == (len(document.get(place) or document["reach"]), standards):
        return int(chosen["failing_realisations"])
    if chosen["applies"].sum() == 1:
        return int((chosen["exceedances"] * chosen["applies"]).sum())
    raise InputError("A summary counts failure anywhere only for the whole river and all its standards together.")
