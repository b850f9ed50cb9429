"""The sheets of a workbook, in any of its formats."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence

from stress.errors import InputError, shown, suggestion
from stress.readers.cells import fold, is_datum, is_number, texts_in
from stress.readers.grid import LARGEST_FILE, Grid, Sheet
from stress.readers.ods import ods_sheets
from stress.readers.xls import xls_sheets
from stress.readers.xlsx import xlsx_sheets

_ZIP, _COMPOUND = WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(
    content: bytes, name: str, sheet: str | None, preferred: Sequence[str], *, with_notes: bool
) -> dict[str, Grid]:
    """The sheet that is asked for, or else one with a preferred name, or else all that are not hidden.

    With `with_notes`, each has the words of any other sheet that holds little else.
    """
    try:
        with warnings.catch_warnings():
            # It warns of styles and validation rules that it drops, which do not bear on the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = list(_open(content, name))
            wanted = {fold(each) for each in ([sheet] if sheet else preferred)}
            chosen = [each for each in sheets if each.title == sheet]
            chosen = chosen or [each for each in sheets if fold(each.title) in wanted]
            if sheet and not chosen:
                offer = suggestion(sheet, (each.title for each in sheets))
                raise InputError(f"{name}: has no sheet {shown(sheet)}. {offer}")
            chosen = chosen or [each for each in sheets if each.is_visible]
            searched = [each for each in sheets if with_notes and each.is_visible and each.is_small]
            read = {each.title: each.read(f"{name}, sheet {shown(each.title)}") for each in {*chosen, *searched}}
            notes = {each.title: _notes_in(read[each.title]) for each in searched if len(sheets) > 1}
            for own in chosen:
                read[own.title].elsewhere = [row for title in notes if title != own.title for row in notes[title]]
            return {each.title: read[each.title] for each in chosen}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file can fail anywhere in the layers of these libraries.
        kind = "xlsx or ods workbook" if content.startswith(_ZIP) else "xls workbook, or has a password"
        raise InputError(f"{name}: is not a sound {kind} ({error}). Open it and save it again.") from None


def _notes_in(grid: Grid) -> list[list[str]]:
    """Nothing if it has a table of results, whose titles speak of that table."""
    rows = [texts for row in grid.rows if (texts := texts_in(row))]
    records = sum(sum(map(is_datum, row)) > 1 or (len(row) <= 2 and is_number(row[-1])) for row in rows)
    return [] if 3 * records > len(rows) else [*rows, *([line] for line in grid.boxes)]


def _open(content: bytes, name: str) -> Iterator[Sheet]:
    if content.startswith(_COMPOUND):
        return xls_sheets(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile unpacks no more than the sizes stated here, so a false one gains nothing.
        if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
            raise InputError(f"{name}: unpacks to more than the limit of {LARGEST_FILE // 10**6} MB. Save it as CSV.")
        members = archive.namelist()
    if any(re.fullmatch(r"xl/workbook\d*\.xml", member) for member in members):
        return xlsx_sheets(content)
    if "content.xml" in members:
        return ods_sheets(content)
    raise InputError(f"{name}: is an archive but no xlsx or ods workbook. Unzip it, or save it as xlsx or CSV.")
