"""Dates whose day and month a spreadsheet has swapped.

One that expects the other order converts the dates with a day up to 12, wrongly, and leaves the rest as text. Those
others cannot have been swapped, so their places in the record show where each doubtful one belongs.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.readers.cells import Cell

Days = NDArray[np.int64]

_TYPED = re.compile(r"\s*\d\d?([-/. ]+)\d\d?\1(\d{4}|\d\d)(?!\d)")
_NEAR = 130  # days. Between dates that are further apart, a swapped one fits too often by chance
_MANY = 5


class Swaps(NamedTuple):
    verdict: Literal["clear", "unsettled", "possible"]
    rows: list[int]  # that show it
    shifts: NDArray[np.timedelta64]  # by which each row moves if its day and month change places
    moments: NDArray[np.datetime64]  # as they stand

    @property
    def first(self) -> np.datetime64:
        return np.datetime64(self.moments[self.rows[0]], "D")


def find_swaps(cells: Sequence[Cell], moments: NDArray[np.datetime64]) -> Swaps | None:
    """`moments` are what the cells say as they stand."""
    rows = np.flatnonzero(~np.isnat(moments))
    dates = moments[rows].astype("datetime64[D]")
    years, months = dates.astype("datetime64[Y]"), dates.astype("datetime64[M]")
    day, month = (dates - months).astype(np.int64), (months - years).astype(np.int64)  # from 0
    turned = np.where(day < 12, (years + day.astype("timedelta64[M]")).astype("datetime64[D]") + month, dates)
    shifts = np.zeros(len(moments), "timedelta64[D]")
    shifts[rows] = turned - dates
    if not shifts.any():
        return None
    is_new = np.r_[True, dates[1:] != dates[:-1]]
    rows, is_firm = rows[is_new], day[is_new] >= 12
    read, other = dates[is_new].astype(np.int64), turned[is_new].astype(np.int64)
    movable = rows[read != other].tolist()
    firm_forms, forms = ({_form(cells[row]) for row in rows[each].tolist()} for each in (is_firm, ~is_firm))
    if not is_firm.any():
        # Monthly samples become the first days of one month in each year.
        are_months = len(set(month)) == 1 < len(set(years)) and len(set(day)) == 12
        is_likely = forms == {None} and (are_months or (_turns(other) == 0 and _turns(read) > 1))
        return Swaps("possible", movable, shifts, moments) if is_likely else None
    is_split = None not in firm_forms and not firm_forms & forms
    fits, would_fit = _fitting(read, other, is_firm, is_split=is_split)
    mended, spoilt = would_fit & ~fits, fits & ~would_fit
    shown, votes, against = rows[mended].tolist(), len(set(read[mended])), len(set(read[spoilt]))
    if is_split:
        if votes > _MANY * against:
            return Swaps("clear", shown, shifts, moments)
        # The program that swapped them puts them back, if it saves them as text in its own order.
        verdict: Literal["unsettled", "possible"] = "unsettled" if None in forms else "possible"
        return None if against > _MANY * votes else Swaps(verdict, shown or movable, shifts, moments)
    if not votes or 3 * votes < 2 * len(set(read[~fits])):
        return None
    if votes >= _MANY and not against:
        return Swaps("clear", shown, shifts, moments)
    return Swaps("unsettled" if votes > 2 else "possible", shown, shifts, moments)


def _form(cell: Cell) -> tuple[str, int] | None:
    """How a date is typed, or None if it is held in a form that leaves no doubt of its order."""
    typed = _TYPED.match(cell) if isinstance(cell, str) else None
    return (typed[1], len(typed[2])) if typed else None


def _turns(days: Days) -> int:
    """The steps that go against the rest."""
    return int(min((np.diff(days) < 0).sum(), (np.diff(days) > 0).sum()))


def _fitting(read: Days, other: Days, is_firm: NDArray[np.bool_], *, is_split: bool) -> list[NDArray[np.bool_]]:
    """For both readings, whether each date lies between the firm ones around it. True where those cannot tell."""
    firm = read[is_firm]
    if 4 * _turns(firm) > len(firm):  # the record is in no order
        return [np.ones(len(read), bool)] * 2
    sign = -1 if np.sign(np.diff(firm)).sum() < 0 else 1
    edges, place = np.r_[-np.inf, sign * firm, np.inf], np.cumsum(is_firm)
    low, high = edges[place], edges[place + 1]
    is_open = is_firm | (low > high) | ((high - low > _NEAR) & (not is_split))
    return [is_open | ((low <= sign * days) & (sign * days <= high)) for days in (read, other)]
