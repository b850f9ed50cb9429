"""Two models side by side, realisation by realisation, on the same random numbers."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from stress.analysis.arguments import warn
from stress.analysis.moments import Limits, mean_and_sd, power_sums
from stress.engine.loading import ModelSource
from stress.engine.solver import Totals
from stress.engine.trials import Settings, Trials, is_deterministic, load_whole, settle
from stress.errors import InputError, listed
from stress.model.model import Model, contents
from stress.results.verdicts import CONFIDENCE, check_confidence, mean_margin

_SIDES = ("before", "after")
# What must agree for two entries of one name to be the same thing.
_IDENTITY = {"reach": (), "standard": ("standard_constituent", "standard_units", "side"), "constituent": ("units",)}


def compare_scenarios(
    before: ModelSource,
    after: ModelSource,
    *,
    realisations: int | None = None,
    seed: int | None = None,
    confidence: float = CONFIDENCE,
    workers: int | None = None,
) -> xr.Dataset:
    """Run two models, or the models of two results, on the first one's seed and size, and give the change.

    Three things are compared: each standard's `probability` and the mean of its `worst` value, by reach and standard,
    and the mean `concentration`, by reach and constituent. Each has `_before`, `_after` and `_change` (after less
    before), and `_lower` and `_upper` for the change's interval. There are also `verdict_before` and `verdict_after`.
    Reaches, standards and constituents are matched by name.
    """
    check_confidence(confidence)
    models = load_whole(before), load_whole(after)
    settings = settle(models[0], realisations, seed, realisations is None and is_deterministic(before))
    if settings.realisations < 2 and not settings.deterministic:
        raise InputError("realisations: found 1; an interval on the change needs at least 2.")
    pair, notes = _paired(models, settings, workers)
    pair[0].require_time(2)
    shared, unmatched = _shared(pair[0].labels, pair[1].labels)
    limits = [Limits(each.labels.sel(shared)) for each in pair]
    cells = [
        {
            name: np.ix_(*(each.labels.indexes[dim].get_indexer(shared[dim]) for dim in ("reach", inner)))
            for name, inner in (("worst", "standard"), ("concentration", "constituent"))
        }
        for each in pair
    ]

    def task(start: int, count: int) -> Totals:
        totals, kept = Totals(), []
        for side, trials, cell, limit in zip(_SIDES, pair, cells, limits, strict=True):
            batch = trials.solve(trials.draws(start, count), start, count, double=settings.deterministic)
            worst, outlets = (trials.values(batch, name)[cell[name]].astype(float) for name in cell)
            totals |= {f"{side} {name}": each for name, each in batch.tallies.items()}
            totals |= {f"tally {side}": limit.tally(worst), f"outlets {side}": outlets.sum(axis=-1)}
            kept.append((limit.broken(worst), worst, outlets))
        (was, worst_was, outlets_were), (now, worst_now, outlets_now) = kept
        totals |= {"worst": power_sums(worst_now - worst_was), "concentration": power_sums(outlets_now - outlets_were)}
        return totals | {"switched": np.stack([(now & ~was).sum(axis=-1), (was & ~now).sum(axis=-1)])}

    totals = pair[0].total(task, min(pair[1].plan.batch_size, 2**14))
    for side, trials in zip(_SIDES, pair, strict=True):
        tallies = {key.removeprefix(f"{side} "): each for key, each in totals.items() if key.startswith(side)}
        notes += [f"{side.capitalize()}: {line}" for line in trials.warnings(tallies)]
    notes += [f"Not the same in both models, and so left out: {listed(unmatched)}."] if unmatched else []
    warn(notes)
    coordinates = pair[1].labels.sel(shared).drop_dims(["input", "withdrawal"]).coords
    attributes = {"seed": settings.seed, "realisations": settings.realisations, "confidence": confidence}
    return xr.Dataset(
        _figures(totals, limits, settings, confidence), coordinates, attributes | {"warnings": "\n".join(notes)}
    )


def _paired(models: tuple[Model, Model], settings: Settings, workers: int | None) -> tuple[list[Trials], list[str]]:
    """Both take the first one's way of sampling."""

    def plan(sampling: str) -> list[Trials]:
        same = [
            each if contents(each).river.run.sampling == sampling else each.with_values({"run.sampling": sampling})
            for each in models
        ]
        return [Trials(each, settings, [c.name for c in contents(each).river.recorded], (), workers) for each in same]

    sampling = contents(models[0]).river.run.sampling
    pair = plan(sampling)
    if sampling == "sobol" and (pair[0].rows, pair[0].hidden_rows) != (pair[1].rows, pair[1].hidden_rows):
        return plan("lhs"), ['The models have different random inputs, which "sobol" cannot pair, so both used "lhs".']
    return pair, []


def _shared(first: xr.Dataset, second: xr.Dataset) -> tuple[dict[str, list[str]], list[str]]:
    """The names that both models have, along each dimension, and those that only one has."""
    shared, unmatched = {}, []
    for dim, terms in _IDENTITY.items():
        one, other = (
            {name: rest for name, *rest in zip(*(labels[key].values for key in (dim, *terms)), strict=True)}
            for labels in (first, second)
        )
        shared[dim] = [name for name in one if one[name] == other.get(name)]
        unmatched += [f"{dim} {name}" for name in one | other if one.get(name) != other.get(name)]
    if not shared["reach"] or not (shared["standard"] or shared["constituent"]):
        lacking = "constituent" if shared["reach"] else "reach"
        raise InputError(f"The two models have no {lacking} of the same name, so there is nothing to compare.")
    return shared, unmatched


def paired_interval(gained: Any, lost: Any, trials: int, confidence: float) -> tuple[Any, Any]:
    """The adjusted Wald interval of Bonett and Price for a change in probability, from the pairs that differ."""
    up, down = (gained + 1) / (trials + 2), (lost + 1) / (trials + 2)
    margin = special.ndtri((1 + confidence) / 2) * np.sqrt((up + down - (up - down) ** 2) / (trials + 2))
    change = (gained - lost) / trials
    return np.clip(up - down - margin, -1, change), np.clip(up - down + margin, change, 1)


def _figures(totals: Totals, limits: list[Limits], settings: Settings, confidence: float) -> dict[str, Any]:
    count = settings.realisations
    judged = [each.judge(totals[f"tally {side}"], count, confidence) for side, each in zip(_SIDES, limits, strict=True)]
    gained, lost = totals["switched"]

    def of_mean(name: str) -> tuple[NDArray[Any], ...]:
        change, sd = mean_and_sd(totals[name], count)
        margin = mean_margin(sd, count, confidence)
        return change, change - margin, change + margin

    series = {
        "probability": (
            *(each["probability"].values for each in judged),
            (gained - lost) / count,
            *paired_interval(gained, lost, count, confidence),
        ),
        "worst": (*(each["mean"].values for each in judged), *of_mean("worst")),
        "concentration": (*(totals[f"outlets {side}"] / count for side in _SIDES), *of_mean("concentration")),
    }
    applies = (judged[0]["verdict"].values != "") & (judged[1]["verdict"].values != "")
    figures: dict[str, Any] = {}
    for name, (was, now, change, *ends) in series.items():
        inner, kept = ("constituent", True) if name == "concentration" else ("standard", applies)
        ends = [change, change] if settings.deterministic else ends
        figures |= {f"{name}_{side}": (("reach", inner), each) for side, each in zip(_SIDES, (was, now), strict=True)}
        for suffix, each in zip(("change", "lower", "upper"), (change, *ends), strict=True):
            figures[f"{name}_{suffix}"] = (("reach", inner), np.where(kept, each, np.nan))
    return figures | {f"verdict_{side}": each["verdict"].variable for side, each in zip(_SIDES, judged, strict=True)}
