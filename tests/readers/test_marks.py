"""What sets some rows or a second column apart is never passed over, whatever its words."""

import re
import shlex
import tomllib
import warnings
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment

import stress
from support import inflow, model

VALUES = [2.1, 3.4, 1.8, 2.9, 4.2, 2.5, 3.1, 1.6, 2.2, 3.8, 2.7, 3.3]
DAYS = [f"2023-{month:02}-{month + 12}" for month in range(1, 13)]
NAMES = [f"S{number}" for number in range(101, 113)]
OTHERS = VALUES[:4] + VALUES[5:]
HEADER = "Date,BOD (mg/L)"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(heading, *columns):
    """A column that is one text has it in every row."""
    count = max(len(each) for each in columns if not isinstance(each, str))
    rows = zip(*([each] * count if isinstance(each, str) else each for each in columns), strict=True)
    Path("data.csv").write_text("".join(f"{','.join(map(str, row))}\n" for row in [[heading], *rows]), encoding="utf-8")
    return "data.csv"


def but_one(usual, odd, place=4):
    cells = [usual] * 12 if isinstance(usual, str) else list(usual)
    cells[place] = odd
    return cells


def warned_by(call):
    with warnings.catch_warnings(record=True, action="always") as raised:
        found = call()
    return found, " ".join(text for each in raised if not re.search("is rough|poorly", text := str(each.message)))


def fitted(path, column="BOD", **options):
    return warned_by(lambda: stress.fit(path, column, **options))


def advised(message):
    """The first `where`, as a model and as the command line would give it."""
    stated, flags = re.search(r"(where = \{.*?\} \}) \((--where .*?\")\)", message).groups()
    return tomllib.loads(stated)["where"], shlex.split(flags)[1::2]


MARKS = [
    ("Probenart", "Stichprobe", "Blindwert"),
    ("Huomautus", "", "alle määritysrajan"),
    ("Notes", "", "probe out of water, I think"),
    ("Status", "Final", "Cancelled"),
    ("Bad data", "0", "1"),
    ("D_BOD", "1", "0"),
    ("Kode", "1", "7"),
    ("Validé", "oui", ""),
    ("Mark", "", "*"),
    ("Project", "Routine", "Proficiency test"),
    *(("Sample ID", NAMES, odd) for odd in ("CRM", "Std 10", "S105r")),
    ("Nr", range(12), "Kontroll"),
]


@pytest.mark.parametrize(("heading", "usual", "odd"), MARKS)
def test_a_mark_is_named_and_the_advice_leaves_it_out(heading, usual, odd):
    path = saved(f"{HEADER},{heading}", DAYS, VALUES, but_one(usual, f'"{odd}"'))
    found, warned = fitted(path)
    assert found.n == 12
    assert f'("{heading}") has "{odd}" (row 6)' in warned
    for where in advised(warned):
        found, again = fitted(path, where=where)
        assert (found.samples.value.tolist(), again) == (OTHERS, "")
    assert fitted(path, where={heading: "*"})[1] == ""


@pytest.mark.parametrize(("heading", "usual", "odd"), MARKS)
def test_a_marked_value_that_is_far_from_the_rest_stops_the_reading(heading, usual, odd):
    with pytest.raises(stress.InputError, match="plainly differ"):
        fitted(saved(f"{HEADER},{heading}", DAYS, but_one(VALUES, 14), but_one(usual, f'"{odd}"')))


def test_a_model_leaves_rows_out():
    path = saved(f"{HEADER},Sample", DAYS, but_one(VALUES, 14), but_one(NAMES, "LCS"))
    stated = {"dist": "empirical", "file": path, "column": "BOD", "where": {"Sample": {"not": "LCS"}}}
    assert sorted(model(inflow=[inflow(bod=stated)]).to_dict()["inflow"][0]["bod"]["values"]) == sorted(OTHERS)


def test_an_odd_name_on_the_date_of_another_stops_the_reading():
    with pytest.raises(stress.InputError, match="on dates that other rows have"):
        fitted(saved(f"{HEADER},Sample", but_one(DAYS, DAYS[3]), VALUES, but_one(NAMES, "AQC")))


def test_a_dated_summary_among_names_is_left_out():
    found, warned = fitted(saved(f"{HEADER},Sample", DAYS, VALUES, but_one(NAMES, "Geomean")))
    assert found.samples.value.tolist() == OTHERS
    assert "row 6" in warned


def test_the_advice_makes_non_detects():
    path = saved(f"{HEADER},Uwagi", DAYS, VALUES, but_one("", '"poniżej granicy, LOQ"'))
    found, warned = fitted(path, qualifier=re.search(r'qualifier = "(.*?)"', fitted(path)[1])[1])
    assert (found.censored, warned) == (1, "")


@pytest.mark.parametrize(
    ("heading", "usual", "odd"),
    [
        ("Result type", "Detect", "Non-detect"),
        ("Prefix", "", "less than"),
        ("Below DL", "N", "Y"),
        ("BLQ", "", "x"),
        ("<LOD", "no", "yes"),
        ("Above DL", "TRUE", "FALSE"),
        ("Quantified", "yes", "no"),
        ("bod_cens", "FALSE", "TRUE"),
    ],
)
def test_plain_columns_of_non_detects(heading, usual, odd):
    found, warned = fitted(saved(f"{HEADER},{heading}", DAYS, VALUES, but_one(usual, odd)))
    assert (found.n, found.censored, warned) == (12, 1, "")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Taken by", ["Ann", "Bob", "Ann"] * 4),
        ("Init", ["JB", "KL", "MN"] * 4),
        ("Sample", NAMES),
        ("Sample", list("ABCDEFGHIJKL")),
        ("Notes", but_one("", "heavy rain overnight")),
        ("Conditions", ["sunny", "overcast", "rain"] * 4),
        ("E. coli", [0, 1, 0, 0, 3, 0, 0, 0, 12, 0, 0, 0]),
        ("Zinc", but_one("ND", "3")),
        ("BOD load (kg/d)", [3 * value for value in VALUES]),
        ("QC", "Pass"),
        ("State of value", "40"),
    ],
)
def test_ordinary_columns_bring_no_warning(heading, cells):
    found, warned = fitted(saved(f"{HEADER},{heading}", DAYS, VALUES, cells))
    assert (found.n, warned) == (12, "")


DILUTED = [round(value * factor, 2) for value, factor in zip(VALUES, [1, 2, 5] * 4, strict=True)]


@pytest.mark.parametrize("heading", ["Final Result", "ApprovedValue", "Endergebnis"])
def test_a_column_of_final_results_stops_the_reading(heading):
    path = saved(f"Date,Parameter,Result,{heading},Unit", DAYS, "BOD", VALUES, DILUTED, "mg/L")
    with pytest.raises(stress.InputError, match="could hold the results"):
        fitted(path)
    assert fitted(path, heading, determinand="BOD")[0].samples.value.tolist() == DILUTED


@pytest.mark.parametrize("others", [DILUTED, but_one("", 3.9)])
def test_other_columns_that_could_hold_the_results_are_named(others):
    long = fitted(saved("Date,Parameter,Result,Uusinta,Unit", DAYS, "BOD", VALUES, others, "mg/L"))
    wide = fitted(saved(f"{HEADER},BOD uusinta", DAYS, VALUES, others))
    assert all("could hold the results" in warned for _, warned in (long, wide))


@pytest.mark.parametrize(
    ("site", "slip"), [("SW1", "SW 1"), ("SW1", "SW01"), ("SW10", "SW1O"), ("Mill Bridge", "Mill Brigde")]
)
def test_a_near_spelling_is_named(site, slip):
    path = saved(f"{HEADER},Site", DAYS, VALUES, but_one(site, slip))
    for options in ({"site": site}, {"where": {"Site": site}}):
        assert f'also has "{slip}" (1)' in fitted(path, **options)[1]


@pytest.mark.parametrize(("site", "other"), [("SW1", "SW11"), ("Outfall A", "Outfall B"), ("Influent", "Effluent")])
def test_another_site_is_no_near_spelling(site, other):
    assert fitted(saved(f"{HEADER},Site", DAYS, VALUES, but_one(site, other)), site=site)[1] == ""


def test_dates_with_the_year_first():
    path = saved(HEADER, [f"24-03-{day}" for day in range(20, 32)], VALUES)
    found, warned = fitted(path, from_="2024-03-26")
    assert found.samples.value.tolist() == VALUES[6:]
    assert "with the year first" in warned


def test_dates_that_could_have_the_year_first():
    path = saved(HEADER, [day[2:] for day in DAYS], VALUES)
    assert '"year-first"' in fitted(path)[1]
    found, warned = fitted(path, dates="year-first", from_="2023-07-01")
    assert (found.samples.value.tolist(), warned) == (VALUES[6:], "")


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("Date", [f"{day[8:]}/{day[5:7]}/23" for day in DAYS]),
        ("Date", [f"09:30 {day}" for day in DAYS]),
        ("Month", [f"{month}-23" for month in re.findall("...", "JanFebMarAprMayJunJulAugSepOctNovDec")]),
        ("Year,DOY", [f"2023,{15 + 30 * month}" for month in range(12)]),
    ],
)
def test_forms_of_dates(heading, dates):
    found, warned = fitted(saved(f"{heading},BOD (mg/L)", dates, VALUES), from_="2023-07-01")
    assert (found.samples.value.tolist(), warned) == (VALUES[6:], "")


@pytest.mark.parametrize("date", ["2032-05-17", "2022-05-17", "2023-05-17*", "2023-05-17 QC"])
def test_an_odd_date_is_named(date):
    assert f'"{date}"' in fitted(saved(HEADER, but_one(DAYS, date), VALUES))[1]


def test_levels_below_the_datum_bring_no_warning():
    found, warned = fitted(saved("Date,Level (m)", DAYS, [round(value - 3, 1) for value in VALUES]), "Level")
    assert (found.n, warned) == (12, "")


def test_a_zone_that_may_change_its_clocks_is_named():
    path = saved(f"Timezone,(UTC-05:00) Eastern Time\n\n{HEADER}", DAYS, VALUES)
    assert "summer time" in fitted(path, from_="2023-01-01")[1]
    assert fitted(path, from_="2023-01-01", time_zone="America/New_York")[1] == ""


def test_a_title_with_another_unit_is_named():
    found, warned = fitted(saved(f"All results in ug/L\n{HEADER}", DAYS, VALUES))
    assert found.unit == "mg/L"
    assert "All results in ug/L" in warned


def test_notes_on_cells_and_partly_struck_text_are_named():
    book = openpyxl.Workbook()
    for row in [["Date", "BOD (mg/L)"], *zip(DAYS, VALUES, strict=True)]:
        book.active.append(row)
    book.active["B3"].comment = Comment("under the limit", "Ann")
    book.active["B5"] = CellRichText(TextBlock(InlineFont(strike=True), "1"), "2.9")
    book.save("data.xlsx")
    warned = fitted("data.xlsx")[1]
    assert 'B3 ("under the limit")' in warned
    assert "struck through in B5" in warned


def observed(heading, *columns):
    river = model(inflow=[inflow(bod=2)])
    path = saved(f"reach,date,bod (mg/L),{heading}", river.to_dict()["reach"][0]["name"], DAYS, VALUES, *columns)
    return warned_by(lambda: stress.read_observations(path, river)["at"].tolist())


ONCE = ["200", *[""] * 5, "500", *[""] * 5]


def test_a_distance_that_is_given_once_for_each_site():
    places, warned = observed("site,at (m)", ["Bridge"] * 6 + ["Weir"] * 6, ONCE)
    assert places == [200] * 6 + [500] * 6
    assert "takes the distance" in warned


@pytest.mark.parametrize(
    ("heading", "cells", "said"),
    [("at (m)", ONCE, "the outlet or the place above"), ("Location", ["0.2 km", "0.5 km"] * 6, "holds distances")],
)
def test_places_that_are_in_doubt_stop_the_reading(heading, cells, said):
    with pytest.raises(stress.InputError, match=said):
        observed(heading, cells)


@pytest.mark.parametrize(("heading", "cells"), [("at (m)", but_one("200", "")), ("site", "Bridge"), ("Lat", "51.2")])
def test_the_outlet_is_not_taken_in_silence(heading, cells):
    assert "outlet" in observed(heading, cells)[1]
