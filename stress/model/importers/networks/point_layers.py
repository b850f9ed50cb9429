"""Discharges and stations from layers of points. They keep their coordinates, and snap to the river on loading."""

import math
import re
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

import shapely

from stress.errors import InputError, listed, shown, suggestion
from stress.model.files.entry_columns import Vocabulary
from stress.model.importers.networks.ground import Ground
from stress.model.places.chart import Chart
from stress.model.places.snapping import TOO_FAR
from stress.model.processes.constituents import CONSTITUENTS
from stress.model.schema.coordinates import DEGREE_KEYS, GRID_KEYS
from stress.model.schema.fields import LONGEST_NAME
from stress.readers.cells import fold
from stress.readers.gis_layers import Layer, is_gis_file, layers_of, read_layer

Row = dict[str, Any]  # by heading
# The names of layers in the network's own file that are taken without being asked for.
_LAYER_NAMES = {"stations": "gau?ge|station|monitor|sampl", "discharges": "discharge|outfall|works|wwtp|stw|permit"}
_NAMES = ("name", "stationnm", "stationname", "sitename", "facility", "site", "station", "sourcefea", "id")
_FLOW_UNITS = {"mgd": "MGD", "mld": "Ml/d", "cfs": "cfs", "cms": "m3/s", "m3s": "m3/s", "m3d": "m3/d", "ls": "L/s"}


def find_points(
    kind: str, asked: "str | PathLike[str] | None", path: Path, layers: dict[str, str]
) -> list[tuple[Path, str]]:
    """The file and the layer of each set of "stations" or "discharges". `asked` names a layer of `path`, or a file."""

    def fitting(found: dict[str, str]) -> list[str]:
        own = (name for name, shape in found.items() if shape == "points")
        other = _LAYER_NAMES["discharges"] if kind == "stations" else "^$"
        return [
            name for name in own if re.search(_LAYER_NAMES[kind], name.lower()) and not re.search(other, name.lower())
        ]

    if asked is None:
        return [(path, name) for name in fitting(layers)]
    if str(asked) in layers:
        return [(path, str(asked))]
    if not is_gis_file(file := Path(asked)):
        cure = suggestion(str(asked), (name for name, shape in layers.items() if shape == "points"))
        raise InputError(
            f"{kind}: {shown(str(asked))} is no GIS file, nor a layer of {path}. {cure} "
            "A spreadsheet with coordinates goes under [tables] in the model, once that is written."
        )
    found = layers_of(file)
    names = fitting(found) or [name for name, shape in found.items() if shape in ("points", "mixed")]
    if len(names) != 1:
        raise InputError(f"{kind}: {file} must have one layer of points, and has: {listed(names) or 'none'}.")
    return [(file, names[0])]


class PointReading:
    """`homes` gives the reach that holds each of the file's lines. `taken` has the names in use, and gains these."""

    def __init__(self, ground: Ground, chart: Chart | None, homes: dict[str, str], notes: list[str]) -> None:
        self._ground, self._chart, self._homes, self._notes = ground, chart, homes, notes

    def rows(self, kind: str, path: Path, source: str, taken: set[str]) -> list[Row]:
        layer, ground = read_layer(path, source), self._ground
        if not self._chart:
            raise InputError(f"{layer.label}: cannot be placed, since the network has no coordinates.")
        naming, holding = layer.heading(*_NAMES), layer.heading("flcomid", "comid", "reach")
        carried = self._qualities(layer) if kind == "discharges" else {}
        rows, left_out, counts = [], [], Counter[str]()
        columns = zip(layer.texts(naming), layer.texts(holding), ground.shapes(layer), strict=True)
        for row, (own, line, shape) in enumerate(columns):
            name = own = own[: LONGEST_NAME - 10] or f"{kind[:-1]} {row + 1}"
            is_point = shape is not None and shapely.get_num_coordinates(shape) == 1
            point = shapely.get_coordinates(shape)[0] if is_point else None
            reach = self._chart.network.number.get(self._homes.get(line, ""))
            is_elsewhere = line and reach is None and holding.lower().endswith("comid")
            if point is None or is_elsewhere or not self._distance(point, reach) <= TOO_FAR - 10:
                left_out.append(own)
                continue
            while name in taken:
                counts[own] += 1
                name = f"{own} ({counts[own] + 1})"
            taken.add(name)
            keys = DEGREE_KEYS if ground.is_in_degrees else GRID_KEYS
            place = {key: round(each, ground.decimals + 1) for key, each in zip(keys, point.tolist(), strict=True)}
            values = {heading: each[row] for heading, (_, each) in carried.items()}
            rows.append({"name": name, "reach": self._homes.get(line, ""), **place, **values})
        label, used = (
            f"The {kind} in {shown(source)}",
            {naming, holding, "fid", *(heading for heading, _ in carried.values())},
        )
        if left_out:
            cause = f"are no points, are on a line that is not here, or are over {TOO_FAR / 1000:g} km from the river"
            self._notes.append(f"{label}: these are LEFT OUT, as they {cause}: {listed(left_out, 50)}.")
        if unused := [heading for heading in layer.columns if heading not in used]:
            self._notes.append(f"{label}: these columns are not carried over: {listed(unused)}.")
        return self._with_flows(rows) if kind == "discharges" else rows

    def _distance(self, point: Any, reach: int | None) -> float:
        assert self._chart
        if not math.isfinite(point.sum()):
            return math.inf
        return (self._chart.foot(point, reach) if reach in self._chart.lines else self._chart.feet(point)[0]).distance

    def _qualities(self, layer: Layer) -> dict[str, tuple[str, list[Any]]]:
        """By the heading that a table would give each: the layer's own heading, and the values."""
        vocabulary, found, bare = Vocabulary("inflow", (), False), {}, []
        for source in layer.columns:
            stem, _, last = fold(source).rpartition("_")
            unit = _FLOW_UNITS.get(last, "") if stem.startswith("flow") else ""
            target = vocabulary.target(stem if unit else source)
            if target and target.keys[0] in ("flow", "sector", *CONSTITUENTS):
                heading = fold(target.path) + f" ({unit})" * bool(unit)
                found[heading] = source, layer.texts(source)
                bare += [source] * (target.keys[0] == "flow" and not unit)
        if bare and not any(heading.startswith("flow_unit") for heading in found):
            cure = "If not, add the unit to that heading in the table of discharges, as in flow (Ml/d)"
            self._notes.append(f"ASSUMED: the discharges' {listed(bare)} is in m3/s. {cure}.")
        return found

    def _with_flows(self, rows: list[Row]) -> list[Row]:
        idle = [row for row in rows if not any(key.startswith("flow") and row[key] for key in row)]
        for row in idle:
            row[next((key for key in row if key.partition(" ")[0] == "flow"), "flow")] = 0
        if idle:
            self._notes.append(
                f"ASSUMED: no flow at all from {listed(row['name'] for row in idle)}, as none is given. "
                "Fill in their flows and qualities in the table of discharges."
            )
        return [row | {"discharge": "yes"} for row in rows]
