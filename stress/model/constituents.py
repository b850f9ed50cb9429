"""The one table of constituents. Validation, the solvers and the result's metadata all read it."""

from dataclasses import dataclass

from stress.model.quantities import Quantity


@dataclass(frozen=True)
class Constituent:
    name: str
    long_name: str
    quantity: Quantity
    group: str = ""  # a group's members are simulated together
    losses: tuple[str, ...] = ()  # it passes unchanged unless one of these rates is given
    sources: tuple[tuple[str, str], ...] = ()  # (a rate that makes it, from which constituent or "" for the bed)
    parts: tuple[str, ...] = ()  # a total is worked out from these, and no inflow gives it


_NITROGEN, _PHOSPHORUS, _OXYGEN = (Quantity("mg/L", basis=basis) for basis in ("N", "P", "O2"))

CONSTITUENTS = {
    constituent.name: constituent
    for constituent in (
        Constituent("coliform", "coliform bacteria", Quantity("(100 mL)-1"), losses=("coliform_decay",)),
        Constituent(
            "chlorophyll",
            "chlorophyll a",
            Quantity("ug/L"),
            losses=("algae_growth", "algae_respiration", "algae_settling"),
        ),
        Constituent(
            "bod",
            "biochemical oxygen demand",
            _OXYGEN,
            losses=("bod_decay", "bod_settling"),
            sources=(("bod_release", ""),),
        ),
        Constituent("do", "dissolved oxygen", _OXYGEN),
        Constituent(
            "organic_n",
            "organic nitrogen as N",
            _NITROGEN,
            "nitrogen",
            losses=("organic_n_hydrolysis", "organic_n_settling"),
            sources=(("algae_respiration", "chlorophyll"),),
        ),
        Constituent(
            "ammonia",
            "total ammonia as N",
            _NITROGEN,
            "nitrogen",
            losses=("ammonia_oxidation",),
            sources=(("ammonia_release", ""), ("organic_n_hydrolysis", "organic_n")),
        ),
        Constituent(
            "nitrite",
            "nitrite as N",
            _NITROGEN,
            "nitrogen",
            losses=("nitrite_oxidation",),
            sources=(("ammonia_oxidation", "ammonia"),),
        ),
        Constituent(
            "nitrate",
            "nitrate as N",
            _NITROGEN,
            "nitrogen",
            sources=(("nitrate_release", ""), ("nitrite_oxidation", "nitrite")),
        ),
        Constituent(
            "organic_p",
            "organic phosphorus as P",
            _PHOSPHORUS,
            "phosphorus",
            losses=("organic_p_decay", "organic_p_settling"),
            sources=(("algae_respiration", "chlorophyll"),),
        ),
        Constituent(
            "dissolved_p",
            "dissolved phosphorus as P",
            _PHOSPHORUS,
            "phosphorus",
            sources=(("dissolved_p_release", ""), ("organic_p_decay", "organic_p")),
        ),
        Constituent(
            "total_n",
            "total nitrogen as N",
            _NITROGEN,
            "nitrogen",
            parts=("organic_n", "ammonia", "nitrite", "nitrate", "chlorophyll"),
        ),
        Constituent(
            "total_p",
            "total phosphorus as P",
            _PHOSPHORUS,
            "phosphorus",
            parts=("organic_p", "dissolved_p", "chlorophyll"),
        ),
    )
}


def find_present(loaded: set[str], active_rates: set[str]) -> set[str]:
    """What inflows bring, and what the rates above zero then make. The table lists each after its sources."""
    present = set(loaded)
    for name, constituent in CONSTITUENTS.items():
        made = any(rate in active_rates and (not origin or origin in present) for rate, origin in constituent.sources)
        if made or present.intersection(constituent.parts):
            present.add(name)
    return present
