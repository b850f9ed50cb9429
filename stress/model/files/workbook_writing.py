"""Tables as a workbook in which text stays text, be it =1+1 or 007."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from stress.errors import InputError, shown

Columns = Mapping[str, Sequence[Any]]  # by heading
_MOST_ROWS, _MOST_COLUMNS, _WIDEST = 1_048_575, 16_384, 40


def workbook_bytes(sheets: Mapping[str, Columns]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for title, columns in sheets.items():
        if len(columns) > _MOST_COLUMNS or max(map(len, columns.values())) > _MOST_ROWS:
            limit = f"{_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns"
            raise InputError(f"The sheet {shown(title)} would be past a workbook's limit of {limit}.")

    def cell(sheet: Any, value: Any, font: Any = None) -> Any:
        if not isinstance(value, str):
            return value if value is not None and math.isfinite(value) else None
        if not value:
            return None
        made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        made.data_type, made.number_format = "s", "@"
        if font:
            made.font = font
        return made

    book, file, bold = Workbook(write_only=True), io.BytesIO(), Font(bold=True)
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for number, (heading, values) in enumerate(columns.items(), 1):
            widest = max([len(heading), 9, *(len(each) for each in values[:200] if isinstance(each, str))])
            sheet.column_dimensions[get_column_letter(number)].width = min(widest, _WIDEST) + 2
        sheet.append([cell(sheet, heading, bold) for heading in columns])
        for row in zip(*columns.values(), strict=True):
            sheet.append([cell(sheet, value) for value in row])
    book.save(file)
    return file.getvalue()
