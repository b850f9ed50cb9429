"""Rows that sit among the samples without being any: totals, limits, blanks and rejected results."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from stress.errors import InputError, listed, shown
from stress.readers.agencies import DISOWNED, REJECTED, RULED_OUT_BY, UNUSABLE
from stress.readers.cells import Cell, is_missing, squeeze, text_of, truth_of
from stress.readers.dates import MONTHS
from stress.readers.labels import TOTAL, is_summary
from stress.readers.roles import Roles
from stress.readers.spelling import is_known_unit, split_unit
from stress.readers.table import Column, Table
from stress.readers.timing import Timing

_CONTROL = re.compile(r"(?i)(?:field|trip|lab|method|equipment|matrix)[ _-](?:blank|spike)\b.{0,12}")
_COUNTS_ROWS = re.compile(r"date|day|week|month|year|id|no|sample(?:_no)?|번호|일|월")
_PERIOD = re.compile(r"\d{4}(?: ?\D ?\d\d(?:\d\d)?)?|\d\d?[-/]\d{4}|[A-Za-z]{3,9}[- ]\d{4}|.*\d{4}.* \W .*\d{4}.*")
_PERSON = re.compile(r"(?:\w+_)?(?:sampler|analyst|operator|technician|collector|observer|staff|initials|by)(?:_name)?")
_SPAN = r"(?:(?:week|month|quarter|year)ly|annual|(?:[2-9]|\d\d+)[- ](?:day|month))"
_STATISTIC = r"(?:average|avg|mean|median|geomean|total|max(?:imum)?|min(?:imum)?)"
_OF_A_PERIOD = re.compile(rf"(?i)(?:{_SPAN}(?: \w+)? {_STATISTIC}|{_STATISTIC},? {_SPAN})(?: ?\(.*\)| of .*)?")
_NAME = re.compile(r"(?i)[a-z]{2,3}\.?")
_ROWS_TRIED = 20_000
_WIDEST_SHEET = 40


def find_strays(
    values: Column, rows: Sequence[int], roles: Roles, timing: Timing, picked_by: Collection[Column]
) -> dict[str, list[int]]:
    """By the reason for leaving them out. Rows that the user picks by their label are wanted, whatever it is."""
    reasons: dict[int, str] = {}
    for column, labels in _marks(values, rows, roles):
        if labels and column not in picked_by:
            marked = (row for row in rows if column.texts[row] in labels)
            if _PERSON.fullmatch(column.key):  # Max took a sample on that day
                marked = (row for row in marked if not (timing.is_dated[row] and _NAME.fullmatch(column.texts[row])))
            reasons |= {row: f"marked {shown(column.texts[row])} in {shown(column.heading)}" for row in marked}
    reasons |= _undated(values, rows, timing)
    found = defaultdict(list)
    for row, reason in sorted(reasons.items()):
        found[reason].append(row)
    return found


def _marks(values: Column, rows: Sequence[int], roles: Roles) -> list[tuple[Column, set[str]]]:
    """Columns, and the labels in each that mark a row as no sample."""
    table, found = values.table, []
    for column in roles["status"]:
        pattern = UNUSABLE.get(squeeze(column.name), UNUSABLE[""])
        found.append((column, {text for text in {column.texts[row] for row in rows} if re.fullmatch(pattern, text)}))
    for column in roles.get("qualifier", []):
        for heading, code in REJECTED.items():
            if re.fullmatch(heading, squeeze(column.name)):
                found.append(
                    (column, {text for text in {column.texts[row] for row in rows} if re.fullmatch(code, text)})
                )
    for column in table.columns:
        for answer, words in RULED_OUT_BY.items():
            if re.fullmatch(rf"(?:(?:is|data|sample|result|{re.escape(values.key)})_)?(?:{words})", column.key):
                found.append((column, {text for text in set(column.texts) if truth_of(text) is answer}))
    for column in columns_of_notes(table):
        notes = Counter(column.texts[row] for row in rows)
        totals = {text for text in notes if (total := TOTAL.fullmatch(text)) and not total["rest"]}
        totals = totals if 2 * sum(map(notes.__getitem__, totals)) < len(rows) else set()
        found.append((column, totals | set(filter(DISOWNED.fullmatch, notes))))
    understood = {column for role, columns in roles.items() if role not in ("other", "date") for column in columns}
    understood -= {*roles["site"], *roles["site_name"]} & set(table.columns[:1])
    # Only a sheet that people keep has such rows, and it is neither very wide nor very long.
    for column in table.columns[:12] if len(rows) <= _ROWS_TRIED else table.columns[:1]:
        if column is not values and column not in understood and column not in columns_of_notes(table):
            counts = Counter(table.rows[row][column.position] for row in rows)
            # Elsewhere than among the rows' own names, "Total" may be a fraction and "Standard" a method.
            names_rows = (
                column is table.columns[0] or 2 * len(counts) > len(rows) > 3 or _COUNTS_ROWS.fullmatch(column.key)
            )
            labels = {
                text_of(cell): count
                for cell, count in counts.items()
                if isinstance(cell, str)
                if _CONTROL.fullmatch(cell) or ((names_rows or " " in cell.strip()) and is_summary(cell.strip()))
            }
            means = {text_of(cell): count for cell, count in counts.items() if _OF_A_PERIOD.fullmatch(str(cell))}
            for each in (labels, means, _unlike_the_rest(column, counts)):
                found.append((column, set(each) if 2 * sum(each.values()) < len(rows) else set()))
    return found


def columns_of_notes(table: Table) -> list[Column]:
    """A laboratory's download, which is wider, has columns that say outright what each row is."""
    words = re.compile("note|comment|bemerkung|kommentar|opmerking|observa[cç]")
    return [each for each in table.columns if words.search(each.key)] if len(table.columns) <= _WIDEST_SHEET else []


def _unlike_the_rest(column: Column, counts: Counter[Cell]) -> dict[str, int]:
    """Where a column numbers the rows or names their months, its other words, such as "Design"."""
    if not _COUNTS_ROWS.fullmatch(column.key):
        return {}
    texts = {text_of(cell): count for cell, count in counts.items() if not is_missing(cell)}
    words = {
        text: count for text, count in texts.items() if not re.search(r"\d", text) and text[:3].lower() not in MONTHS
    }
    is_plain = all(text.isdigit() or text[:3].lower() in MONTHS for text in texts if text not in words)
    return words if is_plain else {}


def _undated(values: Column, rows: Sequence[int], timing: Timing) -> dict[int, str]:
    if timing.day is None or timing.elapsed or not (is_dated := timing.is_dated[list(rows)]).any():
        return {}
    texts = timing.day.texts
    periods = [row for row in rows if _PERIOD.fullmatch(texts[row])]
    reasons = dict.fromkeys(periods if 2 * len(periods) < is_dated.sum() else (), "dated by a period, among days")
    undated = [row for row, dated in zip(rows, is_dated.tolist(), strict=True) if not dated]
    for row in undated:
        unit = split_unit(values.texts[row])[0]
        if unit and is_known_unit(unit) and unit != split_unit(values.unit)[0]:
            cure = "Put each unit's rows in a file of their own, or add a column of units"
            raise InputError(values.fault(row, f"found the unit {shown(values.texts[row])} among the values. {cure}"))
    # A slip such as 31/02/2024 still marks a sample, and so does a blank where most rows leave the date to one above.
    blanks = {row for row in undated if is_missing(texts[row])}
    worded = {row for row in undated if re.search(r"[^\W\d]", texts[row])}
    if len(worded - blanks) > is_dated.sum():  # dates in a form that is not known
        worded = {row for row in worded if is_summary(texts[row])}
    is_ditto = sum(not is_missing(values.texts[row]) for row in blanks) > is_dated.sum()
    return reasons | dict.fromkeys(worded - blanks if is_ditto else worded | blanks, "with no date")


def describe_strays(values: Column, strays: dict[str, list[int]]) -> str:
    """Those that had something in them, as a phrase."""
    table, parts = values.table, []
    for reason, rows in strays.items():
        if filled := [row for row in rows if not is_missing(values.texts[row])]:
            numbers = listed(dict.fromkeys(table.row_numbers[row] for row in filled), 5)
            parts.append(f"{len(filled):,} {reason} (row {numbers})")
    return listed(parts)
