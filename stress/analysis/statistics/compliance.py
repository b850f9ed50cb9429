"""How often each standard is broken, and whether that is allowed."""

import xarray as xr

from stress.analysis.arguments import Names, at_places
from stress.errors import InputError, warn
from stress.results.storage.opening import slabs
from stress.results.unsolved import WIDENED, unsolved_notes
from stress.results.verdicts import CONFIDENCE, bare_labels, breaks, check_confidence, judge, mean_and_sd
from stress.results.view import WHERE_ADVICE, ResultSource, View


def exceedance(
    result: ResultSource, *, reach: Names | None = None, station: Names | None = None, confidence: float = CONFIDENCE
) -> xr.Dataset:
    """The chance that each reach's worst point, or each station, breaks each standard, with an interval and a verdict.

    The verdict is "undecided" where the interval straddles what is allowed. A mean standard is judged by `mean`,
    `mean_lower` and `mean_upper` instead. The result is read a slab at a time, so it may be larger than memory.
    The attribute `unsolved` counts the realisations whose flow failed; the interval allows for their going either way.
    A place is judged over the realisations in which it has water. `dry` is the share of the others, and the verdict
    is "dry" where that is all of them.
    """
    view = View.of_any(result, "exceedance")
    view.require_verdicts("exceedance")
    judged = judge_result(at_places(view, reach, station), confidence)
    warn([*unsolved_notes(view.unsolved, view.count, WIDENED), *whole_run_notes(view)])
    return view.as_given(judged)


def whole_run_notes(result: View) -> list[str]:
    if not result.is_transient or "time" not in result.cut:
        return []
    return ["This result has been cut to some of its times, but its worst values and peaks are those of the whole run."]


def judge_result(result: View, confidence: float = CONFIDENCE) -> xr.Dataset:
    """`exceedance`, for callers that report the unsolved realisations themselves."""
    check_confidence(confidence)
    failed, trials = result.unsolved, result.count
    if result.is_summary:
        count, mean, sd = (result[name] for name in ("exceedances", "worst_mean", "worst_sd"))
        dry = trials - failed - result["worst_count"] if result.has_dry else 0
        return judge(result.data, count, mean, sd, trials, confidence, failed, dry=dry)

    labels, worst = bare_labels(result.data), result["worst"].drop_vars(list(result["worst"].coords))
    if not trials:
        raise InputError("exceedance needs at least one realisation.")
    # Sums about one of the values lose few digits, and none when all are equal.
    first_solved = int(result.is_solved.argmax()) if failed else 0
    centre = worst.isel(realisation=first_solved, drop=True).compute(scheduler="synchronous").astype(float).fillna(0)
    count, known, first, second = (xr.zeros_like(centre, dtype) for dtype in (int, int, float, float))
    for slab in slabs(worst):
        deviation = (slab - centre).fillna(0) if failed or result.has_dry else slab - centre
        count += breaks(slab, labels).sum("realisation")
        known += slab.count("realisation")
        first += deviation.sum("realisation", skipna=False)
        second += (deviation**2).sum("realisation", skipna=False)
    dry = trials - failed - known
    if dry.any() and not result.has_dry:
        raise InputError(f"exceedance cannot count missing values; {WHERE_ADVICE}.")
    shift, sd = (centre.copy(data=each) for each in mean_and_sd((first.values, second.values), known.values))
    judged = judge(labels, count, centre + shift, sd, trials, confidence, failed, result.is_deterministic, dry)
    return judged.assign_coords(result["applies"].coords)
