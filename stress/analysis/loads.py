"""Which constituents are loads: masses that sources put in, so that they can be cut and shared out."""

from stress.errors import InputError, listed
from stress.model.description import Description
from stress.model.processes.constituents import BROUGHT_BY

# Named one by one, so that a new constituent is refused until it is known to behave as a mass.
_MASSES = {"coliform", "chlorophyll", "bod", "do", "organic_n", "ammonia", "nitrite", "nitrate"}
_MASSES |= {"organic_p", "dissolved_p", "total_n", "total_p", "tds", "toc", "tss", "particulate_p"}
_MASSES |= BROUGHT_BY["ecology"] | BROUGHT_BY["sediment"]


def is_load(river: Description, constituent: str) -> bool:
    """Whether it is a plain carried mass, or a sum of such."""
    return constituent in river.substances or constituent in _MASSES


def require_load(river: Description, constituent: str, action: str) -> None:
    if not is_load(river, constituent):
        loads = listed(name for name in river.constituents if is_load(river, name)) or "this model has none"
        raise InputError(
            f"constituent: {constituent} is not a mass that sources put in, so it cannot be {action}. "
            f"Name a load that acts on it ({loads}), with its standard."
        )
