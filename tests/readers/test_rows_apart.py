"""Totals among inflows, dated labels of different waters, and logs of events."""

import re

import pytest
from sheets import DAYS, VALUES, fitted, hours, saved, sheet

import stress
from support import model

WORKS = "a,main,0.11,\nb,main,0.23,\nc,main,0.4,\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inflows(rows, **options):
    river = model(tables={"inflow": {"file": saved(f"name,reach,flow (m3/s),notes\n{rows}"), **options}})
    warned = " ".join(each for each in stress.check(river) if "data.csv" in each)
    return "".join(each["name"] for each in river.to_dict()["inflow"][1:]), warned


@pytest.mark.parametrize("name", ["Total", "Sum", "Sub-total", "All works", "Catchment total"])
def test_a_total_is_no_inflow(name):
    for rows in (f"{WORKS}{name},main,0.74,\n", f"{name},main,0.74,\n{WORKS}"):
        names, warned = inflows(rows)
        assert names == "abc"
        assert "as a total" in warned


def test_subtotals_and_their_total():
    rows = f"{WORKS}Sub-total,main,0.74,\nd,main,1,\ne,main,2,\nSubtotal 2,main,3,\nGrand total,main,3.74,\n"
    assert inflows(rows)[0] == "abcde"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Total,main,0.2,", "named like a total"),
        ("Basin,main,0.74,", "sum of the others"),
        ('new,main,0.2,"future scenario, do not use"', "do not use"),
    ],
)
def test_a_doubtful_row_is_used_with_advice_that_works(row, cause):
    name = row.split(",")[0]
    names, warned = inflows(f"{WORKS}{row}\n")
    assert names == f"abc{name}"
    assert cause in warned
    assert f'where = {{ "name" = {{ not = "{name}" }} }}' in warned
    assert inflows(f"{WORKS}{row}\n", where={"name": {"not": name}}) == ("abc", "")


@pytest.mark.parametrize(
    "form", ["Mill Lane {water} 15/{n:02}", "15{n:02}24 {water}", "Site 4 {water} {n} Jan", "{water} no. {n}"]
)
@pytest.mark.parametrize("heading", ["Description", "Sample"])
def test_labels_are_compared_without_their_dates(form, heading):
    labels = [form.format(water=water, n=n) for water in ("upstream", "downstream") for n in range(1, 7)]
    content = sheet(f"Date,{heading},BOD (mg/L)", labels, VALUES + [2.5 * each for each in VALUES], first=DAYS * 2)
    with pytest.raises(stress.InputError, match="more than one kind") as raised:
        fitted(content)
    label = re.search(rf'--where "{heading}=(.*?)"', str(raised.value))[1]
    assert fitted(content, where={heading: label})[0].samples.value.tolist() == VALUES


def test_different_waters_on_different_dates():
    labels = [f"Mill Lane {water} {day}" for water, day in zip(["u/s", "d/s"] * 3, DAYS, strict=True)]
    with pytest.raises(stress.InputError, match="name different waters"):
        fitted(sheet("Date,Description,BOD (mg/L)", labels, VALUES))


def test_one_water_with_dated_labels_is_read():
    content = sheet("Date,Description,BOD (mg/L)", [f"Mill Lane {day}" for day in DAYS], VALUES)
    assert fitted(content)[0].n == 6


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Spill start,Spill end", "2024-06-01 0{0}:00,2024-06-01 0{1}:00"),
        ("Date,Start time,End time", "2024-06-01,0{0}:00,0{1}:00"),
        ("Start date,Start time,End date,End time", "2024-06-01,0{0}:00,2024-06-01,0{1}:00"),
        ("Date,Time,Duration (min)", "2024-06-01,0{0}:00,{2}"),
        ("Date,Time,Duration", "2024-06-01,0{0}:00,0{3}:00"),
        ("time (h),end (h)", "{0},{1}"),
    ],
)
def test_a_log_of_events_stops_if_it_has_gaps(headings, row):
    def log(length):
        rows = (f"{row.format(at, at + length, 60 * length, length)},{at + 1}\n" for at in (0, 3, 6))
        return f"{headings},flow (L/s)\n{''.join(rows)}"

    with pytest.raises(stress.InputError, match="ends this row before another begins"):
        hours(log(1))
    assert hours(log(3))[0] == [0, 3, 6]


def test_periods_that_end_on_their_last_day_have_no_gaps():
    content = "Start date,End date,flow (L/s)\n2024-06-01,2024-06-07,1\n2024-06-08,2024-06-14,2\n"
    assert hours(content)[0] == [0, 168]


def test_flows_of_single_days_have_gaps():
    with pytest.raises(stress.InputError, match="ends this row"):
        hours("Start date,End date,flow (L/s)\n2024-06-01,2024-06-01,1\n2024-06-08,2024-06-08,2\n")


@pytest.mark.parametrize("heading", ["lower end (mg/L)", "lower end"])
def test_a_measurement_at_the_end_of_a_reach_is_no_time(heading):
    assert hours(f"time (h),{heading},flow (L/s)\n0,0.5,1\n3,0.7,2\n6,0.2,3\n")[0] == [0, 3, 6]
