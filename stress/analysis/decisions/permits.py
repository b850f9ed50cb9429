"""The weakest quality of a discharge that still meets the standards downstream."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.analysis.arguments import Names, named_places, one_of, require_load, some_of
from stress.analysis.decisions.discharges import (
    Discharge,
    discharges_of,
    highest_mean,
    load_units,
    mean_product,
    present_statistics,
    scaled,
)
from stress.engine.grids.tank_counts import with_tanks_stated
from stress.engine.rerun import whole_origin
from stress.engine.solver import Totals
from stress.engine.trials import Settings, Trials, settle
from stress.errors import InputError, listed, shown, warn
from stress.model.description import Description
from stress.model.model import Model, contents
from stress.model.processes.constituents import low_is_bad
from stress.model.processes.influence import acted_on, independent_groups
from stress.model.routes import below
from stress.model.schema.series import Series
from stress.model.values.distributions import Distribution, mean_of
from stress.results.frame import stored_model
from stress.results.loading import ModelSource
from stress.results.unsolved import require_solved, unsolved_notes
from stress.results.verdicts import CONFIDENCE, check_confidence

FEWEST_REALISATIONS = 100
_USUAL_REALISATIONS, _USUAL_TANK_STEPS = 200_000, 10**7
_STEP, _STEPS_DOWN, _STEPS_ASIDE = 4.0, 15, 3
_HIGHEST_MEAN = 1e12
_MOST_OXYGEN = 14.6  # mg/L: saturation at 0 C
_TOLERANCE, _TOLERANCE_OF_INTERVAL = 1e-5, 1e-3
_USUAL_TRIALS = 40
_UNSOLVED = (
    "The permit is set by the rest, so it says nothing of the conditions that make the flow fail. Its interval allows "
    "for these going either way, and has no end where that leaves no limit sure."
)


def permit(
    model: ModelSource,
    inflow: Names,
    constituent: str,
    *,
    standard: Names | None = None,
    reach: Names | None = None,
    station: Names | None = None,
    realisations: int | None = None,
    seed: int | None = None,
    confidence: float = CONFIDENCE,
    workers: int | None = None,
) -> xr.Dataset:
    """The weakest quality of a discharge that meets every standard that it acts on, whether tighter or looser than now.

    Its distribution is scaled by a `factor`, at constant cv, and the model is run again on the same random numbers.
    The answer holds the `mean`, `sd`, `p5`, `p95` and `load`, with `mean_lower` and `mean_upper` for the luck of the
    draw. `safe_mean` is the one of those two at which the verdict is "pass". `stress.run(answer)` runs the model at
    the permit.

    The attribute `outcome` is "limit"; or "impossible" if no limit can succeed, or "unlimited" if none is needed, and
    then the figures are NaN and a StressWarning says why. `message` says the outcome in words.

    In a transient model a series is scaled whole, and the figures are those of its highest value. For a spill they are
    those of its mass, in kg. The attribute `unsolved` counts the realisations whose flow failed.

    Args:
        model: what `load` takes.
        inflow: the discharge or spill, or a list of them to be cut by one share.
        constituent: what to limit. For "do" the limit is the least that will serve.
        standard: heed only these standards.
        reach: heed only these reaches.
        station: heed only these stations.
        realisations: in place of the model's. If neither says, up to 200,000, and fewer for a large river
            or a transient one.
        seed: in place of the model's.
        confidence: of the interval.
        workers: how many threads.
    """
    check_confidence(confidence)
    model = with_tanks_stated(whole_origin(model).model)
    river = contents(model).river
    constituent = one_of("constituent", constituent, river.constituents)
    discharges = _discharges(model, inflow, constituent)
    search = _Search(model, discharges, constituent, _settings(model, realisations, seed), confidence, workers)
    unsolved = search.judged(1.0).attrs["unsolved"]
    require_solved("A permit", unsolved, search.settings.realisations, FEWEST_REALISATIONS)
    notes = search.heed(standard, reach, station)
    found = search.weakest(search.meets, _TOLERANCE)

    outcome = "impossible" if found is None else "unlimited" if found.bad is None else "limit"
    attributes = {"outcome": outcome, "constituent": constituent, "confidence": confidence}
    attributes |= {"seed": search.settings.seed, "realisations": search.settings.realisations, "unsolved": unsolved}
    subject = f"{constituent} in {listed(each.name for each in discharges)}"
    factor, ends = math.nan, [math.nan, math.nan]
    if found is None:
        message = f"No limit on {subject} can succeed. {search.describe_failure()}"
    elif found.bad is None:
        extent = "no oxygen at all" if search.is_floor else f"a mean of {_HIGHEST_MEAN:g}"
        message = f"No limit on {subject} is needed: the standards are met even with {extent}."
    else:
        factor, ends = found.good, search.interval(found.good)
        place, name = search.failures(found.bad)[0]
        change = f"{'fall' if factor < 1 else 'rise'} by {100 * abs(factor - 1):,.1f} %"
        verb = "must" if (factor < 1) != search.is_floor else "may"
        message = f"The {subject} {verb} {change}. Standard {shown(name)} {search.where(place)} sets the limit."
        if any(isinstance(each.value, Series) for each in discharges):
            message += " The figures of a series are those of its highest value."
        attributes |= {"standard": name, search.place: place, **search.permitted(factor)}
        notes += search.cautions(factor, ends, place, name)
    notes += unsolved_notes(unsolved, search.settings.realisations, _UNSOLVED) + search.trials.cut_short()
    notes = search.trials.warnings(search.totals(factor if outcome == "limit" else 1.0)) + notes
    warn([*notes, message] if outcome != "limit" else notes)
    answer = search.figures(factor, ends).assign_attrs(attributes, message=message, warnings="\n".join(notes))
    return answer.isel(inflow=0) if isinstance(inflow, str) else answer


def _discharges(model: Model, names: Names, constituent: str) -> list[Discharge]:
    river, _, _, source, _ = contents(model)
    require_load(river, constituent, "given a permit")
    if parts := river.constituents[constituent].parts:
        raise InputError(f"constituent: {constituent} is worked out from its parts; limit one of {listed(parts)}.")
    by_name = discharges_of(river, constituent)
    discharges, faults = [by_name[name] for name in some_of("inflow", names, by_name)], []
    for each in discharges:
        if isinstance(each.value, str) or highest_mean(each.value, river) == 0:
            found = "0 throughout the run" if isinstance(each.value, Series) else shown(each.value)
            cause = f"is {found}, which cannot be scaled; give it a number or a distribution above 0 to start from"
            faults.append(f"{source}: {each.path}: {cause}.")
    if len({each.table for each in discharges}) > 1:
        faults.append("inflow: a spill is a mass and an inflow a concentration, so they cannot share one permit.")
    if not river.standards:
        faults.append(f"{source}: standard: a permit needs at least one [[standard]] to meet.")
    if faults:
        raise InputError(*faults)
    return discharges


def _settings(model: Model, realisations: int | None, seed: int | None) -> Settings:
    river = contents(model).river
    if realisations is None and not river.time and "realisations" not in river.run.model_fields_set:
        affordable = _USUAL_TANK_STEPS // sum(river.tanks)
        realisations = max(min(affordable, _USUAL_REALISATIONS), river.run.realisations)
    settings = settle(model, realisations, seed)
    if not river.random_inputs and not river.has_random_residence:
        return Settings(settings.seed, 1, True)
    if settings.realisations < FEWEST_REALISATIONS:
        found = f"found {settings.realisations}; a permit needs at least {FEWEST_REALISATIONS}"
        raise InputError(f"realisations: {found}. Ask for more with -n.")
    return settings


class _Bracket(NamedTuple):
    good: float
    bad: float | None  # None if the weakest factor of all is good


class _Search:
    """Each factor tried is one run of the whole ensemble, so its totals are kept."""

    def __init__(
        self,
        model: Model,
        discharges: list[Discharge],
        constituent: str,
        settings: Settings,
        confidence: float,
        workers: int | None,
    ) -> None:
        self.river: Description = contents(model).river
        self.discharges, self.constituent = discharges, constituent
        self.is_floor = low_is_bad(constituent)  # the permit is the least that will serve
        self.settings, self.confidence = settings, confidence
        self.paths = [each.lever[0] for each in discharges]
        self.trials = Trials(model, settings, [constituent], self.paths, workers)
        self.place = self.trials.place
        self.trials.require_time(_USUAL_TRIALS)
        self.limits, self.rungs = self.trials.limits(), self._rungs()
        self.heeded = self.trials.labels["applies"].values != 0
        self._tried: dict[float, Totals] = {}

    def _rungs(self) -> list[float]:
        """Factors from the strictest to the weakest."""
        mean = max(highest_mean(each.value, self.river) for each in self.discharges)
        highest = (_MOST_OXYGEN if self.is_floor else _HIGHEST_MEAN) / mean
        powers = range(-_STEPS_DOWN, math.ceil(min(math.log(max(highest, 1), _STEP), 100)))
        return sorted({0.0, 1.0, max(highest, 1.0), *(_STEP**each for each in powers)}, reverse=self.is_floor)

    def totals(self, factor: float) -> Totals:
        trials, rows = self.trials, [self.trials.rows[path] for path in self.paths]

        def task(start: int, count: int) -> Totals:
            draws = trials.draws(start, count)
            draws[rows] *= factor
            batch = trials.solve(draws, start, count)
            return batch.tallies | {"tally": self.limits.tally(trials.values(batch, "worst"), trials.unsolved(batch))}

        if factor not in self._tried:
            self._tried[factor] = trials.total(task)
        return self._tried[factor]

    def judged(self, factor: float) -> xr.Dataset:
        return self.limits.judge(self.totals(factor)["tally"], self.settings.realisations, self.confidence)

    def met(self, factor: float) -> NDArray[np.bool_]:
        return self.limits.met(self.totals(factor)["tally"], self.settings.realisations)

    def where(self, place: str) -> str:
        return f"{'in' if self.place == 'reach' else 'at'} {self.place} {shown(place)}"

    def _downstream(self) -> NDArray[np.bool_]:
        """For each place, whether water from a discharge passes it."""
        found = np.zeros(self.trials.labels.sizes[self.place], bool)
        for each in self.discharges:
            reaches = set(below(self.river, [each.reach]))
            if self.river.time:
                found |= [
                    at.reach in reaches and (at.reach != each.reach or at.at >= each.at) for at in self.river.stations
                ]
            else:
                found |= [reach.name in reaches for reach in self.river.reaches]
        return found

    def heed(self, standards: Names | None, reaches: Names | None, stations: Names | None) -> list[str]:
        """Keep the standards and places that the discharge bears on, and say which failing ones it does not."""
        labels, strictest = self.trials.labels, self.judged(self.rungs[0])
        if standards is not None:
            self.heeded &= labels["standard"].isin(some_of("standard", standards, labels["standard"].values)).values
        if places := named_places(labels, reaches, stations):
            self.heeded &= labels[self.place].isin(places).values[:, None]
        self.heeded &= strictest["verdict"].values != "dry"
        named, met, downstream = self.heeded.copy(), self.met(self.rungs[0]), self._downstream()[:, None]
        acted = labels["standard_constituent"].isin(list(acted_on(self.river, self.constituent))).values
        # What is derived has no table of causes, so it is acted on if the present discharge moves it.
        is_derived = np.array([not self.river.is_load(name) for name in labels["standard_constituent"].values])
        moved = ~np.isclose(strictest["mean"].values, self.judged(1.0)["mean"].values, rtol=1e-6, atol=0)
        # In time, dispersion and tides carry a load upstream, where it counts as a side effect does.
        direct = downstream & (acted | (is_derived & moved))
        responds = strictest["mean"].values != self.judged(self.rungs[-1])["mean"].values
        # Oxygen that is gone already cannot respond. A side effect may set the limit, but never rules out every limit.
        exhausted = np.array(list(map(low_is_bad, labels["standard_constituent"].values))) & (
            strictest["mean"].values == 0
        )
        self.heeded &= (direct & (responds | exhausted)) | (responds & met)
        if not self.heeded.any():
            subject = f"{self.constituent} in {listed(each.name for each in self.discharges)}"
            among = "" if standards is None and not places else ", among those named,"
            raise InputError(
                f"{contents(self.trials.model).source}: no standard downstream{among} depends on the {subject}, "
                "so none can set a limit. Check the standards' reaches, the inflow's flow and the rates."
            )
        notes, aside = [], named & ~self.heeded & ~met
        for side, cells in (("downstream", downstream), ("upstream", ~downstream & responds)):
            if others := listed(map(shown, labels["standard"].values[(aside & cells).any(axis=0)])):
                notes.append(f"Standards that fail {side} whatever this permit were set aside: {others}.")
        return notes

    def meets(self, factor: float) -> bool:
        return bool(self.met(factor)[self.heeded].all())

    def weakest(self, is_good: Callable[[float], bool], tolerance: float) -> _Bracket | None:
        """Step from the present quality until the answer changes, then halve the gap. None if no factor is good."""
        rungs, now = self.rungs, self.rungs.index(1.0)
        order = list(range(now, -1, -1))
        if not is_good(1.0) and not is_good(rungs[0]):
            # More can be better, as when nutrients feed the algae that give oxygen, so look to either side too.
            order = [*range(min(now + _STEPS_ASIDE, len(rungs) - 1), max(now - _STEPS_ASIDE, 0) - 1, -1)]
        rung = next((each for each in order if is_good(rungs[each])), None)
        if rung is None:
            return None
        while rung + 1 < len(rungs) and is_good(rungs[rung + 1]):
            rung += 1
        if rung + 1 == len(rungs):
            return _Bracket(rungs[rung], None)
        good, bad = rungs[rung], rungs[rung + 1]
        while abs(good - bad) > tolerance * max(good, bad, _STEP**-_STEPS_DOWN):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if is_good(middle) else (good, middle)
        return _Bracket(good, bad)

    def interval(self, factor: float) -> list[float]:
        """The factors between which the verdict is "undecided". An end is NaN if the search finds none."""
        if self.settings.deterministic:
            return [factor, factor]

        @functools.cache
        def verdicts(trial: float) -> NDArray[Any]:
            return self.judged(trial)["verdict"].values[self.heeded]

        passing = self.weakest(lambda trial: bool((verdicts(trial) == "pass").all()), _TOLERANCE_OF_INTERVAL)
        possible = self.weakest(lambda trial: "fail" not in verdicts(trial), _TOLERANCE_OF_INTERVAL)
        ends = [passing.good if passing else math.nan, possible.bad if possible else None]
        return [math.nan if end is None else end for end in ends][:: -1 if self.is_floor else 1]

    def failures(self, factor: float) -> list[tuple[str, str]]:
        """Each place and standard that is not met, the most often broken first."""
        judged, labels = self.judged(factor), self.trials.labels
        cells = np.argwhere(self.heeded & ~self.met(factor))
        cells = cells[np.argsort(-judged["probability"].values[tuple(cells.T)], kind="stable")]
        return [(str(labels[self.place].values[row]), str(labels["standard"].values[column])) for row, column in cells]

    def describe_failure(self) -> str:
        failures = self.failures(self.rungs[0])
        judged = self.judged(self.rungs[0]).assign_coords(self.trials.labels["applies"].coords)
        cell = judged.sel({self.place: failures[0][0], "standard": failures[0][1]})
        found = f"its mean is {cell['mean'].item():.4g} against a limit of {cell['limit'].item():g}"
        if cell["statistic"] != "mean":
            share, allowed = 100 * cell["probability"].item(), 100 * cell["allowed"].item()
            found = f"it is broken in {share:.3g} % of realisations, where {allowed:g} % is allowed"
        best = f"a mean of {_MOST_OXYGEN} mg/L" if self.is_floor else "none at all"
        more = f", as do {len(failures) - 1:,} more places or standards" if failures[1:] else ""
        return (
            f"Even with {best}, standard {shown(failures[0][1])} fails {self.where(failures[0][0])}: "
            f"{found}{more}. Other sources must be cut too."
        )

    def cautions(self, factor: float, ends: list[float], place: str, standard: str) -> list[str]:
        factors, is_random = dict.fromkeys(self.paths, factor), not self.settings.deterministic
        notes = list(self.trials.plan.refinement.permit_warnings(factors, place, standard, is_random))
        if not self.meets(self.rungs[0]):
            notes.append(f"A much stricter limit on {self.constituent} would fail too: some of it helps a standard.")
        if math.isnan(ends[self.is_floor]) and not self.judged(factor).attrs["unsolved"]:
            notes.append(
                'There is no safe_mean: no quality can be shown to pass. Run more, or allow more with "allowed".'
            )
        values = {each.path: each.value for each in self.discharges if isinstance(each.value, Distribution)}
        if cut := listed(
            path
            for path, each in values.items()
            if not math.isclose(each.mean, each.stated.get("mean", each.mean), rel_tol=0.01)
        ):
            notes.append(
                f"The figures are those of {cut} after truncation. In a model, multiply its numbers by the factor."
            )
        if not ends[1] - ends[0] <= 0.2 * factor and not self.judged(factor).attrs["unsolved"]:
            count = self.settings.realisations
            notes.append(f"With {count:,} realisations the permit is uncertain by over 10 %. Run more of them.")
        return notes

    def permitted(self, factor: float) -> dict[str, str]:
        """The attributes that hold the model at the permit, with the seed and size that found it."""
        changes = {path: value for each in self.discharges for path, value in scaled(each, factor).items()}
        run = {"seed": self.settings.seed, "realisations": self.settings.realisations}
        return stored_model(self.trials.model.with_values(changes), run)

    def _present_loads(self) -> NDArray[np.float64]:
        """The mean of flow times concentration. Only their covariance, if they have one, needs the draws."""
        trials, groups = self.trials, independent_groups(self.river)
        group_of = {path: number for number, group in enumerate(groups) for path in group}
        flows = np.array([mean_of(each.flow_lever[1]) for each in self.discharges])
        means = np.array([mean_of(each.lever[1]) for each in self.discharges])
        pairs = [(each.flow_lever[0], each.lever[0]) for each in self.discharges]

        def task(start: int, count: int) -> Totals:
            draws, products = trials.draws(start, count)[:, :count], np.zeros(len(pairs))
            for number, (flow, quality) in enumerate(pairs):
                if flow in group_of and group_of[flow] == group_of.get(quality):
                    deviations = draws[trials.rows[flow]] - flows[number], draws[trials.rows[quality]] - means[number]
                    products[number] = np.dot(*deviations)
            return {"products": products}

        shapes = np.array([mean_product(self.river, each.flow, each.value) for each in self.discharges])
        # The flow of water that returns is the river's to decide.
        shapes[[each.returns for each in self.discharges]] = np.nan
        return shapes * (flows * means + trials.total(task)["products"] / self.settings.realisations)

    def figures(self, factor: float, ends: list[float]) -> xr.Dataset:
        unit = self.river.constituents[self.constituent].quantity.unit
        to_load, load_unit = load_units(unit)
        present = [present_statistics(each, self.river, self.trials) for each in self.discharges]
        now = {name: np.array([each[name] for each in present]) for name in present[0]}
        loads = to_load * self._present_loads()
        if self.discharges[0].table == "spill":
            unit, loads = "kg", loads * np.nan
        quality = {name: factor * values for name, values in now.items()}
        quality |= {"mean_lower": ends[0] * now["mean"], "mean_upper": ends[1] * now["mean"]}
        quality["safe_mean"] = quality["mean_upper" if self.is_floor else "mean_lower"]
        variables: dict[str, Any] = {name: ("inflow", values, {"units": unit}) for name, values in quality.items()}
        variables["load"] = ("inflow", factor * loads, {"units": load_unit})
        variables["present_mean"] = ("inflow", now["mean"], {"units": unit})
        variables["present_load"] = ("inflow", loads, {"units": load_unit})
        return xr.Dataset(variables | {"factor": factor}, {"inflow": [each.name for each in self.discharges]})
