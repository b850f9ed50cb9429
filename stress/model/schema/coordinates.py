"""A reach's line, and the coordinates of a place."""

import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

from stress.errors import shown

GRID_KEYS, DEGREE_KEYS = ("easting", "northing"), ("longitude", "latitude")
POINT_KEYS = (*GRID_KEYS, *DEGREE_KEYS)
# Other headings for these keys in a table. A substance may be called x, and then comes first.
COLUMN_NAMES = {"x": "easting", "y": "northing", "lon": "longitude", "long": "longitude", "lat": "latitude"}
COLUMN_NAMES |= {"wkt": "line", "geometry": "line"}
_LARGEST = {"easting": 1e9, "northing": 1e9, "longitude": 360.0, "latitude": 90.0}
_NUMBER = r"[-+]?+\d{1,9}+(?:\.\d*+)?+(?:[eE]-\d++)?+"
_POINT = rf"\s*+{_NUMBER}\s++{_NUMBER}(?:\s++(?:[-+.\deE]++|nan)){{0,2}}+\s*+"
_PART = rf"\s*+\({_POINT}(?:,{_POINT})++\)\s*+"
_LINE = re.compile(rf"\s*(?:LINESTRING ?Z?M?{_PART}|MULTILINESTRING ?Z?M?\s*\({_PART}\)\s*)", re.IGNORECASE | re.ASCII)


def line_text(points: Iterable[Iterable[float]], decimals: int = 9) -> str:
    pairs = (" ".join(f"{round(number, decimals):.15g}" for number in point) for point in points)
    return f"LINESTRING ({', '.join(pairs)})"


def read_line(raw: Any) -> str:
    """It stays as well-known text, which is quick to copy and store, until a map or a point needs its numbers."""
    text = raw
    if isinstance(raw, list | tuple) and all(isinstance(each, list | tuple) and len(each) == 2 for each in raw):
        flat: list[Any] = [each for pair in raw for each in pair]
        are_numbers = all(isinstance(each, numbers.Real) for each in flat) and all(abs(each) < 1e9 for each in flat)
        text = line_text(raw) if are_numbers else raw
    if not isinstance(text, str) or not _LINE.fullmatch(text):
        raise ValueError(
            f"found {shown(raw)}; it must be one line of two or more points, each east and then north, as in "
            '"LINESTRING (-1.52 52.31, -1.49 52.30)" or [[-1.52, 52.31], [-1.49, 52.30]]'
        )
    return text


def read_coordinate(raw: object, key: str) -> float:
    try:
        # Nobody writes a coordinate with one comma for its thousands and no decimals, unless it is on a grid.
        text = str(raw).strip().removesuffix("\u00b0").replace("\u2212", "-")
        number = float(text.replace(",", "" if key in GRID_KEYS and re.search(r",\d{3}\b", text) else "."))
    except ValueError:
        number = math.nan
    if not abs(number) <= _LARGEST[key]:
        kind = "a plain number" if key in GRID_KEYS else f"decimal degrees, within {_LARGEST[key]:g} of 0"
        raise ValueError(f"found {shown(raw)}; it must be {kind}")
    return number
