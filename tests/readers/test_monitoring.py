"""Agencies' downloads. The real ones are checked against a plain reading by the csv module; the rest are made up."""

import csv
import json
from collections import defaultdict

import pytest

import stress
from stress.model.samples.selection import pick_samples
from stress.readers.monitoring import read_monitoring
from stress.readers.options import FileOptions
from support import outside_data


def picked(path, column=None, **selectors):
    samples = pick_samples(read_monitoring(path, FileOptions(), column), {"column": column, **selectors})
    signs = [["<", "", ">"][side + 1] for side in samples.sides]
    return list(zip(signs, samples.values.tolist(), strict=True)), samples.unit


def download(name, **dialect):
    path = outside_data(f"monitoring/{name}")
    lines = [line for line in path.read_text("utf-8-sig").splitlines() if not line.startswith("#")]
    return path, list(csv.DictReader(lines, **dialect))


@pytest.mark.parametrize("name", ["ea_wims_legacy.csv", "ea_wims_excel_resaved.csv"])
def test_environment_agency_samples(name):
    path, rows = download(name)
    expected = defaultdict(list)
    for row in rows:
        expected[row["determinand.label"]].append((row["resultQualifier.notation"].strip("NA"), float(row["result"])))
    assert {label: picked(path, label)[0] for label in expected} == expected
    units = {"0111": "mg/L as N", "Orthophosphate, reactive as P": "mg/L as P", "temp water": "degC", "77": "uS/cm"}
    assert {label: picked(path, label)[1] for label in units} == units


def test_usgs_samples():
    path, rows = download("usgs_samples_results.csv")
    expected = defaultdict(list)
    for row in rows:
        sign, key = (
            ("<", "DetectionLimit_MeasureA") if row["Result_ResultDetectionCondition"] else ("", "Result_Measure")
        )
        expected[row["USGSpcode"].zfill(5)].append((sign, float(row[key])))
    assert {code: picked(path, code)[0] for code in expected} == expected
    units = {"00608": "mg/L as N", "71851": "mg/L as NO3", "00061": "ft3/s", "Escherichia coli": "MPN/100mL"}
    assert {code: picked(path, code)[1] for code in units} == units
    with pytest.raises(stress.InputError, match=r'"618".*as nitrogen.*"71851".*as nitrate'):
        picked(path, "Nitrate")


@pytest.mark.parametrize(
    ("name", "column", "heading", "count", "unit"),
    [
        ("ea_hydrology_daily_flow.csv", "value", "value", 736, "m3/s"),
        ("usgs_daily_values.rdb", "discharge", "01_00060_00003", 31, "ft3/s"),
        ("wqp_legacy_results.csv", "Specific conductance", "ResultMeasureValue", 5, "uS/cm"),
        ("kr_gongjicheon3_utf8.csv", "생물화학적산소요구량", "생물화학적산소요구량", 32, "mg/L"),
        ("kr_gongjicheon3_utf8.csv", "total_p", "총인", 32, "mg/L as P"),
        ("kr_gongjicheon3_utf8.csv", "클로로필", "클로로필", 32, "mg/m3"),
    ],
)
def test_one_column_of_a_download(name, column, heading, count, unit):
    path, rows = download(name, delimiter="\t" if name.endswith("rdb") else ",")
    expected = [("", float(row[heading])) for row in rows if row[heading] not in ("", "14n")]
    assert len(expected) == count
    assert picked(path, column) == (expected, unit)


NEW_ARCHIVE = """id,samplingPoint.notation,samplingPoint.prefLabel,phenomenonTime,determinand.notation,\
determinand.prefLabel,result,unit
a,X-1,MILL,2024-01-02T10:00:00,0111,Ammoniacal Nitrogen as N,<0.03,MILLIGRAM PER LITRE
b,X-1,MILL,2024-02-02T10:00:00,0111,Ammoniacal Nitrogen as N,0.2,MILLIGRAM PER LITRE
c,X-2,FORD,2024-02-02T11:00:00,0111,Ammoniacal Nitrogen as N,9,MILLIGRAM PER LITRE
"""
PORTAL = """ActivityTypeCode,ActivityStartDate,CharacteristicName,ResultSampleFractionText,\
ResultDetectionConditionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,\
DetectionQuantitationLimitMeasure/MeasureValue,DetectionQuantitationLimitMeasure/MeasureUnitCode
Sample-Routine,2024-01-02,Ammonia,Total,Not Detected,,,30,ug/l as N
Sample-Routine,2024-02-02,Ammonia,Total,,0.2,mg/l as N,0.03,mg/l as N
Sample-Routine,2024-03-02,Ammonia,Total,Not Reported,,,0.03,mg/l as N
Sample-Routine,2024-02-02,Ammonia,Dissolved,,0.1,mg/l as N,,
Quality Control Sample-Field Blank,2024-02-02,Ammonia,Total,,0.001,mg/l as N,,
"""
USGS_HEAD = "#  {}00608  - Ammonia (NH3 + NH4+), water, filtered, milligrams per liter as nitrogen\n#\n"
USGS_WIDE = USGS_HEAD.format("P") + "agency_cd|site_no|sample_dt|r00608|p00608\n5s|15s|10d|1s|12s\n"
USGS_LONG = USGS_HEAD.format("") + "agency_cd|site_no|parm_cd|remark_cd|result_va|rpt_lev_va\n5s|15s|5s|1s|12s|12s\n"
LAYOUTS = {
    "new archive": (NEW_ARCHIVE, "111", {"site": "mill"}),
    "portal": (PORTAL, "Ammonia, Total", {"unit": "mg/L"}),
    "usgs wide": (USGS_WIDE + "USGS|01|2024-01-02|<|.03\nUSGS|01|2024-02-02|E|.2\n", "ammonia", {}),
    "usgs wide, joined": (USGS_WIDE + "USGS|01|2024-01-02||< 0.03\nUSGS|01|2024-02-02||E 0.2\n", "p00608", {}),
    "usgs long": (USGS_LONG + "USGS|01|00608|U||0.03\nUSGS|01|00608||0.2|0.03\n", "00608", {}),
    "korean": (
        "측정소명,년/월/일,암모니아성 질소(㎎/L)\n"
        "가,2024/01/02,정량한계미만\n가,2024/02/02,0.2\n가,2024/03/02,분석중\n",
        "ammonia",
        {"detection_limit": "30 ug/L", "unit": "mg/L"},
    ),
    "own flags": ("flow,NH3-N (mg/l),NH3-N flag\n1,0.03,<\n2,0.2,\n3,,\n", "nh3-n", {}),
    "own truths": ("x (mg N/L),censored\n0.03,TRUE\n0.2,FALSE\n", "x", {}),
    "odd heading": ("x (mg N/L),lab flag\n0.03,U\n0.2,below the weir\n", "x", {}),
    "units in cells": ("x\n<0.03 mg N/L\n0.2 mg N/L\n", "x", {}),
    "zero for a limit": ("x, mg N/L\n0\n0,2\n", "x", {"detection_limit": 0.03}),
    "two media": ("medium_cd,x (mg N/L)\nWS,<0.03\nSB,9\nWS,0.2\n", "x", {}),
    "own signs": (",x (mg/L as N)\n<,0.03\n,0.2\n", "x", {}),
    "chosen flags": ("flow,x (mg N/L),remark\n1,0.03,ND\n2,0.2,flow < usual\n", "x", {"qualifier": "remark"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_samples(tmp_path, layout):
    text, column, selectors = LAYOUTS[layout]
    (tmp_path / "data").write_text(text.replace("|", "\t"), "cp949")
    assert picked(tmp_path / "data", column, **selectors) == ([("<", 0.03), ("", 0.2)], "mg/L as N")


def test_a_first_value_with_a_unit_is_no_row_of_units(tmp_path):
    (tmp_path / "data").write_text("x\n1 mg/L\n2000 ug/L\n3 mg/L\n")
    assert picked(tmp_path / "data") == ([("", 1), ("", 2), ("", 3)], "mg/L")


def test_a_usgs_file_starts_again_for_each_site(tmp_path):
    block = "# TS parameter\n#  {0}  00060  00003  Discharge, cubic feet per second (Mean)\n"
    block += "agency_cd|site_no|datetime|{0}_00060_00003|{0}_00060_00003_cd\n5s|15s|20d|14n|10s\n"
    block += "USGS|0{0}|2024-01-01|{1}|A\nUSGS|0{0}|2024-01-02|Ice|P\n"
    (tmp_path / "flows").write_text((block.format(11111, 5) + block.format(22222, 7)).replace("|", "\t"))
    assert picked(tmp_path / "flows", "00060", site="USGS-022222") == ([("", 7)], "ft3/s")


def test_mixed_units_are_converted_and_a_repeat_counts_once(tmp_path):
    rows = ["01,2,mg/L as N", "01,8.85,mg/L as NO3", "02,62.004,mg/L as NO3", "03,500,ug N/L", "04,1,mg/L as N"]
    text = "parameter,date,value,unit\n" + "".join(f"Nitrate,2024-01-{row}\n" for row in rows)
    (tmp_path / "data").write_text(text)
    assert picked(tmp_path / "data") == ([("", 2), ("", 14.007), ("", 0.5), ("", 1)], "mg/L as N")


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        (NEW_ARCHIVE, "111", 'sites "X-1", "X-2".*--site'),
        (PORTAL, "Ammonia", '"Ammonia, Total"; "Ammonia, Dissolved"'),
        (PORTAL, "Amonia", 'Did you mean "Ammonia"'),
        ("x\n1\nND\n", "x", "row 3.*no limit.*--detection-limit"),
        ("x,unit\n1,mg/L\n1,mg/L\n2,%\n", "x", 'row 4.*"%" cannot be converted to mg/L'),
        ("x,unit\n1,mg/L as N\n2,mg/L as P\n", "x", "row 3.*counted as P"),
        ("x,unit\n1,mg/L as NO3\n2,mg/L\n", "x", 'row 3.*is in "mg/L", but others are in "mg/L as NO3"'),
        ("x\n1\n2 ug/L\n", "x", "row 2.*has no unit.*--unit"),
        ("x,y,flag\n1,2,<\n", "x", "marks non-detects.*--qualifier"),
        ("x,censored\n1,perhaps\n", "x", "true or false"),
    ],
    ids=range(10),
)
def test_a_doubt_is_never_settled_silently(tmp_path, text, column, cause):
    (tmp_path / "data").write_text(text)
    with pytest.raises(stress.InputError, match=cause):
        picked(tmp_path / "data", column)


def test_with_no_column_the_command_lists_the_file(cli, tmp_path):
    (tmp_path / "data.csv").write_text(NEW_ARCHIVE)
    listed = json.loads(cli("fit", "data.csv", "--format", "json").stdout)
    keys = ("site", "code", "unit", "n", "censored", "last")
    assert [[row[key] for key in keys] for row in listed] == [
        ["X-1", "0111", "mg/L as N", 2, 1, "2024-02-02"],
        ["X-2", "0111", "mg/L as N", 1, 0, "2024-02-02"],
    ]
    assert "FORD" in cli("fit", "data.csv").stdout
