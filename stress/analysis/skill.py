"""How well a result agrees with observations."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stress.analysis.observations import read_observations
from stress.engine.loading import load
from stress.errors import InputError, listed, shown
from stress.model.description import Description
from stress.model.model import contents
from stress.model.network import tank_at
from stress.readers.table import TableSource

_PLACE = ["constituent", "reach", "at"]


def compare(result: xr.Dataset, observations: TableSource, *, band: float = 0.9) -> pd.DataFrame:
    """Bias, RMSE and the share of observations inside the ensemble's central `band`, for each constituent and place.

    `observations` is a file or a DataFrame that `read_observations` can read unaided, such as the one that it returns.
    An error is the ensemble's mean less an observation. A non-detect may lie anywhere under its limit, so it counts
    as the limit or the ensemble's mean, whichever is less, and as inside the band if the band starts under the limit.
    """
    if not isinstance(result, xr.Dataset) or "deterministic" not in result:
        raise InputError("compare needs a STRESS result, as `stress.run` or `stress.open` gives it.")
    if not isinstance(band, float | int) or not 0 < band < 1:
        raise InputError(f"band: found {shown(band)}; it must be between 0 and 1, such as 0.9.")
    model = load(result)
    river = contents(model).river
    rows: list[dict[str, Any]] = []
    groups: Any = read_observations(observations, model).groupby(_PLACE, sort=False)
    for place, observed in groups:
        mean, lower, upper = _predicted(result, river, band, *place)
        values, censored = observed["value"].to_numpy(), observed["censored"].to_numpy()
        counted = np.where(censored, np.minimum(values, mean), values)
        # The ensemble is stored as float32, so a value on the band's edge is compared as one.
        rounded = values.astype(np.float32)
        inside = (rounded >= np.float32(lower)) & (censored | (rounded <= np.float32(upper)))
        rows.append(
            dict(zip(_PLACE, place, strict=True))
            | {"unit": river.constituents[place[0]].quantity.unit, "n": len(values), "censored": int(censored.sum())}
            | {"observed": counted.mean(), "modelled": mean, "bias": mean - counted.mean()}
            | {"rmse": math.sqrt(np.mean((mean - counted) ** 2)), "lower": lower, "upper": upper}
            | {"inside": math.nan if math.isnan(lower) else inside.mean()}
        )
    rows.sort(key=lambda row: (row["constituent"], river.network.number[row["reach"]], row["at"]))
    return pd.DataFrame(rows)


def _predicted(
    result: xr.Dataset, river: Description, band: float, constituent: str, name: str, at: float
) -> tuple[float, float, float]:
    """The mean and the ends of the band, in the tank that holds a place."""
    if constituent not in result["constituent"] or name not in result["reach"]:
        cure = "Run it again with that under [output] constituents, or leave those observations out"
        raise InputError(f"The result does not keep {constituent} for reach {shown(name)}. {cure}.")
    number = river.network.number[name]
    tank = tank_at(river.reaches[number], at)
    chosen: dict[str, Any] = {"constituent": constituent, "reach": name}
    variable, at_means = "concentration", "deterministic"
    if tank < river.reaches[number].tanks - 1:
        if "deterministic_profile" not in result:
            found = f"There are observations {at:g} m down reach {shown(name)}, but the result keeps only outlets"
            raise InputError(f"{found}. Run it again with --set output.profile=true.")
        chosen = {"constituent": constituent, "tank": tank + sum(reach.tanks for reach in river.reaches[:number])}
        variable, at_means = "profile", "deterministic_profile"
    levels = [round((1 - band) / 2, 12), round((1 + band) / 2, 12)]
    if result.attrs["kind"] == "deterministic":
        return float(result[at_means].sel(chosen)), math.nan, math.nan
    if variable in result:
        values = result[variable].sel(chosen).to_numpy().astype(float)
        lower, upper = np.quantile(values, levels).tolist()
        return float(values.mean()), lower, upper
    kept = result["quantile"].to_numpy().tolist()
    if not set(levels) <= set(kept):
        bands = listed(f"{1 - 2 * level:g}" for level in kept if level < 0.5)
        raise InputError(f"band: found {band:g}; a summary keeps only the bands {bands}.")
    lower, upper = result[f"{variable}_quantile"].sel(chosen | {"quantile": levels}).to_numpy().tolist()
    return float(result[f"{variable}_mean"].sel(chosen)), lower, upper
