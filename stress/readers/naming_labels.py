"""Labels that name what was measured, whatever the heading above them."""

import re
from functools import lru_cache

from stress.readers.agencies import DETERMINANDS, OF_A_RESULT
from stress.readers.cells import is_missing
from stress.readers.headings import split_heading, units_in
from stress.readers.spelling import IONS, basis_in, join_unit, plain_text, split_unit
from stress.readers.table import Column, Table

_ROWS_TRIED, _MOST_NAMES, _LONGEST = 2000, 500, 80
# These speak of a determinand, and are not its name.
_ABOUT_ONE = re.compile(r"note|comment|remark|method|reason|purpose|group|suite|categor|class|limit|treat|preserv|dos")


@lru_cache(2**12)
def is_determinand(label: str) -> bool:
    return len(label) <= _LONGEST and DETERMINANDS.search(plain_text(label).replace("_", " ")) is not None


def is_bare_result(column: Column) -> bool:
    """Whether its heading says that it holds results, and not what of."""
    return bool(OF_A_RESULT.search(column.key)) and not is_determinand(column.name)


def find_determinands(table: Table, free: list[Column]) -> list[Column]:
    """Of the `free` columns, the one that names what each row's result is of, if no column of results does."""
    if not any(is_bare_result(each) and each.has_numbers for each in table.columns):
        return []
    if any(is_determinand(each.name) and each.has_numbers for each in table.columns):
        return []
    shares = {column: _share_named(column) for column in free if not _ABOUT_ONE.search(column.key)}
    return [max(shares, key=shares.__getitem__)] if max(shares.values(), default=0) > 0.5 else []


def _share_named(column: Column) -> float:
    cells = (row[column.position] for row in column.table.rows[:_ROWS_TRIED])
    labels = [cell for cell in cells if isinstance(cell, str) and not is_missing(cell)]
    names = set(labels)
    if len(names) > _MOST_NAMES or len(labels) <= 0.8 * min(len(column.table), _ROWS_TRIED):
        return 0.0
    return sum(map(is_determinand, names)) / len(names)


@lru_cache(2**12)
def unit_in_label(label: str) -> str:
    """With what it is counted as. "Outfall N" and "Dose 5 mg/L" say neither."""
    unit, basis = split_unit(split_heading(label).unit)
    said = [split_unit(each) for each in units_in(label)]
    if not any(unit == own for own, _ in said):
        unit, basis = said[0] if len(said) == 1 and "/" in said[0][0] else ("", "")
    basis = basis or basis_in(label)
    is_meant = unit or basis in IONS or is_determinand(label) or re.search(r"(?i)\bas ", label)
    return join_unit(unit, basis) if is_meant else ""
