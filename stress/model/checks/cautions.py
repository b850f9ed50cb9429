"""Warnings about a model that is valid, but may not say what its author meant."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any

from stress.errors import listed
from stress.model.description import OPTIONAL_TABLES, TABLES, Description
from stress.model.network import nearest_boundary
from stress.model.schema.fields import Entry
from stress.model.schema.river import Reach
from stress.model.schema.series import Series
from stress.model.schema.surveys import loses_conveyance
from stress.model.values.distributions import Distribution, mean_of
from stress.model.values.quantities import FLOW, MASS, Quantity
from stress.model.values.units import per_gram

_AMOUNTS = {"flow": FLOW, "hands_off": FLOW, "mass": MASS}
_HIGHEST_WEIR = 5.1
_LONG_SERIES = 20  # a shorter one is typed, and its last value is meant to hold


def cautions(river: Description) -> Iterator[str]:
    if odd := [f"{path} {value.warning}" for path, value in river.random_inputs.items() if value.warning]:
        yield f"{listed(odd, 5)}."
    yield from _about_sizes(river)
    yield from _about_overrides(river)
    yield from _about_constituents(river)
    yield from _about_processes(river)
    yield from _about_weirs(river)
    yield from _about_channels(river)
    for standard in river.standards:
        if standard.statistic != "mean" and "allowed" not in standard.model_fields_set:
            yield (
                f'standard.{standard.name} has no "allowed", so one realisation past its limit fails it, '
                "and no ensemble can show that it passes."
            )


def _amounts(river: Description) -> Iterator[tuple[str, Any, Quantity]]:
    """Each flow, mass and concentration, with its path."""
    for path, entry in river.named_entries():
        for key in (key for key in _AMOUNTS if key in type(entry).model_fields):
            yield f"{path}.{key}", getattr(entry, key), _AMOUNTS[key]
    qualities = {path: water.quality for path, water in river.waters.items()} | {"initial": river.initial}
    for path, quality in qualities.items():
        yield from ((f"{path}.{name}", value, _quantity(river, name)) for name, value in quality.items())
    for each in river.standards:
        yield f"standard.{each.name}.{each.side}", each.limit, _quantity(river, each.constituent)


def _quantity(river: Description, name: str) -> Quantity:
    quantity = river.constituents[name].quantity
    # Nothing dissolved outweighs the water.
    count = per_gram(quantity.unit) if name in river.substances else None
    return replace(quantity, usual=(0.0, 1e6 * count)) if count else quantity


def _about_sizes(river: Description) -> Iterator[str]:
    odd = []
    for path, value, quantity in _amounts(river):
        if isinstance(value, Series):
            value = mean_of(value.factor) * max(map(mean_of, value.values))
        size = mean_of(value) if isinstance(value, float | Distribution) else 0.0
        if size > 0 and not quantity.usual[0] <= size <= quantity.usual[1]:
            odd.append(f"{path} is {size:.3g} {quantity.unit}")
    if odd:
        yield f"Far outside what rivers and effluents have, so check the number and its unit: {listed(odd, 5)}."


def _about_overrides(river: Description) -> Iterator[str]:
    """A general value that no reach takes is easily changed in vain."""
    zones, unused = list(river.all_zones.values()), list[str]()

    def find(path: str, general: Entry | None, own: Callable[[Reach], Entry | None]) -> None:
        for key in general.stated() if general else ():
            keys = {"cv", "sd"} if key in ("cv", "sd") else {key}
            if all((table := own(zone)) is not None and keys & table.model_fields_set for zone in zones):
                unused.append(f"{path}.{key}")

    for table in (key for key in (*TABLES, *OPTIONAL_TABLES) if key in Reach.model_fields):
        find(table, getattr(river, table), attrgetter(table))
    for name, substance in river.substances.items():
        find(f"substance.{name}", substance, lambda zone, name=name: zone.substance.get(name))  # type: ignore[misc]
    if river.dispersion is not None and all(zone.dispersion is not None for zone in zones):
        unused.append("dispersion")
    if unused:
        yield f"Not used, since every reach states its own: {listed(unused)}."


def _about_constituents(river: Description) -> Iterator[str]:
    loaded = [
        name
        for name in river.constituents
        if name not in ("ph", "inorganic_carbon") and any(name in inflow.quality for inflow in river.inflows)
    ]
    lacking = {inflow.name: [name for name in loaded if name not in inflow.quality] for inflow in river.inflows}
    gaps = [f"{inflow} ({listed(names)})" for inflow, names in lacking.items() if names]
    if gaps:
        yield f"Constituents that an inflow leaves out are taken as 0: {listed(gaps, 5)}."
    stated = {key for key, _ in river.stated_rates}
    for name, constituent in river.constituents.items():
        if name in river.present and constituent.needs_rate and stated.isdisjoint(constituent.rates):
            yield f"{name} is in the river but has no rate: set {' or '.join(constituent.rates)} under [rates]."
        if name in river.substances and name not in river.present:
            yield f"substance.{name} is 0 everywhere: no inflow gives it."
    if "chlorophyll" in river.present and "algae_growth" in river.active_rates:
        for nutrients in (("ammonia", "nitrate"), ("dissolved_p",)):
            if river.loaded.isdisjoint(nutrients):
                yield f"No inflow gives {' or '.join(nutrients)}, which algae need to grow."


def _about_processes(river: Description) -> Iterator[str]:
    weather, is_simulated = river.weather, "temperature" in river.constituents
    if is_simulated != bool(weather and weather.exchanges_heat):
        yield (
            "Temperature only mixes: to heat and cool the river, give the air's state under [weather]."
            if is_simulated
            else "No inflow gives a temperature, so [weather] does not heat or cool the river."
        )
    tables = [river.environment, *(reach.environment for reach in river.reaches if reach.environment)]
    replaced = ["temperature"] * is_simulated + ["light"] * bool(weather and weather.has_sun)
    for key in (key for key in replaced if any(key in table.model_fields_set for table in tables)):
        yield f"environment.{key} is not used, since the model works it out."
    if river.has_food_web and "sediment_oxygen_demand" in river.active_rates:
        yield "The food web's organic sediment takes oxygen, which sediment_oxygen_demand may count again."


def _about_weirs(river: Description) -> Iterator[str]:
    for weir in river.weirs:
        number = river.network.number[weir.reach]
        boundary = nearest_boundary(river.reaches[number], weir.at)
        above_all = boundary == 0 and not river.network.upstream[number]
        below_all = boundary == river.reaches[number].tanks and river.network.downstream[number] is None
        if above_all or below_all:
            end = "above the river's first" if above_all else "below the river's last"
            yield f"weir.{weir.name} has no effect: the nearest tank boundary is {end} tank. Move it, or add tanks."
        if mean_of(weir.height) > _HIGHEST_WEIR:
            yield f"weir.{weir.name} is higher than the aeration formula reaches, and acts as one of {_HIGHEST_WEIR} m."


def _about_channels(river: Description) -> Iterator[str]:
    if shelved := [section.name for section in river.sections if section.stations and loses_conveyance(section)]:
        yield f"Section {listed(shelved, 5)} carries less once its flood plain is wet; mark the channel with banks."
    if not river.time:
        return
    if still := [path for path, zone in river.all_zones.items() if river.local_dispersion(zone) is None]:
        yield f"No dispersion is given for {listed(still, 5)}, so it is taken as 0 and peaks will be too sharp."
    for reach in river.reaches:
        if any(part.length < reach.length / reach.tanks for part in reach.pattern.values()):
            yield f"reach.{reach.name} has cells longer than a part of its pattern, so the parts are averaged."
    for spill in river.spills:
        if mean_of(spill.start) >= river.time.duration:
            yield f"spill.{spill.name} starts after the run ends."
    ends = {path: max(value) for path, value in river.values() if path.endswith(".times") and len(value) > _LONG_SERIES}
    if short := [path.removesuffix(".times") for path, end in ends.items() if end < 0.9 * river.time.duration]:
        yield f"The series {listed(short, 5)} ends before the run does, and holds its last value."
