"""Get a model from a file, or from a result that holds one."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from stress.errors import InputError
from stress.model.files.linked_files import LinkedFiles
from stress.model.files.toml_reading import read_document
from stress.model.model import Model, contents

if TYPE_CHECKING:
    import xarray as xr

ModelSource: TypeAlias = "Model | str | PathLike[str] | xr.Dataset"


def load(source: ModelSource) -> Model:
    """Read a model file, or the model within a result, with its seed and size. Raises InputError with every fault."""
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | PathLike):
        from stress.results.storage.opening import stored_document

        if not hasattr(source, "attrs"):
            raise InputError(f"Found a {type(source).__name__}; give a model, a model file or a result.")
        return Model(stored_document(source), "the result's model")
    path = Path(source)
    sources = LinkedFiles([path.parent], [path.resolve()])
    if _is_netcdf(path):
        from stress.results.storage import opening

        with opening.open(path) as result:
            return Model(opening.stored_document(result), str(path), sources)
    return Model(read_document(path), str(path), sources)


def _is_netcdf(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False


def check(model: ModelSource) -> list[str]:
    """Check a model without running it. Raises InputError with every fault, and otherwise returns its warnings."""
    return list(contents(load(model)).warnings)
