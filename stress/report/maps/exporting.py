"""Write a result for a spreadsheet or a GIS."""

import json
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stress.analysis.arguments import within_months
from stress.analysis.statistics.classes import classified
from stress.analysis.statistics.compliance import judge_result, whole_run_notes
from stress.errors import InputError, warn
from stress.model.files.workbook_writing import Columns, workbook_bytes
from stress.model.places.chart import LONGITUDE_LATITUDE, Chart, Points, transformed
from stress.readers.gis_layers import require_libraries
from stress.report.maps.export_tables import NOT_JUDGED, place_table, standard_table, verdict_table
from stress.report.maps.place_verdicts import chart_of, views_by_place
from stress.results.unsolved import WIDENED, unsolved_notes
from stress.results.verdicts import CONFIDENCE, check_confidence
from stress.results.view import ResultSource, View
from stress.saving import check_output, save

_PLURALS, _SHAPES = {"reach": "reaches", "station": "stations"}, {"reach": "LineString", "station": "Point"}
_MOST_FIELDS = 1990  # SQLite's limit, less the layer's own
_MEANINGS = {
    "verdict": "The worst of a place's verdicts: fail, undecided, dry, pass or not judged.",
    "probability": "The share of realisations, from 0 to 1, in which the worst value is past the limit.",
    "worst value": "That at a reach's worst point, or at a station. In a transient run it is at the worst time.",
    "p90": "The value that 90 % of realisations lie below. A constituent's is at the station or the reach's outlet.",
    "empty cells": "The standard does not apply there, or the place is always dry.",
}


class _Features(NamedTuple):
    columns: Columns
    shapes: list[Points | None]


def export(
    result: ResultSource,
    output: str | PathLike[str],
    *,
    months: Iterable[int] | None = None,
    season: str | None = None,
    confidence: float = CONFIDENCE,
) -> Path:
    """Write the verdicts, probabilities and percentiles of each reach and station, for a spreadsheet or a GIS.

    Args:
        result: a result of any kind, or its file.
        output: a file that ends in .xlsx, .gpkg or .geojson. An earlier one is replaced only by a complete one.
        months: answer for these months alone, from 1 to 12.
        season: or for those of one of the model's [seasons].
        confidence: of the intervals.
    """
    check_confidence(confidence)
    view = View.of(result, "An export", "constituent").as_modelled("An export")
    path = check_output(output, view.files, (".xlsx", ".gpkg", ".geojson"))
    if (kind := path.suffix.lower()) == ".gpkg":
        require_libraries(f"{output}: writing a GeoPackage")
    view, when = within_months(view, months, season)
    views, notes = views_by_place(view), [*unsolved_notes(view.unsolved, view.count, WIDENED), *whole_run_notes(view)]
    judged = {place: classified(each, judge_result(each, confidence)) for place, each in views.items()}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        places = {place: place_table(each, judged[place]) for place, each in views.items()}
    chart = chart_of(view.river)
    features = {} if kind == ".xlsx" else _features(view, chart, places, notes)
    about = _about(view, confidence, when, [*view.warnings, *notes])
    others = {
        "verdicts": verdict_table(judged, view.is_deterministic),
        "standards": standard_table(judged[view.place]),
        "about": {"item": [item for item, _ in about], "value": [value for _, value in about]},
    }
    makers = {
        ".xlsx": lambda: workbook_bytes({_PLURALS[place]: each for place, each in places.items()} | others),
        ".gpkg": lambda: _geopackage(features, others, chart.crs if chart else ""),
        ".geojson": lambda: _geojson(features, others, chart),
    }
    save(output, path, makers[kind])
    warn(notes)
    return Path(output)


def _about(view: View, confidence: float, when: Mapping[str, str], notes: list[str]) -> list[tuple[str, str]]:
    stored = view.data.attrs
    facts = {"title": stored["title"], "program": stored["source"], "kind of run": view.kind, "seed": stored["seed"]}
    facts |= {"realisations": view.count, **when, "confidence": confidence, **_MEANINGS}
    return [*((item, str(value)) for item, value in facts.items()), *(("warning", each) for each in notes)]


def _features(view: View, chart: Chart | None, places: dict[str, Columns], notes: list[str]) -> dict[str, _Features]:
    river, names = view.river, [each.name for each in view.river.reaches]
    stations, lines = {each.name: each for each in river.stations}, chart.lines if chart else {}
    reaches = places.get("reach", {"name": names, "verdict": [NOT_JUDGED] * len(names)})
    found = {"reach": _Features(reaches, [lines.get(river.network.number[name]) for name in reaches["name"]])}
    if "station" in places:
        spots = [chart.spot(stations[name]) if chart else None for name in places["station"]["name"]]
        found["station"] = _Features(places["station"], spots)
    if missing := sum(shape is None for shape in found["reach"].shapes):
        cure = "Join them by name to a layer of your own, or give each reach its line"
        notes.append(
            f"{missing:,} of the {len(reaches['name']):,} reaches have no line, so a GIS will not draw them. {cure}."
        )
    if chart and not chart.crs:
        notes.append(
            'The model does not name its grid, so a GIS must be told. Name it as in catchment.crs = "EPSG:27700".'
        )
    return found


def _rows(columns: Columns) -> list[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True)
    return [{key: each if each == each else None for key, each in zip(columns, row, strict=True)} for row in rows]


def _geojson(features: dict[str, _Features], others: dict[str, Columns], chart: Chart | None) -> bytes:
    """The format has one layer, in longitude and latitude."""
    rows = []
    for place, (columns, shapes) in features.items():
        for properties, shape in zip(_rows(columns), shapes, strict=True):
            if shape is not None and chart and chart.crs and not chart.is_in_degrees:
                try:
                    shape = transformed(np.atleast_2d(shape), chart.crs, LONGITUDE_LATITUDE).reshape(shape.shape)
                except ValueError as error:
                    raise InputError(f"GeoJSON is in degrees, and catchment.crs is a grid: {error}.") from None
            geometry = None if shape is None else {"type": _SHAPES[place], "coordinates": shape.round(7).tolist()}
            rows.append({"type": "Feature", "properties": {"place": place, **properties}, "geometry": geometry})
    extras = {name: _rows(others[name]) for name in ("standards", "about")}
    return json.dumps({"type": "FeatureCollection", "features": rows, **extras}, ensure_ascii=False).encode()


def _geopackage(features: dict[str, _Features], others: dict[str, Columns], crs: str) -> bytes:
    import pyogrio
    import shapely

    if max(len(each.columns) for each in features.values()) > _MOST_FIELDS:
        cure = "Export to .xlsx or .geojson, or list fewer under output.constituents"
        raise InputError(f"A GeoPackage holds at most {_MOST_FIELDS:,} columns. {cure}.")

    def write(name: str, columns: Columns, shapes: Any = None, **options: Any) -> None:
        values = [np.array(each, float if each and isinstance(each[0], float) else object) for each in columns.values()]
        # Older releases of QGIS warn of the newest version of the format.
        options |= {"layer": name, "driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}
        pyogrio.raw.write(str(path), shapes, values, list(columns), **options)

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "export.gpkg"
        try:
            for place, (columns, shapes) in features.items():
                made = [None if each is None else getattr(shapely, _SHAPES[place])(each) for each in shapes]
                write(_PLURALS[place], columns, shapely.to_wkb(made), geometry_type=_SHAPES[place], crs=crs or None)
        except pyogrio.errors.CRSError:
            raise InputError(f'catchment.crs: "{crs}" is no known coordinate system.') from None
        for name, columns in others.items():
            write(name, columns)
        return path.read_bytes()
