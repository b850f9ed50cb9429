"""No unit, time or kind of row is guessed in silence."""

import io
import re
import warnings
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from odf import opendocument, table, text

import stress
from support import expects, inflow, model, reach

CFS, DAY = 0.3048**3, 86400
TIME = {"duration": "6 h", "output_step": "1 h", "start": datetime(2024, 6, 1)}
DAYS = [f"2024-{month:02}-15" for month in range(1, 13)]
LOW = [6.2, 8.1, 4.4, 9.6, 5.3, 7.0, 2.0, 11.4, 5.5, 6.1, 7.7, 4.9]


@pytest.fixture
def write(tmp_path):
    def call(content):
        (tmp_path / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "data.csv"

    return call


def flowing(flow, **keys):
    river = model(inflow=[inflow(flow=flow)], **keys)
    return river.to_dict()["inflow"][0]["flow"], [
        each for each in stress.check(river) if "data.csv" in each or "No unit" in each
    ]


def series(path, column="flow", time=TIME, **options):
    return flowing({"file": path, "column": column, **options}, time=time, dispersion=0)


def drawn(path, column="flow", **options):
    found, warned = flowing({"dist": "empirical", "file": path, "column": column, **options})
    return found["values"], warned


def fitted(path, column="bod", **options):
    with warnings.catch_warnings(record=True, action="always") as raised:
        found = stress.fit(path, column, **options)
    return found, " ".join(each for one in raised if not re.search("is rough|poorly", each := str(one.message)))


HEADINGS = {
    1000 / DAY: [
        "flow ML/day",
        "Flow ML/Day",
        "flow, ML/day",
        "flow_ML_d",
        "flow (Ml/d) mean",
        "Flow (ML/d)*",
        "FlowMLD",
    ],
    1 / DAY: ["flow_m3d", "flow_cmd", "flow_m3_day", "유량(㎥/일) 평균", "유량㎥/일", "Flow..m3.d.", "flow (m3 d-1)"],
    1 / 3600: ["flow m3/hr", "flow in m³/h", "flow (mean, m3/h)", "flow (m3/h).1"],
    CFS: [
        "flow cusecs",
        "Flow (cfs) daily",
        "flow ft3/sec",
        "Flow_cfs_mean",
        "flow (cubic feet per second)",
        "flow-cfs",
        "flow (gauged) cfs",
    ],
    1e-3: ["flow_lps", "flow L/sec", "flow [l/s] (gauged)"],
    0.003785411784 / 60: ["flow gpm", "flow gal/min", "flow (gallons per minute)"],
}


@pytest.mark.parametrize(("heading", "size"), [(each, size) for size, some in HEADINGS.items() for each in some])
def test_a_unit_anywhere_in_a_heading_is_used(write, heading, size):
    path = write(f'date,"{heading}"\n2024-06-01,30\n2024-06-02,40\n')
    expected = pytest.approx([30 * size, 40 * size])
    assert drawn(path, heading) == (expected, [])
    assert series(path, heading)[0]["values"] == expected


@pytest.mark.parametrize(
    "content",
    [
        "date,flow,unit\n2024-06-01,30,cfs\n2024-06-02,40,cfs\n",
        "date,flow,flow_unit\n2024-06-01,30,cfs\n2024-06-02,40,cfs\n",
        "date,flow,flow units\n2024-06-01,30,cfs\n2024-06-02,40,cfs\n",
        "date,flow,Maß\n2024-06-01,30,cfs\n2024-06-02,40,cfs\n",
        "date,level,unit,flow,unit\n2024-06-01,1,ft,30,cfs\n2024-06-02,2,ft,40,cfs\n",
        "date,parameter,value\n2024-06-01,Flow (cfs),30\n2024-06-01,Level (ft),1\n2024-06-02,Flow (cfs),40\n",
        "date,flow\n,CFS\n2024-06-01,30\n2024-06-02,40\n",
        "# Unit: cfs\ndate,flow\n2024-06-01,30\n2024-06-02,40\n",
        "LEVEL\nUNIT: ft\nFLOW\nUNIT: cfs\ndate,LEVEL,FLOW\n2024-06-01,1,30\n2024-06-02,2,40\n",
        "date,flow\n2024-06-01,30 cfs\n2024-06-02,40 cfs\n",
    ],
    ids=range(10),
)
def test_a_unit_elsewhere_in_the_file_is_used(write, content):
    expected = pytest.approx([30 * CFS, 40 * CFS])
    assert drawn(write(content)) == (expected, [])
    assert series(write(content))[0]["values"] == expected


def test_a_unit_in_a_title_is_used_with_a_warning(write):
    values, (warning,) = drawn(write("Daily flows in cfs\ndate,flow\n2024-06-01,30\n2024-06-02,40\n"))
    assert values == pytest.approx([30 * CFS, 40 * CFS])
    assert "comments mention ft3/s" in warning


@pytest.mark.parametrize(
    "content",
    [
        "date,flow (tgd)",
        "date,flow (500 m3/d)",
        "date,flow (m3/d) x 1000",
        "date,flow thousands m3/d",
        "date,flow k m3/d",
        "date,flow_1000m3d",
        "date,flow 천톤/일",
        "date,flow ml/d",
        "date,flow\n,tgd",
        "Flows in cfs; from June in ML/d\ndate,flow",
    ],
)
@expects("no known unit")
def test_a_unit_that_is_not_understood_stops_until_it_is_stated(write, content):
    path = write(content + "\n2024-06-01,86.4\n2024-06-02,172.8\n")
    with pytest.raises(stress.InputError, match="unit"):
        drawn(path)
    assert drawn(path, unit="Ml/d")[0] == pytest.approx([1, 2])


def test_a_fit_stops_at_an_unknown_unit_but_not_at_a_remark(write):
    with pytest.raises(stress.InputError, match=r'"tgd" is not known.*--unit'):
        stress.fit(write("flow (tgd)\n1\n2\n"))
    assert fitted(write("Dissolved oxygen (DO)\n1\n2\n"), "dissolved oxygen")[0].unit == ""


def test_with_no_unit_a_model_says_what_it_assumed(write):
    _, (warning,) = series(write("time,flow\n0,1\n21600,2\n"))
    assert "the times of inflow.river.flow as s; inflow.river.flow as m3/s" in warning


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("nitrate (NO3)", "as NO3"),
        ("nitrate_no3_mg_l", "mg/L as NO3"),
        ("Nitrate (NO3) (mg N/L)", "mg/L as N"),
        ("Nitrate (NO3) as N (mg/L)", "mg/L as N"),
        ("Nitrate (NO3-N)", "as N"),
        ("Phosphate (PO4) ug/l", "ug/L as PO4"),
        ("nitrates mg(NO3)/L", "mg/L as NO3"),
        ("N-NO3 (mg/L)", "mg/L as N"),
        ("nitrate (mg/L NO3)", "mg/L as NO3"),
        ("nitrate (mg NO3-N/L)", "mg/L as N"),
        ("PO4_P_ug_L", "ug/L as P"),
    ],
)
def test_what_a_heading_counts(write, heading, unit):
    assert fitted(write(f"{heading}\n1\n2\n"), heading)[0].unit == unit


def test_moles_of_an_ion_are_moles_of_its_element(write):
    path = write("nitrate (NO3) umol/L\n500\n1500\n")
    for stated in (fitted(path, "nitrate")[0].distribution, {"dist": "normal", "file": path, "column": "nitrate"}):
        assert model(inflow=[inflow(nitrate=stated)]).to_dict()["inflow"][0]["nitrate"]["mean"] == pytest.approx(14.007)


def test_the_advice_on_an_ion_names_that_ion_and_works(write):
    def read(**options):
        stated = {"dist": "empirical", "file": write("Ammonium (ug/L)\n18039\n18039\n"), "column": "ammonium"}
        return model(inflow=[inflow(ammonia=stated | options)])

    assert 'unit = "ug/L as NH4"' in stress.check(read())[0]
    assert read(unit="ug/L as NH4").to_dict()["inflow"][0]["ammonia"]["values"] == pytest.approx([14.007] * 2)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        *(
            (heading, "0", "6")
            for heading in ("Time hrs", "time (h) since start", "time (H)", "elapsed hours", "시간(h)")
        ),
        ("time_mins", "0", "360"),
        ("time", "202406010000", "202406010600"),
        ("time (ms)", "0", "21600000"),
        ("date,hour", "2024-06-01,0", "2024-06-01,6"),
        ("date,hour,minute", "2024-06-01,0,0", "2024-06-01,5,60"),
        ("date,time", "2024-06-01,0000", "2024-06-01,0600"),
        ("Datum,Uhrzeit", "2024-06-01,00:00", "2024-06-01,06:00"),
        ("year,month,day,hour", "2024,6,1,0", "2024,6,1,6"),
        ("date (dd/mm/yyyy)", "01/06/2024 00:00", "01/06/2024 06:00"),
        ("date (yy/mm/dd)", "24/06/01 00:00", "24/06/01 06:00"),
        ("when", "2024-06-01 00:00+01:00", "2024-06-01 07:00+02:00"),
    ],
)
def test_times_however_they_are_given(write, heading, first, second):
    found, warned = series(write(f"{heading},flow (m3/s)\n{first},1\n{second},2\n"))
    assert (found["times"], found["values"], warned) == ([0, 21600], [1, 2], [])


def test_days_under_the_heading_time_are_days(write):
    assert series(write("time,flow\n20240601,1\n20240602,2\n"))[0]["times"] == [0, DAY]
    found, warned = series(write("time,flow\n45444,1\n45444.25,2\n"))
    assert found["times"] == [0, 21600]
    assert "spreadsheet's dates" in warned[0]
    assert series(write("date,hour,flow\n2024-05-31,9,1\n2024-06-01,9,2\n"))[0]["times"] == [-15 * 3600, 9 * 3600]


def test_hours_that_count_on_past_midnight_are_no_clock(write):
    assert series(write("date,time (h),flow\n2024-06-01,0,1\n2024-06-02,3,2\n"))[0]["times"] == [0, 3 * 3600]


def test_the_newest_row_may_come_first(write):
    found = series(write("date,flow\n2024-06-02,2\n2024-06-01,1\n"))[0]
    assert (found["times"], found["values"]) == ([0, DAY], [1, 2])


@pytest.mark.parametrize(
    "content",
    [
        "time,flow\n2024-05-31 20:00 EDT,1\n2024-06-01 02:00 EDT,2\n",
        '"Date Time, GMT-04:00",flow\n2024-05-31 20:00,1\n2024-06-01 02:00,2\n',
        "# Time zone: UTC+9\ntime,flow\n2024-06-01 09:00,1\n2024-06-01 15:00,2\n",
        "date,time,tz,flow\n2024-06-01,02:00,Europe/Paris,1\n2024-06-01,08:00,Europe/Paris,2\n",
        "timestamp,flow\n1717200000000,1\n1717221600000,2\n",
    ],
    ids=range(5),
)
def test_a_stated_zone_is_honoured(write, content):
    assert series(write(content), time=TIME | {"start": "2024-06-01T00:00Z"})[0]["times"] == [0, 21600]


def test_a_clock_change_needs_its_zone(write):
    path = write("time,flow\n" + "".join(f"2024-10-27 0{at},1\n" for at in ("0:30", "1:00", "1:30", "1:00", "1:30")))
    time = TIME | {"start": "2024-10-27T00:30"}
    with pytest.raises(stress.InputError, match=r"row 5.*time_zone"):
        series(path, time=time)
    assert series(path, time=time, time_zone="Europe/London")[0]["times"] == [0, 1800, 3600, 5400, 7200]


def test_a_series_must_meet_the_run_and_should_cover_it(write):
    path = write("time (h),flow (m3/s)\n7,1\n8,2\n")
    with pytest.raises(stress.InputError, match="misses the run"):
        series(path)
    assert "first value before it and its last value after it" in series(path, delay="-6 h")[1][0]


def log(heading, labels, values, days=DAYS * 2):
    return f"date,{heading},bod (mg/L)\n" + "".join(map("{},{},{}\n".format, days, labels, values))


LATER = DAYS + [day.replace("15", "20") for day in DAYS]
TWO = ["A"] * 12 + ["B"] * 12


@pytest.mark.parametrize(
    ("content", "where"),
    [
        (log("Probe", TWO, LOW * 2), {"probe": "a"}),
        (log("depth (m)", [0.5] * 12 + [5] * 12, LOW * 2), {"depth": 0.5}),
        (log("Probe", TWO, LOW + [30 * each for each in LOW], LATER), {"Probe": "A"}),
        (log("Outfall no", ["001"] * 12 + ["002"] * 12, LOW * 2, LATER), {"Outfall no": 1}),
        (log("Sample", [f"{stem}-{n}" for stem in ("EFF", "INF") for n in range(12)], LOW * 2), {"Sample": "EFF*"}),
        (log("Probe", TWO, LOW + [55] * 12, LATER), {"Probe": "A"}),
        (log("notes", TWO, LOW + [30 * each for each in LOW]), {"notes": "A"}),
    ],
    ids=range(7),
)
def test_unlike_rows_are_pooled_only_on_request(write, content, where):
    with pytest.raises(stress.InputError, match=r"more than one kind.*--where"):
        fitted(write(content))
    assert fitted(write(content), where=where)[0].samples["value"].tolist() == LOW
    assert fitted(write(content), where=dict.fromkeys(where, "*"))[0].n == 24


@pytest.mark.parametrize(
    "content",
    [
        log("Sampler", ["JB", "AK"] * 12, [1, 90] * 12, sorted(LATER)),
        log("Name", ["JB", "AK", "TS"] * 8, LOW * 2, sorted(LATER)),
        log("Period", ["summer", "winter"] * 12, [1, 90] * 12, sorted(LATER)),
        log("ammonia", ["<0.1", 4] * 12, [1, 90] * 12, sorted(LATER)),
        log("cod,cod_flag", ["1,<", "5,"] * 12, [1, 90] * 12, sorted(LATER)),
    ],
    ids=range(5),
)
def test_an_incidental_column_stops_nothing(write, content):
    found, warned = fitted(write(content))
    assert (found.n, warned) == (24, "")


def test_dates_that_start_again_are_pointed_out(write):
    assert "start again at row 14" in fitted(write(log("x", [""] * 24, LOW + [each + 0.5 for each in LOW])))[1]


def test_a_users_own_code_for_a_non_detect(write):
    path = write(log("lippu", ["L"] + [""] * 11, LOW))
    assert '1 flagged "L"' in fitted(path)[1]
    assert fitted(path, qualifier="lippu=L")[0].censored == 1


def test_each_column_has_the_flags_beside_it(write):
    path = write("cod,flag,bod,flag\n9,<,1,\n9,,2,\n9,,3,<\n9,,4,\n")
    assert fitted(path)[0].samples["qualifier"].tolist() == ["", "", "<", ""]


def test_a_summary_row_is_no_sample_even_without_dates(write):
    found, warned = fitted(write("id,bod\n1,4\nWeekly Average,4\n2,6\n3,8\nPermit limit,30\n"))
    assert found.mean == 6
    assert '"Weekly Average"' in warned


def test_a_row_that_is_unlike_its_neighbours_is_no_sample(write):
    found, warned = fitted(write("Month,bod\nJan,4\nFeb,6\nMar,8\nYTD,18\nDesign,30\n"))
    assert found.mean == 6
    assert '"YTD"' in warned


def test_dates_pick_rows_in_python_in_a_model_and_in_observations(write):
    path = write(log("reach", ["main"] * 12, LOW))
    assert fitted(path, from_="2024-02-15", to=date(2024, 4, 15))[0].samples["value"].tolist() == LOW[1:4]
    stated = {"dist": "empirical", "file": path, "column": "bod", "from": date(2024, 11, 1)}
    river = model(inflow=[inflow(bod=stated)])
    assert river.to_dict()["inflow"][0]["bod"]["values"] == LOW[10:]
    assert stress.read_observations(path, river, to="2024-02-15")["value"].tolist() == LOW[:2]


def test_observations_are_not_pooled_and_take_a_unit():
    rows = pd.DataFrame({"date": DAYS * 2, "kind": TWO, "bod": LOW * 2})
    river = model(inflow=[inflow(bod=1)])
    with pytest.raises(stress.InputError, match="more than one kind"):
        stress.read_observations(rows, river)
    observed = stress.read_observations(rows, river, where={"kind": "B"}, unit={"bod": "ug/L"})
    assert observed["value"].tolist() == pytest.approx(np.array(LOW) / 1000)


def test_a_table_of_entries_takes_units_and_rows_as_any_file_does(write):
    def flows(content, **options):
        river = stress.Model.from_dict({"reach": [reach()], "tables": {"inflow": {"file": write(content), **options}}})
        return [each["flow"] for each in river.to_dict()["inflow"]]

    assert flows("name,reach,flow,flow units\na,main,1,cfs\nb,main,86.4,ML/d\n") == pytest.approx([CFS, 1])
    assert flows("name,reach,flow gpm,case\na,main,1,now\na,main,9,later\n", where={"case": "now"}) == pytest.approx(
        [6.30902e-5]
    )
    assert flows("name,reach,flow,organic_p,dissolved_p (ug/L)\na,main,2,1,5\n") == [2]
    with pytest.raises(stress.InputError, match=r"holds units.*flow_unit"):
        flows("name,reach,flow,unit\na,main,1,cfs\n")


@pytest.mark.parametrize(
    "content",
    [
        "Parameter,Unit,Jan 2024,Feb 2024,Mar 2024,Mean\nBOD,mg/L,1,2,6,3\nCOD,mg/L,7,8,9,8\n",
        "year,Jan,Feb,Mar,Total\n2024,1,2,6,9\n",
        "Sample ID,,S1,S2,S3\nDate,,2024-01-15,2024-02-15,2024-03-15\nBOD,mg/L,1,2,6\nCOD,mg/L,7,8,9\n",
        "Analyte,Units,S1,S2,S3\nBOD,mg/L,1,2,6\nCOD,mg/L,7,8,9\n",
        "site,2024.01,,2024.02,,2024.03,\n,BOD,COD,BOD,COD,BOD,COD\nmill,1,7,2,8,6,9\n",
        "Date,COD,BOD\n2024-01-15,7,1\n2024-02-15,8,2\nDate,BOD,pH\n2024-03-15,6,7\n",
    ],
    ids=range(6),
)
def test_other_arrangements_of_the_same_samples(write, content):
    assert fitted(write(content), "bod" if "BOD" in content else None)[0].samples["value"].tolist() == [1, 2, 6]


def test_a_record_with_no_header_loses_no_row(write):
    found, warned = fitted(write("Einheit:;m³/s\nWerte:\n13.01.2024;1,5\n14.01.2024;Lücke\n15.01.2024;2,5\n"), None)
    assert (found.mean, found.missing, found.unit) == (2, 1, "m3/s")
    assert "no column names" in warned


def test_an_ods_workbook_is_read_as_it_looks(write):
    def row(shown, repeats=1, **stored):
        cell, line = table.TableCell(**stored), table.TableRow(numberrowsrepeated=repeats)
        cell.addElement(text.P(text=shown))
        line.addElement(cell)
        line.addElement(table.TableCell(numbercolumnsrepeated=16000))
        return line

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="log")
    numbers = [
        row(shown, count, valuetype="float", value=value)
        for shown, count, value in (("1,2", 2, 1.23), ("<0.5", 1, 0.5))
    ]
    for each in (row("bod (mg/L)"), *numbers, row("", 1_000_000)):
        sheet.addElement(each)
    book.spreadsheet.addElement(sheet)
    book.save(content := io.BytesIO())
    assert fitted(write(content.getvalue()))[0].samples.to_numpy().tolist() == [[1.23, ""], [1.23, ""], [0.5, "<"]]


def test_an_effluents_results_are_not_set_against_the_river_in_silence(write):
    river = model(inflow=[inflow(bod=2)])
    rows = "".join(
        f"{day},{river.to_dict()['reach'][0]['name']},{value}\n" for day, value in zip(DAYS, LOW, strict=True)
    )
    path = write(f"date,reach,BOD (effluent) mg/L\n{rows}")
    with pytest.warns(stress.StressWarning, match="seems to be of an effluent"):
        stress.read_observations(path, river)
    assert stress.read_observations(path, river, columns={"bod": "BOD (effluent) mg/L"})["value"].tolist() == LOW
