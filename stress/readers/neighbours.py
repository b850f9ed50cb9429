"""Whose are the flags, units or limits that stand between columns of results: the one's before, or the one's after."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from stress.readers.cells import ABOVE, BELOW, EXACT, amount_of, is_missing, truth_of, words_of
from stress.readers.qualifiers import FLAGS, is_flow, is_gauged, read_flag
from stress.readers.spelling import split_unit
from stress.readers.table import Column

_BEFORE, _AFTER = -1, 1
_ROWS_TRIED = 20_000
# Evidence is counted in rows. This much settles the side, and is what a heading or the kind of a result is worth.
_ENOUGH = 2.0


class Sharing(NamedTuple):
    """Each has the helper of a column of results."""

    likeliest: dict[Column, Column]
    otherwise: dict[Column, Column]  # empty if the table leaves no doubt
    is_guess: bool = False  # nothing favours either


def share_out(role: str, helpers: Sequence[Column], results: Sequence[Column]) -> Sharing | None:
    """For several columns of one role, as in value, flag, value, flag. None if they do not each adjoin a result."""
    table = helpers[0].table
    return table.remember((role, *helpers, *results), lambda: _share_out(role, helpers, results))


def _share_out(role: str, helpers: Sequence[Column], results: Sequence[Column]) -> Sharing | None:
    # A determinand that was never measured still has its place.
    unused = [
        column
        for column in helpers[0].table.columns
        if column.name and column not in helpers and all(is_missing(row[column.position]) for row in column.table.rows)
    ]
    before, after = (
        _owners(helpers, results, step) or _owners(helpers, [*results, *unused], step) for step in (_BEFORE, _AFTER)
    )
    if not (before and after):
        return Sharing(_by_result(before or after), {}) if before or after else None
    votes = [
        _weight(role, each, before[each], after[each]) - _weight(role, each, after[each], before[each])
        for each in helpers
    ]
    gaps = [sum(abs(each.position - own[each].position) for each in helpers) for own in (before, after)]
    votes.append(_ENOUGH / 2 * ((gaps[1] > gaps[0]) - (gaps[1] < gaps[0])))
    for_before, for_after = sum(max(vote, 0) for vote in votes), sum(max(-vote, 0) for vote in votes)
    likeliest, other = (before, after) if for_before >= for_after else (after, before)
    most, least = max(for_before, for_after), min(for_before, for_after)
    if most - least >= _ENOUGH and least < min(most / 4, 2 * _ENOUGH):
        return Sharing(_by_result(likeliest), {})
    return Sharing(_by_result(likeliest), _by_result(other), is_guess=most <= 2 * least or least >= 2 * _ENOUGH)


def _owners(helpers: Sequence[Column], results: Sequence[Column], step: int) -> dict[Column, Column]:
    """The result on that side of each helper, past at most two others such as its unit. Empty if one has none."""
    at, places, owners = {each.position: each for each in results}, {each.position for each in helpers}, {}
    for helper in helpers:
        near = (helper.position + step * distance for distance in (1, 2, 3))
        place = next((each for each in near if each in at or each in places), None)
        if place not in at:
            return {}
        owners[helper] = at[place]
    return owners


def _by_result(owners: dict[Column, Column]) -> dict[Column, Column]:
    return {result: helper for helper, result in owners.items()}


def fits_better(role: str, helper: Column, result: Column, rival: Column) -> bool:
    return _weight(role, helper, result, rival) - _weight(role, helper, rival, result) >= _ENOUGH


def _weight(role: str, helper: Column, result: Column, rival: Column) -> float:
    """How much speaks for the helper's being this result's, and not the rival's."""
    rows = Counter(zip(*(each.texts[:_ROWS_TRIED] for each in (helper, result, rival)), strict=True))
    sides = {text: _side(role, text) for text in {each[0] for each in rows}}
    weight = 5 * _ENOUGH * _is_named_after(helper, result, rival)
    # Cells are filled together, except that a non-detect may have nothing beside it.
    alone = Counter[tuple[bool, bool, bool]]()
    for (text, own, other), count in rows.items():
        if not is_missing(text) or role in FLAGS:
            alone[bool(sides[text]), is_missing(own), is_missing(other)] += count
        if not is_missing(text) and not sides[text] and role != "limit" and is_missing(other) and not is_missing(own):
            weight += count
    if role in FLAGS:
        weight += alone[True, False, True] * (not _is_empty_for_limits(alone, rival=True))
        weight += alone[True, True, False] * _is_empty_for_limits(alone, rival=False)
        weight += sum(_at_a_limit(rows, sides, side) for side in (BELOW, ABOVE))
        weight += _ENOUGH * (BELOW in sides.values() and _is_always_found(rival))
    elif role == "limit":
        weight += _ENOUGH * _is_always_found(rival) + _bounded(rows)
        limit, least = (min(filter(None, (_number(each[place]) for each in rows)), default=0.0) for place in (0, 1))
        weight += _ENOUGH / 2 * (0 < limit <= least <= 3 * limit)
    elif role == "unit":
        units = {split_unit(text)[0] for text in sides if not is_missing(text)}
        weight += _ENOUGH * bool(split_unit(rival.unit)[0] and split_unit(rival.unit)[0] not in units)
        weight += _ENOUGH * any(is_flow("", unit) != is_flow(rival.name, "") for unit in units)
        weight += _ENOUGH * (rival.key == "ph" and any("/" in unit for unit in units))
    return weight


def _side(role: str, text: str) -> int:
    if role in ("censored", "detected") and (truth := truth_of(text)) is not None:
        return BELOW if truth == (role == "censored") else EXACT
    return read_flag(text).side if role in (*FLAGS, "note") else EXACT


def _is_named_after(helper: Column, result: Column, rival: Column) -> bool:
    own, others = (re.findall(r"[^\W\d_]{2,}\d?", words_of(each.title)) for each in (result, rival))
    words = re.findall(r"[^\W\d_]{2,}\d?", words_of(helper.heading))
    return any(
        any(each.startswith(word) for each in own) and not any(each.startswith(word) for each in others)
        for word in words
        if word not in ("result", "value", "lab", "mg", "ug")
    )


def _is_always_found(column: Column) -> bool:
    return is_gauged(column.name, column.unit) or bool(re.search(r"(?:^|_)(?:ph|temp\w*|flow)(?:_|$)", column.key))


def _is_empty_for_limits(counts: Counter[tuple[bool, bool, bool]], *, rival: bool) -> bool:
    """Whether one of the two is empty just where the flag marks a limit. `counts` are by mark and the two gaps."""
    by_gap = Counter[tuple[bool, bool]]()
    for (is_marked, *gaps), count in counts.items():
        by_gap[is_marked, gaps[rival]] += count * (not all(gaps))
    return not by_gap[True, False] and 4 * by_gap[False, True] <= by_gap[False, False]


def _number(text: str) -> float | None:
    return next(iter(amount.values.values())) if (amount := amount_of(text)) else None


def _at_a_limit(rows: Counter[tuple[str, str, str]], sides: dict[str, int], side: int) -> int:
    """How many marked values are beyond all the measured ones, or repeat one that is seldom measured."""
    marked, measured = Counter[float](), Counter[float]()
    for (text, own, _), count in rows.items() if side in sides.values() else ():
        if sides[text] in (side, EXACT) and (value := _number(own)) is not None:
            (marked if sides[text] else measured)[side * value] += count
    if not measured:
        return marked.total() - 1 if len(marked) == 1 else 0
    edge, share = max(measured), marked.total() / measured.total()
    return sum(
        count
        for value, count in marked.items()
        if (value >= edge and count >= measured[value]) or count > max(1, 2 * measured[value] * max(1, share))
    )


def _bounded(rows: Counter[tuple[str, str, str]]) -> int:
    """How many limits suit the result and not its rival, which is empty, or measured below them."""
    found = 0
    for (text, own, other), count in rows.items():
        if (limit := _number(text)) is not None and not is_missing(own):
            value, rival = _number(own), _number(other)
            is_low = rival is not None and rival < limit / 2 and (value is None or value >= limit)
            found += count * (is_missing(other) or is_low or value == limit != rival)
    return found
