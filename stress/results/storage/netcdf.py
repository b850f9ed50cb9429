"""Write a result's netCDF file a few realisations at a time.

All of the file's structure is laid down before any value is. Values then go in place, so a kill or a full disk can
leave some unwritten but cannot leave the file unreadable.
"""

import math
import mmap
import threading
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.results.frame import REALISATION_ATTRIBUTES, Frame
from stress.saving import flush_to_disk

_VALUES_PER_CHUNK = 2**16
_IN_FOLDER = threading.Lock()


def open_netcdf(path: Path, mode: Literal["r", "w", "a"] = "r") -> netCDF4.Dataset:
    """On Windows, netCDF cannot reach a file through a folder whose name is not ASCII. Python can."""
    try:
        return netCDF4.Dataset(path, mode)
    except (OSError, UnicodeError):
        if str(path.absolute()).isascii():
            raise
    if mode == "r":
        with path.open("rb") as file:
            image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if path.stat().st_size else b"\0" * 8
        return netCDF4.Dataset("result", memory=image)
    # Only drafts are written, and their own names are ASCII.
    with _IN_FOLDER, chdir(path.parent):
        return netCDF4.Dataset(path.name, mode)


def write_whole(result: xr.Dataset, path: Path) -> None:
    """xarray's own writer would first import dask.distributed, which takes longer than a small run does."""
    with open_netcdf(path, "w") as file:
        _write(file, result)


def _write(file: netCDF4.Dataset, result: xr.Dataset) -> None:
    file.setncatts(result.attrs)
    for dim, size in result.sizes.items():
        file.createDimension(str(dim), size)
    unwritten = []
    for name, variable in result.variables.items():
        dims, values, attributes = tuple(map(str, variable.dims)), variable.values, dict(variable.attrs)
        if values.dtype.kind in "OU":
            encoded = np.array([text.encode() for text in values], dtype=bytes)
            characters = file.createDimension(variable.encoding["char_dim_name"], encoded.itemsize)
            dims, values = (*dims, characters.name), encoded.view("S1").reshape(-1, encoded.itemsize)
            attributes["_Encoding"] = "utf-8"
        elif name in result.data_vars:
            attributes |= _coordinates(result, dims)
        stored = file.createVariable(str(name), variable.encoding.get("dtype", values.dtype), dims, fill_value=False)
        stored.setncatts(attributes)
        unwritten += [(stored, values)] if values.size else []
    # netCDF writes out the file's whole structure at each change from describing to storing.
    file.set_auto_chartostring(False)
    for stored, values in unwritten:
        stored[...] = values


def _coordinates(labels: xr.Dataset, dims: tuple[str, ...]) -> dict[str, str]:
    others = {str(name): labels.variables[name].dims for name in labels.coords if name not in labels.dims}
    names = [name for name, own in others.items() if set(own) <= set(dims)]
    return {"coordinates": " ".join(names)} if names else {}


def lay_out(path: Path, frame: Frame, fixed: xr.Dataset, count: int, batch: int) -> None:
    """Make a file that holds `fixed`, with room for `count` realisations in storage chunks about `batch` wide."""
    chunks = math.ceil(count / batch)
    # The last chunk takes the room of a whole one, so a short run's are evened out.
    width = batch if chunks > 20 else math.ceil(count / chunks)
    with open_netcdf(path, "w") as file:
        _write(file, fixed)
        file.set_fill_off()
        file.createDimension("realisation", count)
        _create(file, "realisation", "i4", (), width).setncatts(REALISATION_ATTRIBUTES)
        for variable in frame.variables:
            stored = _create(file, variable.name, variable.dtype, variable.dims, width)
            stored.setncatts(variable.attributes() | _coordinates(fixed, variable.dims))
        for name in ("realisation", *frame.rows):
            _make_room(file[name])


def _create(file: netCDF4.Dataset, name: str, dtype: str, dims: tuple[str, ...], width: int) -> Any:
    chunk = [width]
    for dim in reversed(dims):
        size = max(len(file.dimensions[dim]), 1)
        pieces = math.ceil(size / max(_VALUES_PER_CHUNK // math.prod(chunk), 1))
        chunk.insert(0, math.ceil(size / pieces))
    return file.createVariable(name, dtype, (*dims, "realisation"), chunksizes=chunk, fill_value=False, chunk_cache=1)


def _make_room(stored: Any) -> None:
    """One value in each chunk gives it its place in the file, and with no cache nothing else is written."""
    *steps, width = stored.chunking()
    corners = [slice(None, None, step) for step in steps]
    for start in range(0, stored.shape[-1] if stored.size else 0, 64 * width):
        stored[(*corners, slice(start, start + 64 * width, width))] = 0


def is_readable(path: Path) -> bool:
    try:
        open_netcdf(path).close()
    except OSError:
        return False
    return True


class Draft:
    """A laid-out file, open for its values."""

    def __init__(self, path: Path, frame: Frame) -> None:
        self._path, self._frame = path, frame
        self._file = open_netcdf(path, "a")
        self._file.set_auto_maskandscale(False)
        for name in ("realisation", *frame.rows):
            self._file[name].set_var_chunk_cache(size=1)

    def write(self, start: int, table: NDArray[np.float32]) -> None:
        stop = start + table.shape[1]
        self._file["realisation"][start:stop] = np.arange(start, stop, dtype="i4")
        for variable in self._frame.variables:
            values = self._frame.extract(variable, table)
            if values.size:
                self._file[variable.name][..., start:stop] = values

    def flush(self) -> None:
        self._file.sync()
        flush_to_disk(self._path)

    def finish(self, tallies: xr.Dataset, warnings: str) -> None:
        for name, tally in tallies.items():
            if tally.size:
                self._file[str(name)][...] = tally.values
        self._file.setncattr("warnings", warnings)
        self._file.close()

    def close(self) -> None:
        """For after a failure, whose own error is the one to report."""
        with suppress(OSError, RuntimeError):
            if self._file.isopen():
                self._file.close()
