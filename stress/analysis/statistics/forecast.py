"""What a transient result forecasts at its stations."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from stress.analysis.statistics.percentiles import find_percentiles
from stress.engine.trials import Trials
from stress.results.cut_short import cut_short

_PILOT = 32


def at_means(result: xr.Dataset, variable: str) -> xr.DataArray:
    return result["deterministic" if variable == "concentration" else f"deterministic_{variable}"]


def spread(result: xr.Dataset, variable: str, percents: Sequence[float] = (5, 50, 95)) -> xr.DataArray:
    """Percentiles, along the last axis, from any kind of result. A time that never comes is infinite."""
    if result.attrs.get("kind") == "deterministic":
        return at_means(result, variable).fillna(np.inf).expand_dims(percentile=list(percents), axis=-1)
    return find_percentiles(result, percents, variable=variable)["value"]


def trial_cut_short(trials: Trials) -> list[str]:
    """The same for an ensemble that is not kept, from its first few realisations."""
    return cut_short(trials.pilot(_PILOT)) if "time" in trials.labels.dims else []
