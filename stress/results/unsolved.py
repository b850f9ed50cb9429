"""Realisations whose flow could not be solved. They have no values, so each analysis counts them and says so."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.errors import InputError

WIDENED = "The estimates are from the rest, and the intervals allow for these going either way."
LEFT_OUT = "The answer is from the rest, and so leaves out the conditions that make the flow fail."


def count_realisations(result: xr.Dataset) -> int:
    """Those that a result speaks for, solved or not."""
    return int(result.attrs["realisations"] if "exceedances" in result else result.sizes.get("realisation", 1))


def count_unsolved(result: xr.Dataset) -> int:
    return int((result["failure"] > 0).sum() if "failure" in result else result.get("unsolved_realisations", 0))


def is_solved(result: xr.Dataset) -> NDArray[np.bool_]:
    """Along the realisations."""
    if "failure" not in result:
        return np.broadcast_to(True, result.sizes.get("realisation", 1))
    return np.atleast_1d(~(result["failure"].values > 0))


def only_solved(result: xr.Dataset) -> xr.Dataset:
    return (
        result.isel(realisation=is_solved(result))
        if "realisation" in result.dims and count_unsolved(result)
        else result
    )


def require_solved(asker: str, unsolved: int, count: int, fewest: int = 1) -> None:
    if unsolved and count - unsolved < fewest:
        raise InputError(f"{asker} needs {fewest:,} or more solved realisations, and {unsolved:,} of {count:,} failed.")


def unsolved_notes(unsolved: int, count: int, consequence: str) -> list[str]:
    return [f"{unsolved:,} of {count:,} realisations failed and have no values. {consequence}"] if unsolved else []
