"""River networks from GIS files: their outlets, lengths and flows, and all that is assumed or left out."""

import sys

import numpy as np
import pytest
import shapely

import stress
from gis_files import CFS, RUNOFF, Imported, random_tree, write_layer
from stress.cli import app
from support import expects, outside_data

pytestmark = expects("Dry along some")
FORK = [[(0, 3000), (0, 0)], [(-4000, 0), (0, 0)], [(0, 0), (2000, 0)]]


@pytest.mark.parametrize(
    ("name", "outlets", "km", "flow"),
    [
        ("walker.gpkg", 1, 136.54, 2.839),
        ("new_hope.gpkg", 1, 577.38, 7.530),
        ("coastal.gpkg", 29, 870.99, None),
        ("diversions.geojson", 1, 19.62, 203.57 * RUNOFF),
    ],
)
def test_published_networks(name, outlets, km, flow, tmp_path):
    found = Imported(outside_data(f"networks/{name}"), tmp_path / "model.toml")
    assert stress.check(found.model) == []
    assert (len(found.outlets), found.length / 1000) == (outlets, pytest.approx(km, abs=0.01))
    assert flow is None or found.flows[found.outlets].sum() == pytest.approx(flow, rel=0.001)


@pytest.mark.parametrize(("seed", "suffix"), [(0, "gpkg"), (1, "shp"), (2, "geojson")])
def test_a_random_network_keeps_its_length_and_flows_when_short_lines_are_joined(seed, suffix, tmp_path):
    lines, rows = random_tree(60, seed, short=0.3)
    found = Imported(write_layer(tmp_path / f"net.{suffix}", lines, rows), tmp_path / "model.toml")
    assert len(found.reaches) < 60
    assert found.length == pytest.approx(1000 * sum(row["LENGTHKM"] for row in rows))
    assert found.flows[found.outlets].tolist() == [pytest.approx(rows[0]["QE_MA"] * CFS, rel=1e-4)]
    assert (
        found.document
        == Imported(tmp_path / f"net.{suffix}").document
        == stress.load(tmp_path / "model.toml").to_dict()
    )
    assert len((text := (tmp_path / "model.toml").read_text()).splitlines()) < 50
    assert "ASSUMED: every depth" in text


def nhd(comid, head, foot, flow, **more):
    row = {"comid": float(comid), "FROMNODE": head, "ToNode": foot, "LENGTHKM": 1.0, "QE_MA": float(flow)}
    return row | {"VE_MA": 1.0, "Divergence": 0, "FTYPE": "StreamRiver", "GNIS_NAME": " ", "WBAreaType": " "} | more


def test_the_traps_of_nhdplus(tmp_path):
    rows = [
        nhd(1, 1, 2, 100),
        nhd(2, 2, 3, 20, Divergence=2),
        nhd(3, 2, 3, 70, Divergence=1),
        nhd(4, 2, 3, 10, Divergence=2),
        nhd(5, 3, 4, 60, VE_MA=-9998.0, WBAreaType="LakePond"),
        nhd(6, 4, 5, 0),
        nhd(7, 5, 6, 0, FTYPE="Coastline"),
        nhd(8, 9, 6, 5),
    ]
    shapes = [shapely.MultiLineString([[(0, -1000 * n, 5), (0, -1000 * n - 1000, 4)]]) for n in range(len(rows))]
    path = write_layer(tmp_path / "n.gpkg", shapes[:1], rows[:1], layer="NHDFlowline_NonNetwork")
    found = Imported(write_layer(path, shapes, rows, layer="NHDFlowline_Network"))
    assert sorted(found.outlets) == ["6", "8"]
    expected = {"1": 100, "2": 20, "3": 70, "4": 10, "5": 60, "6": 60, "8": 5}
    assert (found.flows / CFS).to_dict() == pytest.approx(expected, rel=0.01)
    assert found.run()["deterministic_travel_time"].sel(reach="3").item() == pytest.approx(1000 / 0.3048, rel=0.002)
    for words in (
        "coastline: 1 line (7)",
        "falls, by up to 40 %",
        "Lakes",
        "several outlets: 2 lines",
        "NHDFlowline_NonNetwork",
        "none, in 1 line (6)",
    ):
        assert words in found.notes
    # A minor branch carries the river's own water.
    marked = found.model.with_values({"substance.x": {}, "inflow.head 1.x": 1, "inflow.along 1.x": 1})
    with pytest.warns(stress.StressWarning, match="taken as 0"):
        assert stress.run(marked, deterministic=True)["deterministic"].sel(reach="2").item() == pytest.approx(
            1, rel=0.01
        )
    assert Imported(path, outlet="3").links == {"1": "3", "3": ""}


def test_a_clipped_file_counts_the_water_from_beyond_it_once(tmp_path):
    areas = [(1, 2, 0, 1, 101), (2, 3, 1, 2, 103), (2, 3, 2, 3, 104), (3, 4, 0, 1, 107), (4, 5, 0, 1, 158)]
    rows = [
        dict(zip(("fromnode", "tonode", "divergence", "areasqkm", "totdasqkm"), each, strict=True)) for each in areas
    ]
    found = Imported(
        write_layer(tmp_path / "n.geojson", [[(0, n), (0, n + 0.01)] for n in range(5)], rows, "EPSG:4326")
    )
    assert found.flows["line 5"] == pytest.approx(158 * RUNOFF, rel=1e-4)
    assert found.flows["line 3"] == pytest.approx((0.1 * 101 + 3) * RUNOFF, rel=1e-4)
    assert found.length == pytest.approx(5 * 1105.8, rel=1e-4)
    assert "ASSUMED: every flow" in found.notes


def test_long_identifiers_and_separate_tables(tmp_path):
    names = [15000600000001.0, 15000600000002.0, 15000600000003.0]
    path = write_layer(
        tmp_path / "hr.gpkg", FORK, [{"NHDPlusID": each, "FType": 460} for each in names], layer="NHDFlowline"
    )
    links = [{"NHDPlusID": each, "FromNode": each, "ToNode": names[2] + (each == names[2])} for each in names[::-1]]
    write_layer(path, None, links, layer="NHDPlusFlowlineVAA")
    write_layer(path, None, [{"NHDPlusID": each, "QEMA": each % 10} for each in names], layer="NHDPlusEROMMA")
    found = Imported(path, tmp_path / "hr.toml")
    assert found.outlets == ["15000600000003"]
    assert found.flows["15000600000003"] == pytest.approx(3 * CFS, rel=1e-4)
    assert found.document == Imported(path).document


@pytest.mark.parametrize(
    ("own", "below", "end"), [("COMID", "NextDownID", 99), ("HYRIV_ID", "NEXT_DOWN", 0), ("a", "b", -1)]
)
def test_a_next_down_column_is_believed_over_the_drawing(own, below, end, tmp_path):
    rows = [
        {own: n, below: to, "length": km, "uparea": area}
        for n, to, km, area in [(7, 9, 3.1, 5), (8, 9, 4, 6), (9, end, 2, 20)]
    ]
    found = Imported(write_layer(tmp_path / "n.shp", [line[::-1] for line in FORK], rows))
    assert found.links == {"7": "9", "8": "9", "9": ""}
    assert (found.reaches["7"]["length"], found.reaches["7"]["line"]) == (3100, "LINESTRING (0 3000, 0 0)")
    assert found.flows["9"] == pytest.approx(20 * RUNOFF, rel=1e-4)


def test_plain_lines_need_their_outlet_unless_they_agree(tmp_path):
    lines = [[(0, 0), (0, 3000)], [(5000, 1000), (10, 1000)], [(-900, 2000), (0, 2000)], [(9000, 0), (9000, 500)]]
    rows = [{"name": name} for name in ("main", "east", "west", "pond")]
    lines[2].reverse()
    path = write_layer(tmp_path / "n.gpkg", np.add(lines, (400_000, 0)), rows)
    with pytest.raises(stress.InputError, match="--outlet="):
        stress.import_model(path)
    with pytest.raises(stress.InputError, match=r"either end.*--outlet=400000,0"):
        stress.import_model(path, outlet="main")
    found = Imported(path, outlet=(400_020, -30))
    assert found.links == {"main/1": "", "main/2": "main/1", "main/3": "main/2", "east": "main/1", "west": "main/2"}
    assert found.length == pytest.approx((3000 + 4990 + 900) / 0.9996, rel=1e-3)
    assert "outlet: 1 line (pond)" in found.notes
    assert Imported(path, outlet="east").outlets == ["east"]
    for turn in (1, -1):
        assert Imported(write_layer(tmp_path / "y.gpkg", [line[::turn] for line in FORK])).outlets == ["line 3"]


def test_plain_lines_drawn_any_way_give_the_network_that_the_nodes_do(tmp_path):
    (lines, rows), random = random_tree(40, 5, bends=0), np.random.default_rng(0)
    linked = Imported(write_layer(tmp_path / "a.gpkg", lines, rows))
    turned = [line[:: random.choice([1, -1])] + random.normal(0, 0.1, (2, 2)) for line in lines]
    plain = write_layer(tmp_path / "b.gpkg", turned, [{"id": row["COMID"]} for row in rows])
    assert Imported(plain, outlet=1001).links == linked.links


def test_points_snap_and_their_names_stay_text(tmp_path):
    path = write_layer(tmp_path / "n.gpkg", FORK, [{"id": name} for name in ("=1+1", "007", "#3")], layer="rivers")
    write_layer(path, [(500, 10), (90_000, 0)], [{"name": "NA"}, {"name": "elsewhere"}], layer="gauges")
    works = [{"Name": "town", "flow_mld": 8.64, "ammonia": 5, "do": 3, "owner": "x"}, {"Name": "town", "owner": "y"}]
    discharges = write_layer(tmp_path / "w.shp", [(20, 1000), (-1000, 400)], works)
    found = Imported(path, tmp_path / "m.toml", discharges=discharges)
    assert found.links == {"=1+1": "#3", "007": "#3", "#3": ""}
    assert [(each["name"], each["reach"]) for each in found.document["station"]] == [("NA", "#3")]
    town, other = found.document["inflow"][-2:]
    assert (town["reach"], town["at"], town["flow"]) == ("=1+1", pytest.approx(2000, rel=0.01), pytest.approx(0.1))
    assert (other["name"], other["flow"]) == ("town (2)", 0)
    for words in ("from the river: elsewhere", '400 m from reach "007"', "over: owner", "no flow at all from town (2)"):
        assert words in found.notes


def test_what_cannot_be_imported_is_refused_by_name(tmp_path, monkeypatch):
    def refusal(path, **options):
        with pytest.raises(stress.InputError) as raised:
            stress.import_model(path, **options)
        return str(raised.value)

    ring = [{"id": n, "next_down": (n + 1) % 3} for n in range(3)]
    assert "loop through" in refusal(write_layer(tmp_path / "ring.gpkg", FORK, ring))
    assert "no layer of lines" in refusal(write_layer(tmp_path / "points.gpkg", [(0, 0)]))
    path = write_layer(write_layer(tmp_path / "two.gpkg", FORK, layer="roads"), FORK, layer="becks")
    assert "--layer" in refusal(path)
    assert "no line's name" in refusal(path, layer="becks", outlet="sea")
    for whole in (path, write_layer(tmp_path / "n.geojson", FORK)):
        (cut := whole.with_stem("cut")).write_bytes(whole.read_bytes()[: whole.stat().st_size // 2])
        assert "cannot be read" in refusal(cut)
    (tmp_path / "m-reaches.csv").write_text("mine")
    assert "already exists" in refusal(path, layer="becks", output=tmp_path / "m.toml")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert 'pip install ".[gis]"' in refusal(path)


@expects("ASSUMED", "Turned to flow", "CHECK THE OUTLET")
def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_layer(tmp_path / "fork.geojson", np.multiply(FORK, 1e-5) - (1, 0), crs="EPSG:4326")
    app(["import", "fork.geojson", "--outlet", "-1,0.03"], standalone_mode=False)
    assert stress.load(tmp_path / "fork.toml").to_dict()["reach"][-1]["name"] == "line 1"
