"""The one series of a result that a question is about."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from stress.analysis.arguments import Names, named_places, one_of
from stress.analysis.statistics.compliance import judge_result
from stress.errors import InputError, listed, shown
from stress.model.processes.constituents import low_is_bad
from stress.results.view import View, place_of

_SEVERITY = {"dry": 0, "pass": 1, "undecided": 2, "fail": 3}
# What can be followed at each kind of place, in words. The first is a constituent's own, and the second a standard's.
_OUTPUTS = {
    "reach": {"concentration": "{} at the outlet of", "worst": "{} at the worst point of"},
    "station": {
        "peak": "peak {} at",
        "worst": "worst {} at",
        "peak_time": "time of peak {} at",
        "arrival_time": "arrival time of {} at",
        "time_above_limit": "time with {} past the limit at",
    },
}
_OF_STANDARDS = ("worst", "arrival_time", "time_above_limit")
TIMES = ("peak_time", "arrival_time", "time_above_limit")


class Target(NamedTuple):
    """One variable at one place, of a standard or else of a constituent."""

    dimension: str
    place: str
    constituent: str
    units: str
    standard: str | None
    variable: str

    def following(self, variable: str) -> "Target":
        """Another variable of the same place and constituent."""
        standard = self.standard if variable in _OF_STANDARDS else None
        return self._replace(variable=variable, standard=standard, units="s" if variable in TIMES else self.units)

    @property
    def selection(self) -> dict[str, str]:
        what = {"constituent": self.constituent} if self.standard is None else {"standard": self.standard}
        return {self.dimension: self.place} | what

    @property
    def description(self) -> str:
        return f"{_OUTPUTS[self.dimension][self.variable].format(self.constituent)} {self.dimension} {self.place}"

    @property
    def attributes(self) -> dict[str, str]:
        return {"target": self.description, "constituent": self.constituent, "variable": self.variable} | self.selection


def worst_first(judged: xr.Dataset, standard: str) -> list[str]:
    """The places where a standard applies, from the worst to the best."""
    column = judged.sel(standard=standard)
    places = column[place_of(judged)].values
    excess = column["mean"].values * (1 if column["side"].item() == "max" else -1)
    chance = np.zeros(len(places)) if column["statistic"].item() == "mean" else column["probability"].values
    severity = np.array([_SEVERITY.get(verdict, -1) for verdict in column["verdict"].values])
    return [str(places[row]) for row in np.lexsort((-excess, -chance, -severity)) if severity[row] >= 0]


def standard_targets(judged: xr.Dataset) -> list[Target]:
    """Each standard at its worst place, starting with the one that fares worst."""
    dimension, ranked = place_of(judged), []
    for standard in map(str, judged["standard"].values):
        for place in worst_first(judged, standard)[:1]:
            cell = judged.sel({dimension: place, "standard": standard})
            overshoot = float((cell["probability"] - cell["allowed"]).fillna(-1))
            target = Target(
                dimension, place, cell["standard_constituent"].item(), cell["standard_units"].item(), standard, "worst"
            )
            ranked.append((_SEVERITY[cell["verdict"].item()], overshoot, target))
    return [target for *_, target in sorted(ranked, key=lambda entry: entry[:2], reverse=True)]


def choose_target(
    result: View,
    *,
    reach: Names | None = None,
    station: Names | None = None,
    standard: str | None = None,
    constituent: str | None = None,
    variable: str | None = None,
) -> Target:
    """What is not named is the standard and place that fare worst, or failing that the last place."""
    dimension = result.place
    if standard is not None and constituent is not None:
        raise InputError("Give a standard or a constituent, not both.")
    if variable is not None:
        variable = one_of("variable", variable, _OUTPUTS[dimension])
    if places := named_places(result.data, reach, station):
        result = result.sel({dimension: places})
    if standard is not None:
        result = result.sel(standard=[one_of("standard", standard, result["standard"].values)])
        if not result["applies"].any():
            raise InputError(f"standard: {shown(standard)} does not apply to {dimension} {listed(map(shown, places))}.")
    if constituent is not None:
        result = result.isel(standard=(result["standard_constituent"] == constituent).values)

    worst = standard_targets(judge_result(result))[0] if result["applies"].any() else None
    if variable in _OF_STANDARDS or (worst and variable is None and constituent is None):
        if worst is None:
            subject = "" if constituent is None else f" on {shown(constituent)}"
            raise InputError(
                f"variable: {variable} is measured against a [[standard]], and none{subject} applies there."
            )
        return worst.following(variable or "worst")

    names = result.names("constituent")
    if not names:
        raise InputError("The model has no constituent: no inflow gives one.")
    usual = worst.constituent if worst else names[0]
    name = one_of("constituent", usual if constituent is None else constituent, names)
    place = worst.place if worst else str(result[dimension].values[-1])
    own = next(iter(_OUTPUTS[dimension]))
    target = Target(dimension, place, name, result["units"].sel(constituent=name).item(), None, own)
    return target.following(variable or own)


def choose_kept(result: View, constituent: str | None) -> Target:
    """A constituent that the result keeps, at its worst place. By default, that of the standard that fares worst."""
    kept = result.isel(standard=result["standard_constituent"].isin(result.names("constituent")).values)
    return choose_target(kept, constituent=constituent)


def main_targets(result: View) -> list[Target]:
    """Each standard at its worst place; without any, each constituent at the last place."""
    if result["applies"].any():
        return standard_targets(judge_result(result))
    return [choose_target(result, constituent=name) for name in result.names("constituent")]


def with_times(result: View, target: Target) -> list[Target]:
    """A target, and in a transient result the times that go with it. A min has no use for the time of the peak."""
    if not result.is_transient:
        return [target]
    has_peak = target.constituent in result.names("constituent") and not is_low_bad(result, target)
    names = ["peak_time"] * has_peak + ["arrival_time", "time_above_limit"] * (target.standard is not None)
    return [target, *map(target.following, names)]


def is_low_bad(result: View, target: Target) -> bool:
    if target.standard is None:
        return low_is_bad(target.constituent)
    return bool(result["side"].sel(standard=target.standard) == "min")
