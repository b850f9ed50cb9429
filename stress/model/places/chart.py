"""The reaches' lines as numbers, each running downstream, and distances among them."""

import functools
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.model.network import Network
from stress.model.schema.fields import Place
from stress.model.schema.river import Link
from stress.readers.gis_layers import NEEDS_EXTRA

Points = NDArray[np.float64]  # over (point, east or north)
LONGITUDE_LATITUDE = "EPSG:4326"
METRES_PER_DEGREE = 111_195.0  # on a sphere of the Earth's mean radius


class Foot(NamedTuple):
    """The spot on a reach that is nearest to a point."""

    distance: float  # m
    reach: int
    share: float  # of the way down it


@functools.lru_cache(2**15)
def points_of(line: str) -> Points:
    numbers = line[line.rindex("(") + 1 : line.index(")")]
    return np.array([point.split()[:2] for point in numbers.split(",")], float)


def steps(points: Points, scale: Any) -> NDArray[np.float64]:
    """The lengths of a line's straight pieces."""
    return np.hypot(*((points[1:] - points[:-1]) * scale).T)


def runs_upstream(line: Points, above: Sequence[Points], below: Sequence[Points]) -> bool:
    """A GIS may draw a line either way, so its ends are set against those of the lines above it and below."""
    ends = line[0].tolist(), line[-1].tolist()

    def lean(others: Sequence[Points]) -> float:
        theirs = [each[end].tolist() for each in others for end in (0, -1)]
        first, last = (min((math.dist(end, other) for other in theirs), default=0.0) for end in ends)
        return first - last

    # Where both ends touch their neighbours alike, rounding must not decide.
    return lean(above) - lean(below) > 0.1 * math.dist(*ends)


def degree_scale(latitude: float) -> NDArray[np.float64]:
    """The metres in a degree east, and in one north."""
    return METRES_PER_DEGREE * np.array([max(math.cos(math.radians(latitude)), 1e-6), 1.0])


def transformed(points: Points, source: str, target: str) -> Points:
    """From one coordinate system to another. Raises ValueError if that cannot be done."""
    try:
        import pyproj
    except ImportError:
        raise ValueError(f"turning one kind of coordinates into another needs pyproj. {NEEDS_EXTRA}") from None
    try:
        found = np.column_stack(_transformer(source, target).transform(*points.T.tolist()))
    except pyproj.exceptions.ProjError:
        name = target if source == LONGITUDE_LATITUDE else source
        raise ValueError(f'"{name[:60]}" is no known coordinate system; give a code such as "EPSG:27700"') from None
    if not np.isfinite(found).all():
        raise ValueError("the coordinates lie outside their coordinate system")
    return found


@functools.lru_cache(8)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


class Chart:
    """`lines` has those of the reaches that have one, by their numbers. There must be at least one."""

    def __init__(self, links: Sequence[Link], network: Network, crs: str = "") -> None:
        self.links, self.network = links, network
        drawn = {number: points_of(link.line) for number, link in enumerate(links) if link.line}
        self.is_in_degrees, self._metres = self._units(drawn, crs)
        self.crs = crs or LONGITUDE_LATITUDE * self.is_in_degrees
        self.lines: dict[int, Points] = {}
        for number, line in drawn.items():
            neighbours = network.upstream[number], network.all_downstream(number)
            above, below = ([drawn[each] for each in others if each in drawn] for others in neighbours)
            self.lines[number] = line[::-1] if runs_upstream(line, above, below) else line

    def _units(self, drawn: dict[int, Points], crs: str) -> tuple[bool, float]:
        """Whether they are degrees, or else the metres in one. The reaches' lengths tell, whatever the grid."""
        sample = list(drawn)[:: len(drawn) // 200 + 1]
        length = sum(self.links[number].length for number in sample)
        ratio = length / max(sum(float(steps(drawn[number], 1.0).sum()) for number in sample), 1e-300)
        could_be = all((abs(drawn[number]) <= (360, 90)).all() for number in sample)
        is_said = bool(re.fullmatch(r"EPSG:(4326|4269|4258)", crs, re.IGNORECASE))
        return could_be and (is_said or ratio > 10_000), 1.0 if 0.5 < ratio < 2 or ratio > 1e8 else ratio

    def scale(self, north: float) -> NDArray[np.float64]:
        """The metres in a unit east, and in one north."""
        return degree_scale(north) if self.is_in_degrees else np.full(2, self._metres)

    @functools.cached_property
    def _boxes(self) -> tuple[NDArray[np.intp], Points, Points, Points]:
        starts = np.cumsum([0, *map(len, self.lines.values())])[:-1]
        every = np.concatenate(list(self.lines.values()))
        corners = np.minimum.reduceat(every, starts), np.maximum.reduceat(every, starts)
        return np.array(list(self.lines)), every[starts], *corners

    def foot(self, point: Points, reach: int) -> Foot:
        line = (self.lines[reach] - point) * self.scale(point[1])
        pieces, lengths = line[1:] - line[:-1], steps(line, 1.0)
        along = np.clip(-(line[:-1] * pieces).sum(axis=1) / np.maximum(lengths**2, 1e-18), 0, 1)
        distances = np.hypot(*(line[:-1] + along[:, None] * pieces).T)
        best = int(distances.argmin())
        share = (lengths[:best].sum() + along[best] * lengths[best]) / max(lengths.sum(), 1e-9)
        return Foot(float(distances[best]), reach, min(float(share), 1.0))

    def feet(self, point: Points, factor: float = 1.0, margin: float = 0.0) -> list[Foot]:
        """On the nearest reach, and then on each within `factor` times that distance and `margin` m more."""
        (numbers, firsts, lows, highs), scale = self._boxes, self.scale(point[1])
        gaps = np.hypot(*(np.maximum(np.maximum(lows - point, point - highs), 0) * scale).T)
        found, nearest = list[Foot](), float(np.hypot(*((firsts - point) * scale).T).min()) + 1e-6
        near = np.flatnonzero(gaps <= factor * nearest + margin)
        for row in near[gaps[near].argsort()].tolist():
            if found and gaps[row] > factor * nearest + margin + 1e-6:
                break
            found.append(self.foot(point, int(numbers[row])))
            nearest = min(nearest, found[-1].distance)
        # At a junction the reach below comes first, and then the names decide, never the order in the file.
        found.sort(key=lambda foot: (round(foot.distance, 3), foot.share > 0, self.links[foot.reach].name))
        return found[:1] + [foot for foot in found[1:] if foot.distance <= factor * nearest + margin]

    def spot(self, place: Place) -> Points | None:
        """Where a place lies on the river, if its reach has a line."""
        number = self.network.number[place.reach]
        if number not in self.lines:
            return None
        line = self.lines[number]
        return along_line(line, place.at / self.links[number].length, self.scale(line[0, 1]))


def along_line(line: Points, share: float, scale: Any = 1.0) -> Points:
    passed = np.concatenate([[0.0], steps(line, scale).cumsum()])
    return np.array([np.interp(share * passed[-1], passed, axis) for axis in line.T])
