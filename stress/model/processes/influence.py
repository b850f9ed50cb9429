"""What depends on what: among the constituents, and among the random inputs."""

from stress.model.description import Description
from stress.model.processes.constituents import CONSTITUENTS, REACTIONS, brought_by, low_is_bad, with_products
from stress.model.values.months import MONTH
from stress.model.values.ties import linked_groups


def acted_on(river: Description, constituent: str) -> set[str]:
    """Itself, what it turns into, the totals that hold it, the algae that it feeds, oxygen and pH.

    Side effects are left out, such as the ammonia that stays once BOD has used up the oxygen.
    """
    found, rates = {constituent}, river.active_rates
    eaten = brought_by("ecology") - {"inorganic_solids"}
    if river.has_food_web and found & (eaten | {"chlorophyll"}):
        found |= eaten | {"do", "tss"}
    if river.sediment is not None and found & brought_by("sediment"):
        found |= {name for name in brought_by("sediment") if CONSTITUENTS[name].quantity.basis == "P"}
    found = with_products(found, rates)
    found |= {name for name, each in river.constituents.items() if found.intersection(each.parts)}
    feeds = any(each.feeds_algae for name, each in river.constituents.items() if name in found)
    if feeds and "algae_growth" in rates and "chlorophyll" in river.present:
        found.add("chlorophyll")
    if any(reaction.on_oxygen and reaction.of in found for key, reaction in REACTIONS.items() if key in rates):
        found |= {"do", "ph"}
    found |= {"do"} if constituent == river.salt else set()
    return found | ({"toc"} if found & {"bod", "chlorophyll"} else set())


def may_help(river: Description, constituent: str, by_anoxia: bool = False) -> list[bool]:
    """For each standard, whether the kinetics let more of a pollutant, or less oxygen, bring the river nearer to it.

    `by_anoxia` counts what is left unmade once the oxygen has gone.
    """
    changed = acted_on(river, constituent)
    # What grows, grazes, shades or sorbs can move anything that it touches either way.
    is_tangled = not changed.isdisjoint(
        {"chlorophyll", *(name for name, each in CONSTITUENTS.items() if each.is_particle)}
    )
    oxidised = {
        name for each in REACTIONS.values() if each.on_oxygen and each.of != "chlorophyll" for name in each.makes
    }
    starved = set[str]().union(*(acted_on(river, name) for name in oxidised & river.present)) - {"do"}
    is_starving = by_anoxia and "do" in changed and "do" in river.present

    def helps(name: str, side: str) -> bool:
        own = river.constituents[name]
        if not own.is_load or (side == "min") != low_is_bad(name):
            return name in changed or (own.interacts and (is_tangled or is_starving or not own.is_load))
        return own.interacts and (is_tangled or (is_starving and name in starved))

    return [helps(each.constituent, each.side) for each in river.standards]


def independent_groups(river: Description) -> list[list[str]]:
    """The random inputs, joined wherever correlations link them, or they share a row, the month or an overflow."""
    pairs = [each.between for each in river.ties if each.value]
    overflows = ((f"inflow.{each.name}", each.loads) for each in river.inflows if each.is_overflow)
    pairs += [[f"{path}.flow", f"{path}.{name}"] for path, loads in overflows for name in loads]
    return linked_groups(
        river.random_inputs, pairs + [[MONTH, path] for path, each in river.random_inputs.items() if each.parts]
    )
