"""What the flags beside a result say of it."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from stress.errors import InputError, listed, shown
from stress.readers.agencies import CONDITIONS, LABORATORY_CODES, ORDINARY_FLAG, OWN_CODES
from stress.readers.cells import (
    ABOVE,
    BELOW,
    EXACT,
    NON_DETECT,
    Reading,
    amount_of,
    is_missing,
    squeeze,
    tidy,
    truth_of,
)
from stress.readers.harmless import is_harmless
from stress.readers.options import cure_for_marks
from stress.readers.spelling import is_known_unit
from stress.readers.table import Column

# A grade speaks of a reading's quality, so only a sign in it can make a limit.
FLAGS = ("qualifier", "censored", "detected", "condition", "grade")
# Narrow enough that a remark such as "below the weir" or "<10 cm deep" is no limit.
_A_LIMIT = r"\s*(?:.*(?:limit|detection|range|lod|loq)|[a-z]{2,4}|(?P<number>[\d.,]+.*))?"
_WORDED = {
    BELOW: re.compile(rf"(?:<=?|\u2264|less than|(?:present )?below(?= .*(?:limit|detection|lo[dq])| \d)){_A_LIMIT}"),
    ABOVE: re.compile(rf"(?:>=?|\u2265|greater than|(?:present )?above(?= .*(?:limit|range)| \d)){_A_LIMIT}"),
}
_GAUGED_UNIT = re.compile(r"(?:m3|ft3|[kMG]?[Ll]|gal)/\w+|MGD|gpm|c?m|ft|deg[CF]")
_GAUGED_NAME = re.compile(r"(?i)(?:flow|discharge|level|stage|q)\b")


class Flag(NamedTuple):
    side: int = EXACT
    limit: float = math.nan  # if it states one, as in <0.05
    is_understood: bool = True


def read_flag(text: str, codes: Mapping[str, int] = LABORATORY_CODES) -> Flag:
    """USGS joins several, as in "P:<"."""
    whole = tidy(text)
    parts = re.split(r"[:,; ]+", whole)
    if parts[0].endswith(">") and parts[0] in codes:  # a code in angle brackets, and then its reasons
        return Flag(codes[parts[0]])
    for each in [whole, *(parts if max(map(len, parts)) <= (5 if re.search("[:;]", whole) else 2) else ())]:
        if each in codes or each in CONDITIONS:
            return Flag(codes[each] if each in codes else CONDITIONS[each])
        if len(each) > 1 and NON_DETECT.fullmatch(each):
            return Flag(BELOW)
        for side, pattern in _WORDED.items():
            if worded := pattern.fullmatch(each):
                amount = amount_of(worded["number"] or "")
                if not worded["number"]:
                    return Flag(side)
                if amount and (not amount.unit or ("/" in amount.unit and is_known_unit(amount.unit))):
                    return Flag(side, next(iter(amount.values.values())))
    return Flag(is_understood=ORDINARY_FLAG.fullmatch(text) is not None)


def is_gauged(name: str, unit: str) -> bool:
    """Whether it is a flow, a level or a temperature, which no laboratory fails to detect."""
    return bool(_GAUGED_NAME.match(name) or _GAUGED_UNIT.fullmatch(unit))


def marks_limits(texts: Iterable[str]) -> bool:
    return any(read_flag(text).side for text in set(texts))


class Flags:
    """The columns that say which values are only limits. `stated` are the user's own codes for a non-detect."""

    def __init__(
        self, roles: Mapping[str, list[Column]], rows: Sequence[int], stated: Sequence[str], *, is_gauged: bool
    ) -> None:
        self._meanings = []
        for role in FLAGS:
            for column in roles.get(role, []):
                texts = {column.texts[row] for row in rows}
                # On a gauge U is "unchecked", as it is wherever G is "good".
                is_graded = is_gauged or role == "grade" or any(re.match(r"G\b|(?i:good$)", text) for text in texts)
                codes = (
                    {}
                    if is_graded and role != "condition" and "measurequalifier" not in squeeze(column.name)
                    else dict(LABORATORY_CODES)
                )
                for heading, own in OWN_CODES.items():
                    codes |= own if re.fullmatch(heading, squeeze(column.name)) else {}
                codes |= dict.fromkeys(map(tidy, stated), BELOW) if role == "qualifier" else {}
                meanings = {text: _meaning(role, text, codes) for text in texts}
                meanings |= dict.fromkeys(column.table.gap_codes, Flag())
                self._meanings.append((role, column, meanings))
        self._values, self._grades = 0, roles.get("grade", [])
        self._doubted: dict[Column, Counter[str]] = defaultdict(Counter)
        self._unexplained: dict[Column, Counter[str]] = defaultdict(Counter)

    def read(self, row: int, reading: Reading) -> tuple[Flag, str]:
        """And the detection condition that it comes from, if any, whose limit has a column of its own."""
        if reading.side != EXACT:
            return Flag(reading.side), ""
        odd = []
        self._values += not math.isnan(reading.value)
        for role, column, flags in self._meanings:
            text = column.texts[row]
            flag = flags[text]
            # A laboratory puts the limit, half of it or nothing. Beside anything else, "<10" is of something else.
            if flag.side and (
                math.isnan(flag.limit + reading.value) or reading.value in (0, flag.limit, flag.limit / 2)
            ):
                return flag, text if role == "condition" else ""
            if flag.side or not flag.is_understood:
                if role in ("censored", "detected") and not math.isnan(reading.value):
                    raise InputError(column.fault(row, f"found {shown(text)}; it must be true or false"))
                odd.append((role, column, text))
        for role, column, text in odd:
            if not math.isnan(reading.value):
                self._doubted[column][text] += 1
            elif role != "grade" and text != "M" and not is_missing(text.rpartition(":")[2]):
                self._unexplained[column][text] += 1
        return Flag(), ""

    def notes(self, label: str) -> list[str]:
        """Other flags are the user's to judge."""
        notes = [f"{label}: left out, with no value: {_count(self._unexplained)}."] if self._unexplained else []
        # A number that every value has sets none apart.
        doubted = {
            column: counts
            for column, counts in self._doubted.items()
            if column not in self._grades
            or not any(text.isdigit() and count == self._values > 1 for text, count in counts.items())
        }
        for column, counts in list(doubted.items())[:1]:
            cure = cure_for_marks(column.heading or column.label, column.heading or column.lettered, list(counts)[:5])
            notes.insert(0, f"{label}: used as measured: {_count(doubted)}. {cure}.")
        return notes


def _count(flags: Mapping[Column, Counter[str]]) -> str:
    return "; ".join(
        f"{listed((f'{n:,} flagged {shown(text)}' for text, n in counts.most_common()), 5)} in column {column.label}"
        for column, counts in flags.items()
    )


def _meaning(role: str, text: str, codes: Mapping[str, int]) -> Flag:
    flag = read_flag(text, codes)
    if role in ("censored", "detected") and text and not flag.side:
        truth = truth_of(text)
        return Flag(is_understood=False) if truth is None else Flag(BELOW if truth == (role == "censored") else EXACT)
    return Flag() if not flag.is_understood and len(text) > 3 and is_harmless(text) else flag
