"""Whether a steady model has enough tanks, found by running a few realisations with many more."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stress.engine.planning.inputs import Slots, draw, plan_sampler
from stress.engine.solver import Solver
from stress.engine.steady.steady_solver import plan_steady
from stress.errors import listed, shown
from stress.model.description import Description
from stress.model.processes.constituents import REACTIONS
from stress.model.processes.influence import acted_on
from stress.model.routes import above
from stress.model.schema.river import Output, Reach
from stress.model.values.copula import Regression
from stress.model.values.distributions import mean_of
from stress.model.values.quantities import RATE
from stress.results.frame import Frame
from stress.results.steady_frame import steady_frame
from stress_kernels.rows import SECONDS_PER_DAY

_NOTICEABLE = 0.03  # of a limit, or of a permit
# At rate * time = 0.5 one tank leaves 10 % more than plug flow would.
_COARSE_TANK = 0.5
_FINER, _MOST_TANKS, _MOST_ROUTED = 16, 400_000, 20_000
_REALISATIONS = 32


class Refinement:
    """`travel_times` are each reach's at mean inputs. The realisations are the same whatever the run's seed."""

    def __init__(
        self,
        river: Description,
        copula: list[Regression],
        slots: Slots,
        coarse: tuple[Frame, Solver],
        travel_times: NDArray[np.float64],
    ) -> None:
        self._river, self._copula, self._slots, self._coarse = river, copula, slots, coarse
        tanks = np.array([reach.tanks for reach in river.reaches])
        self._tank_days = travel_times / SECONDS_PER_DAY / tanks
        self._finer = min(_FINER, (_MOST_ROUTED if river.is_routed else _MOST_TANKS) // int(tanks.sum()))

    @cached_property
    def _fine(self) -> tuple[Frame, Solver]:
        river = replace(self._river.with_tanks(lambda tanks: tanks * self._finer), output=Output())
        frame = steady_frame(river)
        return frame, plan_steady(river, frame, Slots(river.random_inputs), 0)

    def _judged(self, is_fine: bool, is_random: bool, factors: Mapping[str, float]) -> NDArray[np.float64]:
        """(reach, standard): the mean or percentile that is limited, with some inputs multiplied by factors."""
        frame, solver = self._fine if is_fine else self._coarse
        draws = self._slots.means(_REALISATIONS)
        # A routed flow may fail in a few realisations, and in others on the finer grid.
        if is_random and not self._river.is_routed:
            draws = draw(plan_sampler(self._slots.random, self._copula, "lhs", 0, _REALISATIONS), 0, _REALISATIONS)
        draws *= np.array([factors.get(path, 1.0) for path in self._slots.random])[:, None]
        table = solver.solve(draws, 0, _REALISATIONS, noise=False, double=True).table
        worst = table[frame.rows["worst"]].reshape(len(self._river.reaches), -1, _REALISATIONS)
        if "failure" in frame.rows and table[frame.rows["failure"]].any():
            return worst[..., 0] * np.nan
        columns = [
            own.mean(axis=-1)
            if each.statistic == "mean"
            else np.quantile(own, 1 - each.allowed if each.side == "max" else each.allowed, axis=-1)
            for each, own in zip(self._river.standards, worst.swapaxes(0, 1), strict=True)
        ]
        return np.column_stack(columns)

    def warnings(self, is_random: bool) -> Iterator[str]:
        river, named = self._river, set[int]()
        if river.standards and self._finer > 1:
            labels, (coarse, fine) = (
                self._coarse[0].labels,
                (self._judged(each, is_random, {}) for each in (False, True)),
            )
            limits = labels["limit"].values
            is_near = (np.minimum(coarse, fine) <= 2 * limits) & (np.maximum(coarse, fine) >= limits / 2)
            excess = abs(fine - coarse) - _NOTICEABLE * np.maximum(limits, coarse)
            moves = np.where(is_near & (labels["applies"].values != 0), excess, 0)
            for column in np.flatnonzero((moves > 0).any(axis=0)):
                row, standard = int(np.nan_to_num(moves[:, column]).argmax()), river.standards[column]
                cause, number = self._cause(row, standard.constituent)
                named.add(number)
                yield (
                    f"{cause}: with many more, the {standard.constituent} that standard {shown(standard.name)} judges "
                    f"in reach {river.reaches[row].name} would go from about {coarse[row, column]:.3g} to "
                    f"{fine[row, column]:.3g}, against a limit of {standard.limit:g}."
                )
        rates = [self._fastest(reach, river.present) for reach in river.reaches]
        coarse_reaches = [
            f"{reach.name} ({key})"
            for number, (reach, (rate, key)) in enumerate(zip(river.reaches, rates, strict=True))
            if rate * self._tank_days[number] > _COARSE_TANK and number not in named
        ]
        if coarse_reaches:
            yield (
                f"Too few tanks in reach {listed(coarse_reaches, 6)}: the rate times a tank's residence time is over "
                f"{_COARSE_TANK}, so the answer depends on their number."
            )

    def permit_warnings(
        self, factors: Mapping[str, float], reach: str, standard: str, is_random: bool
    ) -> Iterator[str]:
        """`factors` take the discharges to the permit, which this standard sets in this reach."""
        if self._finer < 2:
            return
        river = self._river
        cell = river.network.number[reach], [each.name for each in river.standards].index(standard)
        nudged = {path: 1.05 * factor for path, factor in factors.items()}
        coarse, fine, higher = (
            float(self._judged(is_fine, is_random, each)[cell])
            for is_fine, each in ((False, factors), (True, factors), (False, nudged))
        )
        shift = 0.05 * (coarse - fine) / (higher - coarse) if higher != coarse else 0.0
        if abs(shift) > _NOTICEABLE:
            change = f"about {100 * min(abs(shift), 1):.0f} % {'higher' if shift > 0 else 'lower'}"
            cause = self._cause(cell[0], river.standards[cell[1]].constituent)[0]
            yield f"{cause}: with many more, the permit would be {change}."

    def _cause(self, number: int, constituent: str) -> tuple[str, int]:
        """In words and by number, the reach at or above this one whose tanks are the coarsest for a constituent."""
        river = self._river
        acting = [name for name in {*river.loaded, constituent} if constituent in acted_on(river, name)]
        feeding = [river.network.number[name] for name in above(river, river.reaches[number].name)]
        rates = {each: self._fastest(river.reaches[each], acting) for each in reversed(feeding)}
        coarsest = max(rates, key=lambda each: rates[each][0] * self._tank_days[each])
        key = rates[coarsest][1] or ("reaeration" if constituent == "do" else "")
        return f"Too few tanks in reach {river.reaches[coarsest].name}" + f" ({key})" * bool(key), coarsest

    def _fastest(self, reach: Reach, constituents: Collection[str]) -> tuple[float, str]:
        """Per day at 20 C, and its key, among the first-order rates that change these constituents' masses."""
        river = self._river
        rates = {
            key: river.local(reach, "rates", key)
            for key in river.active_rates.intersection(REACTIONS)
            if REACTIONS[key].quantity == RATE and REACTIONS[key].of in constituents and REACTIONS[key].of != "do"
        }
        for name in (name for name in river.substances if name in constituents):
            rates |= {f"{name}.{key}": river.local_substance(reach, name, key) for key in ("decay", "settling")}
        return max(((mean_of(rate), key) for key, rate in rates.items() if mean_of(rate)), default=(0.0, ""))
