"""Cells with no number that stand for one, by the file's legend or by what is beside them."""

import math
import re
from collections.abc import Sequence

from stress.errors import listed, shown
from stress.readers.agencies import SAYS_DRY
from stress.readers.cells import BELOW, EXACT, Reading, fold, is_missing, tidy
from stress.readers.options import option
from stress.readers.qualifiers import FLAGS
from stress.readers.roles import Roles
from stress.readers.strays import columns_of_notes
from stress.readers.table import Column

Found = tuple[dict[int, Reading], list[str]]  # by row; and what the user must be told


def by_legend(column: Column, rows: Sequence[int], name: str, *, is_alone: bool) -> Found:
    """A legend's limit is that of a determinand which it names, or of the only one."""
    table, found, notes = column.table, dict[int, Reading](), []
    for mark, (reading, line) in table.legend.items():
        own = [
            row for row in rows if tidy(column.texts[row]) == mark and column.texts[row] not in table.options.missing
        ]
        if not (is_alone or f"_{fold(name)}_" in f"_{fold(line)}_"):
            reading = Reading(math.nan, reading.side)
        found |= dict.fromkeys(own, reading)
        if own and reading.side:
            text = column.texts[own[0]]
            told = f"{len(own):,} cells with {shown(text)} are taken as limits, since the file says {shown(line)}"
            notes.append(f"{told}. If they have no value, state {option('missing', text)}")
    return found, notes


def by_limits(column: Column, rows: Sequence[int], roles: Roles) -> Found:
    """Some sheets give each non-detect in a column of limits, which is empty beside the other results."""
    flags = [each for role in FLAGS for each in roles.get(role, [])]
    for limits in roles.get("limit", []) if "" not in column.table.options.missing else ():
        own = [row for row in rows if not is_missing(limits.texts[row])]
        if 0 < len(own) < len(rows) and not any(each.texts[row] for each in (column, *flags) for row in own):
            told = f"{len(own):,} empty cells are taken as non-detects, since only they have a limit in {limits.label}"
            cure = f"If they have no value, state {option('missing', '')}"
            return dict.fromkeys(own, Reading(math.nan, BELOW)), [f"{told}. {cure}"]
    return {}, []


def by_dryness(column: Column, rows: Sequence[int], roles: Roles, *, is_series: bool) -> Found:
    """Of a flow. A series is 0 there, but a distribution may be meant for just the days with a flow."""
    table = column.table
    beside = [column, *columns_of_notes(table), *roles.get("qualifier", []), *roles.get("grade", [])]
    dry = {text for each in beside for text in set(each.texts) if SAYS_DRY.fullmatch(text)} - {*table.options.missing}
    own = [
        row
        for row in (rows if dry else ())
        if any(each.texts[row] in dry for each in beside) and not re.search(r"\d", column.texts[row])
    ]
    if not own:
        return {}, []
    told = f"row {listed((table.row_numbers[row] for row in own), 5)} says {listed(map(shown, sorted(dry)), 3)}"
    if is_series:
        cure = f"If its flow is not known, state {option('missing', min(dry))}"
        return dict.fromkeys(own, Reading(0.0, EXACT)), [f"{told}, and is taken as 0. {cure}"]
    return dict.fromkeys(own, Reading(math.nan)), [f"{told}, and is left out. To count it as no flow, write 0"]
