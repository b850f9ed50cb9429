"""The one table of constituents. Validation, the solvers and the result's metadata all read it."""

from dataclasses import dataclass

from stress.model.values.quantities import Quantity


@dataclass(frozen=True)
class Constituent:
    name: str
    long_name: str
    quantity: Quantity
    group: str = ""  # a group's members are simulated together
    losses: tuple[str, ...] = ()  # it passes unchanged unless one of these rates is given
    sources: tuple[tuple[str, str], ...] = ()  # (a rate that makes it, from which constituent or "" for the bed)
    parts: tuple[str, ...] = ()  # it is worked out wherever any of these is, and does not move with the water
    needs: str = ""  # and only if this is simulated too


_NITROGEN, _PHOSPHORUS, _OXYGEN, _CARBON, _MASS = (Quantity("mg/L", basis=basis) for basis in ("N", "P", "O2", "C", ""))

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
        Constituent("temperature", "water temperature", Quantity("degC", highest=60)),
        Constituent("alkalinity", "alkalinity as CaCO3", Quantity("mg/L", basis="CaCO3"), "carbon"),
        Constituent("inorganic_carbon", "total inorganic carbon as C", _CARBON, "carbon"),
        Constituent("tds", "total dissolved solids", _MASS),
        Constituent("zooplankton", "zooplankton, dry weight", _MASS, "food web"),
        Constituent("detritus", "detritus, dry weight", _MASS, "food web"),
        Constituent("inorganic_solids", "inorganic suspended solids", _MASS, "food web"),
        Constituent("cohesive_sediment", "cohesive suspended sediment", _MASS, "sediment"),
        Constituent("noncohesive_sediment", "non-cohesive suspended sediment", _MASS, "sediment"),
        Constituent("cohesive_p", "phosphorus on cohesive sediment, as P", _PHOSPHORUS, "sediment"),
        Constituent("noncohesive_p", "phosphorus on non-cohesive sediment, as P", _PHOSPHORUS, "sediment"),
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
        Constituent("ph", "pH", Quantity("1", 2, 13), "carbon", parts=("alkalinity", "inorganic_carbon")),
        Constituent("unionised_ammonia", "unionised ammonia as N", _NITROGEN, parts=("ammonia",), needs="ph"),
        Constituent(
            "particulate_p", "phosphorus on sediment, as P", _PHOSPHORUS, parts=("cohesive_p", "noncohesive_p")
        ),
        Constituent("toc", "total organic carbon as C", _CARBON, parts=("detritus", "zooplankton")),
        Constituent(
            "tss",
            "total suspended solids",
            _MASS,
            parts=("inorganic_solids", "cohesive_sediment", "noncohesive_sediment"),
        ),
    )
}
# What each of these tables brings into the river, whatever the inflows give.
BROUGHT_BY = {
    "ecology": {"zooplankton", "detritus", "inorganic_solids", "ammonia", "nitrate", "dissolved_p"},
    "sediment": {"cohesive_sediment", "noncohesive_sediment", "cohesive_p", "noncohesive_p", "dissolved_p"},
}
PARTICLES = (
    "chlorophyll",
    "zooplankton",
    "detritus",
    "inorganic_solids",
    *sorted(BROUGHT_BY["sediment"] - {"dissolved_p"}),
)


def find_present(loaded: set[str], active_rates: set[str]) -> set[str]:
    """What inflows bring, and what the rates above zero then make. The table lists each after its sources."""
    present = set(loaded)
    for name, constituent in CONSTITUENTS.items():
        made = any(rate in active_rates and (not origin or origin in present) for rate, origin in constituent.sources)
        if made or (present.intersection(constituent.parts) and constituent.needs in present | {""}):
            present.add(name)
    return present
