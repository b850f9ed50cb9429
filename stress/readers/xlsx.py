"""The sheets of an xlsx workbook."""

import html
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from stress.readers.cells import Cell
from stress.readers.formats import as_shown
from stress.readers.grid import Grid, Sheet, collect
from stress.readers.superscripts import join_runs

_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_STYLED = re.compile(rb'<c r="([A-Z]+\d+)"[^>]*? s="(\d+)"')
_STRIKE = re.compile(rb'<strike(?: val="(?:1|true)")? ?/?>')
_RAISED = re.compile(rb'<vertAlign val="superscript"')
_SMALL = 200_000  # bytes of a sheet's markup
_STRINGS = "xl/sharedStrings.xml"
UNCALCULATED = "#a formula that was never calculated: open the workbook and save it"


def xlsx_sheets(content: bytes) -> Iterator[Sheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    for each in book.worksheets:
        is_small = archive.getinfo(each._worksheet_path).file_size < _SMALL
        yield Sheet(each.title, each.sheet_state == "visible", partial(_read_sheet, each, archive), is_small)


def _read_sheet(sheet: Any, archive: zipfile.ZipFile, name: str) -> Grid:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    # Some programs state a wrong extent, and the rows past it would be lost.
    sheet.reset_dimensions()
    grid = Grid(name, collect(name, ([_value(cell) for cell in row] for row in sheet.iter_rows())))
    if any(font.strike for font in sheet.parent._fonts):
        filled = (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)
        grid.struck = [(cell.row, cell.column - 1) for cell in filled if cell.font.strike]
    # In its quick mode openpyxl shows merged cells, and formulas with no stored value, as empty.
    markup = archive.read(sheet._worksheet_path)
    for place in _UNCALCULATED.findall(markup):
        row, column = coordinate_to_tuple(place.decode())
        grid.rows[row - 1][column - 1] = UNCALCULATED
    for extent in _MERGED.findall(markup):
        left, top, _, bottom = range_boundaries(extent.decode())
        grid.merged.append((left - 1, top - 1, bottom - 1))
    for place, _ in _rich_texts(archive, markup, _STRIKE):
        row, column = coordinate_to_tuple(place.decode())
        grid.struck.append((row, column - 1))
    for place, rich in _rich_texts(archive, markup, _RAISED):
        row, column = coordinate_to_tuple(place.decode())
        runs = re.findall(rb"<r>.*?</r>", rich, re.DOTALL)
        grid.rows[row - 1][column - 1] = join_runs((_words(run), bool(_RAISED.search(run))) for run in runs)
    fills = {b"%d" % place: style.fillId for place, style in enumerate(sheet.parent._cell_styles) if style.fillId > 1}
    for place, style in _STYLED.findall(markup) if fills else ():
        if style in fills:
            row, column = coordinate_to_tuple(place.decode())
            grid.shades[row, column - 1] = fills[style]
    for place, text in _notes(archive, sheet._worksheet_path):
        row, column = coordinate_to_tuple(place)
        grid.remarks.append((row, column - 1, text))
    for drawing in _linked(archive, sheet._worksheet_path, "drawing"):
        for box in re.findall(rb"<(?:xdr:)?txBody>.*?</(?:xdr:)?txBody>", drawing, re.DOTALL):
            grid.boxes += filter(None, map(_words, box.split(b"</a:p>")))
    return grid


def _rich_texts(archive: zipfile.ZipFile, markup: bytes, look: re.Pattern[bytes]) -> list[tuple[bytes, bytes]]:
    """The place and the markup of each cell in whose text some run has a font of its own with this look."""
    shared = archive.read(_STRINGS) if _STRINGS in archive.namelist() else b""
    if not look.search(shared) and not look.search(markup):
        return []
    texts = {b"<v>%d</v>" % place: text for place, text in enumerate(re.split(rb"<si\b", shared)[1:])}
    cells = re.findall(rb'<c r="([A-Z]+\d+)"[^>]*t="(?:s|inlineStr)"[^>/]*>(.*?)</c>', markup, re.DOTALL)
    return [(place, text) for place, content in cells if look.search(text := texts.get(content.strip(), content))]


def _words(markup: bytes) -> str:
    return html.unescape(b"".join(re.findall(rb"<(?:a:)?t(?: [^>]*)?>([^<]*)", markup)).decode().replace("\r\n", "\n"))


def _linked(archive: zipfile.ZipFile, path: str, kind: str) -> list[bytes]:
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.xml.constants import REL_NS

    members = archive.namelist()
    links = get_dependents(archive, get_rels_path(path)) if get_rels_path(path) in members else None
    targets = [link.target for link in links.find(f"{REL_NS}/{kind}")] if links else []
    return [archive.read(target) for target in targets if target in members]


def _notes(archive: zipfile.ZipFile, path: str) -> Iterator[tuple[str, str]]:
    from openpyxl.comments.comment_sheet import CommentSheet
    from openpyxl.xml.functions import fromstring

    for markup in _linked(archive, path, "comments"):
        for place, note in CommentSheet.from_tree(fromstring(markup)).comments:
            yield place, " ".join(note.text.removeprefix(f"{note.author}:").split())


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, str):
        return unicodedata.normalize("NFC", value or "")
    return as_shown(value, cell.number_format) if cell.data_type == "n" else value
