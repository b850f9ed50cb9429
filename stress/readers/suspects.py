"""Rows that are used as samples, though something about them says that they may be none."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from stress.errors import listed, shown
from stress.readers.agencies import DISOWNED, SAYS_BELOW
from stress.readers.gap_codes import LIKE_A_CODE
from stress.readers.labels import TOTAL, odd_ones_out
from stress.readers.options import option
from stress.readers.qualifiers import FLAGS
from stress.readers.roles import Roles
from stress.readers.strays import columns_of_notes
from stress.readers.table import Column
from stress.readers.timing import Timing

_ROWS_TRIED = 5000
_FAR = 10  # times the greatest of the other values


def doubts_of_rows(
    column: Column, values: Mapping[int, float], roles: Roles, timing: Timing, picked_by: Collection[Column]
) -> list[str]:
    """`values` are those of `column`, by row. Rows that the user picks by their label are wanted."""
    table, found = column.table, [*_codes(column, values), *_worded_limits(column, values, roles)]
    labelled = [(each, _disowned(each, values)) for each in columns_of_notes(table)]
    first = table.columns[0]
    is_named = any(first in roles[role] for role in ("determinand", "site", "site_name"))
    if first is not column and not is_named and first not in timing.columns and not timing.is_dated.any():
        labelled.append((first, _unlike(first, values)))
    for labels, rows in labelled:
        if rows and labels not in picked_by:
            told = listed((f"{table.row_numbers[row]} ({shown(labels.texts[row])})" for row in rows), 5)
            cure = f"If it is none, delete it; or pick the rows by {shown(labels.heading or labels.label)} with where"
            found.append(f"row {told} is used, though it may be no sample. {cure} (--where)")
    return found


def _codes(column: Column, values: Mapping[int, float]) -> Iterator[str]:
    distinct = set(values.values())
    for text, comment in column.table.doubted_codes.items():
        if float(text.replace(",", ".")) in distinct:
            cure = f"If it means no value, state {option('missing', text)}"
            yield f"{text} is used, though the file says {shown(comment)}. {cure}"
    codes = {value for value in distinct if abs(value) > 9 and LIKE_A_CODE.fullmatch(f"{value:.12g}")}
    others = distinct - codes
    for code in sorted(codes) if others else ():
        if abs(code) >= _FAR * max(map(abs, others)) or code < 0 <= min(others):
            rows = [row for row, value in values.items() if value == code]
            numbers = listed((column.table.row_numbers[row] for row in rows), 5)
            cure = f"If it means no value, state {option('missing', column.texts[rows[0]])}"
            yield f"{code:.12g} in row {numbers} is used, though it is far from the rest and looks like a code. {cure}"


def _worded_limits(values: Column, rows: Collection[int], roles: Roles) -> Iterator[str]:
    """Words for a non-detect, in a column that is not read as any result's qualifier."""
    read = {each for role in (*FLAGS, "attached", "note", "limit_detail") for each in roles.get(role, [])}
    tried = [values.table.rows[row] for row in islice(rows, _ROWS_TRIED)]
    for column in values.table.columns:
        if column is not values and column not in read and not column.unit:
            cells = {row[column.position] for row in tried}
            if said := sorted(cell for cell in cells if len(str(cell)) > 8 and SAYS_BELOW.search(str(cell))):
                codes = f"{column.heading or column.lettered}={','.join(said)}"
                cure = f"If it marks its limits, state {option('qualifier', codes)}"
                yield f"column {column.label} has {shown(said[0])}, which is not applied. {cure}"


def _disowned(notes: Column, rows: Collection[int]) -> list[int]:
    texts = {notes.texts[row] for row in rows}
    totals = set(filter(TOTAL.fullmatch, texts)) if len(texts) > 1 else set()
    marked = totals | set(filter(DISOWNED.search, texts))
    return [row for row in rows if notes.texts[row] in marked]


def _unlike(labels: Column, rows: Collection[int]) -> list[int]:
    odd = set(odd_ones_out([labels.texts[row] for row in rows]))
    return [row for row in rows if labels.texts[row] in odd]
