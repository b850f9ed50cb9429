"""Fit a model's inputs to observations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stress.analysis.calibration.intervals import Estimates
from stress.analysis.calibration.least_squares import MOST_STEPS, Objective
from stress.analysis.calibration.parameters import Wanted, read_parameters
from stress.analysis.calibration.predictions import Predictions
from stress.analysis.comparison.observations import observable, read_observations
from stress.analysis.comparison.skill import agreement
from stress.engine.ensemble import Plan
from stress.engine.execution.crew import Crew
from stress.errors import InputError, listed, shown, warn
from stress.model.description import Description
from stress.model.files.toml_writing import check_model_output, write_model
from stress.model.model import Model, as_written, contents
from stress.model.schema.fields import plain
from stress.model.schema.river import Run
from stress.readers.table import TableSource
from stress.results.loading import ModelSource, load

MOST_OBSERVATIONS = 100_000
_USUAL_STEPS = 60
_POOR_EFFICIENCY = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` found.

    Attributes:
        model: the model with a distribution for each fitted input, and their correlations.
        parameters: by path, the `value`, its interval, the bounds and a `status`.
        correlation: of the estimates, by path and path.
        skill: the best fit's bias, RMSE and Nash-Sutcliffe efficiency, for each constituent and station.
        observations: those that were used, with the best fit beside them as `modelled`.
        warnings: those that were raised about the fit.
    """

    model: Model
    parameters: pd.DataFrame
    correlation: pd.DataFrame
    skill: pd.DataFrame
    observations: pd.DataFrame
    warnings: list[str]

    def __repr__(self) -> str:
        return "\n\n".join([self.parameters.to_string(), self.skill.to_string(index=False), *self.warnings])


def calibrate(
    model: ModelSource,
    observations: TableSource,
    parameters: Wanted,
    *,
    confidence: float = 0.95,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
    **reading: Any,
) -> Calibration:
    """Fit inputs by bounded least squares, with every other input at its mean.

    Args:
        model: a steady or transient model. Its values are where the search starts.
        observations: a file or a DataFrame of concentrations, flows, depths or stages.
        parameters: the paths to fit, or their bounds by path, as in {"rates.bod_decay": (0.05, 2)}. None leaves a
            bound to be chosen.
        confidence: of the intervals.
        output: a file to write the fitted model to.
        workers: how many threads.
        client: a dask.distributed Client to run on instead. The answer is the same.
        progress: show a bar in a terminal or a notebook.
        reading: options of `read_observations`.
    """
    if not isinstance(confidence, float | int) or not 0.5 <= confidence < 1:
        raise InputError(f"confidence: found {shown(confidence)}; it must be from 0.5 to under 1, such as 0.95.")
    model = load(model)
    files = [*contents(model).files, *([Path(observations)] if isinstance(observations, str | PathLike) else [])]
    path = None if output is None else check_model_output(output, files)
    unknowns = read_parameters(model, parameters)
    # This drops their correlations. Also, a rate that the model leaves at 0 may be what makes an observed constituent.
    started = model.with_values({each.path: each.start for each in unknowns})
    river, observed = contents(started).river, read_observations(observations, started, **reading)
    _check_count(observed, len(unknowns))
    crew = Crew(workers, client, progress)
    predictions = Predictions(started, unknowns, observed, crew)
    predictions.require_time(_USUAL_STEPS, 2 * len(unknowns) + 1)

    objective = Objective(predictions, unknowns, observed)
    with crew.showing():
        ends = objective.minimise()
    if not ends:
        predictions.plan.at_means  # noqa: B018 - raises with the place and cause of the failure
        raise InputError("The model cannot be solved at its own values or at any near them.")
    best, *others = ends
    estimates = Estimates(objective, best, *_along_series(river, observed), confidence)
    fitted = _fitted_model(started, *estimates.as_inputs())

    observed, table = observed.assign(modelled=best.modelled), estimates.table()
    skill = _skill(river, observed)
    notes = [*estimates.warnings(others), *_doubts(fitted, estimates, skill)]
    if len(river.correlations) < len(contents(model).river.correlations):
        notes.append("The correlations that the model gave the fitted inputs are replaced by those of the fit.")
    found = Calibration(
        fitted, table, pd.DataFrame(estimates.spread()[1], table.index, table.index), skill, observed, notes
    )
    if path:
        _write(path, found, confidence)
    warn(notes)
    return found


def _check_count(observed: pd.DataFrame, parameters: int) -> None:
    if len(observed) > MOST_OBSERVATIONS:
        raise InputError(f"observations: found {len(observed):,}; the limit is {MOST_OBSERVATIONS:,}. Thin them.")
    if (measured := int((~observed["censored"]).sum())) <= parameters:
        found = f"found {measured} besides non-detects, for {parameters} parameters"
        raise InputError(f"observations: {found}. With no more than that, nothing shows how good a fit is.")


def _along_series(river: Description, observed: pd.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Errors run on in time at one station, or in a steady model down the river."""
    if river.time:
        return observed.groupby(["constituent", "station"]).ngroup().to_numpy(), observed["time"].to_numpy(float)
    reaches = [river.reaches[number] for number in river.network.order]
    above = pd.Series([each.length for each in reaches], [each.name for each in reaches]).cumsum().shift(fill_value=0)
    return pd.factorize(observed["constituent"])[0], (observed["reach"].map(above) + observed["at"]).to_numpy(float)


def _fitted_model(model: Model, inputs: dict[str, Any], correlations: list[dict[str, Any]]) -> Model:
    river = contents(model).river
    changes = inputs | {"correlation": plain(river.correlations) + correlations}
    if river.run.realisations == 1:
        # As an imported deck has, while nothing in it is random.
        changes["run.realisations"] = Run().realisations
    return model.with_values(changes)


def _skill(river: Description, observed: pd.DataFrame) -> pd.DataFrame:
    keys, quantities = ["constituent", "station"] if river.time else ["constituent"], observable(river)
    groups: Any = observed.groupby(keys, sort=False)
    return pd.DataFrame(
        dict(zip(keys, place, strict=True))
        | {"unit": quantities[place[0]].unit}
        | agreement(group, group["modelled"].to_numpy())
        for place, group in groups
    )


def _series_names(skill: pd.DataFrame) -> list[str]:
    return [" at ".join(place) for place in skill.filter(["constituent", "station"]).to_numpy()]


def _doubts(fitted: Model, estimates: Estimates, skill: pd.DataFrame) -> Iterator[str]:
    objective, best = estimates.objective, estimates.best
    if not best.has_converged:
        yield f"The fit was still improving after {MOST_STEPS} steps. Start again from it, or fit fewer inputs."
    if (poor := skill[skill["nse"] < _POOR_EFFICIENCY]).size:
        found = listed(f"{name} ({nse:.2f})" for name, nse in zip(_series_names(poor), poor["nse"], strict=True))
        yield (
            f"The Nash-Sutcliffe efficiency is under {_POOR_EFFICIENCY} for {found}. Unless those data are mostly "
            "noise, the model lacks something or started too far off, and the intervals mean little."
        )
    means = np.array([[contents(fitted).river.random_inputs[each.path].mean] for each in estimates.parameters])
    cost, has_moved = (
        objective.cost(best.modelled),
        (abs(means[:, 0] - estimates.values) > 1e-4 * estimates.units).any(),
    )
    if has_moved and not objective.cost(objective.predictions(means)[:, 0]) <= max(1.2 * cost, cost + len(means)):
        yield (
            "Bounds cut the fitted distributions, which moves their means off the best fit. For a run at mean inputs, "
            "put in the fitted values themselves."
        )
    try:
        plan = Plan(fitted, 0, 1)
        yield from plan.warnings(plan.at_means.tallies, 1)
    except InputError as error:
        yield f"The fitted model will not run as it stands: {error}"


def _write(path: Path, found: Calibration, confidence: float) -> None:
    table, skill = found.parameters, found.skill
    scores = (
        f"- {name}: {row.n:,} observations, RMSE {row.rmse:.3g} {row.unit}"
        + ("" if math.isnan(row.nse) else f", Nash-Sutcliffe efficiency {row.nse:.4g}")
        for name, (_, row) in zip(_series_names(skill), skill.iterrows(), strict=True)
    )
    heading = [
        f"Calibrated by fitting {listed(table.index, len(table))}. These figures are of that fit, not of a test:"
    ]
    heading += [*scores, *(["", "CHECK THESE:"] if found.warnings else []), *(f"- {note}" for note in found.warnings)]
    remarks = {
        str(name): f"Fitted {str(name).rpartition('.')[2]}: {row['value']:.6g} {row['unit']}".rstrip()
        + f"; {100 * confidence:g} % interval {row['lower']:.4g} to {row['upper']:.4g}; {row['status']}."
        for name, row in table.iterrows()
    }
    write_model(path, as_written(found.model), heading, remarks)
