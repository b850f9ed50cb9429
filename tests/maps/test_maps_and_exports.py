"""A result on a map, in a workbook and in a GIS."""

import html
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

import stress
from gis_files import read_rows
from support import expects, inflow, lognormal, model, reach

pytestmark = expects("Dry along some")
NAMES = ["=1+1", "007", "15000600000001", "<b>$a$", "dry"]
VERDICTS = dict(zip(NAMES, ["pass", "fail", "undecided", "not judged", "dry"], strict=True))


def river(has_lines=True, **keys):
    """Five rivers side by side, one for each verdict."""
    lines = [{"line": [[-1 + 0.02 * n, 52.08], [-1 + 0.02 * n, 52]]} if has_lines else {} for n in range(5)]
    levels = [0.5, 2, {"dist": "uniform", "min": 0.1, "max": 1.1}, 2, 2]
    whole = {
        "substance": {"x": {}},
        "reach": [reach(name, to="", **line) for name, line in zip(NAMES, lines, strict=True)],
        "inflow": [inflow(name, name, x=x, flow=float(name != "dry")) for name, x in zip(NAMES, levels, strict=True)],
        "station": [{"name": "+44", "reach": "007", "at": 2160}],
        "standard": [{"name": "@x", "constituent": "x", "max": 1, "allowed": 0.1, "reaches": NAMES[:3] + NAMES[4:]}],
        "run": {"realisations": 200, "seed": 1, "sampling": "lhs"},
    }
    return model(**whole | keys)


@pytest.fixture(scope="module")
def result():
    with pytest.warns(stress.StressWarning, match="Dry"):
        return stress.run(river())


def drawn(result, *arguments):
    ax = stress.plot.map(result, *arguments, ax=Figure().add_subplot())
    return ax, {line.get_label(): line for line in ax.lines if line.get_label()[0] != "_"}


def sheets(path):
    book = openpyxl.load_workbook(path)
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    tables = {sheet.title: list(sheet.values) for sheet in book}
    return {title: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]] for title, rows in tables.items()}


def test_each_reach_is_drawn_in_its_place_and_no_two_verdicts_look_alike_in_grey(result):
    ax, lines = drawn(result)
    for number, verdict in enumerate(VERDICTS.values()):
        assert lines[verdict].get_xdata()[:2] == pytest.approx([-1 + 0.02 * number] * 2)
    assert len({line.get_linewidth() for line in lines.values()}) == 5
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(52.04)))
    assert "station: fail" in [text.get_text() for text in ax.get_legend().texts]


def test_a_map_shows_the_worst_standard_and_owns_up_to_what_it_cannot_draw():
    keys = river().to_dict()
    keys["standard"].append({"name": "strict", "constituent": "x", "max": 0.01, "allowed": 0.1})
    del keys["reach"][1]["line"]
    result = stress.run(model(**keys), deterministic=True)
    assert set(drawn(result)[1]) == {"fail", "dry"}
    ax, lines = drawn(result, "@x")
    assert set(lines) == {"pass", "dry", "not judged"}
    assert any("not drawn: 1. Places there: 2 failing" in text.get_text() for text in ax.texts)


def test_a_schematic_is_to_scale_and_no_reaches_overlap():
    from stress.model.model import contents
    from stress.model.places.schematic import schematic_lines

    random = np.random.default_rng(3)
    below = ["", *(str(random.integers(max(n - 6, 0), n)) for n in range(1, 60))]
    reaches = [reach(str(n), to=to, length=random.uniform(500, 9000)) for n, to in enumerate(below)]
    lines = schematic_lines(contents(model(reach=reaches, inflow=[inflow(str(n), str(n)) for n in range(60)])).river)
    for number, line in lines.items():
        assert 1000 * (line[1, 0] - line[0, 0]) == pytest.approx(reaches[number]["length"])
        assert line[-1] == pytest.approx(lines[int(below[number])][0] if number else [0, 0])
        beside = [other for other in lines.values() if other is not line and other[0, 1] == line[0, 1]]
        assert all(other[1, 0] <= line[0, 0] + 1e-9 or other[0, 0] >= line[1, 0] - 1e-9 for other in beside)
    assert "schematic" in drawn(stress.run(river(has_lines=False), deterministic=True))[0].get_xlabel()


def test_the_report_has_the_map_and_names_each_reach_as_text(result, tmp_path):
    page = stress.write_report(result, tmp_path / "page.html").read_text("utf-8")
    assert "north is up" in page
    assert "<title>Reach 007&#10;@x: fail, 100.00 % past</title>" in page
    assert html.escape("Reach <b>$a$") in page
    assert "<b>" not in page


@pytest.mark.parametrize("suffix", ["xlsx", "gpkg", "geojson"])
def test_an_export_holds_the_results_own_figures_and_its_names_as_text(result, suffix, tmp_path):
    path = stress.export(result, tmp_path / f"out.{suffix}")
    if suffix == "xlsx":
        reaches, stations = (sheets(path)[name] for name in ("reaches", "stations"))
        assert sheets(path)["verdicts"][2]["upper"] == pytest.approx(stress.exceedance(result)["upper"][2].item(), 1e-5)
    else:
        rows, shapes, crs = read_rows(path, "reaches" if suffix == "gpkg" else None)
        others, spots, _ = read_rows(path, "stations" if suffix == "gpkg" else None)
        reaches, stations = rows[:5], others[-1:]
        assert (crs, shapes[0].wkt) == ("EPSG:4326", "LINESTRING (-1 52.08, -1 52)")
        assert spots[-1].coords[0] == pytest.approx((-0.98, 52.06))
    assert {row["name"]: row["verdict"] for row in reaches} == VERDICTS
    assert [(row["name"], row["reach"], row["@x: verdict"]) for row in stations] == [("+44", "007", "fail")]
    figures = [reaches[2][key] for key in ("@x: probability", "x p90 (mg/L)", "x mean (mg/L)", "flow p5 (m3/s)")]
    assert figures == pytest.approx([0.1, 1.0, 0.6, 1.0], abs=0.006)
    assert reaches[2]["@x: p90 of the worst value (mg/L)"] == figures[1]
    assert not (reaches[4]["x p50 (mg/L)"] or np.nan) >= 0


def test_summaries_months_and_runs_at_mean_inputs(tmp_path):
    keys = {"seasons": {"summer": [6, 7, 8], "rest": [9, 10, 11, 12, 1, 2, 3, 4, 5]}}
    seasonal = river(**keys).with_values({"inflow.007.x": {"by_season": {"summer": 2, "rest": 0.5}}})

    def second(result, **options):
        return sheets(stress.export(result, tmp_path / "out.xlsx", **options))["reaches"][1]

    whole, summary = stress.run(seasonal), stress.run(seasonal, summary=True)
    kept = second(summary)
    for heading, value in second(whole).items():
        assert kept[heading] == (pytest.approx(value, rel=0.01) if isinstance(value, float | int) else value)
    assert second(whole)["@x: probability"] == pytest.approx(0.25, abs=0.01)
    assert (second(whole, season="summer")["x p5 (mg/L)"], second(whole, season="rest")["verdict"]) == (2, "pass")
    with pytest.raises(stress.InputError, match="summary"):
        second(summary, season="summer")
    classed = river().with_values({"standard.@x.classes": {"good": 1, "poor": 3}})
    row = second(stress.run(classed, deterministic=True))
    assert (row["x at mean inputs (mg/L)"], row["@x: class"]) == (2, "poor")


def test_a_transient_result_is_judged_at_its_stations(tmp_path):
    spilled = model(
        time={"duration": "2 d", "output_step": "1 h"},
        dispersion=5,
        substance={"x": {}},
        reach=[reach(line=[[400_000, 100_000], [408_640, 100_000]])],
        catchment={"crs": "EPSG:27700"},
        spill=[{"name": "s", "reach": "main", "constituent": "x", "mass": lognormal(100, 20)}],
        station=[{"name": "intake", "easting": 402_000, "northing": 100_010}],
        standard=[{"constituent": "x", "max": 0.1, "allowed": 0.1}],
    )
    with pytest.warns(stress.StressWarning):
        result = stress.run(spilled, realisations=20, seed=1)
    line, station = json.loads(stress.export(result, tmp_path / "out.geojson").read_text())["features"]
    assert (line["properties"]["verdict"], station["properties"]["verdict"]) == ("not judged", "fail")
    assert station["properties"]["x peak p50 (mg/L)"] == pytest.approx(result["peak"].median().item(), rel=1e-5)
    assert line["geometry"]["coordinates"][0] == pytest.approx([-2, 50.8], abs=0.005)
    assert set(drawn(result)[1]) == {"not judged"}


def test_an_export_with_no_lines_says_so_and_a_wrong_kind_of_file_is_refused(tmp_path):
    result = stress.run(river(has_lines=False, standard=[]), deterministic=True)
    with pytest.warns(stress.StressWarning, match="no line"):
        rows, shapes, _ = read_rows(stress.export(result, tmp_path / "out.gpkg"), "reaches")
    assert ([row["name"] for row in rows], list(shapes)) == (NAMES, [None] * 5)
    with pytest.raises(stress.InputError, match=r"\.xlsx or \.gpkg or \.geojson"):
        stress.export(result, tmp_path / "out.shp")


def test_the_commands_need_no_gis_library_but_for_a_geopackage(tmp_path):
    stress.run(river(), output=tmp_path / "r.nc").close()
    script = """if True:
        import sys
        sys.modules.update(dict.fromkeys(("pyogrio", "shapely", "pyproj")))
        from stress.cli import app
        for words in ("plot map r.nc", "export r.nc -o r.geojson", "export r.nc -o r.gpkg"):
            app(words.split(), standalone_mode=False)
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert 'pip install ".[gis]"' in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"r.nc", "r-map.png", "r.geojson"}
