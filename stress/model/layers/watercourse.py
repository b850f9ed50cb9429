"""What lies along a model's reaches, and how its flow is solved."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from stress.model.layers.composition import Composition
from stress.model.schema.channels import ROUTED_METHODS, Gauge, Section
from stress.model.schema.entries import (
    Inflow,
    Station,
    Withdrawal,
    is_always_zero,
)
from stress.model.schema.fields import Place
from stress.model.schema.series import Series
from stress.model.stops import Stop, find_stops

AnyPlace = TypeVar("AnyPlace", bound=Place)


@dataclass(frozen=True, eq=False)
class Watercourse(Composition):
    @cached_property
    def stations(self) -> list[Station]:
        stated = self.of(Station) or [Station.model_construct(name=each.name, reach=each.name) for each in self.reaches]
        ends = {reach.name: {"at": reach.length} for reach in self.reaches}
        return [each if "at" in each.model_fields_set else each.model_copy(update=ends[each.reach]) for each in stated]

    @cached_property
    def stops_of(self) -> dict[str, list[Stop]]:
        weirs_act = "do" in self.constituents or self.weirs_hold_water or self.time
        return find_stops(self.reaches, self.weirs if weirs_act else [], self.inflows, self.withdrawals)

    @cached_property
    def diffuse_of(self) -> dict[str, list[Inflow | Withdrawal]]:
        """The inflows in the file's order, and then the withdrawals by name."""
        entries: list[Inflow | Withdrawal] = [*self.inflows, *sorted(self.withdrawals, key=lambda each: each.name)]
        found: dict[str, list[Inflow | Withdrawal]] = {reach.name: [] for reach in self.reaches}
        for entry in (each for each in entries if each.diffuse and not each.is_idle):
            found[entry.reach].append(entry)
        return found

    @cached_property
    def withdrawal_numbers(self) -> dict[str, int]:
        return {each.name: number for number, each in enumerate(self.withdrawals)}

    @cached_property
    def sections_of(self) -> dict[str, list[Section]]:
        return _by_reach(self.sections)

    @cached_property
    def gauges_of(self) -> dict[str, list[Gauge]]:
        return _by_reach(self.gauges)

    @cached_property
    def flow_series(self) -> list[Series]:
        """The series that move the water."""
        values = [each.flow for entries in (self.inflows, self.withdrawals, self.gauges) for each in entries]
        others = [*(gauge.area for gauge in self.gauges), *(outlet.stage for outlet in self.outlets)]
        moving = [value for value in values if not is_always_zero(value)]
        return [value for value in (*moving, *others) if isinstance(value, Series)]

    @property
    def flow_varies(self) -> bool:
        return bool(self.flow_series)

    @property
    def needs_levels(self) -> bool:
        has_bed = any(reach.bed is not None for reach in self.reaches)
        has_crest = any(weir.crest is not None or weir.width is not None for weir in self.weirs)
        return bool(self.sections or self.outlets or self.network.splits or has_bed or has_crest)

    @cached_property
    def weirs_hold_water(self) -> bool:
        """Not where just a changing flow is routed, or the river would differ from its own steady state."""
        return bool(self.weirs) and self.is_routed and (self.needs_levels or self.hydraulics.method is not None)

    @cached_property
    def method(self) -> str:
        """How the flow is solved: as stated, or else by the simplest way that uses all that the model gives."""
        if self.hydraulics.method:
            return self.hydraulics.method
        if self.needs_levels:
            return "dynamic" if self.flow_varies else "backwater"
        all_shaped = all(reach.depth is None and not reach.pattern for reach in self.reaches)
        return "diffusion" if self.flow_varies and all_shaped else "local"

    @property
    def is_routed(self) -> bool:
        return self.method in ROUTED_METHODS

    @property
    def has_storage(self) -> bool:
        return any(zone.storage for zone in self.all_zones.values())


def _by_reach(places: list[AnyPlace]) -> dict[str, list[AnyPlace]]:
    grouped: dict[str, list[AnyPlace]] = {}
    for place in sorted(places, key=lambda place: place.at):
        grouped.setdefault(place.reach, []).append(place)
    return grouped
