"""The layers of a GeoPackage, a shapefile or GeoJSON, read by pyogrio."""

import importlib
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stress.errors import InputError, shown
from stress.readers.text import in_any_case

MOST_FEATURES = 100_000
NEEDS_EXTRA = 'Install the GIS libraries. In the folder that STRESS was installed from, run: pip install ".[gis]"'
_NO_VALUE = (-9998, -9999, -999999)


def is_gis_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(65536)
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                return any(name.lower().endswith(".shp") for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False
    is_json = start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    is_shapes = start.startswith(b"\0\0\x27\x0a") and path.suffix.lower() != ".shx"
    return is_shapes or start.startswith(b"SQLite format 3") or (is_json and b'"Feature' in start)


def require_libraries(asker: str) -> None:
    for name in ("pyogrio", "shapely", "pyproj"):
        try:
            importlib.import_module(name)
        except ImportError:
            raise InputError(f"{asker} needs {name}, which is not installed. {NEEDS_EXTRA}") from None


def column_key(heading: str) -> str:
    """Letter case and underscores vary, even within one file."""
    return re.sub(r"[\W_]", "", heading).casefold()


@dataclass
class Layer:
    label: str  # as messages name it
    crs: str
    columns: dict[str, list[Any]]  # by heading
    shapes: Any  # an array of shapely's geometries, with None where a row has none

    def heading(self, *keys: str) -> str:
        """That of the first of these that it has, or ""."""
        own = {column_key(heading): heading for heading in reversed(self.columns)}
        return next((own[key] for key in keys if key in own), "")

    def texts(self, heading: str) -> list[str]:
        """An identifier that was stored as a float loses its ".0"."""
        return list(map(_text, self.columns[heading])) if heading else [""] * len(self.shapes)

    def numbers(self, heading: str, factor: float = 1.0) -> list[float]:
        """NaN where there is none, or a negative code for none."""
        values = map(_number, self.columns[heading]) if heading else [math.nan] * len(self.shapes)
        return [factor * value if 0 <= value < math.inf else math.nan for value in values]


def _text(value: Any) -> str:
    if value is None or value != value or value in _NO_VALUE:
        return ""
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    return " ".join("".join(each if each.isprintable() else " " for each in text).split()) if text else ""


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    from pyogrio import errors
    from shapely.errors import ShapelyError

    known = (errors.DataSourceError, errors.DataLayerError, ShapelyError, UnicodeError, ValueError, RuntimeError)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except known as error:
        cause = str(error).partition("; It might help")[0].partition("\n")[0][:300].removesuffix(".")
        raise InputError(f"{path}: cannot be read, and may be damaged or cut short: {cause}.") from None


def layers_of(path: Path) -> dict[str, str]:
    """By name: "lines", "points", "areas", "table", or "mixed" where the file does not say."""
    import pyogrio

    if path.suffix.lower() == ".shp" and not in_any_case(path.parent, f"{path.stem}.shx"):
        raise InputError(f"{path}: a shapefile is several files. Put its .shx, .dbf and .prj beside it.")
    with _reading(path):
        listed = pyogrio.list_layers(path.absolute()).tolist()
    kinds = {"Line": "lines", "Curve": "lines", "Point": "points", "Polygon": "areas", "Surface": "areas", "": "mixed"}
    return {
        name: next(kind for word, kind in kinds.items() if word in shape) if shape else "table"
        for name, shape in listed
    }


def read_layer(path: Path, name: str) -> Layer:
    import numpy as np
    import pyogrio
    import shapely

    label = str(path) if name == path.stem else f"{path}, layer {shown(name)}"
    with _reading(path):
        options = {"layer": name, "force_2d": True, "max_features": MOST_FEATURES + 1, "datetime_as_string": True}
        about, rows, shapes, values = pyogrio.raw.read(path.absolute(), return_fids=True, **options)
        shapes = np.full(len(rows), None) if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
    if len(shapes) > MOST_FEATURES:
        raise InputError(f"{label}: is past the limit of {MOST_FEATURES:,} rows. Clip it to one catchment in a GIS.")
    columns = {str(heading): each.tolist() for heading, each in zip(about["fields"], values, strict=True)}
    columns = {key: each for key, each in columns.items() if not any(isinstance(one, np.ndarray) for one in each)}
    # A GeoPackage may keep the lines' own identifiers as its primary key.
    if about.get("fid_column") or not columns.keys() & {"fid", "FID"}:
        columns.setdefault(about.get("fid_column") or "fid", rows.tolist())
    return Layer(label, about["crs"] or "", columns, shapes)


def files_of(path: Path) -> list[Path]:
    """A shapefile is several."""
    return [path, *(each for end in (".dbf", ".shx", ".prj", ".cpg") if (each := path.with_suffix(end)).exists())]
