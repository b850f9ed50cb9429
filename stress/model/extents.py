"""How much of its reach a diffuse entry covers, and what an entry brings in all, however it is stated."""

from stress.model.layers.composition import Composition
from stress.model.schema.entries import Flowing, Inflow
from stress.model.schema.river import Reach
from stress.model.schema.series import at_start
from stress.model.stops import span_along
from stress.model.values.distributions import mean_of
from stress.model.values.other_units import is_per_length, kept_unit, load_units

_KILOMETRE = 1000


def reach_of(river: Composition, entry: Flowing) -> Reach:
    return river.reaches[river.network.number[entry.reach]]


def covered(river: Composition, entry: Flowing) -> float:
    """The share of its reach."""
    start, end = span_along(reach_of(river, entry), entry) if entry.diffuse else (0.0, 1.0)
    return end - start


def part_between(river: Composition, entry: Flowing, first: float, last: float) -> float:
    """The share of a diffuse entry that lies between two shares of its reach."""
    start, end = span_along(reach_of(river, entry), entry)
    return max(min(last, end) - max(first, start), 0.0) / (end - start)


def to_total(river: Composition, entry: Flowing, value: object) -> float:
    """What turns its flow, or one of its loads, into that of its whole length."""
    return covered(river, entry) * reach_of(river, entry).length / _KILOMETRE if is_per_length(value) else 1.0


def to_flux(river: Composition, inflow: Inflow, name: str) -> float:
    """What turns a load that it states into m3/s times the constituent's unit."""
    return to_total(river, inflow, inflow.quality[name]) / load_units(river.constituents[name].quantity.unit)[0]


def mean_flow(river: Composition, entry: Flowing) -> float:
    """In m3/s. It is 0 where the river decides it."""
    return mean_of(at_start(entry.flow)) * to_total(river, entry, entry.flow)


def mean_flux(river: Composition, inflow: Inflow, name: str) -> float:
    """Roughly how much of a constituent it brings, as m3/s times that one's unit."""
    value = inflow.quality.get(name, 0.0)
    mean = 0.0 if isinstance(value, str) else mean_of(at_start(value))
    return mean * (to_flux(river, inflow, name) if kept_unit(value) else mean_flow(river, inflow))
