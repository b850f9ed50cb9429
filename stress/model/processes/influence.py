"""What depends on what: among the constituents, and among the random inputs."""

from stress.model.description import Description
from stress.model.processes.constituents import BROUGHT_BY

# The rate by which each takes or gives oxygen.
_ON_OXYGEN = {
    "bod": {"bod_decay"},
    "ammonia": {"ammonia_oxidation"},
    "nitrite": {"nitrite_oxidation"},
    "organic_p": {"organic_p_decay"},
    "chlorophyll": {"algae_growth", "algae_respiration"},
}
_NUTRIENTS = {"ammonia", "nitrate", "dissolved_p"}
_SORBING = {"dissolved_p", "cohesive_p", "noncohesive_p"}


def acted_on(river: Description, constituent: str) -> set[str]:
    """Itself, what it turns into, the totals that hold it, the algae that it feeds, oxygen and pH.

    Side effects are left out, such as the ammonia that stays once BOD has used up the oxygen.
    """
    found = {constituent}
    if river.has_food_web and found & (BROUGHT_BY["ecology"] | {"chlorophyll"}) - {"inorganic_solids"}:
        found |= BROUGHT_BY["ecology"] - {"inorganic_solids"} | {"do", "tss"}
    if river.sediment is not None and found & BROUGHT_BY["sediment"]:
        found |= _SORBING
    # The table lists each constituent after its sources and parts.
    for name, each in river.constituents.items():
        made = any(rate in river.active_rates and origin in found for rate, origin in each.sources)
        if made or found.intersection(each.parts):
            found.add(name)
    if found & _NUTRIENTS and "algae_growth" in river.active_rates and "chlorophyll" in river.present:
        found.add("chlorophyll")
    if any(name in found and rates & river.active_rates for name, rates in _ON_OXYGEN.items()):
        found |= {"do", "ph"}
    return found | ({"toc"} if found & {"bod", "chlorophyll"} else set())


def independent_groups(river: Description) -> list[list[str]]:
    """The random inputs, joined wherever a chain of correlations links them or they draw the same row of samples."""
    leaders, firsts = {path: path for path in river.random_inputs}, dict[str, str]()

    def leader(path: str) -> str:
        while leaders[path] != path:
            leaders[path] = leaders[leaders[path]]
            path = leaders[path]
        return path

    ties = [each.between for each in river.correlations if each.value]
    ties += [
        [firsts.setdefault(each.together, path), path] for path, each in river.random_inputs.items() if each.together
    ]
    for first, second in ties:
        leaders[leader(second)] = leader(first)
    groups: dict[str, list[str]] = {}
    for path in river.random_inputs:
        groups.setdefault(leader(path), []).append(path)
    return list(groups.values())
