"""The sheets of an xlsx workbook."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from stress.errors import InputError, shown, suggestion
from stress.readers.cells import Cell, fold
from stress.readers.grid import LARGEST_FILE, Grid, collect

_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_PERCENT_FORMAT = re.compile(r"[0#.,]+ ?%")
UNCALCULATED = "#a formula that was never calculated: open the workbook and save it"


def read_sheets(content: bytes, name: str, sheet: str | None, preferred: Sequence[str]) -> dict[str, Grid]:
    """The sheet that is asked for, or else one with a preferred name, or else all that are not hidden."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            _check_archive(archive, name)
            # It warns of styles and validation rules that it drops, which do not bear on the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            wanted = {fold(each) for each in ([sheet] if sheet else preferred)}
            chosen = [each for each in book.worksheets if each.title == sheet]
            chosen = chosen or [each for each in book.worksheets if fold(each.title) in wanted]
            if sheet and not chosen:
                raise InputError(f"{name}: has no sheet {shown(sheet)}. {suggestion(sheet, book.sheetnames)}")
            chosen = chosen or [each for each in book.worksheets if each.sheet_state == "visible"]
            return {each.title: _read_sheet(each, archive, f"{name}, sheet {shown(each.title)}") for each in chosen}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file can fail anywhere in the zip, XML and openpyxl layers.
        raise InputError(f"{name}: is not a sound xlsx workbook ({error}). Open it and save it again.") from None


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    # zipfile unpacks no more than the sizes stated here, so a false one gains nothing.
    if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
        raise InputError(f"{name}: unpacks to more than the limit of {LARGEST_FILE // 10**6} MB. Save it as CSV.")
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", member) for member in archive.namelist()):
        raise InputError(f"{name}: is an archive but no xlsx workbook. Unzip it, or save it as xlsx or CSV.")


def _read_sheet(sheet: Any, archive: zipfile.ZipFile, name: str) -> Grid:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    # Some programs state a wrong extent, and the rows past it would be lost.
    sheet.reset_dimensions()
    grid = Grid(name, collect(name, ([_value(cell) for cell in row] for row in sheet.iter_rows())))
    # In its quick mode openpyxl shows merged cells, and formulas with no stored value, as empty.
    markup = archive.read(sheet._worksheet_path)
    for place in _UNCALCULATED.findall(markup):
        row, column = coordinate_to_tuple(place.decode())
        grid.rows[row - 1][column - 1] = UNCALCULATED
    for extent in _MERGED.findall(markup):
        left, top, _, bottom = range_boundaries(extent.decode())
        grid.merged.append((left - 1, top - 1, bottom - 1))
    return grid


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, str):
        return unicodedata.normalize("NFC", value or "")
    if cell.data_type == "n":
        style = cell.number_format
        if _PERCENT_FORMAT.match(style):
            return f"{100 * value:.14e} %"
        # Laboratories mark a non-detect with a format that shows "<" before the number.
        if re.match(r'["\\]?<', style):
            return f"<{value:.14e}"
    return value
