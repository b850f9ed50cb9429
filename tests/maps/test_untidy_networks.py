"""Networks as a GIS leaves them: clipped, dissolved, drawn either way, and with columns that mislead."""

import numpy as np
import pytest
import shapely

import stress
from gis_files import RUNOFF, Imported, random_tree, write_layer
from stress.model.places.chart import LONGITUDE_LATITUDE, transformed

ORIGIN = np.array([400_000, 250_000])
FORK = [[(0, 3000), (0, 0)], [(-4000, 3000), (0, 0)], [(0, 0), (0, -6000)]]
LONG = [[(0, 5000), (0, -15_000)], [(-3000, 2000), (0, 2000)], [(3000, -10_000), (0, -10_000)]]
LINKED = {"id": [1, 2, 3], "next_down": [3, 3, 0]}


@pytest.fixture
def layer(tmp_path):
    def write(shapes, file="net.gpkg", layer=None, **columns):
        shapes = [
            shapely.MultiLineString([part + ORIGIN for part in each]) if np.ndim(each) == 3 else each + ORIGIN
            for each in shapes
        ]
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return write_layer(tmp_path / file, shapes, rows, layer=layer)

    return write


def at(east, north):
    return tuple((ORIGIN + np.array([east, north])).tolist())


def near(value):
    return pytest.approx(value, rel=0.002)


def stations(found):
    return {each["name"]: (each["reach"], each["at"]) for each in found.document.get("station", [])}


@pytest.mark.parametrize("turn", [1, -1])
def test_an_outlet_at_a_gauge_keeps_what_is_upstream(turn, layer):
    path = layer([line[::turn] for line in LONG], name=["main", "upper", "lower"], flow_m3s=[7.0, 1, 2])
    found = Imported(path, outlet=at(5, 0))
    assert found.length == near(5000 + 3000)
    assert found.flows[found.outlets].tolist() == [near(1 + 4 * 5 / 20)]
    assert "CHECK THE OUTLET" not in found.notes
    assert Imported(path, outlet="upper").length == near(3000)


def test_a_gauge_on_plain_lines_has_the_catchment_that_the_nodes_give(tmp_path):
    lines, rows = random_tree(40, 3, bends=0)
    linked = Imported(write_layer(tmp_path / "a.gpkg", lines, rows), outlet="1003")
    drawn = [line[::-1] if row in (6, 20, 33) else line for row, line in enumerate(lines)]
    plain = write_layer(tmp_path / "b.gpkg", drawn, [{"id": row["COMID"]} for row in rows])
    found = Imported(plain, outlet=tuple(lines[2].mean(axis=0).tolist()))
    assert found.length == near(linked.length - 500 * rows[2]["LENGTHKM"])


def test_a_doubtful_outlet_is_questioned_and_the_advice_works(layer):
    path = layer(LONG)
    assert "is 400 m from the nearest line" in Imported(path, outlet=at(400, 0)).notes
    notes = Imported(path, outlet=at(-3000, 2000)).notes
    assert "may now run backwards" in notes
    assert "--outlet=400000,235000" in notes
    mixed = layer([*LONG, [(0, 4000), (900, 4000)], [(0, -4000), (900, -4000)]], "mixed.gpkg")
    with pytest.raises(stress.InputError, match="which side is upstream"):
        stress.import_model(mixed, outlet=at(0, 0))
    # The river flows north, and a ditch leaves it for the far south.
    lines = [*(np.multiply(line, -1) for line in LONG), [(0, -4000), (900, -9000)]]
    with pytest.raises(stress.InputError, match=r"--outlet=400000,265000\b"):
        stress.import_model(layer(lines, "ditch.gpkg"))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("turn", [1, -1])
def test_parts_with_a_gap_are_joined_end_to_end(order, turn, layer):
    parts = [[(0, 0), (0, -2000)], [(0, -2100), (0, -4000)][::turn], [(0, -4005), (0, -6000)]][::order]
    path = layer([*FORK[:2], parts], **LINKED)
    found = Imported(path, stations=layer([(0, -1500), (0, -3500)], "s.gpkg", name=["a", "b"]))
    assert stations(found) == {"a": ("3", near(1500)), "b": ("3", near(3500))}


def test_a_stale_length_gives_way_to_the_drawing(layer):
    lines = [*FORK[:2], [(0, 0), (0, -1000)], [(0, -1000), (0, -6000)]]
    found = Imported(layer(lines, LENGTHKM=[3.0, 5, 6, 6]))
    assert found.length == near(14_000)
    assert "2 lines (line 3, line 4) have a LENGTHKM of 12.00 km" in found.notes
    simplified = Imported(layer(FORK, "simple.gpkg", LENGTHKM=[3.3, 5.4, 9]))
    assert simplified.length == near(17_700)
    assert "may be simplified" in simplified.notes


@pytest.mark.parametrize("latitude", [25, 52])
def test_lengths_measured_in_web_mercator_are_not_used(latitude, tmp_path):
    lines = [transformed(np.multiply(each, 1e-5) + (0, latitude), LONGITUDE_LATITUDE, "EPSG:3857") for each in FORK]
    rows = [{"length_m": shapely.LineString(line).length} for line in lines]
    found = Imported(write_layer(tmp_path / "a.gpkg", lines, rows, "EPSG:3857"))
    assert found.length == Imported(write_layer(tmp_path / "b.gpkg", lines, crs="EPSG:3857")).length
    assert "Web Mercator" in found.notes


@pytest.mark.parametrize("turn", [1, -1])
def test_a_tributary_enters_where_it_is_drawn(turn, layer):
    path = layer([line[::turn] for line in LONG], id=[1, 2, 3], next_down=[0, 1, 1], flow_m3s=[7.0, 1, 2])
    found = Imported(path, stations=layer([(0, 4000)], "s.gpkg", name=["s"], COMID=[1]))
    assert found.links == {"1/1": "1/2", "2": "1/2", "1/2": "1/3", "3": "1/3", "1/3": ""}
    assert stations(found) == {"s": ("1/1", near(1000))}
    assert found.flows[["1/1", "1/2", "1/3"]].tolist() == near([0.6, 4, 7])


def test_a_point_on_a_line_that_is_left_out_does_not_move_to_another(layer):
    path = layer([*FORK, [(200, 0), (200, -5000)]], name=["a", "b", "c", "other"])
    found = Imported(path, outlet="c", stations=layer([(200, -1500), (20, -1500)], "s.gpkg", name=["off", "on"]))
    assert list(stations(found)) == ["on"]
    assert "does not flow to the outlet: off" in found.notes


def test_points_find_their_line_where_identifiers_repeat(layer):
    path = layer(FORK, COMID=[7, 8, 7])
    points = layer([(0, -1500), (0, 1000), (0, -200)], "s.gpkg", name=["low", "high", "odd"], COMID=[7, 7, 8])
    found = Imported(path, stations=points)
    assert [reach for reach, _ in stations(found).values()] == ["line 3", "line 1", "line 2"]
    assert "though another is nearer: odd." in found.notes


def test_layers_taken_unasked_are_named_and_only_outfalls_are_discharges(layer):
    path = layer(FORK, layer="rivers", **LINKED)
    for name in ("discharge_gauges", "water_treatment_works", "pumping_stations", "WastewaterWorks", "networks"):
        layer([(10, -1500)], layer=name, name=[name], flow_m3s=[3.0])
    found = Imported(path)
    assert list(stations(found)) == ["discharge_gauges"]
    assert [each["name"] for each in found.document["inflow"] if each["discharge"]] == ["WastewaterWorks"]
    assert '"discharge_gauges" holds stations' in found.notes
    assert '"WastewaterWorks" holds discharges' in found.notes


@pytest.mark.parametrize(("file", "first"), [("n.shp", 21), ("n.geojson", 21), ("n.gpkg", 0)])
def test_a_next_down_of_zero_is_an_outlet(file, first, layer):
    lines = [[(east, 3000), (east, 0)] for east in (0, 5000, 9000)]
    assert len(Imported(layer(lines, file, HYRIV_ID=[first, 22, 23], NEXT_DOWN=[0, 0, 0])).outlets) == 3


@pytest.mark.parametrize("mark", [-1, 0])
def test_a_line_may_be_numbered_zero(mark, layer):
    assert Imported(layer(FORK, LINKNO=[1, 2, 0], DSLINKNO=[0, 0, mark])).links == {"1": "0", "2": "0", "0": ""}


def test_numbers_as_text_and_areas_in_other_units(layer):
    with pytest.raises(stress.InputError, match='row 2 of the column flow_cfs has "1,200"'):
        stress.import_model(layer(FORK, flow_cfs=["950", "1,200", "2,300"]))
    assert Imported(layer(FORK, flow_m3s=["1,25", "", "3,500"], **LINKED)).flows["3"] == near(3.5)
    assert Imported(layer(FORK, uparea=[3e7, 4e7, 1e8], **LINKED)).flows["3"] == near(100 * RUNOFF)
    assert "CHECK THE AREAS" in Imported(layer(FORK, uparea=[3e3, 4e3, 1e4], **LINKED)).notes


def test_a_repeated_line_is_no_braid_and_springs_side_by_side_stay_apart(layer):
    assert Imported(layer([*FORK, FORK[1]])).length == near(14_000)
    assert len(Imported(layer([*FORK, [(0, 3020), (0, 9000)]])).outlets) == 2


def test_a_discharge_has_one_unit_for_its_mean_and_spread(layer):
    works = layer([(0, -1500)], "w.gpkg", name=["w"], flow_mld=[8.64], flow_sd=[0.864])
    flow = Imported(layer(FORK), discharges=works).document["inflow"][-1]["flow"]
    assert (flow["mean"], flow["sd"]) == near((0.1, 0.01))
