"""A layer's coordinate system, and the one that its model will have."""

from typing import Any

import numpy as np
import pyproj
import shapely

from stress.errors import InputError
from stress.model.places.chart import LONGITUDE_LATITUDE, Points, degree_scale, steps, transformed
from stress.model.schema.coordinates import line_text
from stress.readers.gis_layers import Layer

_SIMPLER = 5.0  # m by which a drawn line may stray from the file's
_LONGEST_CELL = 30_000  # characters; a spreadsheet cuts what is longer than 32,767


class Ground:
    """A grid with an EPSG code is kept, since the user's own points are likely to be on it. Others become degrees."""

    def __init__(self, layer: Layer, notes: list[str]) -> None:
        points = shapely.get_coordinates(layer.shapes)
        if not (abs(points) < 1e9).all():
            raise InputError(f"{layer.label}: has coordinates that are no numbers, or are over 1e9.")
        self.system = system = _system(layer)
        code = system and system.to_epsg()
        self.is_in_degrees = system.is_geographic or not code if system else _could_be_degrees(layer)
        self.crs = f"EPSG:{code}" if code else LONGITUDE_LATITUDE * (self.is_in_degrees and bool(len(points)))
        if not system and len(points):
            taken = "longitude and latitude" if self.is_in_degrees else "metres"
            notes.append(
                f"The file does not say what its coordinates are, so they are taken as {taken}. If they are not, the "
                "lengths are wrong: set the layer's coordinate system in a GIS, save it, and import it again."
            )
        middle = shapely.get_coordinates(self.shapes(layer)).mean(axis=0) if len(points) else np.zeros(2)
        unit = system.axis_info[0].unit_conversion_factor if system else 1.0
        self.scale = degree_scale(middle[1]) if self.is_in_degrees else np.full(2, unit)  # metres in a unit, roughly
        self._ellipsoid = pyproj.Geod(ellps="WGS84")

    def shapes(self, layer: Layer) -> Any:
        """Those of any layer, in the model's coordinates."""
        system = _system(layer)
        if not system or not self.crs or (system.is_geographic and self.is_in_degrees) or layer.crs == self.crs:
            return layer.shapes
        try:
            return shapely.transform(layer.shapes, lambda points: transformed(points, layer.crs, self.crs))
        except ValueError as error:
            raise InputError(f"{layer.label}: {error}.") from None

    def length(self, line: Points) -> float:
        """On the ellipsoid, since a grid such as Web Mercator stretches it."""
        if not self.crs:
            return float(steps(line, self.scale).sum())
        try:
            degrees = line if self.is_in_degrees else transformed(line, self.crs, LONGITUDE_LATITUDE)
        except ValueError as error:
            raise InputError(f"A line cannot be measured: {error}, {self.crs}.") from None
        return float(self._ellipsoid.line_length(*degrees.T))

    def mercator_stretch(self, points: Points) -> Any:
        """How many times too long Web Mercator draws a line at each."""
        if not self.crs:
            return np.ones(len(points))
        degrees = points if self.is_in_degrees else transformed(points, self.crs, LONGITUDE_LATITUDE)
        return 1 / np.cos(np.radians(degrees[:, 1]))

    @property
    def decimals(self) -> int:
        """Enough for about a metre."""
        return 5 if self.is_in_degrees else 0

    def text(self, line: Points) -> str:
        shape, tolerance = shapely.linestrings(line), _SIMPLER / self.scale[1]
        while True:
            kept = shapely.get_coordinates(shapely.simplify(shape, tolerance, preserve_topology=False))
            text = line_text((kept if len(kept) > 1 else line[[0, -1]]).tolist(), self.decimals)
            if len(text) <= _LONGEST_CELL:
                return text
            tolerance *= 2


def _could_be_degrees(layer: Layer) -> bool:
    return bool((abs(shapely.get_coordinates(layer.shapes)) <= (360, 90)).all())


def _system(layer: Layer) -> Any:
    """GeoJSON is always said to be in degrees, even where it plainly is not."""
    try:
        system = pyproj.CRS(layer.crs).to_2d() if layer.crs else None
    except pyproj.exceptions.CRSError:
        return None
    is_usable = system and (system.is_projected or (system.is_geographic and _could_be_degrees(layer)))
    return system if is_usable else None
