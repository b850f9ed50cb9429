"""The sheets of an xls workbook."""

import io
import unicodedata
from collections.abc import Iterator
from functools import partial
from typing import Any

from stress.readers.cells import Cell
from stress.readers.formats import as_shown
from stress.readers.grid import SMALL_SHEET, Grid, Sheet, collect
from stress.readers.superscripts import join_runs


def xls_sheets(content: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    for each in book.sheets():
        yield Sheet(each.name, not each.visibility, partial(_read_sheet, each), each.nrows < SMALL_SHEET)


def _read_sheet(sheet: Any, name: str) -> Grid:
    rows = collect(name, ([_value(cell, sheet.book) for cell in row] for row in sheet.get_rows()))
    grid = Grid(name, rows, merged=[(left, top, bottom - 1) for top, bottom, left, _ in sheet.merged_cells])
    fonts = {place for place, font in enumerate(sheet.book.font_list) if font.struck_out}
    for row, cells in enumerate(sheet.get_rows()) if fonts else ():
        for column, cell in enumerate(cells):
            runs = sheet.rich_text_runlist_map.get((row, column), ())
            if cell.value != "" and fonts & {sheet.book.xf_list[cell.xf_index].font_index, *(font for _, font in runs)}:
                grid.struck.append((row + 1, column))
    for (row, column), runs in sheet.rich_text_runlist_map.items():
        cell = sheet.cell(row, column)
        starts, own = zip((0, sheet.book.xf_list[cell.xf_index].font_index), *runs, strict=True)
        pieces = (cell.value[start:end] for start, end in zip(starts, (*starts[1:], None), strict=True))
        raised = (sheet.book.font_list[font].escapement == 1 for font in own)
        grid.rows[row][column] = join_runs(zip(pieces, raised, strict=True))
    grid.remarks = [(row + 1, column, note.text) for (row, column), note in sheet.cell_note_map.items()]
    return grid


def _value(cell: Any, book: Any) -> Cell:
    import xlrd

    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return as_shown(cell.value, style.format_str if style else "")
        case xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
    return unicodedata.normalize("NFC", cell.value)
