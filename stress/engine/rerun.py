"""A result whose model is to be run again."""

import numpy as np
import xarray as xr

from stress.engine.ensemble import Plan
from stress.errors import InputError, warn
from stress.results.loading import ModelSource, Origin, origin

# How many realisations are run again, to see that they are the model's.
_CHECKED, _CHECKED_IN_TIME = 8, 1
_TERMS = ("limit", "allowed", "applies", "station_applies")


def whole_origin(source: ModelSource) -> Origin:
    """For an analysis that runs a result's model again, which would undo any selection from it."""
    found = origin(source)
    if found.selection:
        raise InputError(
            f"{found.selection}, and its model has to be run again. "
            "Give the whole result, or `stress.load(result)` with the number of realisations wanted."
        )
    if found.result and found.result.cut:
        cut = " and ".join(f"every {dim}" for dim in found.result.cut)
        warn([f"This result is a selection, but its model is run again whole, so the answer covers {cut}."], 4)
    warn(mismatch(found), 4)
    return found


def mismatch(found: Origin) -> list[str]:
    """Warnings, if a result's standards or values are not its model's, as when it was edited or joined."""
    result = found.result
    if result is None or "deterministic" not in result:
        return []
    run, notes = result.river.run, list[str]()
    plan = Plan(result.model, run.seed or 0, run.realisations)
    fresh = plan.deterministic
    if any(_differs(result[name], fresh[name]) for name in _TERMS if name in result and name in fresh):
        notes.append(
            "This result's standards have been changed, but the answer uses those of its model. To change one, "
            'use stress.load(result).with_values({"standard.NAME.max": ...}) or --set.'
        )
    pairs = [(result["deterministic"], fresh["deterministic"])]
    if result.kind == "ensemble" and result.is_whole:
        checked = _CHECKED_IN_TIME if result.is_transient else _CHECKED
        for number in np.unique(np.linspace(result.count - 1, 0, checked).astype(int)).tolist():
            again = plan.frame.ensemble(plan.ensemble.simulate(number, 1).table, number).assign_coords(fresh.coords)
            names = [name for name in ("draw", "concentration") if name in result]
            pairs += [(result[name].isel(realisation=[number]), again[name]) for name in names]
    if any(_differs(*pair) for pair in pairs):
        notes.append(
            "The model within this result does not give its values, and the answer is the model's. Results that "
            "were joined keep only the first one's model, and an older release's values may have been corrected."
        )
    return notes


def _differs(stored: xr.DataArray, fresh: xr.DataArray) -> bool:
    """Wherever they have the same labels."""
    if stored.dims != fresh.dims or not stored.size:
        return False
    fresh = fresh.reindex({dim: stored[dim].values for dim in stored.dims if dim in stored.indexes})
    return stored.shape == fresh.shape and bool(
        (abs(stored.values - fresh.values) > 1e-3 * abs(fresh.values) + 1e-9).any()
    )
