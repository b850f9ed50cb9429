"""What a file says beside its numbers is applied, or is named in a warning or a fault."""

import tomllib
from datetime import UTC, datetime, timedelta

import pytest
from sheets import DAYS, VALUES, fitted, hours, loaded, saved, sheet, warned_by

import stress
from support import inflow, model

NUMBERED = [f"S{number}" for number in range(1, 7)]
N_IN_NO3 = 14.007 / 62.004


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "headings", ["Detection limit,Detection limit unit", "MDL,MDL Units", "RL,Limit UOM", "LOD,Unit", "PQL,DL_units"]
)
def test_a_limit_is_in_its_own_unit(headings):
    results = ["ND", 0.03, 0.04, 0.05, 0.06, 0.04]
    found, _ = fitted(sheet(f"Date,Parameter,Result,Unit,{headings}", "BOD", results, "mg/L", "10", "ug/L"))
    assert found.samples.value.tolist() == pytest.approx([0.01, *results[1:]])


@pytest.mark.parametrize(
    "headings",
    ["Date received,Collected", "Date Reported,Date Taken", "Eingangsdatum,Probenahmedatum", "Sample received,Day out"],
)
def test_the_date_is_that_of_the_sampling(headings):
    found, warned = hours(sheet(f"{headings},flow (m3/s)", ["2024-06-01", "2024-06-02"], [1, 2], first=DAYS[:2]))
    assert found == [0, 24]
    assert not warned


def test_dates_that_cannot_be_told_apart_are_named():
    content = sheet(
        "Date A,Date B,flow (m3/s)", ["2024-06-01", "2024-06-02"], [1, 2], first=["2024-05-31", "2024-06-03"]
    )
    assert '"Date B"' in hours(content)[1]
    assert hours(content, time_column="Date B") == ([0, 24], "")


@pytest.mark.parametrize(
    ("heading", "times", "expected"),
    [
        ("Time,AM/PM", ["12:30,AM", "3:00,AM", "12:30,PM", "3:00,PM"], [0.5, 3, 12.5, 15]),
        ("Hour", ["0.00", "0.30", "1.00", "1.30"], [0, 0.5, 1, 1.5]),
        ("Hour", ["0.00", "0.25", "0.50", "1.00"], [0, 0.25, 0.5, 1]),
        ("Time", [0, 15, 30, 45, 100, 115], [0, 0.25, 0.5, 0.75, 1, 1.25]),
        ("Time (mm:ss)", ["00:00", "07:30", "15:00"], [0, 0.125, 0.25]),
    ],
)
def test_times_beside_a_date(heading, times, expected):
    content = sheet(f"Date,{heading},flow (m3/s)", times, "1", first=["2024-06-01"] * len(times))
    assert hours(content)[0] == pytest.approx(expected)


def test_hours_that_may_have_minutes_are_doubted():
    content = sheet("Date,Hour,flow (m3/s)", [9.15, 11.4, 14.1], "1", first=["2024-06-01"] * 3)
    assert "decimal hours" in hours(content)[1]


@pytest.mark.parametrize("dash", "-\u2212\u2013")
def test_a_zone_with_any_dash(dash):
    content = sheet(f"Time (UTC{dash}3),flow (m3/s)", "1", first=["2024-06-01 00:00", "2024-06-01 01:00"])
    assert hours(content, datetime(2024, 6, 1, tzinfo=UTC))[0] == [3, 4]


def test_durations():
    assert hours("Time (mm:ss),flow (m3/s)\n00:00,1\n90:00,2\n")[0] == [0, 1.5]
    assert hours([["Elapsed time", "flow (m3/s)"], *([timedelta(hours=h), 1] for h in (0, 12, 36))])[0] == [0, 12, 36]
    with pytest.raises(stress.InputError, match="mm:ss"):
        hours("Elapsed,flow (m3/s)\n0:00,1\n5:30,2\n")


NITRATE = sheet("Date,Nitrate (mg/L)", VALUES)


@pytest.mark.parametrize(
    "content",
    [
        sheet("Date,Parameter,Value,Unit,Expressed as", "Nitrate", VALUES, "mg/L", "NO3"),
        sheet("Date,Parameter,Value,Unit,Hoedanigheid", "Nitrate", VALUES, "mg/L", "NO3"),
        sheet("Date,Parameter,Value,Unit,Form", "Nitrate", VALUES, "mg/L", "as NO3"),
        "Nitrate results are expressed as NO3\n" + NITRATE,
        "Ammonia as N; nitrate as NO3\n" + NITRATE,
        NITRATE + "\nNote: nitrate reported as NO3\n",
        sheet("Date,Nitrate\n,mg/L\n,as NO3", VALUES),
        sheet("Date,Nitrate\n,as NO3\n,mg/L", VALUES),
    ],
)
def test_a_basis_is_found_wherever_it_is_stated(content):
    assert loaded(content, "nitrate", "Nitrate")[0]["values"] == pytest.approx([each * N_IN_NO3 for each in VALUES])


@pytest.mark.parametrize(
    ("content", "is_doubted"),
    [
        (sheet("Date,Parameter,Value,Unit,Bezug", "Nitrate", VALUES, "mg/L", "NO3"), True),
        ("The limit is 50 mg/L as NO3\n" + NITRATE, True),
        ("Nitrate as NO3-N\n" + NITRATE, False),
        ("Phosphate as PO4\n" + NITRATE, False),
    ],
)
def test_an_ion_that_is_only_mentioned(content, is_doubted):
    found, warned = loaded(content, "nitrate", "Nitrate")
    assert found["values"] == VALUES
    assert ("mg/L as NO3" in warned) == is_doubted


def test_an_element_run_into_the_name():
    found, warned = fitted(sheet("Date,AmmoniumN (mg/L)", VALUES), "AmmoniumN")
    assert (found.unit, warned) == ("mg/L as N", "")


@pytest.mark.parametrize(
    ("heading", "marks", "censored"),
    [
        ("Operator", ["JB", "LT", "JB", "ND", "MK", "GT"], 0),
        ("Sign", ["JB", "LT", "", "ND", "MK", "LT"], 0),
        ("Operator", ["LT", "LT", "EQ", "EQ", "EQ", "EQ"], 2),
        ("Sign", ["<", "<", "", "", "", ""], 2),
        ("LOD", ["<", "<", "", "", "", ""], 2),
        ("Uncen", [0, 0, 1, 1, 1, 1], 2),
    ],
)
def test_marks_are_told_from_initials(heading, marks, censored):
    found, warned = fitted(sheet(f"Date,BOD (mg/L),{heading}", VALUES, marks))
    assert (found.censored, warned) == (censored, "")


def test_signs_that_are_not_applied_are_named():
    content = sheet("Date,At limit,BOD (mg/L)", ["<", "<", "", "", "", ""], VALUES)
    assert 'qualifier = "At limit"' in fitted(content)[1]
    assert fitted(content, qualifier="At limit")[0].censored == 2


UNDATED = sheet("Sample,BOD (mg/L)", VALUES, first=NUMBERED)
COMMENTED = sheet("Date,BOD (mg/L),Comment", VALUES, "")
SUMMARIES = ["Geo. mean", "95%ile", "Std Dev", "No. of samples", "Mittelwert", "Moyenne", "Gemiddelde"]


@pytest.mark.parametrize(
    "content",
    [
        *(f"{UNDATED}{label},50\n" for label in SUMMARIES),
        *(f"{COMMENTED}{period},50,\n" for period in ("Jan-Jun 2024", "2024", "2023/24", "Jun 2024")),
        *(f"{COMMENTED}2024-06-30,50,{comment}\n" for comment in ("Total", "field blank")),
        sheet("Date,BOD (mg/L),Valid", VALUES, "Y") + "2024-06-30,50,N\n",
        sheet("Date,BOD (mg/L),Exclude", VALUES, "") + "2024-06-30,50,yes\n",
    ],
)
def test_rows_that_are_no_samples_are_left_out(content):
    found, warned = fitted(content)
    assert found.samples.value.tolist() == VALUES
    assert "row 8" in warned


@pytest.mark.parametrize(
    "content",
    [
        UNDATED + "Keskiarvo,5\n",
        sheet("Sample,BOD (mg/L)", VALUES, first=["Ash", "Elm", "Oak", "Fir", "Yew", "Box"]) + "Yhteensä,24\n",
        COMMENTED + "2024-06-30,24,Total for half year\n",
        COMMENTED + "2024-06-30,9999,\n",
    ],
)
def test_rows_that_may_be_no_samples_are_named(content):
    assert "row 8" in fitted(content)[1]


@pytest.mark.parametrize("content", [UNDATED, COMMENTED + "2024-06-30,9.9,total cloud cover\n"])
def test_ordinary_rows_bring_no_warning(content):
    assert not fitted(content)[1]


@pytest.mark.parametrize("other", ["PQL", "Trigger value", "95%ile", "ANZECC", "Grenzwert"])
def test_columns_across_the_top_that_are_no_samples(other):
    row = ",".join(map(str, VALUES))
    found, _ = fitted(f"Parameter,Unit,{other},{','.join(NUMBERED)}\nBOD,mg/L,20,{row}\nTSS,mg/L,30,{row}\n")
    assert found.samples.value.tolist() == VALUES


@pytest.mark.parametrize("heading", ["log10 E. coli (cfu/100mL)", "ln flow (m3/s)", "logQ", "E. coli (log cfu/100mL)"])
def test_logarithms_stop(heading):
    with pytest.raises(stress.InputError, match="logarithms"):
        fitted(sheet(f"Date,{heading}", VALUES), heading)


def test_a_repeated_heading_is_chosen_by_its_letter():
    content = [["Date", "Influent", "Effluent"], [None, "BOD (mg/L)", "BOD (mg/L)"]]
    content += [[day, 200 + value, value] for day, value in zip(DAYS, VALUES, strict=True)]
    with pytest.raises(stress.InputError, match=r'"BOD \(column C\)"'):
        fitted(content, header=2)
    assert fitted(content, "BOD (column C)", header=2)[0].samples.value.tolist() == VALUES


@pytest.mark.parametrize(
    ("key", "unit", "stated", "scale"),
    [
        ("nitrate", "µM", None, 0.014007),
        ("nitrate", "mM", None, 14.007),
        ("flow", "ml/d", "Ml/d", 1000 / 86400),
        ("flow", "1000 m3/d", None, 1000 / 86400),
        ("flow", "tgd", "1000 m3/d", 1000 / 86400),
        ("flow", "kcfs", None, 1000 * 0.3048**3),
        ("flow", "m3/u", None, 1 / 3600),
        ("flow", "t/d", "m3/d", 1 / 86400),
    ],
)
def test_a_model_takes_the_line_that_fit_prints(key, unit, stated, scale):
    found, _ = fitted(sheet(f"Date,{key} ({unit})", VALUES), key, unit=stated)
    river = model(inflow=[inflow(**tomllib.loads(f"{key} = {found.line}"))])
    assert river.to_dict()["inflow"][0][key]["mean"] == pytest.approx(found.mean * scale, rel=1e-5)


def test_fit_stops_at_a_unit_that_a_model_would_refuse():
    with pytest.raises(stress.InputError, match='"Ml/d"'):
        fitted(sheet("Date,flow (ml/d)", VALUES), "flow")


def test_preambles():
    sonde = [["Sonde ID", 7], ["User ID", 2], ["Probe", 3], [1, 2, 3, 4], ["Date", "Site", "pH", "Temp °C"]]
    assert fitted(sonde + [[day, "A", 7, value] for day, value in zip(DAYS, VALUES, strict=True)], "Temp")[0].n == 6
    gauge = "# -999 - missing data\nDate;Original (m3/s);Flag\n2024-01-15;78.000;-999\n2024-01-16;-999.000;-999\n"
    found, warned = loaded(gauge, "flow", "Original")
    assert (found["values"], warned) == ([78], "")
    swedish = "Parameternamn,Enhet\nVattenföring (Dygn),m³/s\n\n" + sheet(
        "Datum,Vattenföring (Dygn),Kvalitet", VALUES, "G"
    )
    assert loaded(swedish, "flow", "Vattenföring")[0]["values"] == VALUES


def observed(content, **options):
    river = model(inflow=[inflow(bod=2, do=8)])
    return warned_by(lambda: stress.read_observations(saved(content), river, **options))[0]


@pytest.mark.parametrize(
    "content",
    ["reach,at,at_unit,bod (mg/L)\nmain,0.2,km,3\n", "Distances in km\nreach,at,bod (mg/L)\nmain,0.2,3\n"],
)
def test_the_unit_of_an_observations_distance(content):
    assert observed(content)["at"].tolist() == [200]


def test_undated_observations_of_different_waters_are_not_pooled():
    content = "reach,at,Sample type,bod (mg/L)\nmain,200,river,3\nmain,200,effluent,30\nmain,500,river,2\n"
    with pytest.raises(stress.InputError, match="Sample type=river"):
        observed(content)
    assert observed(content, where={"Sample type": "river"}).value.tolist() == [3, 2]


def test_the_unit_that_is_advised_is_accepted():
    content = "reach,at,constituent,value,unit\nmain,500,do,90,%\nmain,500,do,9,mg/L\n"
    with pytest.raises(stress.InputError, match='unit = "mg/L"'):
        observed(content)
    assert observed(content, unit="mg/L").value.tolist() == [9]
