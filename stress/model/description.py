"""A model's tables once read, and what follows directly from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stress.model.constituents import CONSTITUENTS, Constituent, find_present
from stress.model.distributions import Distribution, mean_of
from stress.model.fields import Entry, leaves
from stress.model.network import Network
from stress.model.quantities import Quantity
from stress.model.schema import (
    Correlation,
    Environment,
    Inflow,
    Output,
    Rates,
    Reach,
    ResidenceTime,
    Run,
    Standard,
    Substance,
    Thetas,
    Weir,
    Withdrawal,
)

# The model file's key for each part, which is also its name in a Description.
TABLES: dict[str, type[Entry]] = {
    "run": Run,
    "residence_time": ResidenceTime,
    "environment": Environment,
    "rates": Rates,
    "theta": Thetas,
    "output": Output,
}
# For lists, the name in a Description is the plural.
LISTS: dict[str, tuple[str, type[Entry]]] = {
    "reach": ("reaches", Reach),
    "inflow": ("inflows", Inflow),
    "withdrawal": ("withdrawals", Withdrawal),
    "weir": ("weirs", Weir),
    "correlation": ("correlations", Correlation),
    "standard": ("standards", Standard),
}


def known_constituents(substances: dict[str, Substance]) -> dict[str, Constituent]:
    own = {name: Constituent(name, name, Quantity(substance.unit)) for name, substance in substances.items()}
    return CONSTITUENTS | own


@dataclass(frozen=True, eq=False)
class Description:
    title: str
    run: Run
    residence_time: ResidenceTime
    environment: Environment
    rates: Rates
    theta: Thetas
    output: Output
    substances: dict[str, Substance]
    reaches: list[Reach]
    inflows: list[Inflow]
    withdrawals: list[Withdrawal]
    weirs: list[Weir]
    correlations: list[Correlation]
    standards: list[Standard]
    network: Network

    def parts(self) -> dict[str, Any]:
        """The tables under the model file's keys, leaving out the empty ones."""
        tables = {key: getattr(self, key).stated() for key in TABLES} | {"substance": self.substances}
        lists = {key: getattr(self, name) for key, (name, _) in LISTS.items()}
        return {key: part for key, part in (tables | lists).items() if part}

    def values(self) -> Iterator[tuple[str, Any]]:
        """Everything that the user stated, by its path."""
        for key, part in self.parts().items():
            if not isinstance(part, list):
                yield from leaves(part, key)
            elif key != "correlation":
                for entry in part:
                    yield from leaves(entry, f"{key}.{entry.name}")

    @cached_property
    def random_inputs(self) -> dict[str, Distribution]:
        return {path: value for path, value in self.values() if isinstance(value, Distribution)}

    def local(self, reach: Reach, table: str, key: str) -> Any:
        """A key of [rates] or [environment] as it holds in one reach."""
        return _overridden(getattr(self, table), getattr(reach, table), key)

    def local_substance(self, reach: Reach, name: str, key: str) -> Any:
        return _overridden(self.substances[name], reach.substance.get(name), key)

    def local_residence_time(self, reach: Reach) -> ResidenceTime:
        if reach.residence_time is None:
            return self.residence_time
        own = reach.residence_time.stated()
        return self.residence_time.model_copy(update={"sd": None, **own} if "cv" in own else own)

    @cached_property
    def active_rates(self) -> set[str]:
        """The keys of [rates] that are stated above zero somewhere."""
        tables = [self.rates, *(reach.rates for reach in self.reaches if reach.rates)]
        stated = (pair for table in tables for pair in table.stated().items())
        return {key for key, value in stated if isinstance(value, str) or mean_of(value) > 0}

    @cached_property
    def loaded(self) -> set[str]:
        """The constituents that some inflow names."""
        return {name for inflow in self.inflows for name in inflow.quality}

    @cached_property
    def present(self) -> set[str]:
        """The constituents that have a source."""
        tables = [*self.substances.items(), *(pair for reach in self.reaches for pair in reach.substance.items())]
        released = {name for name, rates in tables if mean_of(rates.stated().get("release", 0.0)) > 0}
        return find_present(self.loaded | released, self.active_rates)

    @cached_property
    def constituents(self) -> dict[str, Constituent]:
        """All that the model simulates or works out."""
        known = known_constituents(self.substances)
        groups = {known[name].group for name in self.present} - {""}
        wanted = self.present | set(self.substances)
        return {name: each for name, each in known.items() if name in wanted or each.group in groups}

    @property
    def recorded(self) -> list[Constituent]:
        """Those that go into the result."""
        return [self.constituents[name] for name in dict.fromkeys(self.output.constituents or self.constituents)]


def _overridden(general: Entry, own: Entry | None, key: str) -> Any:
    return getattr(own if own is not None and key in own.model_fields_set else general, key)
