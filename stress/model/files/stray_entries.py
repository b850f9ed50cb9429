"""Rows of a table of entries that may be none: totals, and those that a note disowns."""

import math
import re
from collections.abc import Collection, Sequence
from itertools import accumulate

from stress.errors import InputError, listed, shown
from stress.model.files.entry_columns import ColumnKey
from stress.readers.agencies import DISOWNED
from stress.readers.labels import TOTAL
from stress.readers.table import Column, Table

_OF_SEVERAL = re.compile(r"(?i)\b(?:(?:sub)?totals?|sum|combined|overall)\b|^all\b")
_UNWANTED = re.compile(
    r"(?i)\b(?:(?:do not|don['\u2019]?t|never) (?:use|include|model)|not (?:to be |for |in )?(?:used?|included)"
    r"|ignored?|omit(?:ted)?|leave out|superseded|obsolete)\b"
)
_ROUNDING = 0.02


def stray_rows(
    table: Table, rows: Sequence[int], targets: dict[Column, ColumnKey], picking: Collection[Column]
) -> dict[int, str]:
    """Those to leave out, and why. A doubtful one is kept, and either gets a note."""
    name = next((column for column, target in targets.items() if target.path == "name"), None)
    flows = [column for column, target in targets.items() if target.keys == ("flow",) and target.part in ("", "mean")]

    def note(found: list[int], cause: str) -> None:
        if found:
            cure = "delete it"
            if name:
                cure = f"add where = {{ {shown(name.heading)} = {{ not = {shown(name.texts[found[0]])} }} }}"
            numbers = listed((table.row_numbers[row] for row in found), 5)
            table.notes.append(f"{table.name}: row {numbers} is used, though {cause}. To leave a row out, {cure}.")

    totals: list[int] = []
    if name and flows and name not in picking:
        named = {row for row in rows if TOTAL.fullmatch(name.texts[row]) or _OF_SEVERAL.search(name.texts[row])}
        sums = _sums({row: _flow(flows, row) for row in rows}, named)
        totals = sorted(named & sums)
        note(sorted(named - sums), "it is named like a total")
        note(sorted(sums - named), "its flow is the sum of the others'")
        if totals:
            found = listed((f"{table.row_numbers[row]} ({shown(name.texts[row])})" for row in totals), 5)
            table.notes.append(f"{table.name}: left out row {found}, as a total of others. If it is none, rename it.")
    for column in table.columns:
        if column not in targets and column not in picking:
            texts = {text for text in set(column.texts) if DISOWNED.search(text) or _UNWANTED.search(text)}
            if marked := [row for row in rows if column.texts[row] in texts and row not in totals]:
                note(marked, f"column {column.label} says {shown(column.texts[marked[0]])}")
    return dict.fromkeys(totals, "as a total")


def _flow(columns: list[Column], row: int) -> float:
    try:
        values = [column.reading(row).value for column in columns if column.texts[row]]
    except InputError:  # it is reported with its entry
        return 0.0
    return next((value for value in values if math.isfinite(value)), 0.0)


def _sums(flows: dict[int, float], named: set[int]) -> set[int]:
    """The rows whose flow is that of all the others; or, if they are `named` so, of a block above or below."""
    rows, parts = list(flows), [0.0 if row in named else flow for row, flow in flows.items()]
    running, counts = [0.0, *accumulate(parts)], [0, *accumulate(part > 0 for part in parts)]

    def adds_up(flow: float, first: int, end: int) -> bool:
        return counts[end] - counts[first] > 1 and math.isclose(flow, running[end] - running[first], rel_tol=_ROUNDING)

    edges = [-1, *(place for place, row in enumerate(rows) if row in named), len(rows)]
    found = {
        rows[place]
        for before, place, after in zip(edges, edges[1:], edges[2:], strict=False)
        for block in ((before + 1, place), (place + 1, after), (0, place), (0, len(rows)))
        if adds_up(flows[rows[place]], *block)
    }
    # With no name to go by, two flows often add up to a third by chance.
    unnamed = (row for row in rows if row not in named and counts[-1] > 3)
    return found | {row for row in unnamed if math.isclose(2 * flows[row], running[-1], rel_tol=1e-3)}
