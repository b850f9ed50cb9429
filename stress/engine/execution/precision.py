"""When a run to a precision looks at its intervals, and whether it should go on."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from stress.results.verdicts import binomial_interval

_ROUND_GROWTH = 1.25
_SURE = 0.999


def rounds(grain: int, most: int) -> Iterator[int]:
    """It depends on the model alone, so every run stops at the same place."""
    grains = 1
    while grains * grain < most:
        yield grains * grain
        grains = math.ceil(grains * _ROUND_GROWTH)
    yield most


def reason_to_stop(judged: xr.Dataset, precision: float, cap: int, is_limit: bool) -> str | None:
    """None to go on, "" if the precision has been reached, or else why it will not be.

    `is_limit` says that the cap is the most that any run may have, and not a size that was asked for.
    """
    count, unsolved = judged.attrs["realisations"], judged.attrs["unsolved"]
    applies = ~np.isin(judged["verdict"].values, ("", "dry"))
    by_mean = applies & (judged["statistic"].values == "mean")
    by_share, scale = applies & ~by_mean, np.abs(judged["limit"].where(judged["limit"] != 0, 1.0).values)
    of_shares = ((judged["upper"] - judged["lower"]).values / 2)[by_share].max(initial=0)
    of_means = ((judged["mean_upper"] - judged["mean_lower"]).values / scale / 2)[by_mean].max(initial=0)
    stopped = f"The run stopped at {count:,} realisations, short of the precision asked for"

    # Each unsolved realisation could go either way, so half their share stays in every half-width.
    floor = float(binomial_interval(unsolved, count, _SURE)[0]) / 2
    if by_share.any() and floor >= precision:
        return (
            f"{stopped}: {100 * unsolved / count:.2g} % of them could not be solved, which keeps each interval at "
            f"least {unsolved / count / 2:.2g} either way, however many are run."
        )
    if of_shares <= precision and by_mean.any() and unsolved:
        return f"{stopped}: a mean standard has no interval while some realisations cannot be solved."
    if of_shares <= precision and of_means <= precision:
        return ""
    if count >= cap:
        reached = f" It reached {np.fmax(of_shares, of_means):.2g}."
        return f"The run stopped at its cap of {count:,} realisations, not at the precision asked for.{reached}"
    if not is_limit:
        return None
    # Low estimates, from the end of each interval that would need the fewest.
    variance = (judged["lower"] * (1 - judged["upper"])).values[by_share].max(initial=0)
    needed = max(3.84 * variance / (precision - floor) ** 2, count * (np.nan_to_num(of_means) / precision) ** 2 / 4)
    return f"{stopped}: that would take over {needed:.2g} of them, and the limit is {cap:,}." if needed > cap else None
