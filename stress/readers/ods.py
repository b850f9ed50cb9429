"""The sheets of an OpenDocument workbook."""

import contextlib
import io
import re
import unicodedata
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Any

from stress.readers.cells import Cell
from stress.readers.grid import Grid, Sheet, as_shown, check_size


def ods_sheets(content: bytes) -> Iterator[Sheet]:
    from odf import opendocument, style, table

    # The library prints a part that it cannot parse, and carries on with what it had read by then.
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        book = opendocument.load(io.BytesIO(content))
    if printed.getvalue():
        raise ValueError("its XML is damaged")
    looks = book.automaticstyles.getElementsByType(style.TableProperties)
    hidden = {_stated(each.parentNode)["name"] for each in looks if _stated(each).get("display") == "false"}
    struck = _struck_styles(book)
    for each in book.spreadsheet.getElementsByType(table.Table):
        about = _stated(each)
        yield Sheet(about["name"], about.get("style-name") not in hidden, partial(_read_sheet, each, struck))


def _stated(element: Any) -> dict[str, str]:
    return {name: value for (_, name), value in element.attributes.items()}


def _struck_styles(book: Any) -> set[str]:
    """A style that says nothing of a line through its text is as its parent."""
    from odf import style

    found: set[str] = set()
    styles = [each for part in (book.styles, book.automaticstyles) for each in part.getElementsByType(style.Style)]
    for each in styles:
        lines = [_stated(text).get("text-line-through-style") for text in each.getElementsByType(style.TextProperties)]
        line, about = next(filter(None, lines), None), _stated(each)
        if line != "none" and (line or about.get("parent-style-name") in found):
            found.add(about["name"])
    return found


def _read_sheet(sheet: Any, struck: set[str], name: str) -> Grid:
    """Runs of like rows and cells are stored once, and the empty ones that fill the sheet are never laid out."""
    from odf import table, text

    grid, top, count = Grid(name, []), 0, 0
    defaults: list[str | None] = []  # the style of each column's cells
    for about in map(_stated, sheet.getElementsByType(table.TableColumn)):
        defaults += [about.get("default-cell-style-name")] * min(int(about.get("number-columns-repeated", 1)), 16_384)
    for row in sheet.getElementsByType(table.TableRow):
        cells: list[Cell] = []
        left, height = 0, int(_stated(row).get("number-rows-repeated", 1))
        for cell in (each for each in row.childNodes if each.tagName.endswith("table-cell")):
            about = _stated(cell)
            value, width = _value(cell, about), int(about.get("number-columns-repeated", 1))
            if value != "":
                check_size(name, top + height, count + (left + width) * height)
                cells += [""] * (left - len(cells)) + [value] * width
                if (span := int(about.get("number-rows-spanned", 1))) > 1:
                    grid.merged.append((left, top, top + span - 1))
                for note in (each for each in cell.childNodes if each.tagName == "office:annotation"):
                    grid.remarks.append((top + 1, left, " ".join(map(str, note.getElementsByType(text.P)))))
                if struck:
                    own = about.get("style-name") or _stated(row).get("default-cell-style-name")
                    parts = {_stated(each).get("style-name") for each in cell.getElementsByType(text.Span)}
                    for column in range(left, left + width):
                        if struck & {*parts, *([own] if own else defaults[column : column + 1])}:
                            grid.struck += [(top + down + 1, column) for down in range(height)]
            left += width
        if cells:
            grid.rows += [[] for _ in range(top - len(grid.rows))] + [cells.copy() for _ in range(height)]
        top, count = top + height, count + len(cells) * height
    return grid


def _value(cell: Any, about: dict[str, str]) -> Cell:
    from odf.teletype import extractText

    text = "\n".join(extractText(each) for each in cell.childNodes if each.tagName == "text:p")
    if text.startswith(("#", "Err:")):
        return text
    if "value" in about:
        return as_shown(float(about["value"]), "0%" if about.get("value-type") == "percentage" else text[:1])
    if "date-value" in about:
        return datetime.fromisoformat(about["date-value"])
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", about.get("time-value", "")):
        return f"{int(clock[1]):02}:{int(clock[2]):02}:{float(clock[3]):06.3f}"
    return about["boolean-value"] == "true" if "boolean-value" in about else unicodedata.normalize("NFC", text)
