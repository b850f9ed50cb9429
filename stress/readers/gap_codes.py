"""The numbers that a file's comments say stand for no value."""

import re
from collections.abc import Iterable

LIKE_A_CODE = re.compile(r"-?(?:9{2,}(?:[.,](?:9+|0+))?|8{4,}|7{4,})|-9[.,]9+")
_GAP = r"missing|gaps?|no.?(?:data|value)|not (?:measured|available)|invalid|fehl|lücke|rinval|manquant|결측"
_NUMBER = r"-?\d+(?:[.,]\d+)?(?![-\d%/:]|[.,]\d| ?%)"
_NUMBERS = rf"{_NUMBER}(?:(?:,|;| or| and| /) {_NUMBER})*"
_AFTER = re.compile(rf"(?i)(?:{_GAP})\D{{0,40}}?({_NUMBERS})")
_BEFORE = re.compile(
    rf"(?i)(?<![-\w.])({_NUMBERS})[\"']?(?: ?[-=:] ?| (?:means|indicates?|denotes?|marks|represents?|is|for) | (?=m|n))"
    rf"(?:an? )?(?:{_GAP})"
)
_COUNTS = re.compile(r"(?i)number of|no\. of|count|anzahl|total|\b(?:days|hours|rows|records)\b")


def declared_codes(comments: Iterable[str]) -> tuple[list[str], dict[str, str]]:
    """Those that plainly do; and those that may as well be counts, each with its comment."""
    plain, doubted = [], {}
    for line in comments:
        stated = _AFTER.findall(line) + _BEFORE.findall(line)
        for code in (code for each in stated for code in re.findall(_NUMBER, each)):
            if code.startswith("-") or (LIKE_A_CODE.fullmatch(code) and not _COUNTS.search(line)):
                plain.append(code)
            elif LIKE_A_CODE.fullmatch(code) or not _COUNTS.search(line):
                doubted[code] = line.strip()
    return plain, doubted
