"""Get a model from a file, or from a result that holds one."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from stress.errors import InputError
from stress.model.files.toml_reading import read_document
from stress.model.model import Model, contents
from stress.model.written import Changes, Written

if TYPE_CHECKING:
    import xarray as xr

    from stress.results.view import View

ModelSource: TypeAlias = "Model | str | PathLike[str] | xr.Dataset | Origin"


class Origin(NamedTuple):
    """A model, and the result that it was taken from, if any."""

    model: Model
    result: "View | None" = None

    @property
    def is_deterministic(self) -> bool:
        return self.result is not None and self.result.is_deterministic

    @property
    def selection(self) -> str:
        """A sentence, if the result holds only some of its realisations."""
        if self.result is None or self.result.is_whole:
            return ""
        whole = self.result.data.attrs.get("realisations", self.result.count)
        if self.result.count >= whole:
            return f"This result's realisations are not the {whole:,} of its run"
        return f"This result holds {self.result.count:,} of its {whole:,} realisations"


def origin(source: ModelSource, changes: Changes = ()) -> Origin:
    """The changes are made before the model is checked, so they may mend it."""
    if isinstance(source, Origin | Model):
        found = source if isinstance(source, Origin) else Origin(source)
        return found._replace(model=found.model.with_values(dict(changes)))
    if isinstance(source, str | PathLike) and not _is_netcdf(path := Path(source)):
        return Origin(Model(Written(read_document(path), str(path), path.parent, (path.resolve(),)), changes=changes))
    if not isinstance(source, str | PathLike) and not hasattr(source, "data_vars"):
        raise InputError(f"Found a {type(source).__name__}; give a model, a model file or a result.")
    from stress.results.view import View

    result = View.of_any(source, "A model")
    if isinstance(source, str | PathLike):
        result.data.close()
        written = replace(result.written(str(path)), folder=path.parent, own_files=(path.resolve(),))
    else:
        written = result.written()
    # A permit holds a model too, but is no run.
    return Origin(Model(written, changes=changes), result if "kind" in result.data.attrs else None)


def load(source: ModelSource) -> Model:
    """Read a model file, or the model within a result, with its seed and size. Raises InputError with every fault."""
    return origin(source).model


def _is_netcdf(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
    except OSError:
        return False


def check(model: ModelSource) -> list[str]:
    """Check a model without running it. Raises InputError with every fault, and otherwise returns its warnings."""
    return list(contents(load(model)).warnings)
