"""What one cell of a table says."""

import math
import re
import unicodedata
from datetime import date, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from stress.readers.spelling import is_known_unit
from stress.readers.superscripts import split_mark

Cell = Any  # text, or from a workbook or a DataFrame a number, truth value or date. An empty one is ""
BELOW, EXACT, ABOVE = -1, 0, 1

_MISSING = re.compile(
    r"|[-\u2013\u2014.*?]+|--:--|#?n/?a|n\.a\.?|<na>|nan|nat|null|none|missing|no (?:data|sample|result)"
    r"|not (?:sampled|measured|reported)|ice|eqp|ssn|dis|rat|mnt|bkw|fld|dry|lücke|결측|분석중|미측정|자료없음|결빙",
    re.IGNORECASE,
)
NON_DETECT = re.compile(
    r"n\.?d\.?|n\.n\.|bdl|bql|blq|u|<\s*(?:[a-z]{2,4}|(?:[a-z]\. ?){1,3}[a-z]\.?|[a-z. ]*limit[a-z ]*)?"
    r"|b\.[dq]\.l\.?|no[nt].?detect(?:ed)?|(?:below|less than) (?:.*limit|detection|lo[dqr]|m?[dr]l)"
    r"|불검출|(?:정량|검출)한계\s*미만",
    re.IGNORECASE,
)
# Not NFKC, which would turn 10 cubed into 103.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u00a0\u2009\u202f\u3000\u2212\u2019\u2264\u2265", "    -'<>"
)
_AMOUNT = re.compile(
    r"(?:(?P<side>[<>])=?|E)?\s*(?P<digits>[-+]?[.,]?[0-9](?:[0-9.,']| (?=\d{3}(?!\d)))*+)(?P<power>[eE][-+]?\d+)?+"
    r"\s*(?P<unit>(?!.*\d{4})(?:[A-Za-z%°µ\u03bc℃\u3380-\u33ff]|1?/\s*(?:[A-Za-z]|100 ?m)).*|미만)?"
)
_WRITTEN_WITH = {
    mark: re.compile(rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)?(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_DATE_LIKE = re.compile(
    r"\d{1,4}([-/.]) ?\w{1,3}\1 ?\d{2}|(?:19|20)\d\d([-/.]) ?\d\d?\2 ?\d|\d{1,2}/\d{1,2}/\d|\d{1,2} [A-Za-z]{3,9} \d{4}"
)
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)


class Reading(NamedTuple):
    value: float  # NaN if it is missing, or a non-detect with no limit
    side: int = EXACT  # where the truth lies, if `value` is only a limit
    unit: str = ""  # one written in the cell itself


class Amount(NamedTuple):
    """A number in text, before the decimal mark is known."""

    values: dict[str, float]  # by each mark that it could be written with
    side: int
    unit: str


def fold(name: object) -> str:
    """A name without its letter case, spaces and punctuation, for matching."""
    return "_".join(re.findall(r"(?:[^\W_]|%)+", unicodedata.normalize("NFKC", str(name)).casefold()))


def words_of(heading: str) -> str:
    """As `fold`, and parted at the capitals of a heading such as FinalValue."""
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def squeeze(name: str) -> str:
    return fold(name).replace("_", "")


def tidy(label: str) -> str:
    """Labels that differ only in letter case and kinds of space are one."""
    return " ".join(label.split()).casefold()


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip().strip("\0\ufeff\u200b")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def texts_in(row: list[Cell]) -> list[str]:
    return [text for text in map(text_of, row) if text]


def is_missing(cell: Cell) -> bool:
    return _MISSING.fullmatch(text_of(cell)) is not None


def truth_of(cell: Cell) -> bool | None:
    return _TRUTHS.get(text_of(cell).casefold())


def amount_of(cell: Cell) -> Amount | None:
    if not isinstance(cell, str):
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell)
        return Amount(dict.fromkeys(".,", float(cell)), EXACT, "") if is_number else None
    text = text_of(cell)
    match = (
        _AMOUNT.fullmatch(text if text.isascii() else split_mark(text)[0].translate(_PLAIN)) if len(text) < 80 else None
    )
    if not match:
        return None
    side, digits, power, unit = match.groups("")
    values = {}
    for mark, pattern in _WRITTEN_WITH.items():
        if pattern.fullmatch(digits):
            whole, _, fraction = digits.partition(mark)
            values[mark] = float(f"{re.sub('[^-0-9]', '', whole)}.{fraction}{power}")
    if not values or not all(map(math.isfinite, values.values())):
        return None
    # Laboratories put these after a number: undetected, and estimated.
    if unit in ("U", "UJ", "ND", "미만", "J"):
        side, unit = side if unit == "J" else "<", ""
    return Amount(values, {"<": BELOW, ">": ABOVE, "": EXACT}[side], unit)


def is_number(cell: Cell) -> bool:
    amount = amount_of(cell)
    return amount is not None and not amount.unit


@lru_cache(2**15)
def is_result(text: str) -> bool:
    amount = amount_of(text)
    return bool(amount and is_known_unit(amount.unit)) or (len(text) > 1 and bool(NON_DETECT.fullmatch(text)))


def is_date(cell: Cell) -> bool:
    return isinstance(cell, date) or _DATE_LIKE.match(text_of(cell)) is not None


def is_datum(cell: Cell) -> bool:
    """Whether it is a number or a date, and so no column's name."""
    return isinstance(cell, time | timedelta) or is_number(cell) or is_date(cell)
