"""How well a result agrees with observations."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stress.analysis.comparison.observations import observable, read_observations, readings_of
from stress.errors import InputError, listed, shown, warn
from stress.model.description import Description
from stress.model.network import tank_at
from stress.readers.table import TableSource
from stress.results.view import ResultSource, View

Array = NDArray[np.float64]
_MOST_REGAUGED = 10_000


def compare(result: ResultSource, observations: TableSource, *, band: float = 0.9) -> pd.DataFrame:
    """Bias, RMSE and the share of observations inside the ensemble's central `band`, for each constituent and place.

    `observations` is a file or a DataFrame that `read_observations` can read unaided, such as the one that it returns.
    An error is the ensemble's mean less an observation. A non-detect may lie anywhere under its limit, so it counts
    as the limit or the ensemble's mean, whichever is less, and as inside the band if the band starts under the limit.
    A transient result is interpolated to the observations' times, and gives the Nash-Sutcliffe efficiency too.
    """
    result = View.of_any(result, "compare")
    if "deterministic" not in result:
        raise InputError("compare needs a STRESS result, as `stress.run` or `stress.open` gives it.")
    if not isinstance(band, float | int) or not 0 < band < 1:
        raise InputError(f"band: found {shown(band)}; it must be between 0 and 1, such as 0.9.")
    result = result.as_modelled("compare")
    model, river = result.model, result.river
    keys = ["constituent", "station"] if river.time else ["constituent", "reach", "at"]
    predictor, rows = _Predictor(result, river, band), list[dict[str, Any]]()
    groups: Any = read_observations(observations, model).groupby(keys, sort=False)
    for place, observed in groups:
        mean, lower, upper = predictor.in_time(observed["time"], *place) if river.time else predictor.steady(*place)
        if np.isnan(mean).any():
            raise InputError(
                f"The model has no water at {listed(map(str, place[1:]))} when {place[0]} was observed there."
            )
        # The ensemble is stored as float32, so a value on the band's edge is compared as one.
        rounded, censored = observed["value"].to_numpy(np.float32), observed["censored"].to_numpy()
        inside = (rounded >= np.float32(lower)) & (censored | (rounded <= np.float32(upper)))
        row = (
            dict(zip(keys, place, strict=True)) | {"unit": observable(river)[place[0]].unit} | agreement(observed, mean)
        )
        if not river.time:
            del row["nse"]
            row |= {"lower": float(lower), "upper": float(upper)}
        rows.append(row | {"inside": math.nan if np.isnan(lower).any() else inside.mean()})
    if river.time:
        order = {station.name: number for number, station in enumerate(river.stations)}
        rows.sort(key=lambda row: (row["constituent"], order[row["station"]]))
    else:
        rows.sort(key=lambda row: (row["constituent"], river.network.number[row["reach"]], row["at"]))
    warn(predictor.notes)
    return pd.DataFrame(rows)


def agreement(observed: pd.DataFrame, modelled: Array) -> dict[str, Any]:
    values, censored = observed["value"].to_numpy(), observed["censored"].to_numpy()
    counted = np.where(censored, np.minimum(values, modelled), values)
    square = float(np.mean((modelled - counted) ** 2))
    return (
        {"n": len(values), "censored": int(censored.sum()), "observed": counted.mean(), "modelled": np.mean(modelled)}
        | {"bias": np.mean(modelled) - counted.mean(), "rmse": math.sqrt(square)}
        | {"nse": 1 - square / counted.var() if np.ptp(counted) else math.nan}
    )


def inner_tank(river: Description, name: str, at: float) -> int | None:
    """The tank of a profile that holds a place, or None if that is its reach's last."""
    number = river.network.number[name]
    reach, stops = (
        river.reaches[number],
        [stop.at for stop in river.stops_of[name] if stop.inflows or stop.returns or stop.weirs],
    )
    tank, length = tank_at(reach, at), reach.length / reach.tanks
    # A tank's value is that at its end, so above an outfall within it, the tank before is nearer the truth.
    is_above = any(at < each < (tank + 1 - 1e-9) * length for each in stops)
    tank -= is_above and tank > 0 and not any(tank * length <= each <= at for each in stops)
    return tank + sum(river.tanks[:number]) if tank < reach.tanks - 1 else None


class _Predictor:
    """Its methods give the mean, and the two ends of the band."""

    def __init__(self, result: View, river: Description, band: float) -> None:
        self.result, self.river, self.band, self.notes = result, river, band, list[str]()
        self.levels = [round((1 - band) / 2, 12), round((1 + band) / 2, 12)]

    def steady(self, constituent: str, name: str, at: float) -> Array:
        if constituent in readings_of(self.river):
            return self._gauged(constituent, name, at)
        self._require(constituent, "reach", name)
        if (tank := inner_tank(self.river, name, at)) is None:
            return self._stored("concentration", {"constituent": constituent, "reach": name})
        if "deterministic_profile" not in self.result:
            found = f"There are observations {at:g} m down reach {shown(name)}, but the result keeps only outlets"
            raise InputError(f"{found}. Run it again with --set output.profile=true.")
        if tank not in self.result["tank"]:
            raise InputError(
                f"This selection has dropped the tank {at:g} m down reach {shown(name)}, which is observed."
            )
        return self._stored("profile", {"constituent": constituent, "tank": tank})

    def in_time(self, times: Iterable[float], constituent: str, name: str) -> Array:
        self._require(constituent, "station", name)
        if constituent in readings_of(self.river):
            curves = self._stored(constituent, {"station": name})
        else:
            curves = self._stored("concentration", {"constituent": constituent, "station": name})
        kept, wanted = self.result["time"].to_numpy().reshape(-1), np.fromiter(times, float)
        if len(kept) < 2 or wanted.min() < kept[0] or wanted.max() > kept[-1]:
            raise InputError("This result has been cut to some of its times. Give one that covers the observations.")
        fraction = np.interp(wanted, kept, np.arange(len(kept))) % 1
        bend = np.interp(wanted, kept, np.pad(np.abs(np.diff(curves[0], 2)), 1))
        if (bend * fraction * (1 - fraction) / 2).max() > 0.01 * np.abs(curves[0]).max():
            found = f"Interpolating {constituent} at {shown(name)} between output times may be out by over 1 %"
            self.notes.append(f"{found} of its peak. Shorten time.output_step.")
        return np.array([np.interp(wanted, kept, curve) for curve in curves])

    def _require(self, constituent: str, dim: str, name: str) -> None:
        is_kept = constituent in readings_of(self.river) or constituent in self.result["constituent"]
        if name not in self.result[dim]:
            raise InputError(f"This selection has dropped {dim} {shown(name)}, which has observations.")
        if not is_kept:
            cure = "Run it again with that under [output] constituents, or leave those observations out"
            raise InputError(f"The result does not keep {constituent} for {dim} {shown(name)}. {cure}.")

    def _stored(self, variable: str, chosen: dict[str, Any]) -> Array:
        result = self.result
        if result.is_deterministic:
            return _with_no_band(result.at_means(variable).sel(chosen).to_numpy())
        if variable in result:
            return self._spread(result[variable].sel(chosen).to_numpy())
        if f"{variable}_mean" not in result:
            raise _not_summarised(variable)
        kept = result["quantile"].to_numpy().tolist()
        if not set(self.levels) <= set(kept):
            bands = listed(f"{1 - 2 * level:g}" for level in kept if level < 0.5)
            raise InputError(f"band: found {self.band:g}; a summary keeps only the bands {bands}.")
        ends = [result[f"{variable}_quantile"].sel(chosen | {"quantile": level}) for level in self.levels]
        return np.array([result[f"{variable}_mean"].sel(chosen), *ends], float)

    def _gauged(self, reading: str, name: str, at: float) -> Array:
        """A steady result has the water only at outlets, so elsewhere it is solved again from the result's draws."""
        from stress.engine.steady.gauging import SteadyGauges

        if (
            at == self.river.reaches[self.river.network.number[name]].length
            and f"deterministic_{reading}" in self.result
        ):
            self._require(reading, "reach", name)
            return self._stored(reading, {"reach": name})
        gauges = SteadyGauges(self.river, [(reading, name, at)])
        if self.result.is_deterministic:
            return _with_no_band(gauges.read({}, 1)[0, 0])
        if "draw" not in self.result:
            raise _not_summarised(reading)
        if set(self.result.names("input")) != set(self.river.random_inputs):
            raise InputError(f"This result has been cut to some of its inputs, and the {reading} there needs them all.")
        draws = self.result["draw"][:, :_MOST_REGAUGED]
        values = dict(zip(draws["input"].to_numpy().tolist(), draws.to_numpy(), strict=True))
        return self._spread(gauges.read(values, draws.shape[1])[0])

    def _spread(self, values: NDArray[Any]) -> Array:
        """Over the last axis, which is the realisations."""
        if self.result.has_dry:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return np.array(
                    [np.nanmean(values, axis=-1, dtype=float), *np.nanquantile(values, self.levels, axis=-1)]
                )
        solved = ~np.isnan(values).reshape(-1, values.shape[-1]).any(axis=0)
        if not solved.any():
            raise InputError("Every realisation of this result failed, so there is nothing to compare.")
        if not solved.all():
            self.notes.append(f"{(~solved).sum():,} of {solved.size:,} realisations failed, and are left out.")
        values = values[..., solved].astype(float)
        return np.array([values.mean(axis=-1), *np.quantile(values, self.levels, axis=-1)])


def _with_no_band(mean: Array) -> Array:
    return np.array([mean, mean * np.nan, mean * np.nan])


def _not_summarised(name: str) -> InputError:
    return InputError(f"A summary does not keep the {name} there. Run it without --summary.")
