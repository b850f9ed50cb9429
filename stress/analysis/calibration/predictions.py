"""A model's value at each observation, for many sets of parameters at once."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stress.analysis.calibration.parameters import Parameter
from stress.analysis.comparison.observations import readings_of
from stress.analysis.comparison.skill import inner_tank
from stress.engine.ensemble import Plan
from stress.engine.grids.tank_counts import with_tanks_stated
from stress.engine.steady.gauging import SteadyGauges
from stress.errors import RunError
from stress.model.description import Description
from stress.model.model import Model, contents

Array = NDArray[np.float64]
_FINE_OUTPUTS = 1000
_TRIALS_AT_ONCE = 64


class Predictions:
    """Every other input is at its mean."""

    def __init__(self, model: Model, parameters: list[Parameter], observed: pd.DataFrame) -> None:
        self._paths = [each.path for each in parameters]
        levers = {each.path: {"dist": "uniform", "min": each.start, "max": each.start} for each in parameters}
        model = with_tanks_stated(model.with_values(levers))
        model = model.with_values(_output_for(contents(model).river, observed))
        self.plan, river = Plan(model, 0, 1), contents(model).river
        self._is_gauged = observed["constituent"].isin(list(readings_of(river))).to_numpy() & (not river.time)
        self._rows, self._weights = self._find_rows(river, observed[~self._is_gauged])
        if self._is_gauged.any():
            gauged = observed.loc[self._is_gauged, ["constituent", "reach", "at"]]
            self._gauge_of, gauges = pd.MultiIndex.from_frame(gauged).factorize()
            self._gauges = SteadyGauges(river, list(gauges))

    def __call__(self, values: Array) -> Array:
        """From (parameter, trial) to (observation, trial), with NaN where a trial fails."""
        width = min(_TRIALS_AT_ONCE, self.plan.widest_batch)
        return np.hstack([self._run(values[:, at : at + width]) for at in range(0, values.shape[1], width)])

    def _run(self, values: Array) -> Array:
        inputs, count = dict(zip(self._paths, values, strict=True)), values.shape[1]
        found = np.full((len(self._is_gauged), count), np.nan)
        if self._is_gauged.any():
            found[self._is_gauged] = self._gauges.read(inputs, count)[self._gauge_of]
        if not self._is_gauged.all():
            try:
                before, after = self.plan.evaluate(inputs, count).table[self._rows]
            except RunError:
                # One trial that overflows spoils its whole batch.
                return (
                    np.hstack([self._run(half) for half in np.array_split(values, 2, axis=1)]) if count > 1 else found
                )
            found[~self._is_gauged] = before + self._weights[:, None] * (after - before)
        return found

    def _find_rows(self, river: Description, observed: pd.DataFrame) -> tuple[NDArray[np.int64], Array]:
        """The two rows of the solver's table that each observation lies between, and the weight of the second."""
        frame, rows, weights = self.plan.frame, np.zeros((2, len(observed)), np.int64), np.zeros(len(observed))
        numbers = {each.name: frame.extract(each, np.arange(frame.height)[:, None])[..., 0] for each in frame.variables}
        recorded = {each.name: number for number, each in enumerate(river.recorded)}
        stations = {each.name: number for number, each in enumerate(river.stations)}
        groups: Any = observed.groupby(["constituent", *(["station"] if river.time else ["reach", "at"])]).indices
        for (name, place, *at), chosen in groups.items():
            if river.time:
                curve = (numbers["concentration"][..., recorded[name]] if name in recorded else numbers[name]).T
                moments = np.interp(observed["time"].iloc[chosen], frame.labels["time"], np.arange(curve.shape[1]))
                rows[:, chosen] = curve[stations[place], np.array([np.floor(moments), np.ceil(moments)], int)]
                weights[chosen] = moments % 1
            elif (tank := inner_tank(river, place, *at)) is None:
                rows[:, chosen] = numbers["concentration"][river.network.number[place], recorded[name]]
            else:
                rows[:, chosen] = numbers["profile"][tank, recorded[name]]
        return rows, weights


def _output_for(river: Description, observed: pd.DataFrame) -> dict[str, Any]:
    """Keep what was observed, at times close enough that interpolating between them does not bend the fit."""
    sampled = observed[observed["constituent"].isin(list(river.constituents))]
    output: dict[str, Any] = {"constituents": sampled["constituent"].unique().tolist()} if len(sampled) else {}
    if not river.time:
        places = sampled[["reach", "at"]].drop_duplicates().itertuples(index=False)
        return {"output": output | {"profile": any(inner_tank(river, *place) is not None for place in places)}}
    steps = observed["time"].unique() / river.time.output_step
    room = max(_FINE_OUTPUTS * min(1, 100 / len(river.stations) / max(len(river.constituents), 1)), 1)
    most = math.ceil(room * river.time.output_step / river.time.duration)
    parts = next((each for each in range(1, most) if np.allclose(steps * each, np.round(steps * each), 0, 1e-6)), most)
    return {"output": output, "time.output_step": river.time.output_step / parts}
