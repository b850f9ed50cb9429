"""Which constituents a discharge of one constituent acts on."""

from stress.model.description import Description

# The rate by which each takes or gives oxygen.
_ON_OXYGEN = {
    "bod": {"bod_decay"},
    "ammonia": {"ammonia_oxidation"},
    "nitrite": {"nitrite_oxidation"},
    "organic_p": {"organic_p_decay"},
    "chlorophyll": {"algae_growth", "algae_respiration"},
}
_NUTRIENTS = {"ammonia", "nitrate", "dissolved_p"}


def acted_on(river: Description, constituent: str) -> set[str]:
    """Itself, what it turns into, the totals that hold it, the algae that it feeds, and oxygen.

    Side effects are left out, such as the ammonia that stays once BOD has used up the oxygen.
    """
    found = {constituent}
    # The table lists each constituent after its sources and parts.
    for name, each in river.constituents.items():
        made = any(rate in river.active_rates and origin in found for rate, origin in each.sources)
        if made or found.intersection(each.parts):
            found.add(name)
    if found & _NUTRIENTS and "algae_growth" in river.active_rates and "chlorophyll" in river.present:
        found.add("chlorophyll")
    if any(name in found and rates & river.active_rates for name, rates in _ON_OXYGEN.items()):
        found.add("do")
    return found
