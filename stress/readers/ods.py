"""The sheets of an OpenDocument workbook."""

import contextlib
import io
import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from stress.readers.cells import Cell
from stress.readers.formats import Scaled, as_shown
from stress.readers.grid import SMALL_SHEET, Grid, Sheet, check_size
from stress.readers.superscripts import join_runs


class _Looks(NamedTuple):
    """The names of the styles that bear on a cell's meaning."""

    struck: set[str]
    raised: set[str]
    scaled: dict[str, float]  # with what a number is divided by to be shown


def ods_sheets(content: bytes) -> Iterator[Sheet]:
    from odf import opendocument, style, table

    # The library prints a part that it cannot parse, and carries on with what it had read by then.
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        book = opendocument.load(io.BytesIO(content))
    if printed.getvalue():
        raise ValueError("its XML is damaged")
    looks = book.automaticstyles.getElementsByType(style.TableProperties)
    hidden = {_stated(each.parentNode)["name"] for each in looks if _stated(each).get("display") == "false"}
    struck = _text_styles(book, "text-line-through-style", "(?!none)")
    styles = _Looks(struck, _text_styles(book, "text-position", "super|[1-9]"), _scaling_styles(book))
    for each in book.spreadsheet.getElementsByType(table.Table):
        about = _stated(each)
        is_visible, is_small = about.get("style-name") not in hidden, len(each.childNodes) < SMALL_SHEET
        yield Sheet(about["name"], is_visible, partial(_read_sheet, each, styles), is_small)


def _stated(element: Any) -> dict[str, str]:
    return {name: value for (_, name), value in element.attributes.items()}


def _in_styles(book: Any, kind: Any) -> list[Any]:
    return [each for part in (book.styles, book.automaticstyles) for each in part.getElementsByType(kind)]


def _scaling_styles(book: Any) -> dict[str, float]:
    from odf import number, style

    factors = {
        _stated(each.parentNode)["name"]: factor
        for each in _in_styles(book, number.Number)
        if (factor := float(_stated(each).get("display-factor", 1))) > 1
        if not any(map(str.isalpha, str(each.parentNode)))
    }
    styles = map(_stated, _in_styles(book, style.Style))
    return {each["name"]: factors[own] for each in styles if (own := each.get("data-style-name", "")) in factors}


def _text_styles(book: Any, key: str, wanted: str) -> set[str]:
    """A style that says nothing of this property of its text is as its parent."""
    from odf import style

    found: set[str] = set()
    for each in _in_styles(book, style.Style):
        stated = [_stated(text).get(key) for text in each.getElementsByType(style.TextProperties)]
        own, about = next(filter(None, stated), None), _stated(each)
        if re.match(wanted, own) if own else about.get("parent-style-name") in found:
            found.add(about["name"])
    return found


def _read_sheet(sheet: Any, looks: _Looks, name: str) -> Grid:
    """Runs of like rows and cells are stored once, and the empty ones that fill the sheet are never laid out."""
    from odf import table, text

    grid, top, count = Grid(name, []), 0, 0
    defaults: list[str] = []  # the style of each column's cells
    for about in map(_stated, sheet.getElementsByType(table.TableColumn)):
        defaults += [about.get("default-cell-style-name", "")] * min(
            int(about.get("number-columns-repeated", 1)), 16_384
        )
    for row in sheet.getElementsByType(table.TableRow):
        cells: list[Cell] = []
        left, height = 0, int(_stated(row).get("number-rows-repeated", 1))
        for cell in (each for each in row.childNodes if each.tagName.endswith("table-cell")):
            about = _stated(cell)
            value, width = _value(cell, about, looks.raised), int(about.get("number-columns-repeated", 1))
            if value != "":
                check_size(name, top + height, count + (left + width) * height)
                own = about.get("style-name") or _stated(row).get("default-cell-style-name")
                styles = [own or "".join(defaults[column : column + 1]) for column in range(left, left + width)]
                scaled = looks.scaled if isinstance(value, float) else {}
                cells += [""] * (left - len(cells))
                cells += [Scaled(value / scaled[each]) if each in scaled else value for each in styles]
                if (span := int(about.get("number-rows-spanned", 1))) > 1:
                    grid.merged.append((left, top, top + span - 1))
                for note in (each for each in cell.childNodes if each.tagName == "office:annotation"):
                    grid.remarks.append((top + 1, left, " ".join(map(str, note.getElementsByType(text.P)))))
                if looks.struck:
                    parts = {_stated(each).get("style-name") for each in cell.getElementsByType(text.Span)}
                    for column, each in enumerate(styles, left):
                        if looks.struck & {*parts, each}:
                            grid.struck += [(top + down + 1, column) for down in range(height)]
            left += width
        if cells:
            grid.rows += [[] for _ in range(top - len(grid.rows))] + [cells.copy() for _ in range(height)]
        top, count = top + height, count + len(cells) * height
    return grid


def _runs(element: Any, raised: set[str], *, is_raised: bool = False) -> Iterator[tuple[str, bool]]:
    for each in element.childNodes:
        if each.nodeType != each.ELEMENT_NODE:
            yield each.data, is_raised
        elif each.tagName in ("text:s", "text:tab", "text:line-break"):
            yield (
                {"text:tab": "\t", "text:line-break": "\n"}.get(each.tagName, " " * int(_stated(each).get("c", 1))),
                False,
            )
        else:
            yield from _runs(each, raised, is_raised=is_raised or _stated(each).get("style-name") in raised)


def _style_of(text: str) -> str:
    """A format that would show a number as this text."""
    parts = re.fullmatch(r"([<>]?)\D*\d(?:[\d.,'\s]|[eE][-+]?\d)*(.*)", text)
    return f'{parts[1]}0"{parts[2]}"' if parts else ""


def _value(cell: Any, about: dict[str, str], raised: set[str]) -> Cell:
    text = "\n".join(join_runs(_runs(each, raised)) for each in cell.childNodes if each.tagName == "text:p")
    if text.startswith(("#", "Err:")):
        return text
    if "value" in about:
        return as_shown(float(about["value"]), "0%" if about.get("value-type") == "percentage" else _style_of(text))
    if "date-value" in about:
        return datetime.fromisoformat(about["date-value"])
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", about.get("time-value", "")):
        return f"{int(clock[1]):02}:{int(clock[2]):02}:{float(clock[3]):06.3f}"
    return about["boolean-value"] == "true" if "boolean-value" in about else text
