"""Whether a transient run went on for long enough to see the whole event."""

import numpy as np
import xarray as xr

from stress.errors import listed
from stress.results.storage.opening import slabs
from stress.results.verdicts import breaks

_NOTICEABLE_RISE = 1 + 1e-6


def extreme(result: xr.Dataset, variable: str, side: str) -> xr.DataArray:
    """The "min" or "max" over the solved realisations."""
    if variable not in result:
        return result[f"{variable}_{side}"]
    pick = (np.fmax if side == "max" else np.fmin).reduce
    parts = [slab.reduce(pick, "realisation") for slab in slabs(result[variable])]
    return parts[0].copy(data=pick([part.values for part in parts]))


def cut_short(result: xr.Dataset) -> list[str]:
    """Warnings that the run ends before the event does, which flatters peaks, durations and verdicts."""
    if "time" not in result.dims or not result.sizes.get("constituent"):
        return []
    # A summary's values, or each realisation's.
    start, peak, when = (
        result[name if name in result else f"{name}_max"] for name in ("concentration", "peak", "peak_time")
    )
    has_risen = peak > start.isel(time=0, drop=True) * _NOTICEABLE_RISE
    # Oxygen that is still rising is recovering.
    rising = has_risen & (when >= np.float32(result["time"].values[-1])) & (result["constituent"] != "do")
    others = [dim for dim in rising.dims if dim == "realisation"]
    findings = {
        "is still rising": rising.any(others),
        "has yet to arrive": ~has_risen.any(others) & peak.notnull().any(others) & _mostly_in_river(result),
    }
    found = [
        f"{name} {state} at {listed(result['station'].values[where], 5)}"
        for state, cells in findings.items()
        for name in result["constituent"].values
        if (where := cells.sel(constituent=name).values).any()
    ]
    last = result[[name for name in result if str(name).startswith("concentration")]].isel(time=-1)
    for number in np.flatnonzero(result["standard_constituent"].isin(result["constituent"].values).values):
        standard = result[["applies"]].isel(standard=number)
        name, side = standard["standard_constituent"].item(), standard["side"].item()
        broken = breaks(extreme(last.sel(constituent=name), "concentration", side), standard)
        if (where := (broken & (standard["applies"] != 0)).values).any():
            stations = listed(result["station"].values[where], 5)
            found.append(f"standard {standard['standard'].item()} is still broken at {stations}")
    if not found:
        return []
    some = "" if result.attrs.get("kind") == "deterministic" else ", in some realisations"
    return [
        f"When the run ends{some}, {'; '.join(found)}. What comes later is not counted, so lengthen time.duration "
        "to see it all."
    ]


def _mostly_in_river(result: xr.Dataset) -> xr.DataArray:
    """For each constituent, whether over half of what was spilt is still in the river at the end."""
    budget = result["deterministic_mass_budget"]
    initial, spilled, final = (budget.sel(term=term).values for term in ("initial", "spilled", "final"))
    return result["constituent"].isin(result["carried"].values[(spilled > 0) & (final - initial > spilled / 2)])
