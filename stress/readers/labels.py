"""Whether the label of a row or a column is that of a sample."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

_TOTALS = (
    r"(?:sub|grand )?totals?|sum|mean|average|avg|합계|소계|평균|summe|gesamt|mittel(?:wert)?|durchschnitt"
    r"|moyenne|somme|gemiddelde?|totaal|promedio|medelvärde"
)
SUMMARY = re.compile(rf"(?:{_TOTALS}|median|min(?:imum)?|max(?:imum)?|count|sd|st\.? ?dev|최대|최소):?", re.IGNORECASE)
_OF_MANY = (
    rf"{SUMMARY.pattern}|limits?|guidelines?|criteri(?:a|on)|standard|consent|target|objective|eqs|lo[rdq]|mdl|pql"
    r"|trigger|threshold|anzecc|(?:\d+(?:th)? ?)?(?:percentile|%-?ile)|geomean|dev(?:iation)?|variance"
    r"|(?:no\.?|number) of (?:samples|results|values)|(?:월|연|일)(?:평균|합계)|기준치?"
)
_OF_WHAT = (
    r"daily|weekly|monthly|quarterly|annual|yearly|month|year|week|wk|wkly|mo|mthly|ytd|\d+[- ]?day|"
    r"overall|permit|permitted|licen[cs]e|detection|reporting"
    r"|of|value|geo(?:metric)?|arithmetic|std|[\d.]+(?:th|%)?|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)
_NO_SAMPLE = re.compile(
    rf"(?:(?:{_OF_WHAT})[-. ]+)*(?:{_OF_MANY})(?:[-. ]+(?:{_OF_WHAT}|{_OF_MANY}))*[.:]?", re.IGNORECASE
)
TOTAL = re.compile(rf"(?:(?:{_OF_WHAT})[-. ]+){{0,3}}(?:{_TOTALS})(?P<rest> (?:for|of|over) .*)?[.:]?", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d_]{0,12})[-_ .#]*\d(?![\d.]*(?:%|th))")


@lru_cache(2**15)
def is_summary(label: str) -> bool:
    """Whether a label is that of a total, an average or a limit, such as "Monthly Total" or "LOR"."""
    return len(label) < 60 and _NO_SAMPLE.fullmatch(label) is not None


def odd_ones_out(labels: Sequence[str]) -> list[str]:
    """Where most are numbered alike, as S1, S2 and S3 are, any others that come before or after all of those."""
    stems = [found[1].casefold() if (found := _NUMBERED.match(label)) else None for label in labels]
    counts = Counter(stem for stem in stems if stem is not None)
    usual = [place for place, stem in enumerate(stems) if counts.get(stem or "", 0) > 1 and stem is not None]
    if len(usual) < 3 or 2 * len(usual) < len(labels):
        return []
    return [label for label in (*labels[: usual[0]], *labels[usual[-1] + 1 :]) if label]
