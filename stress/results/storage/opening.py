"""Open a stored result."""

import json
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from stress.errors import InputError
from stress.results.frame import FORMAT_VERSION, number_realisations

# Below this, dask would cost more than it saves, and a variable is read whole at first use.
SMALL_RESULT = 128 * 2**20
_SLAB = 32 * 2**20


def open(path: str | PathLike[str]) -> xr.Dataset:
    """Open a result without reading its values. A large one is backed by dask, so it need not fit in memory."""
    path = Path(path)
    try:
        with netCDF4.Dataset(path) as file:
            _check_format(path, file.__dict__)
            first = _first_if_in_order(file)
        unread = [] if first is None else ["realisation"]
        result = xr.open_dataset(path, engine="netcdf4", drop_variables=unread, decode_timedelta=False)
    except OSError as error:
        cause = error.strerror if (error.errno or 0) > 0 else "it is not a netCDF file, or it is damaged"
        raise InputError(f"{path}: cannot be opened: {cause}.") from None
    view = result.copy()
    if result.nbytes > SMALL_RESULT:
        large = {name: each.variable for name, each in result.items() if "realisation" in each.dims and each.size}
        view = view.assign({name: each.chunk(_slab_shape(each)) for name, each in large.items()})
    view = view if first is None else number_realisations(view, first)
    view.set_close(result.close)
    return view


def _first_if_in_order(file: netCDF4.Dataset) -> int | None:
    """The first realisation's number, if the rest follow on from it and so need not be held in memory."""
    numbers = file.variables.get("realisation")
    if numbers is None or numbers.ndim != 1 or not numbers.size:
        return None
    numbers.set_auto_mask(False)
    step = _SLAB // 8
    in_order = all((np.diff(numbers[start : start + step + 1]) == 1).all() for start in range(0, numbers.size, step))
    return int(numbers[0]) if in_order else None


def _check_format(path: Path, attributes: dict[str, Any]) -> None:
    if not {"format_version", "model", "kind"} <= set(attributes):
        raise InputError(f"{path}: is not a STRESS result.")
    if attributes["format_version"] not in range(1, FORMAT_VERSION + 1):
        found = f"found result format {attributes['format_version']}"
        raise InputError(f"{path}: {found}; this release reads up to {FORMAT_VERSION}. Upgrade STRESS.")
    if "warnings" not in attributes:
        raise InputError(f"{path}: is from a run that did not finish. Run it again with --resume.")


def _slab_shape(variable: xr.Variable) -> dict[Any, int]:
    """Whole storage chunks, as many along the realisations as make one slab."""
    shape = dict(zip(variable.dims, variable.encoding.get("chunksizes") or variable.shape, strict=True))
    size = variable.dtype.itemsize
    for extent in shape.values():
        size *= max(extent, 1)
    return shape | {"realisation": shape["realisation"] * max(1, _SLAB // size)}


def stored_document(result: xr.Dataset) -> dict[str, Any]:
    """The model that a result came from, as `Model.from_dict` takes it."""
    if "model" not in result.attrs:
        raise InputError("This is not a STRESS result, or it has lost its attributes.")
    document: dict[str, Any] = json.loads(result.attrs["model"])
    return document


def stored_warnings(result: xr.Dataset) -> list[str]:
    return [line for line in result.attrs.get("warnings", "").split("\n") if line]


def slabs(variable: xr.DataArray) -> Iterator[xr.DataArray]:
    """The realisations of a variable, loaded a few at a time."""
    count = variable.sizes["realisation"]
    width = max(1, _SLAB * count // max(variable.nbytes, 1))
    variable = variable.drop_vars("realisation", errors="ignore")
    for start in range(0, count, width):
        yield variable.isel(realisation=slice(start, start + width)).compute(scheduler="synchronous")
