"""Reading a transient model: series, dates, surveys, and the faults that only it can have."""

import datetime
import re

import numpy as np
import pytest

import stress
from channels import canal, creek, curve, once, series, station, transient
from outputs import cf_findings
from support import CONFIGS, document, expects, faults, inflow, lognormal, reach

START = {"start": datetime.datetime(2024, 5, 1, 6)}
TYPED = {"times": [0, 1800, 5400], "values": [0, 2, 0.5]}


@pytest.mark.parametrize(
    "text",
    [
        "time,dye\n0,0\n1800,2\n5400,0.5\n",
        "Time (h);Dye (ug/L)\n0;0\n0,5;2000\n1,5;500\n",
        "time_min,other,dye\n0,9,0\n30,9,2\n60,9,\n90,9,0.5\n",
        "hours\tdye\n0\t0\n0.5\t2\n1.5\t0.5\n",
        "date,dye\n2024-05-01 06:00,0\n2024-05-01 06:30,2\n2024-05-01 07:30,0.5\n",
        "Date,Time,dye\n2024-05-01,06:00,0\n2024-05-01,06:30,2\n2024-05-01,07:30,0.5\n",
    ],
)
def test_a_series_from_a_file_is_the_series_typed(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    river = transient(time=START, inflow=[inflow(x={"file": tmp_path / "log.csv", "column": "dye"})])
    assert river.to_dict()["inflow"][0]["x"] == TYPED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,dye\n0,0\n90,1\n30,2\n", "row 4, column A .* not later than"),
        ("time,dye\n0,0\n90,-1\n", "row 3, column B .* must be from 0"),
        ("time,dye\n0,0\n,1\n", "row 3.* has no time"),
        ("when,dye\n0,0\n9,1\n", "has no column of times"),
        ("date,dye\n2024-05-01,0\n2024-05-02,1\n", r"\[time\] needs start"),
        ("time (kg),dye\n0,0\n9,1\n", "cannot be converted"),
    ],
)
def test_a_fault_in_a_series_file_names_its_place(tmp_path, text, expected):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(stress.InputError, match=expected):
        transient(inflow=[inflow(x={"file": tmp_path / "log.csv", "column": "dye"})])


def test_dates_may_stand_for_times():
    later = datetime.datetime(2024, 5, 1, 6, 30)
    spill = {"name": "s", "reach": "main", "constituent": "x", "mass": "2 t", "start": later}
    resolved = transient(
        time=START, inflow=[inflow(x=TYPED | {"times": [0, later, "2024-05-01T07:30"]})], spill=[spill]
    ).to_dict()
    assert resolved["inflow"][0]["x"] == TYPED
    assert (resolved["spill"][0]["start"], resolved["spill"][0]["mass"]) == (1800, 2000)


def test_a_series_is_scaled_delayed_and_set_by_its_path():
    def run(values, **changes):
        return curve(once(transient(inflow=[inflow(x=values)]).with_values(changes)))

    expected = run(series([300, 900, 1500], [0, 6, 0]))
    np.testing.assert_allclose(
        run(series([0, 600, 1200], [0, lognormal(2, 1), 0]) | {"factor": 3, "delay": "5 min"}), expected, atol=1e-12
    )
    np.testing.assert_array_equal(run(series([300, 900, 1500], [0, 1, 0]), **{"inflow.river.x.values.2": 6}), expected)


def test_a_survey_from_a_table_is_the_survey_typed(tmp_path):
    rows = [
        f"main,{at},{across},{level + rise}"
        for at, rise in ((0, 1), (2, 0))
        for across, level in ((0, 3), (5, 0), (9, 3))
    ]
    (tmp_path / "survey.csv").write_text("\n".join(["reach,at (km),station,elevation", *rows]))
    keys = {
        "reach": [{"name": "main", "length": 2000, "tanks": 4, "manning": 0.03, "slope": 5e-4}],
        "tables": {"section": tmp_path / "survey.csv"},
    }
    sections = stress.Model.from_dict(document(**keys)).to_dict()["section"]
    assert [(each["at"], each["stations"], each["elevations"]) for each in sections] == [
        (0, [0, 5, 9], [4, 1, 4]),
        (2000, [0, 5, 9], [3, 0, 3]),
    ]


@expects("0 everywhere")
def test_the_last_output_is_at_the_duration():
    assert once(transient(250, 100))["time"].values.tolist() == [0, 100, 200, 250]


def test_a_diffuse_withdrawal_in_a_steady_river():
    river = document(withdrawal=[{"name": "leak", "reach": "main", "diffuse": True, "flow": 0.4}])
    assert once(stress.Model.from_dict(river))["deterministic_flow"].item() == pytest.approx(0.6)


SPILL = {"name": "s", "reach": "main", "constituent": "x", "mass": 1}
SECTION = {"reach": "main", "bed": 0, "width": 5}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"inflow": [inflow(x=series([0, 0], [1, 2]))]}, "inflow.river.x: times: number 2"),
        ({"inflow": [inflow(x=series([0, 9], [1]))]}, "2 times and 1 values"),
        ({"inflow": [inflow(x={"times": [0], "value": [1]})]}, 'Did you mean "values"'),
        ({"inflow": [inflow(), inflow("works", at=900, boundary="concentration")]}, "inflow.works.boundary"),
        ({"initial": {"y": 1}}, "initial.y: is not a known"),
        ({"spill": [SPILL | {"constituent": "coliform"}]}, "not measured by mass"),
        ({"spill": [SPILL | {"constituent": "y"}]}, 'spill.s.constituent: found "y"'),
        ({"spill": [SPILL | {"at": 1e5}]}, "spill.s.at"),
        ({"station": [station(5000)]}, "off reach"),
        ({"reach": [creek(dispersion="fisher")]}, 'Did you mean "fischer"'),
        ({"reach": [creek(dispersion="fischer")]}, "needs slope or manning"),
        ({"reach": [creek(storage={"area": 1})]}, "reach.main.storage: give its size"),
        ({"reach": [creek(pattern={"pool": {"length": 5, "velocity": 1}})]}, "reach.main.pattern.pool: has both"),
        ({"residence_time": {"cv": 0.1}}, "belongs to a steady model"),
        ({"output_step": 1e-3}, "the limit is 1,000,000"),
        ({"spill": [SPILL], "standard": [{"constituent": "x", "max": 1, "stations": ["weir"]}]}, 'no station "weir"'),
        ({"outlet": [{"reach": "main", "stage": 1}]}, "needs a shape"),
        ({"reach": [canal()], "section": [SECTION, SECTION | {"at": 9}]}, "has sections, so"),
        (
            {
                "reach": [canal()],
                "hydraulics": {"method": "backwater"},
                "inflow": [inflow(flow=series([0, 9], [1, 2]))],
            },
            "is steady",
        ),
        ({"inflow": [inflow(cohesive_sediment=1)]}, "sediment: is missing"),
        ({"sediment": {"erosion": False}, "rates": {"dissolved_p_release": 1}}, "count twice"),
        ({"sediment": {"erosion": False, "parent_fraction": 0.5}}, "the pores hold at most"),
        ({"ecology": {"fish_initial": 1}}, "must give do"),
        ({"weather": {"latitude": 1, "longitude": 2}}, "time.start: is missing"),
    ],
)
def test_a_fault_is_named(keys, expected):
    with pytest.raises(stress.InputError, match=expected):
        transient(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"inflow": [inflow(bod=TYPED)]},
        {"reach": [reach(dispersion=1)]},
        {"substance": {"x": {"sorption_rate": 1}}},
        {"reach": [reach(substance={"x": {"storage_decay": 1}})], "substance": {"x": {}}},
    ],
)
def test_a_steady_model_refuses_what_it_would_ignore(keys):
    assert "belongs to a transient model" in faults(**keys)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"reach": [creek(tanks=300_000)]}, "may have 200,000 cells"),
        ({"duration": 1e10, "output_step": 1e9, "reach": [creek(tanks=5000)]}, "would take hours"),
    ],
)
def test_an_absurd_size_is_refused(keys, expected):
    with pytest.raises(stress.InputError, match=re.escape(expected)):
        once(transient(**keys))


@expects("When the run ends", "Too few")
@expects("When the run ends")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("summary", [False, True])
def test_files_meet_the_cf_conventions_and_run_again(tmp_path, summary):
    river = stress.load(CONFIGS / "han-river-wqrrs.toml").with_values({"time.duration": "2 h"})
    result = stress.run(river, realisations=3, summary=summary, output=tmp_path / "han.nc")
    # The checker takes anything called time for a calendar's, which xarray would then turn from seconds into dates.
    assert cf_findings(tmp_path / "han.nc") == {
        "Coordinate variable 'time' should have standard_name='time', found: 'None'"
    }
    assert stress.run(tmp_path / "han.nc", summary=summary).equals(result)


def test_a_loggers_noise_below_zero_is_taken_as_zero_with_a_warning(tmp_path):
    (tmp_path / "log.csv").write_text("time,dye\n0,-0.01\n1800,2\n5400,0.5\n")
    river = transient(inflow=[inflow(x={"file": tmp_path / "log.csv", "column": "dye"})])
    assert river.to_dict()["inflow"][0]["x"] == TYPED
    assert "just below 0" in stress.check(river)[0]
