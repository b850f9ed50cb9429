"""Whose load is in the river: each inflow's share, and the bed's."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.analysis.arguments import Names, one_of, some_of, warn
from stress.analysis.influence import acted_on
from stress.analysis.moments import Limits
from stress.analysis.shapley import MOST_EXACT, shapley_weights
from stress.engine.loading import ModelSource
from stress.engine.solver import Batch, Totals
from stress.engine.trials import Trials, is_deterministic, load_whole, settle
from stress.errors import InputError
from stress.model.description import Description
from stress.model.distributions import mean_of
from stress.model.fields import leaves
from stress.model.model import contents
from stress.model.quantities import BED_FLUX
from stress.model.rates import RATES
from stress.model.schema import Inflow

MOST_INFLOWS, _KEPT_OF_MANY = 300, 30
MOST_SHARES = 5_000_000
_ROUNDING = 1e-9
_LINEAR = "The sources' effects add up, so each share is exact: it is what that source alone would give."
_NONLINEAR = (
    "Where algae or anoxia make the sources interact, each gets its Shapley value: what it adds to the river, "
    "averaged over {} in which the sources could be added."
)


class _Source(NamedTuple):
    name: str
    loads: list[str]  # the paths that are 0 without it
    oxygen: list[str]  # and those that are at saturation


def apportion(
    model: ModelSource,
    constituent: Names | None = None,
    *,
    inflow: Names | None = None,
    standard: str | None = None,
    realisations: int | None = None,
    seed: int | None = None,
    deterministic: bool = False,
    workers: int | None = None,
) -> xr.Dataset:
    """Each inflow's and the bed's part in a constituent at each reach's outlet; for "do", in the oxygen deficit.

    The model is run again with sources made clean, on the same random numbers and with the same flows. The answer holds
    each source's mean `contribution`, their sum as `total`, and each one's `share` of it. `failing_contribution`,
    `failing_total` and `failing_share` are the same over the `failing_realisations` of that reach. The attribute
    `method` says how sources that interact were treated.

    Args:
        model: what `load` takes. A result is apportioned over its own realisations.
        constituent: one or several; by default those that have a standard, or else all.
        inflow: keep only these inflows apart, and join the rest as "other inflows".
        standard: the one whose breach makes a realisation failing. By default any on the constituent, or if it has
            none, any at all.
        realisations: in place of the model's.
        seed: in place of the model's.
        deterministic: apportion the run at mean inputs.
        workers: how many threads.
    """
    deterministic = deterministic or (realisations is None and is_deterministic(model))
    model = load_whole(model)
    river = contents(model).river
    if not river.constituents:
        raise InputError(f"{contents(model).source}: no inflow gives a constituent, so there is nothing to apportion.")
    usual = [each.constituent for each in river.standards] or [each.name for each in river.recorded]
    names = some_of("constituent", usual if constituent is None else constituent, river.constituents)
    apart, notes = [each.name for each in river.inflows], []
    if inflow is not None:
        apart = some_of("inflow", inflow, apart)
    elif len(apart) > MOST_INFLOWS:
        notes.append(f"Of {len(apart):,} inflows, only the {_KEPT_OF_MANY} with the largest loads are kept apart.")
        apart = largest_inflows(river, river.inflows, names, _KEPT_OF_MANY)
    sources = _sources(river, set(apart))
    shares = len(sources) * len(river.reaches) * len(names)
    if len(apart) > MOST_INFLOWS or shares > MOST_SHARES:
        limits = f"the limits are {MOST_INFLOWS} inflows and {MOST_SHARES:,} shares"
        raise InputError(f"inflow: {len(apart):,} inflows make {shares:,} shares; {limits}. Name fewer with --inflow.")

    levers = [path for each in sources for path in (*each.loads, *each.oxygen)]
    trials = Trials(model, settle(model, realisations, seed, deterministic), names, levers, workers)
    division = _Division(trials, sources, _counted_standards(trials.labels, standard))
    may_interact = {"do", "chlorophyll"} & river.present and set(names) - {"coliform", *river.substances}
    trials.require_time(len(division.active) + (len(division.weights) if may_interact else 2))
    totals = trials.total(division)
    notes = trials.warnings(totals) + notes
    warn(notes)
    answer = division.figures(totals).assign_attrs(warnings="\n".join(notes))
    return answer.isel(constituent=0) if isinstance(constituent, str) else answer


def worst_reach(answer: xr.Dataset) -> int:
    """In one constituent's apportionment, the reach that fails most often, or else has the greatest total."""
    return int(np.lexsort((answer["total"].values, answer["failing_realisations"].values))[-1])


def largest_inflows(river: Description, inflows: Sequence[Inflow], wanted: Collection[str], most: int) -> list[str]:
    """Those with the greatest part in the mean load of something that acts on a wanted constituent."""
    acting = [name for name in sorted(river.loaded - {"do"}) if not acted_on(river, name).isdisjoint(wanted)]
    loads = np.array([[mean_of(each.quality.get(name, 0.0)) for name in acting] or [1.0] for each in inflows])
    loads *= np.array([mean_of(each.flow) for each in inflows])[:, None]
    parts = (loads / np.maximum(loads.sum(axis=0), 1e-300)).max(axis=1)
    return [inflows[row].name for row in np.argsort(-parts, kind="stable")[:most]]


def _sources(river: Description, apart: set[str]) -> list[_Source]:
    def unused(name: str) -> str:
        return unused(f"{name}*") if name in apart else name

    def joined(name: str, inflows: list[Inflow]) -> _Source:
        stated = [(f"inflow.{each.name}.{key}", key, value) for each in inflows for key, value in each.quality.items()]
        loads = [path for path, key, value in stated if key != "do" and mean_of(value) > 0]
        return _Source(name, loads, [path for path, key, value in stated if key == "do" and value != "saturation"])

    sources = [joined(each.name, [each]) for each in river.inflows if each.name in apart]
    if rest := [each for each in river.inflows if each.name not in apart]:
        sources.append(joined(unused("other inflows"), rest))
    tables: dict[str, Any] = {"rates": river.rates, "substance": river.substances}
    for reach in river.reaches:
        tables |= {f"reach.{reach.name}.rates": reach.rates or {}, f"reach.{reach.name}.substance": reach.substance}
    fluxes = {"release", *(key for key, rate in RATES.items() if rate.quantity is BED_FLUX)}
    stated = (pair for prefix, table in tables.items() for pair in leaves(table, prefix))
    bed = [path for path, value in stated if path.rpartition(".")[2] in fluxes and mean_of(value) > 0]
    return [*sources, _Source(unused("bed"), bed, [])]


def _counted_standards(labels: xr.Dataset, standard: str | None) -> NDArray[np.bool_]:
    """Over (reach, constituent, standard): whether breaking it makes a realisation a failing one."""
    own = labels["constituent"].values[:, None] == labels["standard_constituent"].values
    counted = own | ~own.any(axis=1, keepdims=True)
    if standard is not None:
        counted[:] = labels["standard"].values == one_of("standard", standard, labels["standard"].values)
    return (labels["applies"].values != 0)[:, None, :] & counted


class _Division:
    """A task that sums each source's part over a batch: over all its realisations, and over the failing ones."""

    def __init__(self, trials: Trials, sources: list[_Source], counted: NDArray[np.bool_]) -> None:
        self.trials, self.sources, self.counted, self.limits = trials, sources, counted, Limits(trials.labels)
        self.active = [number for number, each in enumerate(sources) if each.loads or each.oxygen]
        self.weights = shapley_weights(len(self.active))
        self._load_rows = [[trials.rows[path] for path in sources[number].loads] for number in self.active]
        self._oxygen_rows = [[trials.rows[path] for path in sources[number].oxygen] for number in self.active]
        self._is_oxygen = trials.labels["constituent"].values == "do"

    def __call__(self, start: int, count: int) -> Totals:
        trials, draws, everyone = self.trials, self.trials.draws(start, count), range(len(self.active))

        def solve(present: Collection[int]) -> Batch:
            absent, changed = [each for each in everyone if each not in present], draws.copy()
            changed[[row for each in absent for row in self._load_rows[each]]] = 0.0
            saturated = [row for each in absent for row in self._oxygen_rows[each]]
            return trials.solve(changed, start, count, saturated=saturated, double=True)

        actual, clean = solve(everyone), trials.values(solve(()), "concentration")
        broken = self.limits.broken(trials.values(actual, "worst"))
        failing = self.counted.astype(np.float32) @ broken.astype(np.float32) > 0

        def effect(batch: Batch) -> NDArray[np.float64]:
            return trials.values(batch, "concentration") - clean

        def sums(values: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.stack([values.sum(axis=-1), values.sum(axis=-1, where=failing)])

        whole = effect(actual)
        parts, left = np.zeros((len(self.sources), 2, *whole.shape[:2])), whole.copy()
        for cause in everyone:
            alone = effect(solve({cause}))
            parts[self.active[cause]] = sums(alone)
            left -= alone
        interacting = (np.abs(left) > _ROUNDING * (np.abs(whole) + clean) + 1e-200).any(axis=(0, 2))
        if interacting.any():
            parts[..., interacting] = 0.0
            for present, weights in self.weights.items():
                outcome = sums(effect(solve(present))) * interacting
                for cause, weight in weights.items():
                    parts[self.active[cause]] += weight * outcome
        counts = {"failing": failing.sum(axis=-1), "interacting": interacting.astype(int)}
        return actual.tallies | counts | {"parts": parts, "whole": sums(whole), "clean": sums(clean)}

    def figures(self, totals: Totals) -> xr.Dataset:
        labels, settings = self.trials.labels, self.trials.settings
        counts = np.stack([np.full(totals["failing"].shape, settings.realisations), totals["failing"]])
        scale = np.where(self._is_oxygen, -1, 1) / np.where(counts > 0, counts, np.nan)
        # What is left of a difference between equal sums is rounding, not a share.
        noise = 1e-12 * (np.abs(totals["whole"]) + totals["clean"])
        parts, whole = (
            np.where(np.abs(totals[key]) > noise, totals[key], 0) * scale + 0.0 for key in ("parts", "whole")
        )
        shares, dims = parts / np.where(whole == 0, np.nan, whole) + 0.0, ("reach", "constituent")
        variables: dict[str, Any] = {}
        for row, prefix in enumerate(("", "failing_")):
            variables[f"{prefix}total"] = (dims, whole[row])
            for name, values in (("contribution", parts), ("share", shares)):
                variables[prefix + name] = ((*dims, "source"), np.moveaxis(values[:, row], 0, -1))
        variables["failing_realisations"] = (dims, totals["failing"])
        variables["nonlinear"] = ("constituent", totals["interacting"] > 0)
        measure = ("constituent", np.where(self._is_oxygen, "oxygen deficit", "concentration"))
        coordinates = {name: labels[name].variable for name in (*dims, "units")}
        orders = "every order" if len(self.active) <= MOST_EXACT else "a sample of the orders"
        method = _NONLINEAR.format(orders) if totals["interacting"].any() else _LINEAR
        return xr.Dataset(
            variables,
            coordinates | {"source": [each.name for each in self.sources], "measure": measure},
            {"method": method, "seed": settings.seed, "realisations": settings.realisations},
        )
