"""A result whose model is to be run again."""

import numpy as np

from stress.engine.ensemble import Plan
from stress.engine.planning.inputs import draw
from stress.errors import InputError, warn
from stress.model.model import contents
from stress.results.loading import ModelSource, Origin, origin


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
    """A warning, if a result's values are not its model's. Joined results keep only the first one's attributes."""
    result = found.result
    if result is None or "deterministic" not in result:
        return []
    run = contents(found.model).river.run
    plan = Plan(found.model, run.seed or 0, run.realisations)
    pairs = [(result["deterministic"], plan.deterministic["deterministic"])]
    if "draw" in result and result.kind == "ensemble" and result.is_whole:
        paths = plan.frame.labels["input"]
        pairs.append(
            (result["draw"].isel(realisation=0), paths.copy(data=draw(plan.ensemble.sampler, 0, 1)[: paths.size, 0]))
        )
    for stored, fresh in pairs:
        if stored.dims == fresh.dims:
            fresh = fresh.reindex({dim: stored[dim].values for dim in stored.dims if dim in stored.indexes})
            if (
                stored.shape == fresh.shape
                and (np.abs(stored.values - fresh.values) > 1e-3 * np.abs(fresh.values) + 1e-9).any()
            ):
                return [
                    "The model within this result does not give its values, and the answer is the model's. Results "
                    "that were joined keep only the first one's model, and an older release may have been corrected."
                ]
    return []
