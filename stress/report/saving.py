"""Write a page or a picture in one step, and never over an input."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import xarray as xr

from stress.errors import InputError, RunError
from stress.results.storage.destination import Destination


def source_file(result: xr.Dataset) -> Path | None:
    return Path(result.encoding["source"]) if "source" in result.encoding else None


def save(
    output: str | os.PathLike[str], suffixes: Sequence[str], result: xr.Dataset, make: Callable[[], bytes]
) -> Path:
    """`make` is called only once the output is known to be writable."""
    if not {Path(output).suffix.lower(), Path(os.path.realpath(output)).suffix.lower()} <= set(suffixes):
        raise InputError(f"{output}: give it a name that ends in {' or '.join(suffixes)}.")
    source = source_file(result)
    with Destination(output, (source,) if source else ()) as destination:
        content = make()
        try:
            destination.draft.write_bytes(content)
            destination.publish()
        except OSError as error:
            raise RunError(f"{output}: writing failed: {error.strerror}. Any earlier file is intact.") from error
    return Path(output)
