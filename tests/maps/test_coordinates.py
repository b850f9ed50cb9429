"""Lines and points in a model: snapping, and what tables, changes and stored results keep of them."""

import math
import sys

import numpy as np
import pandas as pd
import pytest

import stress
from support import faults, inflow, model, reach

# A fork on a grid in metres. "upper" is twice as long as its line, as a winding river is.
LINES = {
    "upper": "LINESTRING (0 0, 1000 0, 2000 0)",
    "side": [[2000, 3000], [2000, 0]],
    "lower": "MULTILINESTRING Z ((2000 0 9, 6000 0 8))",
}


def fork(*works, lines=LINES, **keys):
    lengths = {"upper": 4000, "side": 3000, "lower": 4000}
    return {
        "reach": [
            reach(name, length=lengths[name], to="lower" * (name != "lower"), line=lines[name]) for name in lines
        ],
        "inflow": [
            inflow(reach="upper"),
            inflow("beck", "side"),
            *({"name": "works", "flow": 0.1, **w} for w in works),
        ],
        **keys,
    }


def placed(river, kind="inflow"):
    entry = river.to_dict()[kind][-1]
    return entry["reach"], entry.get("at")


@pytest.mark.parametrize(
    ("point", "expected"), [((500, 40), ("upper", 1000)), ((2020, 1000), ("side", 2000)), ((6050, 0), ("lower", 4000))]
)
def test_a_point_snaps_by_its_share_of_the_line_however_the_lines_are_drawn(point, expected):
    works = {"easting": point[0], "northing": point[1]}
    backwards = {"upper": [[2000, 0], [0, 0]], "side": [[2000, 0], [2000, 3000]], "lower": [[6000, 0], [2000, 0]]}
    for lines in (LINES, backwards):
        assert placed(river := model(**fork(works, lines=lines))) == expected
        assert stress.check(river) == []


def test_snapping_finds_what_a_search_of_every_spot_does():
    random = np.random.default_rng(1)
    lines = random.uniform(0, 3000, (12, 1, 2)) + random.normal(0, 200, (12, 4, 2)).cumsum(axis=1)
    lengths = np.hypot(*np.diff(lines, axis=1).T).T
    points, shares = random.uniform(0, 3000, (30, 2)), np.linspace(0, 1, 4001)
    reaches = [reach(str(n), length=lengths[n].sum(), to="", line=line.tolist()) for n, line in enumerate(lines)]
    stations = [{"name": str(n), "easting": x, "northing": y} for n, (x, y) in enumerate(points)]
    river = model(reach=reaches, inflow=[inflow(str(n), str(n)) for n in range(12)], station=stations)

    def spots(number, at):
        return np.array([np.interp(at, [0, *lengths[number].cumsum()], axis) for axis in lines[number].T]).T

    every = np.concatenate([spots(n, shares * lengths[n].sum()) for n in range(12)])
    for point, station in zip(points, river.to_dict()["station"], strict=True):
        found = math.dist(point, spots(int(station["reach"]), station["at"]))
        assert found == pytest.approx(np.hypot(*(every - point).T).min(), abs=0.3)


def test_degrees_east_shrink_with_the_latitude():
    lines = {"upper": [[9.96, 60], [10, 60]], "side": [[10, 60.027], [10, 60]], "lower": [[10, 60], [10.07, 60]]}
    # It is 0.003 degrees from "side" and 0.002 from "lower", which are 167 m and 222 m.
    river = model(**fork({"longitude": 10.003, "latitude": 60.002}, lines=lines))
    assert placed(river) == ("side", pytest.approx(3000 * 25 / 27, abs=0.1))
    assert '167 m from reach "side", or 222 m from reach "lower"' in stress.check(river)[0]
    assert "swapped" in faults(**fork({"longitude": 60.002, "latitude": 10.003}, lines=lines))


@pytest.mark.parametrize(
    ("works", "words", "cure"),
    [
        ({"easting": 4000, "northing": -600}, '600 m from reach "lower"', {"reach": "lower", "at": 2000}),
        ({"easting": 1950, "northing": 55}, "doubtful which river", {"reach": "upper"}),
        ({"easting": 5000, "northing": 5, "reach": "lower", "at": 100}, "at 3,000 m, not 100 m", {"at": 3000}),
        ({"easting": 5000, "northing": 5, "reach": "side", "at": 3000}, '5 m from reach "lower"', {"reach": "lower"}),
    ],
)
def test_a_doubtful_place_has_a_warning_whose_advice_works(works, words, cure):
    (warning,) = stress.check(model(**fork(works)))
    assert words in warning
    assert stress.check(model(**fork(works | cure))) == []


def test_a_cell_that_says_there_is_no_coordinate_is_none():
    river = model(**fork({"reach": "side", "at": 5, "easting": "n/a", "northing": "-"}))
    assert (placed(river), stress.check(river)) == (("side", 5), [])


def test_two_reaches_of_one_river_are_no_rivals():
    keys = fork({"easting": 2005, "northing": 30})
    del keys["reach"][1], keys["inflow"][1]
    assert stress.check(model(**keys)) == []


@pytest.mark.parametrize(
    ("works", "words"),
    [
        ({"easting": 90_000, "northing": 0}, "too far"),
        ({"easting": 100}, "has only easting"),
        ({"easting": "SU12", "northing": 0}, 'easting: found "SU12"'),
        ({"easting": 1, "northing": 0, "at": 5}, "no reach"),
        ({"longitude": 1, "latitude": 50}, "crs"),
    ],
)
def test_a_point_that_cannot_be_placed_is_refused(works, words):
    assert "inflow.works" in (found := faults(**fork(works)))
    assert words in found


@pytest.mark.parametrize("line", ["LINESTRING (0 0)", "POINT (1 2)", [[0, 0], [1, math.nan]], [0, 1], 7, "1" * 10**5])
def test_a_bad_line_is_refused(line):
    assert "reach.main.line: found" in faults(reach=[reach(line=line)])


def test_degrees_are_brought_to_a_named_grid(monkeypatch):
    # On the equator, UTM's central meridian is at 500 km, and its scale is 0.9996.
    keys = {"reach": [reach(length=4000, line=[[500_000, 0], [504_000, 0]])], "catchment": {"crs": "EPSG:32631"}}
    keys["station"] = [{"name": "s", "longitude": 3.01, "latitude": 0}]
    assert placed(model(**keys), "station") == ("main", pytest.approx(0.9996 * 1113.195, abs=0.1))
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert ".[gis]" in faults(**keys)


def test_a_table_a_change_and_a_stored_result_all_agree_with_an_edit(tmp_path):
    keys, moved = fork({"easting": 500, "northing": 40}), model(**fork({"easting": 5000, "northing": 40}))
    keys["reach"][1]["line"] = "LINESTRING (2000 3000, 2000 0)"
    tables = {"reach": pd.DataFrame(keys["reach"]).rename(columns={"line": "WKT"}).replace("", "(none)")}
    tables["inflow"] = pd.DataFrame(keys["inflow"]).rename(columns={"easting": "X", "northing": "Y"})
    for kind, table in tables.items():
        table.to_csv(tmp_path / f"{kind}.csv", index=False)
    tabled = stress.Model.from_dict({"tables": {kind: tmp_path / f"{kind}.csv" for kind in tables}})
    assert tabled.to_dict() == model(**keys).to_dict()
    stress.run(tabled, deterministic=True, output=tmp_path / "r.nc").close()
    for river in (tabled, stress.load(tmp_path / "r.nc")):
        assert placed(river) == ("upper", 1000)
        assert river.with_values({"inflow.works.easting": 5000}).to_dict()["inflow"] == moved.to_dict()["inflow"]


def test_models_from_before_coordinates_mean_what_they_did():
    table = pd.DataFrame([inflow(x=2, latitude="51 30 N", easting=4, Longitude=3)])
    river = stress.Model.from_dict(
        {"substance": {"x": {}, "Longitude": {}}, "reach": [reach()], "tables": {"inflow": table}}
    )
    assert stress.run(river, deterministic=True)["deterministic"].values.tolist() == [[2, 3]]
    assert "needs a [substance" in faults(tables={"inflow": table.assign(name="other")})
    (ignored,) = stress.check(model(reach=[], tables={"reach": pd.DataFrame([reach(geometry="trapezoid")])}))
    assert "is ignored" in ignored
    river = model(substance={"latitude": {}}, inflow=[inflow(latitude=500)])
    assert stress.run(river, deterministic=True)["deterministic"].item() == 500
    assert "no reach has a line" in faults(inflow=[inflow(), {"name": "w", "flow": 1, "easting": 1, "northing": 2}])
