"""Times, labels and codes that are present are used, or else are named in a warning or a fault."""

import re
import warnings
from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pytest
from odf import opendocument, style, table, text

import stress
from stress.model.samples.selection import pick_samples
from stress.readers.monitoring import read_monitoring
from stress.readers.options import FileOptions
from stress.readers.spelling import split_unit
from stress.readers.timing import timing_of
from support import inflow, model


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(*lines):
    Path("data.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return "data.csv"


def monthly(*cells):
    return [f"2024-{month:02}-15,{cell}" for month, cell in enumerate(cells, 1)]


def fitted(file, column="BOD", **options):
    with warnings.catch_warnings(record=True, action="always") as raised:
        found = stress.fit(file, column, **options)
    return found, " ".join(str(each.message) for each in raised if "is rough" not in str(each.message))


def hours(file, start=datetime(2024, 6, 1)):
    time = {"duration": "1 d", "output_step": "1 h", "start": start}
    river = model(inflow=[inflow(flow={"file": file, "column": "flow"})], time=time, dispersion=0)
    return [time / 3600 for time in river.to_dict()["inflow"][0]["flow"]["times"]]


def timed(heading, times, *comments):
    return saved(*comments, f"Date,{heading},flow (m3/s)", *(f"2024-06-01,{time},1" for time in times.split("|")))


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        *((heading, "09:30|14:00") for heading in ("Ora", "Tid", "Godzina", "Saat")),
        *(("Time", times) for times in ("9.30am|2pm", "09h30|14h00", "09:30 Uhr|14 Uhr", "0930 hrs|1400 hrs")),
        ("Time", "9:30:00 a. m.|2:00:00 p. m."),
        ("Time", "1899-12-31T09:30:00Z|1899-12-31T14:00:00Z"),
        ("Time", "2024-06-01 09:30|2024-06-01 14:00"),
    ],
)
def test_times_of_day_are_used(heading, times):
    assert hours(timed(heading, times)) == [9.5, 14]


@pytest.mark.parametrize("times", ["morning|noon", "09:30|n/a|14:00", "09:00-10:00|10:00-11:00"])
def test_a_time_that_cannot_be_read_stops(times):
    with pytest.raises(stress.InputError, match=r'"Time".*time of day'):
        hours(timed("Time", times))


def test_a_blank_time_that_starts_a_day_is_midnight():
    file = saved("Date,Time,flow (m3/s)", "2024-06-01,,1", "2024-06-01,12:00,2", "2024-06-02,,3")
    assert hours(file) == [0, 12, 24]
    (timing := timing_of(read_monitoring(file, FileOptions()))).check(range(3))
    assert "has no time of day, and is taken at 00:00" in timing.table.notes[0]


@pytest.mark.parametrize(
    ("comment", "ahead"),
    [("# Time zone: Australia/Brisbane", 10), ("# Timestamps in UTC", 0), ("UTC Offset:,-05:00", -5)],
)
def test_a_zone_in_a_comment_is_applied(comment, ahead):
    assert hours(timed("Time", "11:00|12:00", comment), datetime(2024, 6, 1, tzinfo=UTC)) == [11 - ahead, 12 - ahead]


@pytest.mark.parametrize("heading", ["Site", "Messstelle"])
def test_a_label_covers_its_block(heading):
    rows = [
        f"{'' if n else site},{row}" for site in ("Up", "Down") for n, row in enumerate(monthly(2, 3, 4, len(site)))
    ]
    found, warned = fitted(saved(f"{heading},Date,BOD (mg/L)", *rows), site="Up")
    assert found.samples.value.tolist() == [2, 3, 4, 2]
    assert "row above" in warned


@pytest.mark.parametrize(
    ("heading", "row", "options"),
    [
        ("Year,Month,Day", "{label},{n},15", {"from_": "2023-01-01"}),
        ("Outfall,Date", "{label},2024-0{n}-15", {"where": {"Outfall": 2023}}),
    ],
)
@pytest.mark.parametrize("ditto", ["", "\u3003"])
def test_a_number_covers_its_block(heading, row, options, ditto):
    rows = [
        f"{row.format(label=label if n == 1 else ditto, n=n)},{n + label - 2022}"
        for label in (2022, 2023)
        for n in range(1, 5)
    ]
    assert fitted(saved(f"{heading},BOD (mg/L)", *rows), **options)[0].samples.value.tolist() == [2, 3, 4, 5]


def test_initials_are_not_carried_down():
    assert fitted(saved("Date,Sampler,BOD (mg/L)", *monthly("JB,2", ",3", "KL,4", ",3", "JB,5", ",4")))[1] == ""


def test_a_date_covers_its_visit():
    file = saved("Date,Site,BOD (mg/L)", *monthly(*(f"A,{n}\n,B,{n + 6}" for n in range(1, 6))))
    assert fitted(file, site="*")[0].n == 10
    assert fitted(file, site="B", to="2024-04-30")[0].samples.value.tolist() == [7, 8, 9, 10]


@pytest.mark.parametrize(
    ("comment", "n"), [("# missing value: 999", 4), ("# 999 = no data", 4), ("# Number of missing values: 999", 5)]
)
def test_a_declared_code_is_no_value(comment, n):
    assert fitted(saved(comment, "Date,BOD (mg/L)", *monthly(200, 999, 400, 300, 500)))[0].n == n


def test_french_non_detects():
    assert fitted(saved("DatePrel,RsAna,CdRqAna", *monthly("2,10", "3,1", "4,1", "5,1")), "RsAna")[0].censored == 1


def test_unknown_words_for_a_limit_are_named():
    file = saved("Date,BOD (mg/L),Hinweis", *monthly("2,unter Nachweisgrenze", "3,", "4,", "5,"))
    assert "Hinweis=unter Nachweisgrenze" in fitted(file)[1]
    assert fitted(file, qualifier="Hinweis=unter Nachweisgrenze")[0].censored == 1


def test_an_overlap_counts_once():
    rows = monthly(2, 3, 4, 5, 6, 7)
    assert fitted(saved("Date,BOD (mg/L)", *rows[:4], *rows[2:]))[0].samples.value.tolist() == [2, 3, 4, 5, 6, 7]


def test_a_split_number_stops():
    with pytest.raises(stress.InputError, match="row 3: 1,020"):
        fitted(saved("Date,Flow (m3/d),BOD (mg/L),Notes", *monthly("900,12,", "1,020,13", "950,14,", "800,15,")))


def test_a_struck_cell_and_an_uncalculated_formula_are_named():
    book = openpyxl.Workbook()
    for value in ("BOD (mg/L)", 2, 3, 4, 5):
        book.active.append([value])
    book.active["A3"].font = openpyxl.styles.Font(strike=True)
    book.save("data.xlsx")
    assert "struck through in A3" in fitted("data.xlsx")[1]
    book.active["A4"] = "=A2*2"
    book.save("data.xlsx")
    with pytest.raises(stress.InputError, match=r"never calculated\. Open"):
        fitted("data.xlsx")


def test_a_struck_cell_of_an_ods_workbook_is_named():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="log")
    struck = style.Style(name="struck", family="table-cell")
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    book.styles.addElement(struck)
    book.automaticstyles.addElement(style.Style(name="ce1", family="table-cell", parentstylename="struck"))
    for value in ("BOD (mg/L)", 2, 3, 4, 5):
        row, cell = table.TableRow(), table.TableCell(**({"stylename": "ce1"} if value == 3 else {}))
        cell.addElement(text.P(text=value))
        row.addElement(cell)
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save("data.ods")
    assert "struck through in A3 is" in fitted("data.ods")[1]


def test_struck_cells_of_an_xls_workbook_are_named():
    plain = Path(__file__).parents[1] / "cases" / "files" / "old-workbook.xls"
    # A font's record has its kind, length and height, and then flags of which 8 is a line through it.
    Path("data.xls").write_bytes(re.sub(rb"(?s)(\x31\x00.\x00\xc8\x00)\x00", b"\\1\x08", plain.read_bytes()))
    assert "struck through in A2" in fitted("data.xls", "flow")[1]
    assert "struck" not in fitted(plain, "flow")[1]


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        *(("NTU", "NTU"), ("µS/cm at 25°C", "uS/cm"), ("pH units", "pH units"), ("% saturation", "%")),
        *(("% Sättigung", "%"), ("cells/ml", "cells/mL"), ("gc/L", "copies/L"), ("°dH", "°dH"), ("Zn", "")),
    ],
)
def test_common_units_need_no_option(written, unit):
    found = fitted(saved(f"Date,Result ({written})", *monthly(2, 3, 4, 5)), "Result")[0]
    assert (found.mean, found.unit) == (3.5, unit)


@pytest.mark.parametrize("name", ["Amonio", "Nitrat", "Nitrates", "Nitrato"])
def test_a_name_that_often_means_the_ion_warns(name):
    assert "counted as N." in fitted(saved(f"Date,{name} (mg/L)", *monthly(2, 3, 4, 5)), name)[1]


@pytest.mark.parametrize(
    ("unit", "daily"), [("tcmd", 1000), ("x10³ m3/d", 1000), ("'000 m3/d", 1000), ("MIGD", 4546.09), ("톤/일", 1)]
)
def test_units_of_flow(unit, daily):
    flow = {"file": saved("time (h),flow (" + unit + ")", "0,1", "24,1"), "column": "flow"}
    river = model(inflow=[inflow(flow=flow)], time={"duration": "1 d", "output_step": "1 h"}, dispersion=0)
    assert river.to_dict()["inflow"][0]["flow"]["values"][0] == pytest.approx(daily / 86400)


@pytest.mark.parametrize("heading", ["km", "chainage", "Distance (m)"])
def test_a_distance_is_not_ignored(heading):
    with pytest.raises(stress.InputError, match='head it "at'):
        stress.read_observations(saved(f"{heading},bod (mg/L)", "0.2,2", "0.5,3"), model(inflow=[inflow(bod=1)]))


RESULTS = (2.0, 3.1, 2.6, 4.2, 3.3, 2.8, 3.9, 2.1)


def values_read(file):
    samples = pick_samples(read_monitoring(file, FileOptions(), "BOD"), {"column": "BOD"})
    return list(samples.values), " ".join(samples.series.table.notes + samples.notes)


@pytest.mark.parametrize(("heading", "step"), [("Time (hrs)", 100), ("Time", 100), ("Time", 1 / 24)])
def test_the_clock_times_of_a_single_date(heading, step):
    rows = (f"2024-06-01,{hour * step:g},{hour + 1}" for hour in range(24))
    assert hours(saved(f"Date,{heading},flow (m3/s)", *rows, f"2024-06-01,{24 * step:g},9")) == list(range(25))


@pytest.mark.parametrize(("label", "last"), [("2023-0{}", "2023,24"), ("{}", ",24")])
def test_a_total_with_no_word_is_left_out(label, last):
    rows = (f"{label.format(place)},{value}" for place, value in enumerate(RESULTS, 1))
    values, notes = values_read(saved("Month,BOD (mg/L)", *rows, last))
    assert values == list(RESULTS)
    assert "row 10" in notes


def test_a_sampler_named_max_is_no_maximum():
    rows = map(",".join, zip(["Jo"] * 7 + ["Max"], monthly(*RESULTS), strict=True))
    assert values_read(saved("Sampler,Date,BOD (mg/L)", *rows))[0] == list(RESULTS)


def test_seconds_in_spanish():
    assert split_unit("m3/seg") == ("m3/s", "")
