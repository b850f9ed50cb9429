"""What a grid is judged by: the values that standards limit, and the rates that its tanks must follow."""

import warnings
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from stress.model.description import Description
from stress.model.extents import mean_flux
from stress.model.processes.constituents import REACTIONS
from stress.model.schema.river import Reach
from stress.model.values.distributions import mean_of
from stress.model.values.quantities import RATE


def limited_statistic(river: Description, worst: NDArray[np.float64]) -> NDArray[np.float64]:
    """From (place, standard, realisation), the mean or percentile that each standard limits."""
    mean, quantile = (np.nanmean, np.nanquantile) if np.isnan(worst).any() else (np.mean, np.quantile)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        columns = [
            mean(own, axis=-1)
            if each.statistic == "mean"
            else quantile(own, 1 - each.allowed if each.side == "max" else each.allowed, axis=-1)
            for each, own in zip(river.standards, worst.swapaxes(0, 1), strict=True)
        ]
    return np.column_stack(columns)


def fastest_rate(river: Description, reach: Reach, constituents: Collection[str]) -> tuple[float, str]:
    """Per day at 20 C, and its key, among the first-order rates that change these constituents' masses."""
    rates = {
        key: river.local(reach, "rates", key)
        for key in river.active_rates.intersection(REACTIONS)
        if REACTIONS[key].quantity == RATE and REACTIONS[key].of in constituents and REACTIONS[key].of != "do"
    }
    for name in (name for name in river.substances if name in constituents):
        rates |= {f"{name}.{key}": river.local_substance(reach, name, key) for key in ("decay", "settling")}
    return max(((mean_of(rate), key) for key, rate in rates.items() if mean_of(rate)), default=(0.0, ""))


def entering_mean(river: Description, name: str) -> float:
    """In a steady model, the mean concentration of all that enters."""
    flux = 0.0 if river.time else sum(mean_flux(river, each, name) for each in river.inflows)
    return flux / (sum(river.mean_flows.values()) or 1)
