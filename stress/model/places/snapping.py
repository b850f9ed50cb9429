"""Give a reach and a distance to each entry that has coordinates instead."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stress.errors import listed, shown
from stress.model.faults import Faults, entry_path
from stress.model.network import connect
from stress.model.places.chart import LONGITUDE_LATITUDE, Chart, Foot, Points, transformed
from stress.model.schema.coordinates import DEGREE_KEYS, GRID_KEYS, POINT_KEYS, read_coordinate
from stress.model.schema.entries import KINDS
from stress.model.schema.fields import Place, Watered
from stress.model.schema.river import Link
from stress.model.values.quantities import DISTANCE
from stress.readers.cells import is_missing

FAR, TOO_FAR = 250.0, 5000.0  # m from the river: past one there is a warning, and past the other a fault
_RIVAL_FACTOR, _RIVAL_MARGIN = 1.5, 25.0  # another reach within so many times the distance, and so many m more
Snapped = dict[str, list[list[Any]]]  # by kind: the row of each entry that was placed, and the keys that it gained
_Located = tuple[str, int, dict[str, Any], list[str]]  # an entry's kind and row, itself, and its keys of coordinates
_WARNINGS = {
    "far": "Far from the river, and put at the nearest spot on it: {}. Check the coordinates, or state reach and at.",
    "rival": "It is doubtful which river is meant, and the nearest is taken: {}. State the reach to settle it.",
    "apart": "The stated reach and at are used, but the coordinates lie elsewhere: {}. Mend or clear one of the two.",
    "unused": "The coordinates are not used, since the reach has no line: {}. State at, or give the reach its line.",
}


def snap(written: Mapping[str, Any], notes: list[str], faults: Faults) -> tuple[Mapping[str, Any], Snapped]:
    """A copy of a model's document with its entries placed, and what they gained."""
    located, reaches = list(_located(written)), written.get("reach")
    if not located or not isinstance(reaches, list):
        return written, {}
    document = {**written, **{kind: list(written[kind]) for kind in {each[0] for each in located}}}
    located = [(kind, row, dict(entry), keys) for kind, row, entry, keys in located]
    for kind, row, entry, keys in located:
        document[kind][row] = entry
        for key in [key for key in keys if isinstance(entry[key], str) and is_missing(entry[key])]:
            del entry[key]
            keys.remove(key)
    located = [each for each in located if each[-1]]
    if not any(isinstance(each, dict) and "line" in each for each in reaches):
        _without_lines(located, faults)
        return document, {}
    chart, doubts, gained = _chart(document, faults), defaultdict[str, list[str]](list), defaultdict[str, Any](list)
    for kind, row, entry, keys in located:
        path, missing = entry_path(kind, entry, row), [key for key in ("reach", "at") if key not in entry]
        try:
            for doubt, words in _place(entry, _point({key: entry[key] for key in keys}, chart), chart):
                doubts[doubt].append(f"{path} ({words})")
        except ValueError as error:
            faults.add(path, str(error))
        if added := [key for key in missing if key in entry]:
            gained[kind].append([row, *added])
    faults.raise_any()
    notes += [_WARNINGS[doubt].format(listed(paths, 20)) for doubt, paths in doubts.items()]
    return document, dict(gained)


def unsnap(document: Mapping[str, Any], snapped: Snapped) -> None:
    """Take out what `snap` put in, so that new coordinates move an entry in a result as they do in its file."""
    for kind, rows in snapped.items():
        for row, *keys in rows:
            for key in keys:
                document[kind][row].pop(key, None)


def _located(document: Mapping[str, Any]) -> Iterator[_Located]:
    own = document["substance"] if isinstance(document.get("substance"), dict) else ()
    for name, kind in KINDS.items():
        substances = own if issubclass(kind.schema, Watered) else ()
        entries = document.get(name) if issubclass(kind.schema, Place) else None
        for row, entry in enumerate(entries if isinstance(entries, list) else ()):
            is_near = isinstance(entry, dict) and not entry.keys().isdisjoint(POINT_KEYS)
            if is_near and (keys := [key for key in POINT_KEYS if key in entry and key not in substances]):
                yield name, row, entry, keys


def _without_lines(located: list[_Located], faults: Faults) -> None:
    """Coordinates then decide nothing, so a table may hold them in any form, as it always could."""
    for kind, row, entry, keys in located:
        if "reach" not in entry:
            cause = "is missing, and its coordinates cannot place it, since no reach has a line"
            faults.add(f"{entry_path(kind, entry, row)}.reach", cause)
        for key in keys:
            try:
                read_coordinate(entry[key], key)
            except ValueError:
                del entry[key]
    faults.raise_any()


def _chart(document: dict[str, Any], faults: Faults) -> Chart:
    links: list[Any] = []
    for row, raw in enumerate(document["reach"]):
        own = {key: raw[key] for key in Link.model_fields if key in raw} if isinstance(raw, dict) else raw
        links.append(faults.validate(Link, own, entry_path("reach", raw, row)))
    faults.raise_any()
    network, catchment = connect(links, faults), document.get("catchment")
    faults.raise_any()
    return Chart(links, network, str(catchment.get("crs", "")) if isinstance(catchment, dict) else "")


def _point(given: dict[str, Any], chart: Chart) -> Points:
    """In the coordinates of the lines."""
    for keys in (DEGREE_KEYS, GRID_KEYS) if chart.is_in_degrees else (GRID_KEYS, DEGREE_KEYS):
        if not all(key in given for key in keys):
            continue
        numbers = []
        for key in keys:
            try:
                numbers.append(read_coordinate(given[key], key))
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        point = np.array(numbers)
        if keys == DEGREE_KEYS and not chart.is_in_degrees:
            if not chart.crs:
                cure = 'Give easting and northing, or name the grid under [catchment], as in crs = "EPSG:27700"'
                raise ValueError(f"is in degrees, but the reaches' lines are on a grid. {cure}")
            return transformed(point[None], LONGITUDE_LATITUDE, chart.crs)[0]
        if chart.is_in_degrees and (abs(point) > (360, 90)).any():
            raise ValueError("is on a grid, but the reaches' lines are in degrees. Give longitude and latitude")
        return point
    raise ValueError(f"has only {' and '.join(given)}; give easting and northing, or longitude and latitude")


def _place(entry: dict[str, Any], point: Points, chart: Chart) -> Iterator[tuple[str, str]]:
    """Yields each doubt. A reach or a distance that is stated always stands."""
    if "reach" not in entry:
        if "at" in entry:
            raise ValueError('has "at" but no reach. State the reach too, or let its coordinates give both')
        foot, *others = chart.feet(point, _RIVAL_FACTOR, _RIVAL_MARGIN)
        if rival := next((each for each in others if _is_rival(foot, each, chart)), None):
            yield "rival", ", or ".join(_from(each, chart) for each in (foot, rival))
    elif (number := chart.network.number.get(str(entry["reach"]))) in chart.lines:
        foot = chart.foot(point, number)
    else:
        if number is not None and "at" not in entry and not entry.get("diffuse"):
            yield "unused", f"on {shown(entry['reach'])}"
        return
    link = chart.links[foot.reach]
    if "at" in entry:
        yield from _compare(entry["at"], point, foot, chart)
        return
    if foot.distance > TOO_FAR:
        is_swapped = chart.feet(point[::-1])[0].distance < TOO_FAR
        cure = (
            "Its two coordinates seem to be swapped" if is_swapped else "Check its coordinates, or state reach and at"
        )
        raise ValueError(f"lies {_from(foot, chart)}, and over {TOO_FAR / 1000:g} km is too far to place it. {cure}")
    if foot.distance > FAR and not entry.get("diffuse"):
        yield "far", _from(foot, chart)
    entry["reach"] = link.name
    if not entry.get("diffuse"):
        entry["at"] = min(round(foot.share * link.length, 1), link.length)


def _compare(raw: object, point: Points, foot: Foot, chart: Chart) -> Iterator[tuple[str, str]]:
    try:
        at = DISTANCE.read(raw)
    except ValueError:
        return  # the schema reports it
    length = chart.links[foot.reach].length
    if foot.distance > FAR and foot.distance > 2 * (nearest := chart.feet(point)[0]).distance:
        yield "apart", _from(nearest, chart)
    elif abs(foot.share * length - at) > max(FAR, foot.distance, 0.1 * length):
        yield "apart", f"at {foot.share * length:,.0f} m, not {at:,.0f} m"


def _is_rival(foot: Foot, other: Foot, chart: Chart) -> bool:
    """The next reach along one unbranched river is the same water."""
    for upper, lower in ((foot, other), (other, foot)):
        reach, between = upper.reach, (1 - upper.share) * chart.links[upper.reach].length
        between += lower.share * chart.links[lower.reach].length
        while between <= 2 * (foot.distance + other.distance + _RIVAL_MARGIN):
            below = chart.network.downstream[reach]
            if below is None or len(chart.network.upstream[below]) > 1:
                break
            if below == lower.reach:
                return False
            reach, between = below, between + chart.links[below].length
    return True


def _from(foot: Foot, chart: Chart) -> str:
    distance = f"{foot.distance:,.0f} m" if foot.distance < TOO_FAR else f"{foot.distance / 1000:,.1f} km"
    return f"{distance} from reach {shown(chart.links[foot.reach].name)}"
