"""How often each standard is broken, and whether that is allowed."""

import xarray as xr

from stress.errors import InputError, warn
from stress.results.storage.opening import slabs
from stress.results.unsolved import WIDENED, count_unsolved, is_solved, unsolved_notes
from stress.results.verdicts import CONFIDENCE, bare_labels, breaks, check_confidence, judge


def exceedance(result: xr.Dataset, *, confidence: float = CONFIDENCE) -> xr.Dataset:
    """The chance that each reach's worst tank, or each station, breaks each standard, with an interval and a verdict.

    The verdict is "undecided" where the interval straddles what is allowed. A mean standard is judged by `mean`,
    `mean_lower` and `mean_upper` instead. The result is read a slab at a time, so it may be larger than memory.
    The attribute `unsolved` counts the realisations whose flow failed; the interval allows for their going either way.
    """
    judged = judge_result(result, confidence)
    warn(unsolved_notes(judged.attrs["unsolved"], judged.attrs["realisations"], WIDENED))
    return judged


def judge_result(result: xr.Dataset, confidence: float = CONFIDENCE) -> xr.Dataset:
    """`exceedance`, for callers that report the unsolved realisations themselves."""
    check_confidence(confidence)
    if not isinstance(result, xr.Dataset) or "applies" not in result or not {"worst", "exceedances"} & set(result):
        raise InputError("exceedance needs a STRESS result, as `stress.run` or `stress.open` gives it.")
    failed = count_unsolved(result)
    if "exceedances" in result:
        trials = int(result.attrs["realisations"])
        return judge(
            result, result["exceedances"], result["worst_mean"], result["worst_sd"], trials, confidence, failed
        )

    worst = result["worst"] if "realisation" in result.dims else result["worst"].expand_dims("realisation")
    labels, worst, trials = bare_labels(result), worst.drop_vars(list(worst.coords)), worst.sizes["realisation"]
    if not trials:
        raise InputError("exceedance needs at least one realisation.")
    # Sums about one of the values lose few digits, and none when all are equal.
    first_solved = int(is_solved(result).argmax()) if failed else 0
    centre = worst.isel(realisation=first_solved, drop=True).compute(scheduler="synchronous").astype(float)
    count, known, first, second = (xr.zeros_like(centre, dtype) for dtype in (int, int, float, float))
    for slab in slabs(worst):
        deviation = (slab - centre).fillna(0) if failed else slab - centre
        count += breaks(slab, labels).sum("realisation")
        known += slab.count("realisation")
        first += deviation.sum("realisation", skipna=False)
        second += (deviation**2).sum("realisation", skipna=False)
    if (known != trials - failed).any():
        raise InputError("exceedance cannot count missing values; select realisations with isel, not with where.")
    sd = ((second - first**2 / known).clip(min=0) / max(trials - failed - 1, 1)) ** 0.5
    judged = judge(labels, count, centre + first / known, sd, trials, confidence, failed)
    return judged.assign_coords(result["applies"].coords)
