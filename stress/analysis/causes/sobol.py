"""Sobol indices, from runs made for the purpose and analysed by SALib."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.analysis.arguments import Names, one_of
from stress.analysis.causes.sensitivity import RESIDENCE_TIME
from stress.analysis.targets import Target, choose_target, months_of
from stress.engine.execution.crew import Crew
from stress.engine.execution.request import whole_argument
from stress.engine.levers import SomeMonths
from stress.engine.planning.inputs import Which, numbered
from stress.engine.rerun import whole_origin
from stress.engine.trial_solver import TrialSolver
from stress.engine.trials import Trials, TwinSamples, settle
from stress.errors import InputError, listed, warn
from stress.model.model import contents
from stress.model.processes.influence import independent_groups
from stress.model.routes import inputs_elsewhere
from stress.model.values.months import MONTH
from stress.results.cut_short import cut_short
from stress.results.loading import ModelSource
from stress.results.unsolved import LEFT_OUT
from stress.results.verdicts import CONFIDENCE, check_confidence

MOST_INPUTS = 300
_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 2**18
_MOST_UNSOLVED = 0.01  # share of the samples


def sobol_indices(
    model: ModelSource,
    *,
    reach: Names | None = None,
    station: Names | None = None,
    standard: str | None = None,
    constituent: str | None = None,
    variable: str | None = None,
    samples: int = 8192,
    seed: int | None = None,
    confidence: float = CONFIDENCE,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> xr.Dataset:
    """The share of one output's variance that each input causes alone, `first`, and with others too, `total`.

    Each has a bootstrap interval, as `first_lower` and so on. The output is chosen as in `sensitivity`. The indices
    hold only for independent inputs, so correlated ones are taken together as one, with a warning. The model is run
    `samples` times for each input, and twice more; a power of 2 is best. The attribute `unsolved` counts the samples
    left out because the flow failed in one of their runs; over 1 % is refused. `workers`, `client` and `progress`
    are as in `run`. The month and the inputs that follow it are one input too. For a standard with months, the
    samples are of those months, and their number is only about that asked for.
    """
    from SALib.analyze import sobol

    check_confidence(confidence)
    model = whole_origin(model).model
    river, _, cautions, source, _ = contents(model)
    settings = settle(model, whole_argument("samples", samples, _FEWEST_SAMPLES, _MOST_SAMPLES), seed)
    kept = [each.name for each in river.recorded]
    kept = kept if constituent is None else [one_of("constituent", constituent, river.constituents)]
    trials = Trials(model, settings, Crew(workers, client, progress), kept)
    pilot = trials.pilot()
    target = choose_target(
        pilot, reach=reach, station=station, standard=standard, constituent=constituent, variable=variable
    )
    elsewhere = inputs_elsewhere(river, target.reach)
    groups = [
        near for group in independent_groups(river) if (near := [each for each in group if each not in elsewhere])
    ]
    groups = [group for group in groups if group != [MONTH]]
    rows = {" + ".join(group): [trials.rows[path] for path in group] for group in groups}
    if "residence_factor" in trials.plan.frame.rows:
        rows[RESIDENCE_TIME] = trials.hidden_rows
    if not 0 < len(rows) <= MOST_INPUTS:
        found = f"{len(rows):,} independent random inputs bear on the {target.description}"
        advice = " `sensitivity` ranks any number from a result." if rows else ""
        raise InputError(f"{source}: {found}; Sobol indices take 1 to {MOST_INPUTS}.{advice}")
    trials.require_time(len(rows) + 2)
    season = SomeMonths(trials.rows[MONTH], months) if (months := months_of(pilot, target)) else None
    if season:
        # Only the samples whose two sets of draws both fall in those months are run.
        share = np.isin(river.random_inputs[MONTH].samples, months).mean()
        drawn = math.ceil(settings.realisations / share**2)
        trials = Trials(model, settings._replace(realisations=drawn), trials.crew, kept)
    twins = TwinSamples(trials)
    cell = tuple(trials.labels.indexes[dim].get_loc(name) for dim, name in target.selection.items())
    parts: list[NDArray[np.float64]] = []
    with trials.crew.showing(trials.settings.realisations):
        trials.each_batch(partial(_saltelli, trials.solver, twins, season, rows, target.stored, cell), parts.append)
    samples = sum(map(len, parts))
    outputs, unsolved = _usable(np.concatenate(parts), target, source)
    if np.ptp(outputs) <= 1e-12 * np.abs(outputs).max():
        raise InputError(f"{source}: the {target.description} does not vary, so it has no variance to divide.")
    problem = {"num_vars": len(rows), "names": list(rows)}
    # SALib takes a seed of 0 for none.
    found = sobol.analyze(problem, outputs, calc_second_order=False, conf_level=confidence, seed=settings.seed + 1)

    notes = [*cautions, *cut_short(pilot), *trials.plan.refinement.run_ends(True, {}).values()]
    if unsolved:
        notes.append(f"In {unsolved:,} of {samples:,} samples a run failed. {LEFT_OUT}")
    notes += [f"Correlated inputs are taken together as one: {listed(group)}." for group in groups if group[1:]]
    if max(found["S1_conf"].max(), found["ST_conf"].max()) > 0.1:
        notes.append(f"With {samples:,} samples some indices are uncertain by over 0.1. Take more.")
    warn(notes)
    figures = {
        name + suffix: ("input", found[key] + sign * found[f"{key}_conf"])
        for name, key in (("first", "S1"), ("total", "ST"))
        for suffix, sign in (("", 0), ("_lower", -1), ("_upper", 1))
    }
    attributes = {
        "samples": samples,
        "unsolved": unsolved,
        "seed": settings.seed,
        "confidence": confidence,
    }
    answer = xr.Dataset(figures, {"input": list(rows)}, target.attributes | attributes | {"warnings": "\n".join(notes)})
    return answer.isel(input=np.argsort(-found["ST"], kind="stable"))


def _saltelli(
    solver: TrialSolver,
    twins: TwinSamples,
    season: SomeMonths | None,
    rows: dict[str, list[int]],
    variable: str,
    cell: tuple[Any, ...],
    start: int,
    count: int,
) -> NDArray[np.float64]:
    """The output from the first draws, from those with each input's `rows` swapped, and from the second draws."""

    def output(draws: NDArray[np.float64], second_residence: bool) -> NDArray[np.float64]:
        batch = solver.solve(draws, which + twins.offset * second_residence, count, double=True)
        values = solver.values(batch, variable)[cell]
        return np.where(solver.solved(batch), np.where(np.isnan(values), np.inf, values), np.nan)

    first, second = twins.draws(start, count)
    which: Which = start
    if season:
        kept = np.flatnonzero((season.holds(first) & season.holds(second))[:count]).astype(np.int64)
        if not (count := len(kept)):
            return np.zeros((0, len(rows) + 2))
        which, (first, second) = start + kept, (each.take(numbered(kept, count), axis=1) for each in (first, second))
    outputs = [output(first, False)]
    for name, swapped in rows.items():
        mixed = first.copy()
        mixed[swapped] = second[swapped]
        outputs.append(output(mixed, name == RESIDENCE_TIME))
    return np.column_stack([*outputs, output(second, True)])


def _usable(outputs: NDArray[np.float64], target: Target, source: str) -> tuple[NDArray[np.float64], int]:
    """The outputs of the samples whose every run was solved, and how many others there are."""
    solved = ~np.isnan(outputs).any(axis=1)
    unsolved = len(outputs) - int(solved.sum())
    if unsolved > _MOST_UNSOLVED * len(outputs):
        raise InputError(
            f"{source}: in {unsolved:,} of {len(outputs):,} samples a run failed, and without them the inputs are not "
            "independent, as Sobol indices need. `run` says where the flow fails, and `sensitivity` ranks the rest."
        )
    if (never := int(np.isinf(outputs).sum())) and target.variable != "arrival_time":
        raise InputError(
            f"{source}: {target.dimension} {target.place} is dry in {never:,} of {outputs.size:,} runs, where the "
            f"{target.description} has no value. Sobol indices need one from every run, since without the dry ones the "
            "inputs are not independent. `sensitivity` ranks the inputs over the wet ones."
        )
    if never:
        raise InputError(
            f"{source}: the limit is never broken in {never:,} of {outputs.size:,} runs, so the {target.description} "
            "has no variance. Ask for time_above_limit, or use `sensitivity`, which ranks those runs last."
        )
    return outputs[solved].ravel(), unsolved
