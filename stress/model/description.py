"""A model's tables once read, and what follows directly from them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from stress.errors import InputError
from stress.model.network import Network
from stress.model.processes.bed_coefficients import (
    ECOLOGY_STATES,
    OXYGEN_PER_BIOMASS,
    SEDIMENT_STATES,
    SHARED_BY_CLASSES,
)
from stress.model.processes.constituents import CONSTITUENTS, Constituent, brought_by, find_present, own_substance
from stress.model.record.recorded import ROUNDS
from stress.model.schema.channels import ROUTED_METHODS, Gauge, Hydraulics, Outlet, Section
from stress.model.schema.entries import (
    KINDS,
    Correlation,
    Inflow,
    Spill,
    Standard,
    Station,
    Weir,
    Withdrawal,
    is_always_zero,
)
from stress.model.schema.fields import AnyEntry, Entry, Place, Watered, leaves
from stress.model.schema.measures import Achievable, Option
from stress.model.schema.monitoring_table import Catchment, Monitoring
from stress.model.schema.river import (
    Ecology,
    Environment,
    Output,
    Rates,
    Reach,
    ResidenceTime,
    Run,
    Sediment,
    Substance,
    Thetas,
    Zone,
)
from stress.model.schema.series import Series, at_start
from stress.model.schema.transport import Formula, Time
from stress.model.schema.weather import Weather
from stress.model.stops import Stop, find_stops
from stress.model.values.distributions import Distribution, Value, mean_of
from stress.model.values.months import MONTH, MonthDraw, Seasons, read_months, season_named
from stress.model.values.ties import follows_weather, implied_ties

if TYPE_CHECKING:
    from stress.model.record.record import Record

AnyPlace = TypeVar("AnyPlace", bound=Place)

# The model file's key for each part, which is also its name in a Description.
TABLES: dict[str, type[Entry]] = {
    "run": Run,
    "residence_time": ResidenceTime,
    "environment": Environment,
    "rates": Rates,
    "theta": Thetas,
    "hydraulics": Hydraulics,
    "output": Output,
    "catchment": Catchment,
}
OPTIONAL_TABLES: dict[str, type[Entry]] = {"time": Time, "weather": Weather, "ecology": Ecology, "sediment": Sediment}


def known_constituents(substances: dict[str, Substance]) -> dict[str, Constituent]:
    own = {name: own_substance(name, substance.unit) for name, substance in substances.items()}
    # A substance may have the name of a constituent that is newer than its model.
    return {name: each for name, each in CONSTITUENTS.items() if name not in own} | own


class _EntriesOf(Generic[AnyEntry]):
    def __init__(self, schema: type[AnyEntry]) -> None:
        self.schema = schema

    def __get__(self, river: "Description", _: type) -> list[AnyEntry]:
        return river.of(self.schema)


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
    entries: dict[type[Entry], list[Any]]
    network: Network
    hydraulics: Hydraulics
    time: Time | None
    weather: Weather | None
    ecology: Ecology | None
    sediment: Sediment | None
    initial: dict[str, Value]
    dispersion: Formula | Value | None
    seasons: Seasons
    catchment: Catchment
    monitoring: Monitoring | None
    record: "Record | None"
    achievable: dict[str, Achievable]
    detail: int = 1  # in time, the fewest cells between a station, spill or intake and its nearest neighbour
    in_pairs: bool = False  # in time, whether each two cells are joined, to check the grid

    reaches = _EntriesOf(Reach)
    inflows = _EntriesOf(Inflow)
    withdrawals = _EntriesOf(Withdrawal)
    weirs = _EntriesOf(Weir)
    sections = _EntriesOf(Section)
    outlets = _EntriesOf(Outlet)
    gauges = _EntriesOf(Gauge)
    spills = _EntriesOf(Spill)
    correlations = _EntriesOf(Correlation)
    standards = _EntriesOf(Standard)
    options = _EntriesOf(Option)

    def of(self, schema: type[AnyEntry]) -> list[AnyEntry]:
        """The entries of any kind."""
        return self.entries[schema]

    @property
    def tanks(self) -> list[int]:
        return [reach.tanks for reach in self.reaches]

    def with_tanks(self, counts: Iterable[int], detail: int = 1) -> "Description":
        """The same river, with these numbers of tanks."""
        pairs = zip(self.reaches, counts, strict=True)
        reaches = [reach.model_copy(update={"tanks": int(count)}) for reach, count in pairs]
        return replace(self, entries=self.entries | {Reach: reaches}, detail=detail)

    def named_entries(self) -> Iterator[tuple[str, Any]]:
        """Every entry of the river that has a name, by its path."""
        for key, kind in KINDS.items():
            if "name" in kind.schema.model_fields and not kind.is_proposal:
                yield from ((f"{key}.{entry.name}", entry) for entry in self.entries[kind.schema])

    @cached_property
    def waters(self) -> dict[str, Any]:
        """The entries that give concentrations, by path."""
        return {path: entry for path, entry in self.named_entries() if isinstance(entry, Watered)}

    @cached_property
    def releases(self) -> dict[str, Any]:
        """The entries that put in one `constituent` with no water, by the path of the amount."""
        return {
            f"{key}.{entry.name}.{kind.load}": entry
            for key, kind in KINDS.items()
            for entry in (self.entries[kind.schema] if kind.load else ())
        }

    def parts(self) -> dict[str, Any]:
        """The tables under the model file's keys, leaving out the empty ones."""
        tables = {key: getattr(self, key).stated() for key in TABLES} | {"substance": self.substances}
        tables |= {key: getattr(self, key) for key in OPTIONAL_TABLES} | {
            "initial": self.initial,
            "dispersion": self.dispersion,
            "seasons": self.seasons,
            "achievable": self.achievable,
        }
        lists = {key: self.entries[kind.schema] for key, kind in KINDS.items()} | {"monitoring": self.monitoring}
        return {key: part for key, part in (tables | lists).items() if part or part == 0}

    def values(self) -> Iterator[tuple[str, Any]]:
        """Everything that the user stated, by its path."""
        for key, part in self.parts().items():
            if key not in KINDS and key not in ("seasons", "monitoring", "achievable"):
                yield from leaves(part, key)
        for path, entry in self.named_entries():
            yield from leaves(entry, path)

    @cached_property
    def random_inputs(self) -> dict[str, Distribution]:
        """Those that are stated, and last the month, if anything depends on it."""
        found = {path: value for path, value in self.values() if isinstance(value, Distribution)}
        if table := self.record and self.record.table:
            return found | {MONTH: MonthDraw.among(table.months.astype(float).tolist(), ROUNDS)}
        is_seasonal = any(each.parts for each in found.values()) or any(each.months for each in self.standards)
        return found | ({MONTH: MonthDraw.among()} if (is_seasonal or self.seasons) and not self.time else {})

    @cached_property
    def ties(self) -> list[Correlation]:
        """The correlations that are stated, and then those that [catchment] implies."""
        return [
            *self.correlations,
            *implied_ties(self.random_inputs, self.correlations, self.river_flows, self.catchment.flow_correlation),
        ]

    @cached_property
    def river_flows(self) -> list[str]:
        """The paths of the random flows that follow the weather, the largest first."""
        heads: dict[str, Inflow] = {}
        for each in sorted(self.inflows, key=lambda each: mean_of(at_start(each.flow))):
            if not (each.at or each.diffuse or self.network.upstream[self.network.number[each.reach]]):
                heads[each.reach] = each
        flows = {
            f"inflow.{each.name}.flow": each.flow
            for each in self.inflows
            if isinstance(each.flow, Distribution) and each.flow.mean and not each.flow.is_uncertain
            if each.diffuse or heads.get(each.reach) is each or follows_weather(each.flow)
        }
        return sorted(flows, key=lambda path: (-flows[path].mean, path))

    @property
    def estimated(self) -> list[str]:
        """The paths of the inputs that say how well they are known."""
        return [path for path, each in self.random_inputs.items() if each.is_estimated]

    def months_of(self, standard: Standard) -> tuple[int, ...]:
        """Those in which it applies, or none if that is all."""
        return self.read_months(standard.months or None, standard.season or None)

    def read_months(self, months: object, season: object) -> tuple[int, ...]:
        """Those that the arguments of an analysis name, or none if that is all."""
        if months is not None and season is not None:
            raise InputError("Give months or a season, not both.")
        try:
            found = (
                season_named(season, self.seasons)
                if season is not None
                else ()
                if months is None
                else read_months(months)
            )
        except ValueError as error:
            raise InputError(
                f"{'months' if season is None else 'season'}: {str(error).removesuffix('.')}.".replace("?.", "?")
            ) from None
        return found if len(found) < 12 else ()

    def local(self, reach: Reach, table: str, key: str) -> Any:
        """A key of a table of coefficients, such as [rates], as it holds in one reach."""
        general, own = getattr(self, table) or OPTIONAL_TABLES[table](), getattr(reach, table)
        if not any(key in each.model_fields_set for each in (general, own) if each):
            shared = key.partition("cohesive_")[2]
            if shared in SHARED_BY_CLASSES:
                return self.local(reach, table, shared)
            if self.has_food_web and key in ("oxygen_per_growth", "oxygen_per_respiration"):
                return OXYGEN_PER_BIOMASS
        return _overridden(general, own, key)

    def local_substance(self, reach: Reach, name: str, key: str) -> Any:
        general, own = self.substances[name], reach.substance.get(name)
        if key == "storage_decay" and not any(key in table.model_fields_set for table in (general, own) if table):
            key = "decay"
        return _overridden(general, own, key)

    def local_dispersion(self, reach: Reach) -> Formula | Value | None:
        return self.dispersion if reach.dispersion is None else reach.dispersion

    def zones(self, reach: Reach) -> dict[str, Reach]:
        """The reach, or each part of its pattern as a reach of its own, by path."""
        zones = {}
        for name, part in reach.pattern.items():
            changes = {key: value for key, value in part.stated().items() if key in Zone.model_fields}
            changes["substance"] = reach.substance | {
                each: reach.substance[each].model_copy(update=rates.stated()) if each in reach.substance else rates
                for each, rates in part.substance.items()
            }
            zones[f"reach.{reach.name}.pattern.{name}"] = reach.model_copy(update=changes)
        return zones or {f"reach.{reach.name}": reach}

    @cached_property
    def all_zones(self) -> dict[str, Reach]:
        return {path: zone for reach in self.reaches for path, zone in self.zones(reach).items()}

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

    @cached_property
    def sorbing(self) -> set[str]:
        """The substances that the bed takes up."""
        zones = self.all_zones.values()
        return {
            name for name in self.substances if any(self.local_substance(zone, name, "sorption_rate") for zone in zones)
        }

    def local_residence_time(self, reach: Reach) -> ResidenceTime:
        if reach.residence_time is None:
            return self.residence_time
        own = reach.residence_time.stated()
        return self.residence_time.model_copy(update={"sd": None, **own} if "cv" in own else own)

    @property
    def has_random_residence(self) -> bool:
        return any(mean_of(self.local_residence_time(reach).spread) > 0 for reach in self.reaches)

    @cached_property
    def stated_rates(self) -> list[tuple[str, Any]]:
        """Each key and value of [rates], and of the reaches' own."""
        tables = [self.rates, *(reach.rates for reach in self.reaches if reach.rates)]
        return [pair for table in tables for pair in table.stated().items()]

    @cached_property
    def active_rates(self) -> set[str]:
        """The keys of [rates] that are stated above zero somewhere."""
        return {key for key, value in self.stated_rates if isinstance(value, str) or mean_of(value) > 0}

    @cached_property
    def loaded(self) -> set[str]:
        """The constituents that are put into the river."""
        named = {name for water in self.waters.values() for name in water.quality}
        named |= set(self.initial) | {release.constituent for release in self.releases.values()}
        return named | {"inorganic_carbon"} if "ph" in named else named

    @cached_property
    def has_food_web(self) -> bool:
        return self.ecology is not None or any(
            CONSTITUENTS[name].group == "food web" for name in self.loaded & set(CONSTITUENTS)
        )

    @property
    def bed_states(self) -> dict[str, str]:
        """Those that the model keeps, with their units."""
        return (ECOLOGY_STATES if self.has_food_web else {}) | (SEDIMENT_STATES if self.sediment is not None else {})

    @cached_property
    def present(self) -> set[str]:
        """The constituents that have a source."""
        tables = [
            *self.substances.items(),
            *(pair for zone in self.all_zones.values() for pair in zone.substance.items()),
        ]
        released = {name for name, rates in tables if any(map(rates.stated().get, ("release", "background")))}
        released |= brought_by("ecology") if self.has_food_web else set()
        released |= brought_by("sediment") if self.sediment is not None else set()
        return find_present(self.loaded | released, self.active_rates)

    @cached_property
    def constituents(self) -> dict[str, Constituent]:
        """All that the model simulates or works out."""
        known = known_constituents(self.substances)
        groups = {known[name].group for name in self.present if name in known} - {""}
        wanted = self.present | set(self.substances)
        return {name: each for name, each in known.items() if name in wanted or each.group in groups}

    @property
    def salt(self) -> str:
        """The constituent that gives the water's salinity, if [environment] does not."""
        tables = [self.environment, *(reach.environment for reach in self.reaches if reach.environment)]
        if "salinity" in self.constituents and "salinity" not in self.substances:
            return "salinity"
        is_stated = any("salinity" in table.model_fields_set for table in tables)
        return "tds" if "tds" in self.constituents and not is_stated else ""

    def is_load(self, name: str) -> bool:
        return name in self.constituents and self.constituents[name].is_load

    @property
    def carried(self) -> list[Constituent]:
        """Those that move with the water, as totals do not. Substances come last."""
        return [each for each in self.constituents.values() if not each.parts]

    @property
    def recorded(self) -> list[Constituent]:
        """Those that go into the result."""
        return [self.constituents[name] for name in dict.fromkeys(self.output.constituents or self.constituents)]


def _overridden(general: Entry, own: Entry | None, key: str) -> Any:
    return getattr(own if own is not None and key in own.model_fields_set else general, key)


def _by_reach(places: list[AnyPlace]) -> dict[str, list[AnyPlace]]:
    grouped: dict[str, list[AnyPlace]] = {}
    for place in sorted(places, key=lambda place: place.at):
        grouped.setdefault(place.reach, []).append(place)
    return grouped
