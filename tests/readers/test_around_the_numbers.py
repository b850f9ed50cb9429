"""What a workbook says around its numbers: tiers of headings, raised marks, notes, formats and merged cells."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from odf import number, opendocument, style, table, text
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from sheets import DAYS, VALUES, fitted, hours, loaded, sheet, warned_by

import stress
from stress.readers.xls import _read_sheet


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def from_book(heading, values=VALUES, dress=lambda page: None, notes=(), column=None, **options):
    book = openpyxl.Workbook()
    for row in [["Date", heading], *zip(DAYS, values, strict=True)]:
        book.active.append(row)
    dress(book.active)
    page = book.create_sheet("Notes")
    for row in notes:
        page.append(row)
    book.save("data.xlsx")
    return warned_by(lambda: stress.fit("data.xlsx", column or str(heading).split()[0], **options))


def raised(before, mark, after=""):
    return CellRichText(before, TextBlock(InlineFont(vertAlign="superscript"), mark), *filter(None, [after]))


def test_a_name_in_two_tiers_of_headings_is_not_guessed():
    content = ",Ca,TOC,Cl,0.07\n" + sheet("Date,mg/l,mg/l,mg/l,Ca", VALUES, "1", "1", "0.2")
    with pytest.raises(stress.InputError, match=r'"Ca \(column B\)", mg/L; "Ca \(column E\)"'):
        fitted(content, "Ca")
    for name, mean in (("Ca (column B)", 4), ("TOC", 1)):
        found, _ = fitted(content, name)
        assert (found.mean, found.unit) == (mean, "mg/L")


def test_a_name_in_another_row_brings_a_warning():
    content = ",Ca,TOC,Cl\n" + sheet("Date,first,second,third,Ca", VALUES, "1", "1", VALUES)
    assert "another row gives that name to column B" in fitted(content, "Ca")[1]


@pytest.mark.parametrize("cell", [raised("2", "1"), "2¹", "¹2"])
def test_a_footnote_mark_is_no_digit(cell):
    found, warned = from_book("TSS (mg/L)", [cell, *VALUES[1:]], lambda page: page.append(["1 Held too long"]))
    assert found.mean == 4
    assert 'row 2 is read without its footnote mark ¹ ("1 Held too long")' in warned


def test_a_power_is_no_footnote_mark():
    with pytest.raises(stress.InputError, match="must be a number"):
        from_book("TSS (mg/L)", [raised("10", "3"), *VALUES[1:]])
    for heading, unit in ((raised("flow (m", "3", "/s)"), "m3/s"), (raised("TSS (mg L", "-1", ")"), "mg/L")):
        found, warned = from_book(heading)
        assert (found.unit, warned) == (unit, "")


def test_marks_and_scales_in_ods():
    book, page = opendocument.OpenDocumentSpreadsheet(), table.Table(name="log")
    up, thousands = style.Style(name="up", family="text"), number.NumberStyle(name="N1")
    up.addElement(style.TextProperties(textposition="super 58%"))
    thousands.addElement(number.Number(displayfactor=1000))
    for each in (up, thousands, style.Style(name="k", family="table-cell", datastylename="N1")):
        book.automaticstyles.addElement(each)
    for value in ["TSS (mg/L)", *VALUES]:
        row, words = table.TableRow(), text.P(text=str(value))
        cell = table.TableCell(valuetype="float", value=7000, stylename="k") if value == 7 else table.TableCell()
        if value == 2:
            words.addElement(text.Span(stylename="up", text="1"))
        cell.addElement(words)
        row.addElement(cell)
        page.addElement(row)
    book.spreadsheet.addElement(page)
    book.save("data.ods")
    found, warned = warned_by(lambda: stress.fit("data.ods", "TSS"))
    assert found.mean == 4
    assert "footnote mark" in warned
    assert "as its format shows it" in warned


def test_marks_in_xls():
    """No library that is at hand writes one, so this stands for what xlrd gives."""
    cell = SimpleNamespace(ctype=1, value="121", xf_index=0)
    fonts = [SimpleNamespace(struck_out=0, escapement=each) for each in (0, 1)]
    book = SimpleNamespace(font_list=fonts, xf_list=[SimpleNamespace(font_index=0)])
    page = SimpleNamespace(book=book, merged_cells=[], cell_note_map={}, rich_text_runlist_map={(0, 0): [(2, 1)]})
    page.get_rows, page.cell = lambda: [[cell]], lambda *_: cell
    assert _read_sheet(page, "").rows == [["12¹"]]


def noted(words):
    return lambda page: setattr(page["B1"], "comment", Comment(words, "me"))


@pytest.mark.parametrize(
    "where",
    [
        {"notes": [["Nitrate is reported as NO3, not as N"]]},
        {"notes": [["Nitrate is reported as NO3"]], "sheet": "Sheet"},
        {"notes": [["Column", "Meaning", "Unit"], ["Nitrate", "nitrate as NO3", "mg/L"]]},
        {"dress": noted("as NO3, not N")},
    ],
)
def test_a_basis_is_applied_wherever_it_is_stated(where):
    found, warned = from_book("Nitrate (mg/L)", **where)
    assert found.unit == "mg/L as NO3"
    assert "says of it" not in warned


def test_a_basis_beside_a_method():
    content = sheet("Date,Total P (mg/L)", VALUES) + '\n"Hach method 8190, results read as PO4 3-"\n'
    assert "read as PO4" in fitted(content, "Total P")[1]  # its heading counts it as P
    assert fitted(content.replace("Total P", "Phosphate"), "Phosphate")[0].unit == "mg/L as PO4"


@pytest.mark.parametrize(
    "where",
    [
        {"notes": [["All results are in ug/L"]]},
        {"dress": noted("ug/L")},
        {"notes": [["Zinc", "dissolved", "ug/L"], ["BOD", "five days", "mg/L"]]},
    ],
)
def test_a_unit_is_applied_wherever_it_is_stated(where):
    assert from_book("Zinc", **where)[0].unit == "ug/L"


@pytest.mark.parametrize(
    ("heading", "where", "words"),
    [
        ("BOD (mg/L)", {"notes": [["BOD: incubator faulty in March"]]}, "incubator faulty"),
        ("BOD (mg/L)", {"dress": noted("seeded twice")}, "seeded twice"),
        ("BOD (mg/L)", {"dress": noted("ug/L")}, "BOD: ug/L"),
        ("BOD¹ (mg/L)", {"dress": lambda page: page.append(["¹ after settling"]), "column": "BOD"}, "after settling"),
        ("Nitrate (mg/L as N)", {"dress": noted("as NO3")}, "Nitrate: as NO3"),
    ],
)
def test_other_words_about_a_column_are_quoted(heading, where, words):
    assert words in from_book(heading, **where)[1].partition("says of it")[2]


@pytest.mark.parametrize(
    "notes",
    [
        [["Kept by the works laboratory"], ["TSS was not measured in May"], ["BOD is in mg/L"]],
        [["Column", "Meaning", "Unit"], ["BOD", "Biochemical oxygen demand", "mg/L"], ["Zn", "Zinc", "ug/L"]],
    ],
)
def test_ordinary_notes_bring_no_warning(notes):
    assert not from_book("BOD (mg/L)", notes=notes)[1]


def test_dashes_of_any_length_follow_their_legend():
    content = (
        sheet("Date,BOD (mg/L)", ["--", *VALUES[1:]]) + "\nDashes indicate less than the reporting limit of 2 mg/L\n"
    )
    assert fitted(content)[0].censored == 1


def weeks(label, figure, heading="Day", count=8):
    values, lines = np.random.default_rng(1).lognormal(2, 0.6, (count, 5)).round(1), [f"Date,{heading},BOD (mg/L)"]
    for week, own in enumerate(values.tolist()):
        days = [datetime(2024, 4, 1) + timedelta(7 * week + day) for day in range(7)]
        lines += [f"{day:%Y-%m-%d},{day:%a},{value}" for day, value in zip(days, own, strict=False)]
        lines.append(f"{days[-1]:%Y-%m-%d},{label},{figure(own)}")
    return "\n".join(lines), values.mean()


@pytest.mark.parametrize(
    ("label", "figure", "count"), [("Max", max, 2), ("Wk max", max, 2), ("Høyest", max, 8), ("Sun", min, 8)]
)
def test_dated_extremes_are_no_samples(label, figure, count):
    content, mean = weeks(label, figure, count=count)
    found, warned = fitted(content)
    assert (found.n, found.mean) == (5 * count, pytest.approx(mean))
    assert f"left out {count} " in warned


def test_another_word_among_the_days_is_a_mark():
    assert '"Peak"' in fitted(weeks("Peak", lambda own: own[0] + 0.3)[0])[1]
    assert not fitted(weeks("Sun", lambda own: round(own[0] + 0.3, 1))[0])[1]


@pytest.mark.parametrize(("form", "mean"), [("0.00,", 4), ('0.0,"k"', 4000), ("#,##0", 4000)])
def test_a_format_that_scales(form, mean):
    def dress(page):
        for cell in page["B"]:
            cell.number_format = form

    found, warned = from_book("flow (ML/d)", [1000 * each for each in VALUES], dress)
    assert (found.mean, "format" in warned) == (mean, mean == 4)


def test_a_merged_value_counts_once():
    found, warned = from_book("BOD (mg/L)", dress=lambda page: page.merge_cells("B2:B4"))
    assert (found.n, "2 merged" in warned) == (4, True)


def test_a_factor_of_dilution_and_too_much_oxygen_bring_warnings():
    assert "not multiplied" in fitted(sheet("Date,BOD (mg/L),Dilution factor", VALUES, [1, 10, 5] * 2))[1]
    assert not fitted(sheet("Date,BOD (mg/L),Dilution factor", VALUES, "1"))[1]
    assert "not between 0 and 30" in fitted(sheet("Date,DO (mg/L)", [9, 8, 9, 88, 91, 85]), "DO")[1]


def test_l_after_a_concentration_is_a_non_detect():
    found, _ = fitted(sheet("日期,氨氮(mg/L)", ["0.025L", *VALUES[1:]]), "氨氮")
    assert (found.n, found.censored, found.unit) == (6, 1, "mg/L")


def test_a_later_header_may_change_the_basis():
    later = sheet(
        "Date,Nitrate (mg/L as NO3)", [4.427 * each for each in VALUES], first=[f"2025{day[4:]}" for day in DAYS]
    )
    found, _ = fitted(sheet("Date,Nitrate (mg/L as N)", VALUES) + "\n" + later, "Nitrate")
    assert (found.n, found.mean) == (12, pytest.approx(4, rel=1e-3))


def test_a_unit_after_the_headings_or_in_a_label():
    content = (
        "Datum;Wert;Station: 12;Durchfluss in l/s;Fehlwerte: -777\n13.01.2024;1,5\n14.01.2024;-777\n15.01.2024;2,5\n"
    )
    assert loaded(content, "flow", "Wert")[0]["values"] == pytest.approx([0.0015, 0.0025])
    found, _ = loaded(sheet("_time,result,table,_value,_field", "_result", "0", VALUES, "flow_ls"), "flow", "_value")
    assert np.mean(found["values"]) == pytest.approx(0.004)


def test_spanish_dates_and_a_wrong_clock():
    assert hours("agno,mes,dia,flow (m3/s)\n2024,6,1,2\n2024,6,2,3\n") == ([0, 24], "")
    content = "Logger clock is 1 hour fast\ntime,flow (m3/s)\n2024-06-01 00:00,2\n2024-06-02 00:00,3\n"
    assert "1 hour fast" in hours(content)[1]
