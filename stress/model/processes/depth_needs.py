"""What would use a reach's depth."""

from collections.abc import Iterator

from stress.model.description import Description
from stress.model.processes.constituents import REACTIONS
from stress.model.schema.river import Reach
from stress.model.values.distributions import mean_of

_OF_ALGAE = ("algae_growth", "algae_settling")


def depth_needs(river: Description, reach: Reach) -> Iterator[str]:
    if river.time:
        yield "a transient model"
    has_gases = not {"do", "ph"}.isdisjoint(river.constituents)
    if has_gases and isinstance(formula := river.local(reach, "rates", "reaeration"), str):
        yield f"the {formula} formula for rates.reaeration (a number there needs none)"
    for key, reaction in REACTIONS.items():
        has_effect = (reaction.is_from_bed and (reaction.makes or has_gases)) or (
            key in _OF_ALGAE and "chlorophyll" in river.constituents
        )
        if has_effect and key in river.active_rates and mean_of(river.local(reach, "rates", key)):
            yield f"rates.{key}"
    for name in river.substances:
        if mean_of(river.local_substance(reach, name, "release")):
            yield f"substance.{name}.release"
    if "temperature" in river.constituents and river.weather and river.weather.exchanges_heat:
        yield "the heat that [weather] exchanges"
