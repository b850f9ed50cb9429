"""Models that keep their entries in tables, and their inputs in files of samples."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import stress
from support import STARTER, document, expects, faults, inflow, lognormal, model, reach, save

LOG = "date,flow (L/s),bod\n2024-01-01,3000,10\n2024-01-02,1000,30\n2024-01-03,2000,5\n2024-01-04,9000,\n"


@pytest.fixture(autouse=True)
def in_a_folder_with_a_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(LOG)


def logged(column, dist="empirical", **keys):
    return {"dist": dist, "file": "log.csv", "column": column, **keys}


def test_tables_give_the_model_that_typing_would(tmp_path):
    reaches = {
        "Name": ["007", "b"],
        "to": ["(none)", None],
        "length (km)": [1.2, 2],
        "tanks": [3.0, 4.0],
        "velocity": [0.5, None],
        "velocity.a": [None, 0.2],
        "velocity b": [None, 0.4],
        "depth": [1, 2],
        "bod_decay_mean": [0.3, None],
        "bod_decay_sd": [0.1, None],
        "phenol decay": [None, 2],
    }
    (tmp_path / "study").mkdir()
    with pd.ExcelWriter(tmp_path / "study" / "river.xlsx") as book:
        pd.DataFrame(reaches).to_excel(book, sheet_name="Reaches", index=False)
        weirs = pd.DataFrame({"name": [1], "reach": ["b"], "at": ["1 km"], "height (ft)": [10]})
        weirs.to_excel(book, sheet_name="weir", index=False)
    (tmp_path / "study" / "in.csv").write_text(
        "name;reach;diffuse;flow_mean (L/s);flow_sd;flow_dist;DO;notes\n"
        "x;007;no;1500;100;Normal;Saturation;1\ny;b;yes;2,5;1;;8;\n"
    )
    tables = {"reach": "river.xlsx", "weir": {"file": "river.xlsx"}, "inflow": ["in.csv"]}
    loaded = stress.load(save(tmp_path / "study", {"substance": {"phenol": {}}, "tables": tables}))
    typed = model(
        substance={"phenol": {}},
        reach=[
            reach("007", to="", length=1200, tanks=3, velocity=0.5, rates={"bod_decay": lognormal(0.3, 0.1)}),
            reach(
                "b", length=2000, tanks=4, velocity={"a": 0.2, "b": 0.4}, depth=2, substance={"phenol": {"decay": 2}}
            ),
        ],
        inflow=[
            inflow("x", "007", diffuse=False, flow={"dist": "normal", "mean": 1.5, "sd": 0.1}, do="saturation"),
            inflow("y", "b", diffuse=True, flow=lognormal(0.0025, 0.001), do=8),
        ],
        weir=[{"name": "1", "reach": "b", "at": 1000, "height": 3.048}],
    )
    assert loaded.to_dict() == typed.to_dict()
    assert "taken to be in L/s" in stress.check(loaded)[0]
    assert loaded.with_values({"inflow.y.flow.mean": 3}).to_dict()["inflow"][1]["flow"]["mean"] == 3


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("flow", "-1", 'in.csv, row 3, column C ("flow"): inflow.a.b.flow: found -1'),
        ("flow,at", "1,9999", 'row 3, column D ("at"): inflow.a.b.at: found 9999 m'),
        ("flow_mean,flow_sd", "1,-1", 'row 3, column D ("flow_sd"): inflow.a.b.flow: found sd = -1'),
        ("flow,bod", "1,<2", 'row 3, column D ("bod"): found "<2", which is only a limit'),
        ("flow,flow_sd", "1,2", 'row 3, column C ("flow") and D ("flow_sd"): give one input in two ways'),
        ("flow,amonia", "1,2", 'column D ("amonia"): is not a known key. Did you mean "ammonia"'),
        ("flow,Flow (cfs)", "1,2", "gives flow, and so does column C"),
        ("flow,nitrate (mg/L as PO4)", "1,2", "must be counted as N"),
        ("flow,bod", ",2", 'row 3, column C ("flow"): inflow.a.b.flow: is missing'),
        ("flow,diffuse", "1,maybe", "must be yes or no"),
    ],
)
def test_a_fault_names_its_cell(tmp_path, columns, cells, expected):
    (tmp_path / "in.csv").write_text(f"name,reach,{columns}\n\na.b,main,{cells}\n")
    assert expected in faults(tables={"inflow": "in.csv"})


def test_a_large_river_from_dataframes():
    names = [f"r{number}" for number in range(10_000)]
    reaches = pd.DataFrame({"name": names, "length (km)": 1, "tanks": 1, "velocity": 1, "depth": 1})
    inflows = pd.DataFrame({"name": range(2000), "reach": names[::5], "flow_mean": 1, "flow_sd": 0.1, "permit": 7})
    tables = {"reach": reaches, "inflow": {"file": inflows, "ignore": "permit"}}
    resolved = stress.Model.from_dict({"tables": tables}).to_dict()
    assert (len(resolved["reach"]), len(resolved["inflow"]), resolved["reach"][-1]["length"]) == (10_000, 2000, 1000)


def test_a_model_fits_on_loading():
    resolved = model(inflow=[inflow(flow=logged("flow", "lognormal", max=50))]).to_dict()["inflow"][0]["flow"]
    assert resolved == lognormal(3.75, pytest.approx(np.std([3, 1, 2, 9], ddof=1))) | {"max": 50, "samples": 4}


def test_resampled_non_detects_keep_the_mean():
    values = np.random.default_rng(3).lognormal(0, 1, 2000)
    frame = pd.DataFrame({"x": [value if value > 1 else "<1" for value in values]})
    drawn = np.array(model(inflow=[inflow(bod=logged("x", file=frame))]).to_dict()["inflow"][0]["bod"]["values"])
    np.testing.assert_array_equal(drawn[values > 1], values[values > 1])
    assert drawn[values < 1] == pytest.approx(values[values < 1].mean(), rel=0.05)


@expects("has no rate", "No unit was found")
@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
def test_whole_rows_stay_together_and_a_result_runs_again_alone(tmp_path, sampling):
    works = inflow(flow=logged("flow", together="log"), bod=logged("bod", together="log"))
    path = save(tmp_path, document(inflow=[works], run={"sampling": sampling}))
    with pytest.warns(stress.StressWarning, match="3 occasions have a value for every input"):
        result = stress.run(path, realisations=600, seed=1)
    rows, counts = np.unique(result["draw"].values, axis=1, return_counts=True)
    assert rows.T.tolist() == [[1, 30], [2, 5], [3, 10]]
    assert counts == pytest.approx(200, abs=40)
    (tmp_path / "log.csv").unlink()
    np.testing.assert_array_equal(stress.run(result)["concentration"], result["concentration"])


def typed(*values, **keys):
    return {"dist": "empirical", "values": values, "together": "log", **keys}


@pytest.mark.parametrize(
    ("flow", "bod", "expected"),
    [
        (typed(1, 2), typed(1, 2, 3), "has 3 values, but is drawn together with the 2"),
        (typed(1, 2, 3), logged("bod", together="log"), "some list their values and some read a file"),
        (typed(1, 2, max=1), 1, "would break up the rows"),
        (1, logged("flow"), 'row 2, column B ("flow (L/s)"): the unit "L/s" cannot be converted to mg/L'),
        (1, logged("bod", "uniform"), "from a file it is one of"),
        (1, logged("bod", "lognormal", mean=3), '"mean" cannot be given with a file'),
        (1, logged("bod", file="none.csv"), "inflow.river.bod: none.csv: cannot be read"),
        (1, logged("x", file=pd.DataFrame({"x": [1, -2]})), 'row 1, column A ("x"): found -2'),
    ],
)
def test_a_wrong_reference_is_refused(flow, bod, expected):
    assert expected in faults(inflow=[inflow(flow=flow, bod=bod)])


def test_whole_rows_take_no_correlation():
    tie = {"between": ["inflow.river.flow", "inflow.river.bod"], "value": 0.5}
    assert "drawn by whole rows" in faults(inflow=[inflow(flow=typed(1, 2), bod=lognormal(1, 1))], correlation=[tie])


@expects("No unit was found")
def test_set_takes_a_file_and_no_result_replaces_it(cli, tmp_path):
    change = 'inflow.works.bod={ dist = "empirical", file = "log.csv", column = "bod" }'
    assert cli("run", STARTER, "--set", change, "-n", 50, "-o", "log.csv").returncode == 2
    assert (tmp_path / "log.csv").read_text() == LOG
    assert cli("run", STARTER, "--set", change, "-n", 50, "-o", "out.nc").returncode == 0
    assert stress.load("out.nc").to_dict()["inflow"][1]["bod"]["values"] == [10, 30, 5]


def test_init_copies_the_tables_and_replaces_none(tmp_path):
    path = stress.init("study", example="mill-brook")
    assert stress.check(path) == []
    path.unlink()
    with pytest.raises(stress.InputError, match=r"reaches\.csv: already exists"):
        stress.init("study", example="mill-brook")
    assert not path.exists()


def test_a_model_without_tables_loads_no_table_library():
    code = "import sys, stress; stress.load(sys.argv[1]); print({'pandas', 'openpyxl', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, STARTER], text=True).strip() == "set()"


def tabled(tmp_path, content):
    (tmp_path / "in.csv").write_text(content)
    river = model(tables={"inflow": "in.csv"})
    return river.to_dict()["inflow"][1], " ".join(each for each in stress.check(river) if "in.csv" in each)


@pytest.mark.parametrize(
    "content",
    [
        "Flows in Ml/d; distances in km\nname,reach,at,flow\na,main,0.5,8.64\n",
        "Flows in Ml/d and distances in km\nname,reach,at,flow\na,main,0.5,8.64\n",
        "Flows in 1000 m3/d\nname,reach,at,flow\na,main,500,8.64\n",
        "# units: flow L/s\nname,reach,at,flow\na,main,500,100\n",
        "name,reach,at,flow,notes\na,main,500,8.64,flow in Ml/d\n",
        "name,reach,at,flow\na,main,500,8.64\n\nNote: flows are in Ml/d\n",
    ],
)
def test_a_unit_in_a_remark_is_used_with_a_warning(tmp_path, content):
    found, warned = tabled(tmp_path, content)
    assert (found["at"], found["flow"]) == pytest.approx((500, 0.1))
    assert "since the file says" in warned


@pytest.mark.parametrize(
    ("title", "is_doubted"),
    [
        ("Works on the Avon (Ml/d)", True),
        ("Flows converted from Ml/d", True),
        ("Flows in tgd", True),
        ("Flows in m3/s; distances in m", False),
        ("Flows in June", False),
        ("Works with a consent above 5 Ml/d", False),
    ],
)
def test_a_unit_that_is_only_mentioned_is_named(tmp_path, title, is_doubted):
    found, warned = tabled(tmp_path, f"{title}\nname,reach,at,flow\na,main,500,2\n")
    assert found["flow"] == 2
    assert (title in warned) == is_doubted


@pytest.mark.parametrize("head", ["name,reach,flow,ammonia (mg/L as NH4)", "Ammonia as NH4\nname,reach,flow,ammonia"])
def test_a_table_converts_an_ion_to_its_element(tmp_path, head):
    assert tabled(tmp_path, f"{head}\na,main,1,18.039\n")[0]["ammonia"] == pytest.approx(14.007)


def test_tables_give_diversions_and_reaches_with_no_tanks(tmp_path):
    (tmp_path / "reach.csv").write_text("name,length,velocity,depth\nmain,8640,0.1,1\n")
    (tmp_path / "out.csv").write_text("name,reach,at,flow,share (%)\n007,main,100,,30\npump,main,200,0.1,\n")
    (tmp_path / "in.csv").write_text("name,reach,at,flow,from,share\nriver,main,0,1,,\nrace,main,900,,007,0.9\n")
    typed = {
        "reach": [{"name": "main", "length": 8640, "velocity": 0.1, "depth": 1}],
        "withdrawal": [
            {"name": "007", "reach": "main", "at": 100, "share": 0.3},
            {"name": "pump", "reach": "main", "at": 200, "flow": 0.1},
        ],
        "inflow": [inflow(at=0), {"name": "race", "reach": "main", "at": 900, "from": "007", "share": 0.9}],
    }
    tables = {"reach": "reach.csv", "withdrawal": "out.csv", "inflow": "in.csv"}
    assert stress.Model.from_dict({"tables": tables}).to_dict() == stress.Model.from_dict(typed).to_dict()


@expects("No unit was found")
@pytest.mark.parametrize("months", [None, [6, 7]])
def test_a_log_that_is_drawn_by_whole_rows_can_be_permitted(months):
    log = pd.DataFrame({"flow": np.linspace(1, 2, 50), "x": np.linspace(4, 2, 50)})
    works = inflow(**{key: {"dist": "empirical", "file": log, "column": key, "together": "log"} for key in log})
    river = model(substance={"x": {}}, inflow=[works], standard=[{"constituent": "x", "max": 2.9, "statistic": "mean"}])
    answer = stress.permit(river, "river", "x", months=months, realisations=5000, seed=1)
    result = stress.run(answer)
    flows, values = (result["draw"].sel(input=f"inflow.river.{key}").values for key in log)
    factors = np.where(np.isin(result["month"], months), answer["factor"], 1) if months else answer["factor"].item()
    assert values == pytest.approx(factors * (6 - 2 * flows), rel=1e-5)
    assert values.mean() == pytest.approx(2.9, rel=1e-3)
