"""Open a stored result."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from stress.errors import InputError
from stress.results.frame import FORMAT_VERSION, number_realisations
from stress.results.storage.netcdf import open_netcdf

# Below this, dask would cost more than it saves, and the result is read whole.
SMALL_RESULT = 128 * 2**20
_SLAB = 32 * 2**20


def open(path: str | PathLike[str]) -> xr.Dataset:
    """Open a result. A small one is read whole, and its file closed, so that the next run can replace it.

    A large one is backed by dask, so it need not fit in memory. Its file stays open until `close()`.
    """
    path = Path(path)
    try:
        with open_netcdf(path) as file:
            _check_format(path, file.__dict__)
            first = _first_if_in_order(file)
            unread = [] if first is None else ["realisation"]
            size = sum(each.size * np.dtype(each.dtype).itemsize for each in file.variables.values())
            result = _read_whole(file, unread) if size <= SMALL_RESULT else None
        stored = _read_lazily(path.absolute(), unread) if result is None else result
    except OSError as error:
        cause = error.strerror if (error.errno or 0) > 0 else "it is not a netCDF file, or it is damaged"
        raise InputError(f"{path}: cannot be opened: {cause}.") from None
    if result is None:
        large = {name: each.variable for name, each in stored.items() if "realisation" in each.dims and each.size}
        result = stored.assign({name: each.chunk(_slab_shape(each)) for name, each in large.items()})
    result = result if first is None else number_realisations(result, first)
    result.encoding["source"] = str(path.absolute())
    if result is not stored:
        result.set_close(stored.close)
    return result


def _read_whole(file: netCDF4.Dataset, unread: list[str]) -> xr.Dataset:
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    for each in file.variables.values():
        # Each chunk is read once, so keeping a copy of it only costs time.
        if isinstance(each.chunking(), list):
            each.set_var_chunk_cache(size=1)
    variables = {
        name: xr.Variable(each.dimensions, each[...], each.__dict__)
        for name, each in file.variables.items()
        if name not in unread
    }
    return xr.decode_cf(xr.Dataset(variables, attrs=file.__dict__), decode_timedelta=False).load()


def _read_lazily(path: Path, unread: list[str]) -> xr.Dataset:
    store = xr.backends.NetCDF4DataStore(xr.backends.CachingFileManager(open_netcdf, path, mode="r"), mode="r")
    return xr.open_dataset(store, engine="store", drop_variables=unread, decode_timedelta=False)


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


def slabs(variable: xr.DataArray) -> Iterator[xr.DataArray]:
    """The realisations of a variable, loaded a few at a time."""
    count = variable.sizes["realisation"]
    width = max(1, _SLAB * count // max(variable.nbytes, 1))
    variable = variable.drop_vars("realisation", errors="ignore")
    for start in range(0, count, width):
        yield variable.isel(realisation=slice(start, start + width)).compute(scheduler="synchronous")
