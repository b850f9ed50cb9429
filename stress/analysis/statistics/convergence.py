"""How an estimate settles as realisations are added."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from stress.analysis.arguments import Names
from stress.analysis.statistics.compliance import whole_run_notes
from stress.analysis.statistics.percentiles import find_percentiles
from stress.analysis.targets import choose_target, months_of
from stress.errors import InputError, warn
from stress.results.seasonal import month_words
from stress.results.storage.opening import slabs
from stress.results.unsolved import WIDENED, unsolved_notes
from stress.results.verdicts import CONFIDENCE, Limits, check_confidence
from stress.results.view import ResultSource, View

_FEWEST, _STEPS_PER_DECADE = 10, 6


def convergence(
    result: ResultSource,
    *,
    reach: Names | None = None,
    station: Names | None = None,
    standard: str | None = None,
    constituent: str | None = None,
    variable: str | None = None,
    percentile: float | None = None,
    confidence: float = CONFIDENCE,
) -> xr.Dataset:
    """An `estimate`, and its interval `lower` to `upper`, from the first few `realisations`, then more, then all.

    For a standard, the estimate is what its verdict rests on: the probability, or the mean. With `percentile` it is
    that percentile instead, and for a constituent or a time it is the median unless `percentile` says otherwise. The
    output is chosen as in `sensitivity`. For a standard with months, only some of the `realisations` count.
    """
    check_confidence(confidence)
    result = View.of(result, "convergence")
    result.require_realisations("convergence", _FEWEST)
    count = result.count
    target = choose_target(
        result, reach=reach, station=station, standard=standard, constituent=constituent, variable=variable
    )
    result = result.at(target.dimension)
    steps = math.ceil(_STEPS_PER_DECADE * math.log10(count / _FEWEST)) + 1
    counts = np.unique(np.geomspace(_FEWEST, count, steps).round().astype(int))
    attributes = target.attributes | {
        "confidence": confidence,
        "units": target.units,
        "unsolved": result.unsolved,
    }
    attributes |= {"months": month_words(months)} if (months := months_of(result, target)) else {}
    warn([*unsolved_notes(result.unsolved, count, WIDENED), *whole_run_notes(result)])

    if percentile is None and target.variable == "worst":
        cell = result.keeping("worst", "applies").sel({result.place: [target.place], "standard": [target.standard]})
        parts = list(_running_verdicts(cell, counts.tolist(), confidence))
        if cell["statistic"].item() == "mean":
            names = ["mean", "mean_lower", "mean_upper"]
            attributes |= {"statistic": "mean", "threshold": cell["limit"].item()}
        else:
            names = ["probability", "lower", "upper"]
            attributes |= {"statistic": "probability", "threshold": cell["allowed"].item(), "units": "1"}
    else:
        if not np.isscalar(percentile := 50 if percentile is None else percentile):
            raise InputError("percentile: convergence follows one percentile at a time.")
        series = result.keeping(target.variable).sel(target.selection)
        firsts = (series.isel(realisation=slice(each)) for each in counts)
        parts = [find_percentiles(each, percentile, variable=target.variable, confidence=confidence) for each in firsts]  # type: ignore[arg-type]
        names = ["value", "lower", "upper"]
        attributes["statistic"] = f"percentile {parts[0]['percentile'].item():g}"
    figures = {
        name: ("realisations", [part[source].item() for part in parts])
        for name, source in zip(("estimate", "lower", "upper"), names, strict=True)
    }
    return xr.Dataset(figures, {"realisations": counts}, attributes)


def _running_verdicts(cell: View, counts: list[int], confidence: float) -> Iterator[xr.Dataset]:
    limits, tally = Limits(cell.data), np.zeros((6, 1, 1))
    for done, count in zip([0, *counts], counts, strict=False):
        for slab in slabs(cell["worst"].isel(realisation=slice(done, count))):
            part = cell.isel(realisation=slice(done, done := done + slab.sizes["realisation"]))
            by_month = part.by_month if cell.is_seasonal else None
            tally = tally + limits.tally(slab.transpose(..., "realisation").values, part.unsolved, by_month)
        yield limits.judge(tally, count, confidence)
