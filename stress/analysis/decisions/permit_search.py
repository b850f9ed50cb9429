"""Find the factor on some discharges at which the standards are just met."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stress.analysis.arguments import Names, named_places, place_asked, some_of
from stress.analysis.decisions.discharges import Discharge, highest_mean
from stress.analysis.decisions.narrow_ranges import exception_between
from stress.analysis.decisions.outcomes import Goal, Mask, Outcomes, Tally
from stress.analysis.decisions.screening import Screening, only_worsens
from stress.engine.execution.crew import Crew
from stress.engine.levers import SomeMonths
from stress.engine.trials import Settings, Trials
from stress.errors import InputError, listed, shown
from stress.model.model import Model, contents
from stress.model.processes.constituents import low_is_bad
from stress.model.processes.influence import acted_on, may_help
from stress.model.routes import below
from stress.model.values.months import MONTH
from stress.results.seasonal import in_force, month_words
from stress.results.verdicts import OUT_OF_SEASON

FEWEST_REALISATIONS = 100
HIGHEST_MEAN = 1e12
MOST_OXYGEN = 14.6  # mg/L: saturation at 0 C
_STEP, _STEPS_DOWN, _STEPS_ASIDE = 4.0, 15, 3
_TOLERANCE, _TOLERANCE_OF_INTERVAL, _TOLERANCE_OF_PILOT = 1e-5, 1e-3, 0.15
_PILOT = 128  # realisations
_SCREENED_TRIALS, _PLAIN_TRIALS = 5, 40
# Screening keeps a bit for each realisation at each place and standard, and the numbers of the realisations.
_MOST_BITS = 2**31


class Bracket(NamedTuple):
    good: float
    bad: float | None  # None if the weakest factor of all is good


def _halved(is_good: Callable[[float], bool], good: float, bad: float, tolerance: float) -> tuple[float, float]:
    while abs(good - bad) > tolerance * max(good, bad, _STEP**-_STEPS_DOWN):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if is_good(middle) else (good, middle)
    return good, bad


class Search:
    """Trials run only the stretch below the discharges, and are screened. The whole river checks the answer."""

    def __init__(
        self,
        model: Model,
        discharges: list[Discharge],
        constituent: str,
        months: tuple[int, ...],
        settings: Settings,
        confidence: float,
        crew: Crew,
    ) -> None:
        self.river = river = contents(model).river
        self.discharges, self.constituent, self.settings = discharges, constituent, settings
        self.subject = f"{constituent} in {listed(each.name for each in discharges)}"
        self.months, self.when = months, f" in {month_words(months)}" * bool(months)
        self.is_floor = low_is_bad(constituent)  # the permit is the least that will serve
        self.paths, self.rungs = [each.lever[0] for each in discharges], self._rungs()
        self.trials = trials = Trials(model, settings, crew, [constituent], self.paths)
        self.points, self.heeded = trials.checkpoints, trials.checkpoints.binds.copy()
        self.season = SomeMonths(trials.rows[MONTH], months) if months else None
        count = settings.realisations
        self._may_screen = not settings.deterministic and count * (self.heeded.size + 128) <= _MOST_BITS
        trials.require_time(_SCREENED_TRIALS if self._may_screen else _PLAIN_TRIALS)
        outcomes = partial(Outcomes, trials, [trials.rows[path] for path in self.paths], self.season, confidence)
        changed = [river.network.number[each.reach] for each in discharges]
        stretch = trials.stretches.cut(changed) if trials.stretches else None
        self.whole, self._pilot = outcomes(None, count), outcomes(stretch, min(count, _PILOT))
        self.outcomes = outcomes(stretch, count) if stretch else self.whole
        self._screening: Screening | None = None
        # By standard: whether a weaker discharge can help it, and whether it can where the oxygen runs out.
        self._helped, self._helped_in_anoxia = (np.array(may_help(river, constituent, each)) for each in (False, True))
        self._aside = self._incidental = np.zeros_like(self.heeded)
        self.tried_everywhere = False

    def _rungs(self) -> list[float]:
        """Factors from the strictest to the weakest."""
        mean = max(highest_mean(each.value, self.river) for each in self.discharges)
        highest = (MOST_OXYGEN if self.is_floor else HIGHEST_MEAN) / mean
        powers = range(-_STEPS_DOWN, math.ceil(min(math.log(max(highest, 1), _STEP), 100)))
        return sorted({0.0, 1.0, max(highest, 1.0), *(_STEP**each for each in powers)}, reverse=self.is_floor)

    def unsolved(self) -> int:
        """Only the flow can fail, so it is the same at every factor."""
        self.outcomes.at(self.rungs[0], itemised=self._may_screen)
        return int(self.outcomes.judged(self.rungs[0]).attrs["unsolved"])

    def _downstream(self) -> Mask:
        """For each place, whether water from a discharge passes it."""
        river, points, is_station = self.river, self.points, self.points.kinds == "station"
        reached = set(below(river, (each.reach for each in self.discharges)))
        found = np.array([name in reached for name in points.reaches]) & ~is_station
        for each in self.discharges if is_station.any() else ():
            reaches, start = set(below(river, [each.reach])), each.at * (1 - 1e-9)
            found[is_station] |= [
                at.reach in reaches and (at.reach != each.reach or at.at >= start) for at in river.stations
            ]
        return found

    def _named(self, standards: Names | None, reaches: Names | None, stations: Names | None) -> Mask:
        """At a station that is named, a reach's standard is heeded too."""
        labels, points = self.trials.labels, self.points
        if place_asked(labels, stations) == "station":
            places = named_places(labels.drop_dims("reach", errors="ignore").coords.to_dataset(), reaches, stations)
            is_named = (points.kinds == "station") & np.isin(points.names, places or points.names)
            named = (points.labels["applies"].values != 0) & is_named[:, None]
        else:
            places = named_places(labels, reaches, None)
            named = points.binds & (np.isin(points.reaches, places) if places else np.ones(1, bool))[:, None]
        if standards is not None:
            named &= labels["standard"].isin(some_of("standard", standards, labels["standard"].values)).values
        if self.months:
            named &= in_force(labels)[:, list(self.months)].any(axis=1)
        return np.asarray(named)

    def _require_enough(self, cells: Mask) -> None:
        """Of each standard's own months."""
        out = np.where(cells, np.nan_to_num(self.outcomes.tally(self.rungs[0])[OUT_OF_SEASON]), 0).max(axis=0)
        if out.any() and (count := self.settings.realisations - int(out.max())) < FEWEST_REALISATIONS:
            name = shown(self.trials.labels["standard"].values[out.argmax()])
            found = f"only {count} fall in the months of standard {name}; a permit needs at least {FEWEST_REALISATIONS}"
            raise InputError(f"realisations: {found}. Ask for more with -n.")

    def heed(self, standards: Names | None, reaches: Names | None, stations: Names | None) -> None:
        """Keep the standards and places that the discharge bears on."""
        labels, outcomes = self.trials.labels, self.outcomes
        strictest, constituents = outcomes.judged(self.rungs[0]), labels["standard_constituent"].values
        self.heeded = self._named(standards, reaches, stations)
        means, verdicts = strictest["mean"].values, strictest["verdict"].values
        named = self.heeded & (verdicts != "dry") & ~np.isnan(means)
        met, downstream = outcomes.met(self.rungs[0]), self._downstream()[:, None]
        acted = np.isin(constituents, list(acted_on(self.river, self.constituent)))
        self._require_enough(self.heeded & downstream & acted)
        # What is derived has no table of causes, so it is acted on if the present discharge moves it.
        if (is_derived := named & ~acted & [not self.river.is_load(name) for name in constituents]).any():
            acted = acted | (is_derived & ~np.isclose(means, outcomes.judged(1.0)["mean"].values, rtol=1e-6, atol=0))
        # In time, dispersion and tides carry a load upstream, where it counts as a side effect does.
        direct = downstream & acted
        # Oxygen that is gone already cannot respond. A side effect may set the limit, but never rules out every limit.
        exhausted = direct & np.array(list(map(low_is_bad, constituents))) & (means == 0)
        responds = self._responds(self._pilot)
        # It does no harm to heed what passes and never responds. Any other doubt takes every realisation to settle.
        doubtful = named & ~responds & ~exhausted & (verdicts != "pass") & (met | direct | ~downstream)
        if doubtful.any() or not (named & (exhausted | (responds & (direct | met)))).any():
            responds = self._responds(outcomes)
        else:
            responds |= verdicts == "pass"
        self.heeded = named & (exhausted | (responds & (direct | met)))
        # Nor may a looser permit break what is met now only with the discharge's help.
        if (incidental := named & ~self.heeded & ~met & downstream & self._helped).any():
            self._incidental = incidental & outcomes.met(1.0)
            self.heeded |= self._incidental
        if not self.heeded.any():
            among = "" if standards is None and reaches is None and stations is None else ", among those named,"
            raise InputError(
                f"{contents(self.trials.model).source}: no standard downstream{among} depends on the "
                f"{self.subject}{self.when}, so none can set a limit. Check where and when the standards apply, "
                "the inflow's flow and the rates."
            )
        self._aside = named & ~met & (downstream | responds)

    def set_aside(self, factor: float) -> list[str]:
        """Of the standards that are not heeded, say which fail at this factor as they do at the strictest."""
        failing, downstream = self._aside & ~self.heeded & ~self.whole.met(factor), self._downstream()[:, None]
        names, notes = self.trials.labels["standard"].values, []
        here = "at the present quality" if factor == 1 else "at this permit"
        for side, cells in (("downstream", downstream), ("upstream", ~downstream)):
            for when, own in (("whatever this permit", ~self._helped), (here, self._helped)):
                if others := listed(map(shown, names[(failing & cells & own).any(axis=0)])):
                    notes.append(f"Standards that fail {side} {when} were set aside: {others}.")
        return notes

    def _responds(self, outcomes: Outcomes) -> Mask:
        strictest, weakest = (outcomes.at(each).tally[1] for each in (self.rungs[0], self.rungs[-1]))
        return np.asarray(strictest != weakest)

    def find(self) -> Bracket | None:
        """The factors on either side of the limit. None if no factor is good."""
        if (found := self._find()) is None and self._incidental.any():
            self.heeded &= ~self._incidental
            return self._find()
        return found

    def _find(self) -> Bracket | None:
        self._screening = self._screen() if self._may_screen else None
        while True:
            if not self._screening:
                self.trials.require_time(_PLAIN_TRIALS)
            found = self._weakest(partial(self.reaches, Goal.met), _TOLERANCE)
            self.tried_everywhere = (found is None or found.bad is None) and self._is_in_doubt(found)
            if self.tried_everywhere:
                found = self._try_everywhere()
            if found is None or found.bad is None:
                return found
            if not self._screening or (
                self._screening.agrees(found.good, found.bad, self.whole.tally(found.good))
                and self._holds(Goal.met, 1.0)
            ):
                # A stretch is rounded otherwise than the whole river, which can move the limit by a hair.
                for share in (0, _TOLERANCE, 10 * _TOLERANCE):
                    good = found.good * (1 + share if self.is_floor else 1 - share)
                    if self.whole.reaches(Goal.met, self.heeded, good):
                        return Bracket(good, found.bad)
            self.outcomes, self._screening = self.outcomes if self._screening else self.whole, None

    def _is_in_doubt(self, found: Bracket | None) -> bool:
        """Whether the kinetics allow a limit that the search has not seen."""
        if found is not None:
            return bool((self.heeded & self._helped_in_anoxia & self._responds(self.outcomes)).any())
        # No permit is sought in turning a river anoxic that is not so now.
        helped = self._helped_in_anoxia if self.whole.at(1.0).tallies["anoxic_anywhere"] else self._helped
        return self.outcomes.reaches(Goal.met, self.heeded & ~helped, self.rungs[0])

    def _try_everywhere(self) -> Bracket | None:
        """With every realisation: each rung, the cuts first, and then between them."""
        self._screening, now, is_met = None, self.rungs.index(1.0), partial(self.reaches, Goal.met)
        self.trials.require_time(_PLAIN_TRIALS)
        start = next(filter(is_met, [*self.rungs[now::-1], *self.rungs[now + 1 :]]), None)
        if start is None and (start := self._new_rung(self.rungs)) is None:
            return None
        found = self._weakest(is_met, _TOLERANCE, start)
        if found and found.bad is None and self._new_rung(self.rungs[self.rungs.index(start) :]) is not None:
            return self._weakest(is_met, _TOLERANCE, start)
        return found

    def _new_rung(self, alike: list[float]) -> float | None:
        if (factor := exception_between(self.outcomes, self.heeded, alike)) is not None:
            self.rungs = sorted([*self.rungs, factor], reverse=self.is_floor)
        return factor

    def _holds(self, goal: Goal, factor: float) -> bool:
        """Whether every realisation bears the screening out at this factor, where the kinetics do not vouch for it."""
        is_sure = not self._screening or not (self.heeded & self._helped).any()
        return is_sure or self.outcomes.reaches(goal, self.heeded, factor) == self.reaches(goal, factor)

    def _screen(self) -> Screening | None:
        """A pilot finds factors on either side of the limit. None if it, or they, show a weaker discharge helping."""
        pilot, strictest, tried = self._pilot, self.rungs[0], {self.rungs[0]}

        def reaches(goal: Goal, factor: float) -> bool:
            tried.add(factor)
            pilot.at(factor, itemised=True)
            return pilot.reaches(goal, self.heeded, factor)

        failing = self._weakest(partial(reaches, Goal.does_not_fail), _TOLERANCE_OF_PILOT)
        passing = self._weakest(partial(reaches, Goal.passes), _TOLERANCE_OF_PILOT)
        if not only_worsens(pilot, sorted(tried, reverse=self.is_floor), self.heeded):
            return None
        weak = 1.0 if failing is None else failing.good if failing.bad is None else failing.bad
        factors = [strictest]
        for factor in sorted({weak, *self.rungs}, reverse=self.is_floor):
            if factor == weak or factors[1:]:
                factors.append(factor)
                self.outcomes.at(factor, itemised=True)
                if not self.outcomes.reaches(Goal.does_not_fail, self.heeded, factor):
                    break
        factors = list(dict.fromkeys(factors))
        if not only_worsens(self.outcomes, factors, self.heeded):
            return None
        screening = Screening(self.outcomes, self.heeded, factors)
        if passing:
            # With that known, the steps up to it cost nothing.
            screening.reaches(Goal.passes, passing.good)
        return screening

    def reaches(self, goal: Goal, factor: float) -> bool:
        if self._screening:
            return self._screening.reaches(goal, factor)
        return self.outcomes.reaches(goal, self.heeded, factor)

    def _weakest(self, is_good: Callable[[float], bool], tolerance: float, start: float = 1.0) -> Bracket | None:
        """Step from a rung until the answer changes, then halve the gap. None if no factor is good."""
        rungs, now = self.rungs, self.rungs.index(start)
        order = range(now, -1, -1)
        if not is_good(start) and not is_good(rungs[0]):
            # Some can be better than none, as when nutrients feed the algae that give oxygen.
            order = order[: _STEPS_ASIDE + 1]
        rung = next((each for each in order if is_good(rungs[each])), None)
        if rung is None:
            return None
        while rung + 1 < len(rungs) and is_good(rungs[rung + 1]):
            rung += 1
        if rung + 1 == len(rungs):
            return Bracket(rungs[rung], None)
        return Bracket(*_halved(is_good, rungs[rung], rungs[rung + 1], tolerance))

    def _rungs_within(self, factor: float) -> list[float]:
        """Those that are no weaker, from the strictest."""
        return [each for each in self.rungs if (each >= factor if self.is_floor else each <= factor)]

    def least_needed(self, factor: float) -> float | None:
        """If the standards fail now but are met at this weaker factor, the strictest between at which they are."""
        is_met, within = partial(self.reaches, Goal.met), self._rungs_within(factor)
        if 1.0 not in within or is_met(1.0):
            return None
        steps = pairwise([*within[within.index(1.0) :], factor])
        bad, good = next(((bad, good) for bad, good in steps if is_met(good)), (factor, factor))
        return _halved(is_met, good, bad, _TOLERANCE_OF_INTERVAL)[0]

    def fails_if_stricter(self, found: Bracket) -> bool:
        """Whether a standard that is met at the limit, or now if there is none, is broken by a deep enough cut."""
        is_met, is_limit = partial(self.reaches, Goal.met), found.bad is not None
        stricter = self._rungs_within(1.0) if self.tried_everywhere and not is_limit else self.rungs[:1]
        return not all(map(is_met, stricter)) or bool(
            (self._aside & self.whole.met(found.good if is_limit else 1.0)).any()
        )

    def interval(self, factor: float) -> list[float]:
        """The factors between which the verdict is "undecided". An end is NaN if the search finds none."""
        if self.settings.deterministic:
            return [factor, factor]
        start = self._rungs_within(factor)[-1]
        passing = self._weakest(partial(self.reaches, Goal.passes), _TOLERANCE_OF_INTERVAL, start)
        if passing and not self._holds(Goal.passes, passing.good):
            self._screening = None
            return self.interval(factor)
        possible = self._weakest(partial(self.reaches, Goal.does_not_fail), _TOLERANCE_OF_INTERVAL, start)
        ends = [passing.good if passing else math.nan, possible.bad if possible else None]
        return [math.nan if end is None else end for end in ends][:: -1 if self.is_floor else 1]

    def failures(self, factor: float) -> list[tuple[int, int]]:
        """The numbers of each checkpoint and standard that is not met, the most often broken first."""
        tally: Tally = (self._screening or self.outcomes).tally(factor)
        limits, count = self.outcomes.limits, self.settings.realisations
        cells = np.argwhere(self.heeded & ~limits.met(tally, count))
        chances = limits.judge(tally, count, self.outcomes.confidence)["probability"].values
        cells = cells[np.argsort(-chances[tuple(cells.T)], kind="stable")]
        return [(row, column) for row, column in cells.tolist()]
