"""The correlations that [catchment] and each entry's own `correlation` imply. They all lead to one river flow."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from stress.model.record.recorded import ROUNDS
from stress.model.schema.entries import Correlation, Inflow, Withdrawal
from stress.model.schema.monitoring_table import Catchment
from stress.model.values.distributions import Distribution
from stress.model.values.ties import apart, can_be_tied, linked_groups

Tie = tuple[str, str, float]


def _flow(inflow: Inflow) -> str:
    return f"inflow.{inflow.name}.flow"


@dataclass(frozen=True)
class DefaultTies:
    catchment: Catchment
    inputs: Mapping[str, Distribution]
    stated: Sequence[Correlation]
    inflows: Sequence[Inflow]
    withdrawals: Sequence[Withdrawal]
    rivers: Collection[str]  # the names of the inflows that are a river's water; the rest are discharges
    river_flows: Sequence[str]  # the paths of their random flows, the largest first

    @cached_property
    def _own_flows(self) -> dict[str, float]:
        kinds = {"inflow": self.inflows, "withdrawal": self.withdrawals}
        entries = ((f"{kind}.{each.name}.flow", each.correlation) for kind in kinds for each in kinds[kind])
        return {path: own["flow"] for path, own in entries if "flow" in own}

    @cached_property
    def _leaders(self) -> list[str]:
        """The largest of each group of river flows that the stated correlations leave apart."""
        flows = [path for path in self.river_flows if self._own_flows.get(path, 1) == 1] or self.river_flows[:1]
        return [group[0] for group in apart(self.inputs, self.stated, flows) if can_be_tied(self.inputs[group[0]])]

    @property
    def river(self) -> str:
        """The path of the flow that the others follow, if there is one."""
        return self._leaders[0] if self._leaders else ""

    def correlations(self) -> list[Correlation]:
        share, rivers = self.catchment.flow_correlation, self._leaders[1:]
        ties = [(self.river, path, share) for path in rivers if share and path not in self._own_flows]
        ties += self._possible([(self.river, path, value) for path, value in self._own_flows.items()])
        discharges = {_flow(each): self._of_flow(each) for each in self.inflows if each.name not in self.rivers}
        defaults = [(self.river, path, value) for path, value in discharges.items() if path not in self._own_flows]
        defaults += [(self.river, path, self.catchment.temperature_correlation) for path in self._temperatures()]
        ties += self._unlinked(defaults, ties)
        own, usual = list[Tie](), list[Tie]()
        for tie, is_own in self._of_qualities():
            (own if is_own else usual).append(tie)
        ties += [*self._possible([tie for tie in own if tie[2]]), *self._unlinked(usual, ties)]
        ties += self._together(discharges | self._own_flows) if self.catchment.discharges_together else []
        return [Correlation.model_construct(between=[first, second], value=value) for first, second, value in ties]

    def _temperatures(self) -> list[str]:
        return [path for path in self.inputs if f".{path}".endswith(".environment.temperature")]

    def _of_flow(self, inflow: Inflow) -> float:
        usual = self.catchment.flow_correlation if inflow.name in self.rivers else self.catchment.discharge_correlation
        return inflow.correlation.get("flow", usual or 0.0)

    def _of_qualities(self) -> Iterator[tuple[Tie, bool]]:
        """Each, and whether the inflow itself asks for it."""
        general = self.catchment.discharge_quality_correlation, self.catchment.river_quality_correlation
        for inflow in self.inflows:
            # A fixed flow is the limit of one that varies less and less, so its qualities still feel the river.
            flow, share = (_flow(inflow), 1) if _flow(inflow) in self.inputs else (self.river, self._of_flow(inflow))
            for name in inflow.quality:
                path, leader = f"inflow.{inflow.name}.{name}", f"inflow.{inflow.quality_follows}.{name}"
                if name in inflow.correlation:
                    yield (flow, path, share * inflow.correlation[name]), True
                elif inflow.quality_follows and leader in self.inputs:
                    yield (leader, path, 1.0), True
                else:
                    yield (flow, path, share * general[inflow.name in self.rivers].get(name, 0.0)), False

    def _possible(self, ties: list[Tie]) -> list[Tie]:
        """Whole rows of samples tie themselves, and a [[correlation]] of the same pair comes first."""
        pairs, inputs = {frozenset(each.between) for each in self.stated}, self.inputs
        return [
            (first, second, value)
            for first, second, value in ties
            if first != second and first in inputs and second in inputs and frozenset((first, second)) not in pairs
            if {inputs[first].together, inputs[second].together} in ({""}, {"", ROUNDS})
        ]

    def _unlinked(self, defaults: list[Tie], ties: list[Tie]) -> list[Tie]:
        """A default yields to any chain of correlations between its two inputs."""
        if not (defaults := self._possible([tie for tie in defaults if tie[2]])):
            return []
        groups = linked_groups(self.inputs, [*(each.between for each in self.stated), *(tie[:2] for tie in ties)])
        group_of = {path: number for number, group in enumerate(groups) for path in group}
        return [
            (first, second, value)
            for first, second, value in defaults
            if group_of[first] != group_of[second]
            if not (self.inputs[first].is_uncertain or self.inputs[second].is_uncertain)
        ]

    def _together(self, correlations: Mapping[str, float]) -> list[Tie]:
        """What the river leaves unexplained of each flow is one draw, that of the largest."""
        named = {path for each in self.stated for path in each.between}
        flows = {
            path: value
            for path, value in correlations.items()
            if abs(value) < 1 and path in self.inputs and path not in named and path != self.river
            if not (self.inputs[path].together or self.inputs[path].is_uncertain)
        }
        if not flows:
            return []
        first, *others = sorted(flows, key=lambda path: (-self.inputs[path].mean, path))
        lead = flows[first]
        shares = {path: lead * flows[path] + ((1 - lead**2) * (1 - flows[path] ** 2)) ** 0.5 for path in others}
        # With no stated tie to the river, a flow would take one through the largest.
        apart_from_river = [
            (self.river, path, 0.0) for path in flows if not flows[path] and path not in self._own_flows
        ]
        return [*self._possible(apart_from_river), *((first, path, min(each, 1.0)) for path, each in shares.items())]
