"""Made-up files in the layouts of agencies and instruments, each with its right answer."""

import json
import re
import tomllib
import warnings

import numpy as np
import pytest

import stress
from stress.model.model import accounts_of
from support import CASES, expects, inflow, model

FILES = CASES / "files"
CFS = 0.3048**3
BOD, DMR = (8, 0, 6.75, "mg/L"), {"column": "dmr_value_nmbr", "determinand": "00310"}
EFFLUENT = {"monitoring_location_desc": "Effluent Gross"}
OXYGEN = [9.1, 10.2, 8.4, 7.7, 6.9, 7.2, 8.8, 9.7]


def fitted(name, **options):
    """And its warnings, less the one that so few samples bring."""
    with warnings.catch_warnings(record=True, action="always") as raised:
        found = stress.fit(FILES / name, **options)
    return found, " ".join(text for each in raised if "fit is rough" not in (text := str(each.message)))


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("dmr-pooled.csv", DMR | {"unit": "mg/L", "where": EFFLUENT}, BOD, "left out 8 in lb/d"),
        ("dmr-plain.csv", DMR, (8, 1, 6.75, "mg/L"), ""),
        ("dmr-plain.csv", {"column": "BOD, 5-day, 20 deg. C"}, (8, 1, 6.75, "mg/L"), ""),
        ("wqp-conditions.csv", {"column": "Phosphorus"}, (12, 4, 0.116667, "mg/L"), ""),
        ("wqx-template.xlsx", {"column": "TP"}, (8, 0, 0.15, "mg/L"), "Field Blank.*Lab Spike"),
        ("wqp-replicates.csv", {"column": "Phosphorus"}, (8, 0, 0.15, "mg/L"), "Replicate.*Duplicate"),
        ("works-log.csv", {"column": "Flow"}, (8, 0, 2000, "m3/d"), r"3 with no date \(row 10, 11, 12\)"),
        ("works-log.csv", {"column": "BOD"}, BOD, "2 with no date"),
        ("limit-row.csv", {"column": "Phosphorus"}, (8, 0, 0.15, "mg/L"), "2 with no date"),
        ("daily-statistics.rdb", {"column": "mean_va", "determinand": "00060"}, (8, 0, 100, "ft3/s"), ""),
        ("flow-and-level.csv", {"column": "Value", "where": {"PARAM": 1}, "unit": "m3/s"}, (8, 0, 100, "m3/s"), '"E"'),
        ("site-heading.csv", {"column": "BOD", "site": "Final effluent"}, BOD, ""),
        ("usgs-frame.csv", {"column": "00060_Mean"}, (8, 0, 100, "ft3/s"), ""),
        ("unit-in-heading.csv", {"column": "Flow ML/day"}, (8, 0, 100, "ML/day"), ""),
        ("temperature-logger.csv", {"column": "Temp, °F"}, (8, 0, 59.6375, "degF"), ""),
        ("ion-unit.csv", {"column": "Nitrates"}, (8, 0, 16.125, "mg/L as NO3"), ""),
        ("french-analyses.csv", {"column": "resultat"}, (8, 2, 16.125, "mg/L as NO3"), "own mean is 15.6"),
        (
            "unchecked-flag.csv",
            {"column": "Value", "qualifier": "State of value"},
            (8, 0, 1, "m3/s"),
            '3 flagged "U;C"',
        ),
        ("gauge-flags.csv", {"column": "Value"}, (8, 0, 1, "m3/s"), '2 flagged "S", 1 flagged "E"'),
        ("chinese-site.csv", {"encoding": "gbk", "site": "东河断面"}, BOD, ""),
        ("national-archive.csv", {"column": "flow"}, (8, 0, 1, "m3/s"), ""),
        ("flow-archive.csv", {}, (30, 0, 5.058867, "m3/s"), '1 flagged "E"'),
        ("gauge-export.csv", {"column": "Value"}, (8, 0, 1, "m3/s"), '2 flagged "S;C"'),
        ("sonde-units-row.csv", {"column": "DO"}, (8, 0, 8.5, "mg/L"), ""),
        ("korean-two-headers.csv", {"column": "생물화학적산소요구량 BOD", "site": "가온천"}, BOD, ""),
        ("korean-two-headers.csv", {"column": "bod", "where": {"구분(2)": "가온천"}}, BOD, ""),
        ("korean-bilingual.csv", {"column": "bod"}, BOD, ""),
        (
            "wqp-oxygen-two-units.csv",
            {"column": "Dissolved oxygen (DO)", "unit": "mg/L"},
            (8, 0, 8.5, "mg/L"),
            "2 in %",
        ),
        ("runoff-centre.txt", {"column": "Value"}, (8, 0, 100, "m3/s"), ""),
        ("lab-across.csv", {"column": "BOD"}, BOD, ""),
        ("site-spaces.csv", {"column": "BOD", "site": "Mill Lane"}, BOD, ""),
        ("old-workbook.xls", {"column": "flow"}, (8, 0, 1, "m3/s"), ""),
    ],
)
def test_samples(name, options, expected, warning):
    found, warned = fitted(name, **options)
    assert (found.n, found.censored, found.samples["value"].mean()) == pytest.approx(expected[:3], rel=1e-5)
    assert found.unit == expected[3]
    assert re.search(warning, warned) if warning else not warned


@pytest.mark.parametrize(
    ("name", "options", "choices"),
    [
        ("dmr-pooled.csv", DMR, '"mg/L", "lb/d"; choose one, as in unit = "mg/L"'),
        ("dmr-pooled.csv", DMR | {"unit": "mg/L"}, '"Effluent Gross".*"Raw Sewage Influent".*--where'),
        ("daily-statistics.rdb", {"column": "mean_va"}, '"00010".*"00060".*--determinand'),
        ("flow-and-level.csv", {"column": "Value"}, r'"1" \(8\), "2" \(8\), which share dates.*--where "PARAM=1"'),
        ("site-heading.csv", {"column": "BOD"}, '"Final effluent", "Crude inlet"'),
        ("korean-two-headers.csv", {"column": "bod"}, '"가온천".*"나래천"'),
        ("chinese-site.csv", {}, '--encoding.*"gbk" gives 东河断面'),
    ],
)
def test_a_refusal_lists_the_choices(name, options, choices):
    with pytest.raises(stress.InputError, match=choices):
        fitted(name, **options)


@pytest.mark.parametrize("name", ["national-archive.csv", "runoff-centre.txt"])
def test_a_gap_is_counted(name):
    assert fitted(name)[0].missing == 1


def loaded(name, key):
    return stress.load(FILES / f"{name}.toml").to_dict()["inflow"][0][key]


@pytest.mark.parametrize(
    ("name", "key", "hours", "values"),
    [
        ("usgs-instant", "flow", range(4), [100 * CFS] * 4),
        ("usgs-instant-by-name", "flow", range(4), [100 * CFS] * 4),
        ("usgs-clock-change", "flow", np.arange(6) / 2, np.arange(100, 111, 2) * CFS),
        ("oxygen-logger", "tracer", np.arange(5) / 2, [9, 7.5, 5, 3, 4]),
        ("utc-times", "tracer", range(4), [0, 8, 0, 0]),
        ("sonde-two-times", "tracer", range(8), OXYGEN),
        ("sonde-date-order", "tracer", range(8), OXYGEN),
        ("temperature-logger", "tracer", range(8), OXYGEN),
    ],
)
def test_series(name, key, hours, values):
    series = loaded(name, key)
    assert series["times"] == [3600 * hour for hour in hours]
    assert series["values"] == pytest.approx(list(values))


def test_a_pulse_in_utc_enters_a_local_run_at_its_own_hour():
    series = loaded("series-in-utc", "x")
    assert series["times"][np.argmax(series["values"])] == 5 * 3600


def test_a_series_that_misses_the_run_is_refused():
    with pytest.raises(stress.InputError, match=r"inflow.river.x: .*misses the run.*2024-07-01.*2025-07-01"):
        stress.load(FILES / "series-misses-the-run.toml")


@pytest.mark.parametrize(
    ("name", "column", "key", "mean"),
    [
        ("usgs-frame.csv", "00060_Mean", "flow", 100 * CFS),
        ("unit-in-heading.csv", "Flow ML/day", "flow", 1.157407),
        ("unit-in-heading.csv", "Flow m3/hr", "flow", 0.02777778),
        ("unit-in-heading.csv", "flow_gpm", "flow", 0.00630902),
        ("unit-in-heading.csv", "Discharge.ft3.s", "flow", 100 * CFS),
        ("unit-in-heading.csv", "Temp F", "temperature", 9.930556),
        ("temperature-logger.csv", "Temp, °F", "temperature", 15.35417),
        ("ion-unit.csv", "Nitrates", "nitrate", 3.642715),
        ("ions.csv", "Nitrate", "nitrate", 30.966667 * 14.007 / 62.004),
        ("ions.csv", "Dissolved ammonium (NH4)", "ammonia", 0.1060833 * 14.007 / 18.039),
        ("ions.csv", "Dissolved chloride", "chloride", 40.208333),
    ],
)
def test_a_pasted_line_and_the_file_itself_give_the_same_input(name, column, key, mean):
    found = fitted(name, column=column)[0]
    for stated in (
        tomllib.loads(f"x = {found.line}")["x"],
        {"dist": found.dist, "file": FILES / name, "column": column},
    ):
        if key == "temperature":
            read = model(environment={key: stated}).to_dict()["environment"]
        else:
            read = model(substance={"chloride": {}}, inflow=[inflow(**{key: stated})]).to_dict()["inflow"][0]
        assert read[key]["mean"] == pytest.approx(mean, rel=1e-5)


def test_a_heading_that_names_an_ion_is_counted_as_that_ion():
    assert loaded("ions", "nitrate")["mean"] == pytest.approx(6.9, abs=0.05)
    assert loaded("ions", "ammonia")["mean"] == pytest.approx(0.082, abs=0.0005)


def test_a_zero_among_non_detects_takes_the_files_own_limit():
    values = loaded("one-zero", "ammonia")["values"]
    assert 0 < values[3] == values[7] < 0.004
    with pytest.raises(stress.InputError, match=r"detection_limit = 0\.004"):
        fitted("one-zero.csv")


def test_like_warnings_are_gathered_and_name_their_inputs():
    poor, bare, *_ = stress.check(FILES / "which-site.toml")
    assert re.match(r'inflow.a.flow: .* at "a" is fitted poorly.* for inflow.b.flow', poor)
    assert "inflow.a.flow, inflow.b.flow as m3/s" in bare


def test_a_note_that_starts_with_a_sign_marks_no_non_detect():
    with pytest.warns(stress.StressWarning, match="bod, do as mg/L|do, bod as mg/L"):
        observed = stress.read_observations(FILES / "note-with-sign.csv", FILES / "river.toml")
    assert (len(observed), observed["censored"].sum()) == (16, 0)


@expects("with no date", "has no rate")
def test_what_was_read_is_listed_by_check_and_by_the_report_of_a_stored_result(cli, tmp_path):
    flow = {"dist": "empirical", "file": FILES / "works-log.csv", "column": "flow", "from": "2023-02-01"}
    (account,) = accounts_of(model(inflow=[inflow(flow=flow)]))
    assert account | {"from": ""} == {
        "input": "inflow.river.flow",
        "from": "",
        "rows used": "7",
        "left out": "1 outside the dates asked for, 3 with no date",
        "unit found": "m3/d",
        "period": "2023-02-14 to 2023-08-15",
        "mean": f"{14120 / 7 / 86400:.4g} m3/s",
    }
    listed = r"inflow.top.flow.*8.*none.*ML/day.*2023-01-17 to 2023-08-15.*1.157 m3/s"
    assert re.search(listed, cli("check", FILES / "unit-in-heading.toml").stdout)
    cli("run", FILES / "unit-in-heading.toml", "-o", "result.nc")
    cli("report", "result.nc")
    assert re.search(listed, (tmp_path / "result.html").read_text("utf-8"), re.DOTALL)


@expects("fit is rough", "flagged")
def test_the_command_picks_rows(cli):
    flags = ["--where", "PARAM=1", "--from", "2023-06-14", "--to", "2023-06-16", "--unit", "m3/s", "--format", "json"]
    found = json.loads(cli("fit", FILES / "flow-and-level.csv", "--column", "Value", *flags).stdout)
    assert (found["n"], found["mean"]) == (3, pytest.approx((120 + 95 + 140) / 3))
