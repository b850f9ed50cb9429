"""Words in headings, titles, offsets and number formats that change what the numbers mean."""

from datetime import timedelta

import openpyxl
import pytest
from sheets import DAYS, VALUES, fitted, saved, sheet, warned_by

import stress
from stress.analysis.comparison.observations import read_observations
from stress.errors import InputError
from stress.readers.zones import stated_zone
from support import inflow, model


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "heading", "words"),
    [
        ("ammonia", "Ammonia (un-ionised) (mg/L as N)", "un-ionised"),
        ("ammonia", "Ammonia (free) mg/L", "free"),
        ("BOD", "BOD (influent)", "influent"),
        ("BOD", "BOD (mg/L) permit limit", "permit limit"),
        ("BOD", "BOD (mg/L; influent)", "influent"),
        ("BOD", "BOD (20 day) (mg/L)", "20 day"),
        ("DO", "DO [deficit] (mg/L)", "deficit"),
        ("Zinc", "Zinc (dissolved) (ug/L)", "dissolved"),
    ],
)
def test_a_dropped_word_is_named_unless_the_whole_heading_is_given(name, heading, words):
    content = sheet(f"date,{heading}", VALUES)
    assert f'{words}", so it may not be plain' in fitted(content, name)[1]
    assert not fitted(content, heading)[1]


@pytest.mark.parametrize(
    "heading",
    [
        "BOD (5 day) (mg/L)",
        "BOD (ATU) mg/L",
        "BOD (final effluent) (mg/L)",
        "Ammonia (total) (mg/L as N)",
        "Ammonia (NH3-N) (mg/L)",
        "Ammonia (as N) (mg/L)",
        "Oxygen (dissolved) (mg/L)",
        "Dissolved oxygen (DO) (mg/L)",
        "Suspended solids (TSS) (mg/L)",
        "Zinc (Zn) (ug/L)",
        "Flow (m3/s) daily mean",
        "Level (m above datum)",
    ],
)
def test_harmless_words_bring_no_warning(heading):
    assert not fitted(sheet(f"date,{heading}", VALUES), heading.split(" (")[0])[1]


@pytest.mark.parametrize("other", ["Total ammonia (mg/L as N)", "NH4-N (mg/L)", "Ammonia mg/L"])
def test_a_qualified_column_is_not_preferred_to_another(other):
    river = model(inflow=[inflow(ammonia=1)])
    reach = river.to_dict()["reach"][0]["name"]
    heading = "Ammonia (un-ionised)" + ("" if other == "Ammonia mg/L" else " (mg/L)")
    content = sheet(f"date,reach,{other},{heading}", reach, VALUES, [each / 50 for each in VALUES])
    with pytest.raises(InputError, match=r"un-ionised|could be any"):
        fitted(content, "ammonia")
    with pytest.raises(InputError, match=r"un-ionised|could be any"):
        read_observations(saved(content), river)
    assert warned_by(lambda: read_observations("data.csv", river, columns={"ammonia": other}))[0].value.mean() == 4


@pytest.mark.parametrize(
    ("line", "hours"),
    [
        ("UTC Offset (minutes): 600", 10),
        ("UTC offset: -300 min", -5),
        ("utc_offset_seconds,19800", 5.5),
        ("Offset from UTC (hours): -8", -8),
        ("GMT offset [h] = 9.5", 9.5),
        ("UTC offset: -0500", -5),
        ("UTC offset: (UTC-06:00)", -6),
        ("UTC offset: 0", 0),
        ("UTC offset: -300", None),
        ("UTC offset: 5", None),
        ("UTC offset: see the log", None),
        ("Time zone: UTC difference 600", None),
    ],
)
def test_an_offset_is_applied_or_doubted(line, hours):
    zone, doubt = stated_zone([], [line])
    assert (zone and zone.utcoffset(None), bool(doubt)) == (
        (None, True) if hours is None else (timedelta(hours=hours), False)
    )


@pytest.mark.parametrize(("title", "is_named"), [("Storm tank overflow", True), ("Projected", True), ("Rain", False)])
def test_a_title_among_like_values_is_named(title, is_named):
    rows = [["date", "BOD (mg/L)"], *map(list, zip(DAYS, VALUES, strict=True))]
    rows.insert(4, [title])
    assert (title in fitted(rows)[1]) == is_named
    assert fitted(rows, where={"block": 1})[0].n == 3


def formatted(heading, values, styles, *more):
    book = openpyxl.Workbook()
    book.active.append(["date", heading, *(["unit"] if more else [])])
    for row, (day, value, style) in enumerate(zip(DAYS, values, styles, strict=True), 2):
        book.active.append([day, value, *more])
        book.active.cell(row, 2).number_format = style
    book.save("data.xlsx")
    return warned_by(lambda: stress.fit("data.xlsx", heading, dist="normal"))


def test_a_format_gives_the_unit():
    found, warned = formatted("Total P", VALUES, ['0 "µg/L"', r"0.0\ \u\g\/\L"] * 3)
    assert (found.unit, found.mean, warned) == ("ug/L as P", pytest.approx(4), "")
    found, warned = formatted("Flow (L/s)", [2, 3, 4, 5, 25.2, 10.8], ['0.0 "L/s"'] * 4 + ['0.0 "m³/h"'] * 2)
    assert (found.unit, found.mean) == ("L/s", pytest.approx(4))
    assert "7 is read in m3/h" in warned


def test_a_format_that_is_not_applied_is_named():
    found, warned = formatted("BOD", VALUES, ['0 "ug/L"'] * 6, "mg/L")
    assert found.unit == "mg/L"
    assert "its format shows ug/L" in warned
    assert 'without the "est"' in formatted("BOD (mg/L)", VALUES, ["0.0"] * 5 + ['0.0 "est"'])[1]
    plain = ["0.00E+00", "#,##0.0_);[Red](#,##0.0)", '_(* #,##0_);_(* (#,##0);_(* "-"??_);_(@_)', '0 "mg/l"', "@", "0"]
    assert not formatted("BOD (mg/L)", VALUES, plain)[1]


def test_nil_is_a_non_detect_once_a_limit_is_given():
    content = sheet("date,BOD (mg/L)", [2, "nil", 4, 5, "Nil", 3])
    assert fitted(content, detection_limit=1)[0].censored == 2
    with pytest.raises(InputError, match="must be a number"):
        fitted(content)


def test_rows_counted_two_ways_are_not_told_to_share_a_unit():
    values, labs = [2, 3, 4, 5, 7 * 4.427, 3 * 4.427], ["Works (as N)"] * 4 + ["ALS (as NO3)"] * 2
    assert '"Expressed as"' in fitted(sheet("date,Nitrate (mg/L),Lab", values, labs), "Nitrate")[1]
    mended = sheet("date,Nitrate (mg/L),Lab,Expressed as", values, labs, ["N"] * 4 + ["NO3"] * 2)
    assert fitted(mended, "Nitrate", dist="normal")[0].mean == pytest.approx(4, rel=1e-3)
