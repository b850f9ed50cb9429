"""The one series of a result that a question is about."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from stress.analysis.arguments import one_of
from stress.analysis.compliance import exceedance
from stress.errors import InputError, shown

_SEVERITY = {"pass": 0, "undecided": 1, "fail": 2}


class Target(NamedTuple):
    """A standard's value in the worst tank of a place, or else a constituent at its outlet."""

    dimension: str
    place: str
    constituent: str
    units: str
    standard: str | None

    @property
    def variable(self) -> str:
        return "concentration" if self.standard is None else "worst"

    @property
    def selection(self) -> dict[str, str]:
        what = {"constituent": self.constituent} if self.standard is None else {"standard": self.standard}
        return {self.dimension: self.place} | what

    @property
    def description(self) -> str:
        where = "at the outlet" if self.standard is None else "in the worst tank"
        return f"{self.constituent} {where} of {self.dimension} {self.place}"

    @property
    def attributes(self) -> dict[str, str]:
        return {"target": self.description, "constituent": self.constituent} | self.selection


def worst_first(judged: xr.Dataset, standard: str) -> list[str]:
    """The places where a standard applies, from the worst to the best."""
    column = judged.sel(standard=standard)
    places = column[column["verdict"].dims[0]].values
    excess = column["mean"].values * (1 if column["side"].item() == "max" else -1)
    chance = np.zeros(len(places)) if column["statistic"].item() == "mean" else column["probability"].values
    severity = np.array([_SEVERITY.get(verdict, -1) for verdict in column["verdict"].values])
    return [str(places[row]) for row in np.lexsort((-excess, -chance, -severity)) if severity[row] >= 0]


def standard_targets(judged: xr.Dataset) -> list[Target]:
    """Each standard at its worst place, starting with the one that fares worst."""
    dimension, ranked = str(judged["verdict"].dims[0]), []
    for standard in map(str, judged["standard"].values):
        for place in worst_first(judged, standard)[:1]:
            cell = judged.sel({dimension: place, "standard": standard})
            overshoot = float((cell["probability"] - cell["allowed"]).fillna(-1))
            target = Target(
                dimension, place, cell["standard_constituent"].item(), cell["standard_units"].item(), standard
            )
            ranked.append((_SEVERITY[cell["verdict"].item()], overshoot, target))
    return [target for *_, target in sorted(ranked, key=lambda entry: entry[:2], reverse=True)]


def choose_target(result: xr.Dataset, reach: str | None, standard: str | None, constituent: str | None) -> Target:
    """What is not named is the standard and place that fare worst, or failing that the last place."""
    dimension = str(result["applies"].dims[0])
    if standard is not None and constituent is not None:
        raise InputError("Give a standard or a constituent, not both.")
    if reach is not None:
        result = result.sel({dimension: [one_of(dimension, reach, result[dimension].values)]})
    if standard is not None:
        result = result.sel(standard=[one_of("standard", standard, result["standard"].values)])
    if constituent is None and result["applies"].any():
        return standard_targets(exceedance(result))[0]
    if standard is not None:
        raise InputError(f"standard: {shown(standard)} does not apply to {dimension} {shown(reach)}.")

    names = result["constituent"].values
    if not len(names):
        raise InputError("The model has no constituent: no inflow gives one.")
    name = one_of("constituent", names[0] if constituent is None else constituent, names)
    own = result.isel(standard=(result["standard_constituent"] == name).values)
    place = standard_targets(exceedance(own))[0].place if own["applies"].any() else str(result[dimension].values[-1])
    return Target(dimension, place, name, result["units"].sel(constituent=name).item(), None)


def main_targets(result: xr.Dataset) -> list[Target]:
    """Each standard at its worst place; without any, each constituent at the last place."""
    if result["applies"].any():
        return standard_targets(exceedance(result))
    return [choose_target(result, None, None, str(name)) for name in result["constituent"].values]
