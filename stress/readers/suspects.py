"""Rows that are used as samples, though something about them says that they may be none."""

import heapq
import re
from collections.abc import Collection, Iterator, Mapping

from stress.errors import listed, shown
from stress.readers.agencies import OF_A_FREQUENCY
from stress.readers.harmless import is_harmless
from stress.readers.labels import odd_ones_out
from stress.readers.legends import LIKE_A_CODE
from stress.readers.options import option
from stress.readers.roles import Roles
from stress.readers.table import Column
from stress.readers.timing import Timing

_FAR = 10  # times the greatest of the other values


def doubts_of_rows(
    column: Column, values: Mapping[int, float], roles: Roles, timing: Timing, picked_by: Collection[Column]
) -> list[str]:
    """`values` are those of `column`, by row. Rows that the user picks by their label are wanted."""
    table, found = (
        column.table,
        [*_codes(column, values), *_frequencies(column, values, timing), *_shaded(column, values)],
    )
    first = table.columns[0]
    is_named = any(first in roles[role] for role in ("determinand", "site", "site_name"))
    may_label = first not in (column, *timing.columns, *picked_by) and not is_named and not timing.is_dated.any()
    if may_label and (rows := _unlike(first, values)):
        told = listed((f"{table.row_numbers[row]} ({shown(first.texts[row])})" for row in rows), 5)
        cure = f"If it is none, delete it; or pick the rows by {shown(first.heading or first.label)} with where"
        found.append(f"row {told} is used, though it may be no sample. {cure} (--where)")
    return found


def _codes(column: Column, values: Mapping[int, float]) -> Iterator[str]:
    distinct = set(values.values())
    for text, comment in column.table.doubted_codes.items():
        if float(text.replace(",", ".")) in distinct:
            cure = f"If it means no value, state {option('missing', text)}"
            yield f"{text} is used, though the file says {shown(comment)}. {cure}"
    codes = {value for value in distinct if abs(value) > 9 and LIKE_A_CODE.fullmatch(f"{value:.12g}")}
    codes |= _lone_negative(distinct, column)
    others = distinct - codes
    for code in sorted(codes) if others else ():
        if abs(code) >= _FAR * max(map(abs, others)) or code < 0 <= min(others):
            rows = [row for row, value in values.items() if value == code]
            numbers = listed((column.table.row_numbers[row] for row in rows), 5)
            cure = f"If it means no value, state {option('missing', column.texts[rows[0]])}"
            yield f"{code:.12g} in row {numbers} is used, though it is far from the rest and looks like a code. {cure}"


def _lone_negative(distinct: set[float], column: Column) -> set[float]:
    """A whole number such as -1, further from the least of the others than they are from each other."""
    low = heapq.nsmallest(6, distinct)
    if len(low) < 4 or not (low[0] < 0 <= low[1] and low[0].is_integer()) or (column.unit == "degC" and low[0] > -9):
        return set()
    return {low[0]} if low[1] - low[0] > 2 * (low[-1] - low[1]) / (len(low) - 2) else set()


def _frequencies(column: Column, values: Mapping[int, float], timing: Timing) -> Iterator[str]:
    """Undated values in order of size, beside how often each is met or passed."""
    own, columns = list(values.values()), column.table.columns
    if timing.elapsed or timing.is_dated.any() or len(set(own)) < 3 or sorted(own) not in (own, own[::-1]):
        return
    for other in () if any(each.key == "rank" for each in columns) else columns:
        texts = {other.texts[row] for row in values}
        are_points = all(re.fullmatch(r"(?i)[qp] ?[\d.]+|[\d.]+(?:th| ?%).*", text) for text in texts)
        is_headed = OF_A_FREQUENCY.search(other.heading)
        if other is not column and len(texts) > 1 and (is_headed or (are_points and other is columns[0])):
            found = f"each row counts as one sample, though column {other.label} suggests frequencies or percentiles"
            yield f"{found}. If so, the result is wrong: give the samples themselves, a row for each"


def _shaded(column: Column, rows: Collection[int]) -> Iterator[str]:
    """In their own cells or in the first of their rows."""
    table = column.table
    said = table.shaded.get(table.columns[0].position, {}) | table.shaded.get(column.position, {})
    numbers = [number for row in (rows if said else ()) if (number := table.row_numbers[row]) in said]
    for words in dict.fromkeys(said[number] for number in numbers):
        own = listed((number for number in numbers if said[number] == words), 20)
        cure = "If it is not to be used, clear its value; if it is a non-detect, write < before the number"
        if not is_harmless(words):
            yield f"row {own} is used, though the key to its shading says {shown(words)}. {cure}"


def _unlike(labels: Column, rows: Collection[int]) -> list[int]:
    odd = set(odd_ones_out([labels.texts[row] for row in rows]))
    return [row for row in rows if labels.texts[row] in odd]
