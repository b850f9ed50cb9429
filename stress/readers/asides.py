"""Numbers and words that stand beside the unit in a heading, and may scale it."""

import re
from collections.abc import Iterable

from stress.errors import shown
from stress.readers.harmless import is_harmless
from stress.readers.headings import DESCRIPTIONS, multiplier_in, split_heading
from stress.readers.spelling import is_bulk, is_known_unit, plain_text, split_unit

_WORD = re.compile(r"\d+(?:[-.,]\d+)+|[^\W_]+")
_POWER_OF_TEN = re.compile(r"(?i)10+|0[.,]0*1|10-\d|10[369]|e\d")
# Of a meter, an outfall, a year or a gauge.
_LABEL = re.compile(r"\d\d?|0\d+|(?:19|20)\d\d|\d{5,}|[A-Za-z]{1,3}\d+|[A-Za-z]")
_NUMBERED = re.compile(r"(?i)(?:site|station|outfall|well|pump|meter|tank|unit|no\.?|#|at|c?bod|pm|ec|q)[ _]*$")
_OF_A_FLOW = re.compile(r"(?i)(?<![a-z])(?:\w*flow|discharge|q|load|volume|\w*fluss|d[eé]bit|debiet|caudal)(?![a-z])")
_PLACING = re.compile(r"(?i)(?<![a-z])(?:at|to|from|of|above|below|near|bei|à)(?![a-z])")
_ORDINARY = re.compile(
    r"(?i)rate|average|maximum|minimum|median|peak|inst\w*|(?:hour|week|month|year)ly|annual|value|reading|data|net"
    r"|totali[sz]\w+|cumulative"
    r"|(?:ef|in)fluent|outlet|outfall|(?:up|down)stream|(?:measur|observ|estimat|calculat|correct|treat|gaug|meter)ed"
    r"|modell?ed|simulated|actual|design|meter|gauge|sensor|flow|discharge|per|as|to|at|no|mittel\w*|moyen\w*|medio"
)


def doubt_of_heading(heading: str, others: Iterable[str]) -> str:
    """What tells it from one of the `others` is part of its name."""
    word = _unexplained(heading)
    if not word:
        return ""
    before, _, after = plain_text(heading).rpartition(word)
    alike = re.compile(rf"{re.escape(before)}(?!{re.escape(word)}{re.escape(after)}$).+{re.escape(after)}")
    if any(alike.fullmatch(plain_text(other)) for other in others):
        return ""
    cure = 'If it scales the numbers, write it into the unit, as in "(1000 m3/d)"; if not, take it out of the heading'
    return f"{shown(word)} in {shown(heading)} is not applied to the unit. {cure}"


def _unexplained(heading: str) -> str:
    parts = split_heading(heading)
    unit = split_unit(parts.unit)[0]
    if not unit:  # then a column or a comment may give one
        return multiplier_in(heading)
    if not is_known_unit(unit):  # it stops the reading, or has its multiple already
        return ""
    before, after = parts.around
    if bracket := re.search(r"[(\[]([^()\[\]]*)[)\]]\W*$", before):
        before, after = before[: bracket.start()], f"{bracket[1]} {after}"
    words = _WORD.findall(re.sub(r"(?i)[^(\[]*s/n:[^)\]]*", "", after))
    for last in list(_WORD.finditer(before))[1:][-1:]:
        lead = before[: last.start()]
        # Brackets round the unit end the name, but without them its last word could belong to either.
        is_loose = not bracket and not re.search(r"[(\[]", before[last.end() :])
        follows_flow = is_loose and _OF_A_FLOW.search(lead) and not _PLACING.search(lead)
        if not _NUMBERED.search(lead) and (follows_flow or (_POWER_OF_TEN.fullmatch(last[0]) and lead[-1] in " _")):
            words.append(last[0])
    # Other units take a prefix, as ug/L does, and words beside them say what was measured, or where.
    return next((each for each in words if _POWER_OF_TEN.fullmatch(each) or (is_bulk(unit) and _is_odd(each))), "")


def _is_odd(word: str) -> bool:
    if word.isdigit():
        return not _LABEL.fullmatch(word)
    return not (any(each.fullmatch(word) for each in (_LABEL, _ORDINARY, DESCRIPTIONS)) or is_harmless(word))
