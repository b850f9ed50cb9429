"""Swapped dates, multiples in headings, running totals, and advice that leads to the right value."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import PatternFill
from sheets import VALUES, fitted, loaded, sheet, warned_by

import stress
from stress.readers.swapped_dates import find_swaps

TRUE = [datetime(2023, 1, 4) + timedelta(days=7 * week) for week in range(40)]
LEVELS = [3 + week * 7 % 11 for week in range(40)]
GALLON = 3.785411784e-3


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def damaged(days=TRUE, held=lambda day: day, typed="%d-%m-%Y"):
    return [held(day.replace(month=day.day, day=day.month)) if day.day <= 12 else f"{day:{typed}}" for day in days]


def book(dates):
    return [["Date", "BOD (mg/L)"], *zip(dates, LEVELS, strict=False)]


def text(dates, heading="Date,BOD (mg/L)", values=LEVELS):
    return sheet(heading, values[: len(dates)], first=dates)


def in_months(*months, days=TRUE):
    return [level for day, level in zip(days, LEVELS, strict=True) if day.month in months]


@pytest.mark.parametrize(
    "content",
    [
        book(damaged()),
        book(damaged(typed="%m/%d/%Y")),
        text(damaged()),
        text(damaged(held=lambda day: f"{day:%d/%m/%Y}")),
        text(damaged(held=lambda day: f"{day:%d-%b-%y}")),
        text(damaged(held=lambda day: (day - datetime(1899, 12, 30)).days)),
        text(damaged(held=lambda day: f"{day:%Y-%m-%d}", typed="%Y-%m-%d")),
    ],
    ids=["cells", "month first", "ISO", "slashes", "named months", "serials", "one form"],
)
@pytest.mark.parametrize("options", [{"months": [6, 7]}, {"from_": "2023-06-01", "to": "2023-07-31"}], ids=str)
def test_swapped_dates_are_put_back(content, options):
    found, warned = fitted(content, **options)
    assert found.samples["value"].tolist() == in_months(6, 7)
    assert "swapped back" in warned


def test_swapped_dates_newest_first():
    found, _ = fitted(book(damaged(TRUE[::-1])), months=[6])
    assert found.samples["value"].tolist() == in_months(6, days=TRUE[::-1])


def test_swapped_dates_in_a_series():
    time = {"duration": "200 d", "output_step": "1 d", "start": TRUE[0]}
    found, warned = loaded(book(damaged()), "bod", "BOD", time)
    assert found["times"][:29] == [7 * 86400 * week for week in range(29)]
    assert "swapped back" in warned


@pytest.mark.parametrize(
    "dates",
    [
        sorted(damaged(), key=lambda each: (isinstance(each, str), str(each))),
        [damaged()[row] for row in np.random.default_rng(1).permutation(40)],
        TRUE[:8] + damaged()[8:],
    ],
    ids=["sorted afterwards", "in no order", "partly"],
)
def test_swaps_that_cannot_be_settled_stop_only_what_needs_dates(dates):
    with pytest.raises(stress.InputError, match="may have swapped"):
        fitted(book(dates), months=[6])
    assert fitted(book(dates))[0].n == 40


def test_months_that_became_the_first_days_of_january():
    dates = [datetime(year, 1, month) for year in (2022, 2023) for month in range(1, 13)]
    assert "may have swapped" in fitted(book(dates), from_="2022-01-01")[1]


@pytest.mark.parametrize(
    "dates",
    [
        TRUE,
        [day if day.day <= 12 else f"{day:%d-%m-%Y}" for day in TRUE],
        damaged(held=lambda day: f"{day:%m/%d/%Y}"),
    ],
    ids=["sound", "mended by hand", "saved in the order that swapped them"],
)
def test_sound_dates_are_left_alone(dates):
    found, warned = fitted(book(dates), months=[6, 7])
    assert (found.samples["value"].tolist(), warned) == (in_months(6, 7), "")


def test_sound_records_of_several_sites_are_never_changed_or_refused():
    random, verdicts = np.random.default_rng(2), []
    for _ in range(1000):
        span, count = random.choice([60, 365, 1500]), random.integers(2, 40)
        days = np.concatenate([np.sort(random.integers(0, span, count)) for _ in range(random.integers(1, 6))])
        days = np.datetime64("2020-01-01") + (days if random.random() < 0.7 else random.permutation(days))
        verdicts += [swaps.verdict] if (swaps := find_swaps(days.tolist(), days)) else []
    assert set(verdicts) <= {"possible"}
    assert len(verdicts) < 10


def flow(heading, **options):
    found, warned = loaded([["Date", heading], *zip(TRUE, VALUES, strict=False)], "flow", heading, **options)
    return np.mean(found["values"]) * 86400 / np.mean(VALUES), warned


@pytest.mark.parametrize(
    "heading",
    [
        *("Eff flow, 000 gpd", "Flow 000s gpd", "Flow (000's) gpd", "Flow (gpd) 000s", "Flow gpd (000)"),
        *("flow_000_gpd", "Flow '000 gpd", "Flow (000 gpd)", "Flow in 000s (gpd)", "Flow (000\u2019s) (gpd)"),
    ],
)
def test_three_zeros_are_thousands(heading):
    assert flow(heading) == (pytest.approx(1000 * GALLON), "")


def test_thousands_above_a_row_of_units():
    content = sheet("Date,Flow 000s\n,m3/d", VALUES)
    assert fitted(content, "Flow 000s")[0].distribution["mean"].startswith("4000")


@pytest.mark.parametrize(
    "heading",
    [
        *("Flow lakh L/d", "Flow Tsd. m3/d", "Flow gpd (thousands)", "Flow (m3/d, 000)", "Flow MM gal/d"),
        *("Flow (hundreds) gpd", "Flow 000,000 gpd"),
    ],
)
def test_other_multiples_stop_until_the_unit_is_stated(heading):
    with pytest.raises(stress.InputError, match="unit"):
        flow(heading)
    assert flow(heading, unit="1000 m3/d")[0] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("heading", "word"),
    [
        *(("Flow 10 m3/d", "10"), ("Flow 500 m3/d", "500"), ("Temp 0.1 degC", "0.1"), ("TP 10-3 mg/L", "10-3")),
        *(("Flow ribu m3/d", "ribu"), ("Flow (m3/d) ribu", "ribu"), ("Flow (ribu) (m3/d)", "ribu")),
        *(("Flow (m3/d, ribu)", "ribu"), ("Flow m3/d (tusental)", "tusental"), ("Flow 000s", "000s")),
    ],
)
def test_anything_else_beside_a_unit_is_named(heading, word):
    assert f'"{word}" in ' in fitted([["Date", heading], *zip(TRUE, VALUES, strict=False)], heading)[1]


@pytest.mark.parametrize(
    "heading",
    [
        *("Outfall 001 gpd", "Flow 001 MGD", "Flow rate m3/d", "Flow at Mill Bridge m3/s", "Flow Avon (m3/s)"),
        *("Flow (m3/d) daily average", "Well 10 (gpm)", "BOD 5 mg/L", "BOD (mg/L) Avon", "Final effluent m3/d"),
        *("E. coli per 100 mL", "Discharge 01646500 cfs", "Flow 2023 m3/d"),
    ],
)
def test_ordinary_headings_are_quiet(heading):
    assert fitted([["Date", heading], *zip(TRUE, VALUES, strict=False)], heading)[1] == ""


def test_a_word_that_tells_columns_apart_is_a_name():
    assert fitted(sheet("Date,Flow Avon m3/s,Flow Tame m3/s", VALUES, VALUES[::-1]), "Flow Avon")[1] == ""


TOTALS = (458_000 + 100 * np.cumsum(LEVELS)).tolist()
DATES = [f"{day:%Y-%m-%d}" for day in TRUE]


@pytest.mark.parametrize(
    "heading", ["Flow totaliser m3/d", "Flow meter reading (m3)", "Cumulative flow", "Zählerstand"]
)
@pytest.mark.parametrize(
    "values", [TOTALS, TOTALS[:25] + [each - TOTALS[24] for each in TOTALS[25:]]], ids=["", "reset"]
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_running_total_stops(heading, values, step):
    content = text(DATES[::step], f"Date,{heading}", values[::step])
    with pytest.raises(stress.InputError, match="running total"):
        fitted(content, heading)
    with pytest.raises(stress.InputError, match="running total"):
        loaded(content, "flow", heading, {"duration": "9 d", "output_step": "1 d", "start": TRUE[0]})


def test_a_flow_that_only_rises_is_doubted():
    assert "running total" in fitted(text(DATES, "Date,Flow (m3/d)", TOTALS), "Flow")[1]
    assert fitted(text(DATES, "Date,Flow from totaliser (m3/d)"), "Flow from totaliser")[1] == ""


def test_signs_that_compare_with_a_permit_are_no_qualifiers():
    content = sheet("Date,Value,Permit value,Condition", VALUES, "3.5", [*"<<>>><"])
    found, warned = fitted(content, "Value")
    assert (found.censored, found.mean) == (0, pytest.approx(4))
    assert "compare each result" in warned
    assert fitted(content, "Value", qualifier="none")[1] == ""


def test_non_detects_beside_a_permit_are_applied_unless_turned_off():
    content = sheet("Date,Value,Cond,Permit value", VALUES, [*"<====="], "6")
    assert fitted(content, "Value")[0].censored == 1
    found, warned = fitted(content, "Value", qualifier="none")
    assert (found.censored, warned) == (0, "")


def test_a_quoted_blank_among_numbers_is_no_ditto():
    content = sheet("Date,BOD", [2, 3, '""""""', 5, 7, 3])
    found, warned = fitted(content)
    assert (found.n, found.mean, "taken as empty" in warned) == (5, pytest.approx(4), True)
    assert fitted(content, missing='""')[1] == ""


def test_mixed_units_point_to_the_column_of_determinands():
    rows = [(day, *each) for day in DATES[:6] for each in (("EC", "uS/cm"), ("NH4+", "mgN/L"), ("pH", "-"))]
    content = [["Datum", "Symbool", "Eenheid", "Resultaat"], *((*row, n) for row, n in zip(rows, LEVELS, strict=False))]
    with pytest.raises(stress.InputError, match='--where "Symbool='):
        fitted(content, "Resultaat")
    assert fitted(content, "Resultaat", where={"Symbool": "NH4+"})[0].mean == pytest.approx(np.mean(LEVELS[1:18:3]))


@pytest.mark.parametrize("code", ["#-1", "#1"])
def test_a_marked_number_may_be_missing(code):
    content = sheet("Date,BOD", [2, 3, code, 5, 7, 3])
    with pytest.raises(stress.InputError, match=f'--missing "{code}"'):
        fitted(content)
    assert fitted(content, missing=code)[0].mean == pytest.approx(4)


@pytest.mark.parametrize(("heading", "odd"), [("Temp (degC)", 72), ("pH", 71), ("BOD (mg/L)", 217)])
def test_the_row_of_a_wild_value_is_named(heading, odd):
    content = text(DATES, f"Date,{heading}", [*LEVELS[:9], odd, *LEVELS[10:]])
    assert "row 11 is used" in fitted(content, heading)[1]
    assert fitted(content, heading, missing=odd)[1] == ""


def test_a_key_names_the_rows_that_it_shades():
    workbook = openpyxl.Workbook()
    cells = workbook.active
    for row in book(TRUE):
        cells.append(row)
    for place in ("B7", "B17", "E3"):
        cells[place].fill = PatternFill("solid", fgColor="FFFF00")
    workbook.save("plain.xlsx")
    assert warned_by(lambda: stress.fit("plain.xlsx", "BOD"))[1] == ""
    cells["E2"], cells["F3"] = "Key", "failed QC"
    workbook.save("keyed.xlsx")
    warned = warned_by(lambda: stress.fit("keyed.xlsx", "BOD"))[1]
    assert 'row 7, 17 is used, though the key to its shading says "failed QC"' in warned
    assert "marks" not in warned


@pytest.mark.parametrize(("remark", "factor"), [("reported as NO3 from here", 1.1), ("new lab", 20)])
def test_a_remark_may_speak_for_the_rows_below(remark, factor):
    notes = [remark if row == 30 else "" for row in range(40)]
    values = [level * (factor if row >= 30 else 1) for row, level in enumerate(LEVELS)]
    content = sheet("Date,Nitrate (mg/L as N),Notes", values, notes, first=DATES)
    assert "rows 32 to 41 are used like those above" in fitted(content, "Nitrate")[1]
    mended = [f"{level * 4.4268:.4f} mg/L as NO3" if row >= 30 else level for row, level in enumerate(LEVELS)]
    found, _ = fitted(sheet("Date,Nitrate (mg/L as N),Notes", mended, notes, first=DATES), "Nitrate")
    assert found.mean == pytest.approx(np.mean(LEVELS), 1e-3)
