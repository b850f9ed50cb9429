"""Permits for all the discharges of a catchment at once, checked by a run."""

import math
from collections.abc import Iterable
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from stress.analysis.arguments import one_of
from stress.analysis.decisions.discharges import discharges_of, highest_mean, present_statistics, scaled
from stress.analysis.decisions.permit_search import FEWEST_REALISATIONS
from stress.analysis.plans import spending
from stress.analysis.plans.allotment import Allotment, by_equal_shares
from stress.analysis.plans.effluents import choose_discharges, effluents_of
from stress.analysis.plans.in_turn import Descent
from stress.analysis.plans.least_cost import search
from stress.analysis.plans.plan_check import checked, describe_check
from stress.analysis.plans.programmes import Programmes, with_options
from stress.analysis.plans.proof import Proof
from stress.analysis.plans.requirements import MOST_VALUES, Mask, Requirements
from stress.engine.execution.crew import Crew
from stress.engine.grids.tank_counts import with_tanks_stated
from stress.engine.rerun import whole_origin
from stress.engine.trials import Settings, Trials, settle
from stress.errors import InputError, listed, shown, warn
from stress.model.description import Description
from stress.model.files.toml_writing import check_model_output, write_model
from stress.model.model import Model, as_written, contents
from stress.model.schema.fields import leaves
from stress.model.values.distributions import Distribution
from stress.model.values.other_units import kept_unit
from stress.results.frame import stored_model
from stress.results.loading import ModelSource

METHODS = ("downstream", "equal", "least-cost")
_USUAL_REALISATIONS, _USUAL_VALUES = 100_000, MOST_VALUES // 16
_RUNS = 100  # a rough count of a plan's work
_FIGURES = ("mean", "sd", "p95", "present_mean")


class Draft(NamedTuple):
    """A plan before its check."""

    model: Model
    permits: list[dict[str, Any]]
    met: Mask  # for each requirement
    reasons: dict[int, str]  # for those that are not
    unsavable: Mask
    message: str
    more: xr.Dataset


def plan(
    model: ModelSource,
    method: str = "downstream",
    *,
    no_deterioration: bool = False,
    output: str | PathLike[str] | None = None,
    realisations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> xr.Dataset:
    """Permits for all the discharges and constituents of a steady model, so that the river meets its standards.

    Over (inflow, constituent) the answer has each permit's `mean`, `sd` and `p95`, with its `present_mean` and
    `outcome`. Over (reach, standard), `met` says whether the plan meets it on the plan's own draws, `reason` says why
    not, and `verdict` is that of a run on a fresh seed. The attribute `message` says it all in words, and
    `stress.run(answer)` runs the planned model.

    For least cost it also has the names of those chosen as `option`, their whole `cost`, whether that is `proved` the
    least, and what each smaller sum buys: `step_length` metres of river for `step_cost`.

    Args:
        model: what `load` takes.
        method: "downstream" for each discharge in turn, "equal" for one cut in all, or "least-cost" to choose among
            the model's options.
        no_deterioration: let no permit be looser than the present quality.
        output: a model file to write the planned model to.
        realisations: in place of the model's.
        seed: in place of the model's.
        workers: how many threads.
        client: a dask.distributed Client to run on instead. The answer is the same.
        progress: show a bar in a terminal or a notebook.
    """
    method, crew = one_of("method", method, METHODS), Crew(workers, client, progress)
    model = whole_origin(model).model
    _require_plannable(model, method, no_deterioration)
    path = None if output is None else check_model_output(output, contents(model).files)
    model, notes = with_tanks_stated(model), list[str]()
    river, settings = contents(model).river, _settings(model, method, realisations, seed)
    run = {"run.seed": settings.seed} | ({} if settings.deterministic else {"run.realisations": settings.realisations})
    with crew.showing():
        if method == "least-cost":
            needs, draft = _choose_options(model, settings, crew, run)
        else:
            needs, draft = _set_permits(model, method, no_deterioration, settings, crew, run, notes)
    check = checked(draft.model, settings, workers, client, progress)
    cells, shape = (needs.reaches, needs.standards), check["met"].shape
    reasons, unsavable = np.full(shape, "", object), np.zeros(shape, bool)
    for number, reason in sorted(draft.reasons.items(), key=lambda each: draft.unsavable[each[0]]):
        cell = cells[0][number], cells[1][number]
        reasons[cell], unsavable[cell] = reason, draft.unsavable[number]
    if (differs := (reasons == "") != check["met"].values).any():
        cause = "The search met it, but the planned model draws otherwise and just misses it."
        reasons[differs] = np.where(check["met"].values[differs], "", cause)
        draft = draft._replace(more=draft.more.assign(proved=False) if "proved" in draft.more else draft.more)
    answer = _tabled(draft.permits).merge(check).merge(draft.more, combine_attrs="no_conflicts")
    answer["reason"], answer["unsavable"] = (
        (check["met"].dims, each) for each in (reasons, unsavable & (reasons != ""))
    )
    outcome, of_check, doubts = describe_check(river, answer, check.attrs["check_seed"])
    message = " ".join(filter(None, [draft.message, _proof_words(answer), outcome, of_check]))
    notes += [*check.attrs["warnings"].splitlines(), *doubts]
    attributes = {"method": method, "seed": settings.seed, "realisations": settings.realisations}
    attributes |= {"check_seed": check.attrs["check_seed"], "message": message, "warnings": "\n".join(notes)}
    if path:
        remarks = {f"inflow.{each['inflow']}.{each['constituent']}": _remark(each) for each in draft.permits}
        built = [f"- {name}" for name in answer["option"].values] if "option" in answer.coords else []
        write_model(path, as_written(draft.model), [f"Planned by the method {method}. {message}", *built], remarks)
    warn(notes)
    return answer.drop_attrs(deep=False).assign_attrs(attributes | stored_model(draft.model, {}))


def _require_plannable(model: Model, method: str, no_deterioration: bool) -> None:
    river, _, _, source, _ = contents(model)
    if river.time:
        raise InputError(f"{source}: time: a plan needs a steady model. For a transient one, use permit.")
    if river.is_routed:
        cause = f'a plan needs a flow that no backwater reaches upstream in, and this is solved by "{river.method}"'
        raise InputError(f"{source}: hydraulics: {cause}. Use permit, or compare-scenarios.")
    if not river.standards:
        raise InputError(f"{source}: standard: a plan needs at least one [[standard]] to meet.")
    if method == "least-cost" and not river.options:
        raise InputError(f"{source}: option: a least-cost plan chooses among [[option]] entries, and there are none.")
    if method == "least-cost" and no_deterioration:
        raise InputError("no_deterioration: a least-cost plan loosens no permit; it only chooses among the options.")


def _settings(model: Model, method: str, realisations: int | None, seed: int | None) -> Settings:
    """Permits need more realisations than a run has by default."""
    river = contents(model).river
    if realisations is None and method != "least-cost" and "realisations" not in river.run.model_fields_set:
        affordable = _USUAL_VALUES // (_held_rows(river) + sum(river.tanks))
        realisations = max(min(affordable, _USUAL_REALISATIONS), river.run.realisations)
    settings, offered = settle(model, realisations, seed), river.options if method == "least-cost" else []
    is_random = any(isinstance(value, Distribution) for each in offered for _, value in leaves(each.set, ""))
    if not (river.random_inputs or river.has_random_residence or is_random):
        return Settings(settings.seed, 1, True)
    if settings.realisations < FEWEST_REALISATIONS:
        found = f"found {settings.realisations}; a plan needs at least {FEWEST_REALISATIONS}"
        raise InputError(f"realisations: {found}. Ask for more with -n.")
    return settings


def _held_rows(river: Description) -> int:
    return len(river.random_inputs) + len(river.reaches) * (1 + len(river.carried) + len(river.standards))


def _trials(model: Model, settings: Settings, crew: Crew, levers: Iterable[str] = ()) -> Trials:
    trials = Trials(model, settings, crew, [contents(model).river.standards[0].constituent], list(levers))
    trials.require_time(_RUNS)
    return trials


def _set_permits(
    model: Model,
    method: str,
    no_deterioration: bool,
    settings: Settings,
    crew: Crew,
    run: dict[str, int],
    notes: list[str],
) -> tuple[Requirements, Draft]:
    river, source = contents(model).river, contents(model).source
    discharges, is_guessed = choose_discharges(river)
    if not (effluents := effluents_of(river, discharges, no_deterioration)):
        cause = "no discharge brings anything that a standard limits" if discharges else "none looks like a discharge"
        raise InputError(f"{source}: inflow: {cause}. Give discharge = true to each that is to have a permit.")
    names = list(dict.fromkeys(each.inflow.name for each in effluents))
    if is_guessed:
        taken = f"These inflows were taken to be the discharges: {listed(map(shown, names))}"
        notes.append(f"{taken}. To say which they are, give each discharge = true.")
    trials = _trials(model, settings, crew, (each.path for each in effluents))
    needs = Requirements(trials)
    needs.require_room(_held_rows(river))
    allotment = Allotment(trials, needs, effluents)
    by_equal_shares(allotment) if method == "equal" else Descent(allotment).walk()
    met, changes, permits = allotment.tried(allotment.factors) <= 0, dict[str, Any](), []
    by_constituent = {name: discharges_of(river, name) for name in {each.constituent for each in effluents}}
    for number, (effluent, factor) in enumerate(zip(effluents, allotment.factors.tolist(), strict=True)):
        discharge, set_by = by_constituent[effluent.constituent][effluent.inflow.name], allotment.set_by[number]
        changes |= scaled(discharge, factor) if factor != 1 else {}
        now = present_statistics(discharge, river, trials)
        permits.append(
            _permit(
                river, discharge, {name: factor * now[name] for name in now}, now["mean"], allotment.outcomes[number]
            )
            | {"set_by": f"{river.standards[needs.standards[set_by]].name} {needs.where(set_by)}" * int(set_by >= 0)}
        )
    otherwise = "No discharge answers for it in this method." if method == "downstream" else "No equal cut meets it."
    reasons = {number: allotment.reason(number) for number in np.flatnonzero(~met).tolist()}
    for number in (number for number, reason in reasons.items() if not reason):
        reasons[number] = f"At these permits {needs.shortfall(number, allotment.excess[number])}. {otherwise}"
    how = "in turn, going downstream" if method == "downstream" else "by equal shares"
    message = f"Permits were set {how}, for {listed(names)}."
    planned = with_options(model, [], changes | run)
    return needs, Draft(planned, permits, met, reasons, allotment.if_best > 0, message, xr.Dataset())


def _choose_options(model: Model, settings: Settings, crew: Crew, run: dict[str, int]) -> tuple[Requirements, Draft]:
    trials, river = _trials(model, settings, crew), contents(model).river
    programmes = Programmes(trials, needs := Requirements(trials))
    proof = Proof(programmes)
    if programmes.present.met.all() or spending.run_all_if_quick(programmes):
        is_proved = True
    else:
        effects = search(programmes)
        is_proved = proof.holds()
        spending.run_parts(effects)
    best, steps = programmes.best, spending.steps(programmes)
    least = np.min([each.excess for each in programmes.tried.values()], axis=0)
    unsavable = proof.hopeless
    reasons = {}
    for number in np.flatnonzero(~best.met).tolist():
        found = needs.shortfall(number, least[number])
        reasons[number] = (
            f"No option lies above it, and {found}."
            if not proof.above[:, number].any()
            else "It can be met, but only by options that would leave more of the river failing."
            if least[number] <= 0
            else f"Even with the best options, {found}."
            if unsavable[number]
            else f"No options were found that meet it. With the best of those tried, {found}."
        )
    chosen = programmes.chosen(best.choice)
    planned = with_options(model, chosen, run)
    names = {name for each in river.options for name in each.set if name in river.constituents}
    before, after = ({name: discharges_of(each, name) for name in names} for each in (river, contents(planned).river))
    permits = []
    for options, choice in zip(programmes.options, best.choice, strict=True):
        for name in (name for name in river.constituents if any(name in each.set for each in options)):
            now, then = (each[name][options[0].inflow] for each in (before, after))
            is_set = choice and name in options[choice - 1].set
            if not isinstance(then.value, str):
                figures = present_statistics(then, river, trials)
                mean = math.nan if isinstance(now.value, str) else highest_mean(now.value, river)
                permit = _permit(river, then, figures, mean, "option" if is_set else "present")
                permits.append(permit | {"set_by": options[choice - 1].name if is_set else ""})
    lengths = [spending.lengths_met(needs, each.met) for each in steps]
    metres = {"units": "m"}
    more = xr.Dataset(
        {
            "cost": best.cost,
            "proved": is_proved,
            "option_inflow": ("option", np.array([each.inflow for each in chosen], object)),
            "option_cost": ("option", np.array([each.cost for each in chosen], float)),
            "step_cost": ("step", [each.cost for each in steps]),
            "step_length": ("step", [each[0] for each in lengths], metres),
            "step_standard_length": (("step", "standard"), [each[1] for each in lengths], metres),
            "step_option": (
                ("step", "inflow"),
                np.array(
                    [
                        [own[k - 1].name if k else "" for own, k in zip(programmes.options, each.choice, strict=True)]
                        for each in steps
                    ],
                    object,
                ),
            ),
        },
        {
            "option": np.array([each.name for each in chosen], object),
            "inflow": [own[0].inflow for own in programmes.options],
        },
    )
    message = f"The plan builds {len(chosen):,} of the {len(river.options):,} options, at a cost of {best.cost:,.10g}."
    return needs, Draft(planned, permits, best.met, reasons, unsavable, message, more)


def _permit(
    river: Description, discharge: Any, figures: dict[str, float], present: float, outcome: str
) -> dict[str, Any]:
    unit = kept_unit(discharge.value) or river.constituents[discharge.key].quantity.unit
    about = {"inflow": discharge.name, "constituent": discharge.key, "units": str(unit), "outcome": outcome}
    return about | figures | {"present_mean": present}


def _remark(permit: dict[str, Any]) -> str:
    return (
        f"Its mean was {permit['present_mean']:.4g}. Outcome: {permit['outcome']}"
        + f", {permit['set_by']}" * bool(permit["set_by"])
        + "."
    )


def _proof_words(answer: xr.Dataset) -> str:
    if "proved" not in answer:
        return ""
    return (
        "It is proved the cheapest."
        if answer["proved"]
        else "It is the cheapest found, but is not proved the cheapest."
    )


def _tabled(permits: list[dict[str, Any]]) -> xr.Dataset:
    """Where a discharge has no permit for a constituent, figures are NaN and words are empty."""
    places = {
        dim: {name: k for k, name in enumerate(dict.fromkeys(each[dim] for each in permits))}
        for dim in ("inflow", "constituent")
    }
    shape = tuple(map(len, places.values()))
    table = {name: np.full(shape, np.nan) for name in _FIGURES}
    table |= {name: np.full(shape, "", object) for name in ("units", "outcome", "set_by")}
    for permit in permits:
        for name, values in table.items():
            values[tuple(own[permit[dim]] for dim, own in places.items())] = permit[name]
    return xr.Dataset(
        {name: (tuple(places), each) for name, each in table.items()},
        {dim: np.array(list(own), object) for dim, own in places.items()},
    )
