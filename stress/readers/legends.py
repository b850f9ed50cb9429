"""What the titles, comments and footnotes around a table say of its numbers and marks."""

import math
import re
from collections.abc import Iterable, Iterator

from stress.errors import shown
from stress.readers.agencies import HEADINGS, SAYS_ABOVE, SAYS_BELOW
from stress.readers.cells import ABOVE, BELOW, EXACT, NON_DETECT, Reading, amount_of, tidy
from stress.readers.headings import units_in
from stress.readers.spelling import is_known_unit, plain_text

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
_DEFINITION = re.compile(
    r"(?i)(?:(?:notes?|key|legend|nb): )?(?:an? )?[\"'(]?(?P<mark>(?:blank|empty)(?: \w+)?|[^\s\"'()=:]{1,6}?)[\"')]?"
    r"(?: ?[=:] ?| - | (?:means?|indicates?|denotes?|marks?|represents?|is|are) |(?-i:(?<=[-*)A-Z]) (?=[a-z])))"
    r"(?P<meaning>.+)"
)
_WORDED_MARKS = {r"blanks?(?: \w+)?|empty(?: \w+)?": "", "dash(?:es)?": "-", "zeroe?s?": "0"}
_NO_VALUE = re.compile(rf"(?i){_GAP}|no (?:sample|result)|not (?:sampled|determined|done|analy[sz]ed|tested)")
_LIMIT = re.compile(r"(?<![\w.,])(\d+(?:\.\d+)?)(?![\w,]|\.\d) ?([^\s()]+/[^\s()]*\w)?")
OF_ALL_RESULTS = r"\b(?:value|result|figure|number|reading|concentration|flow|count)s\b"
_OF_CENSORING = re.compile(
    rf"(?i)censored|substitut\w+ (?:for|with|by)|half\b.{{0,20}}(?:limit|\blo[dq]\b)|{OF_ALL_RESULTS} ?[<>] ?\w"
)
_POWER = r"(?:10{1,9}\b|1(?:[, ]000)+\b|10(?:\^|\*\*)-?\d|1e[-+]?\d|0\.0*1\b)"
_SCALED = re.compile(
    rf"(?i)(?<![\w.])(?<!\d )(?<!\dm )(?<!\d m )(?:[x*\u00d7]|times|factor\W*(?:of )?) ?{_POWER}"
    r"|\b(?:multipl(?:y|ied)|divided?|scaled)\b[^.;]{0,25}\d|\b(?:multiplier|scal(?:e|ing).?factor)\W*(?!1(?:\.0+)?$)\d"
    rf"|\b(?:in|units? of) (?:1,?000\b|10\^)|\b10+'?s\b|(?:(?<!\w)['\u2019(]|\bin )000\b|(?<![\w,.])000'?s\b"
    r"|(?:\bin |\()(?:thousand|million|hundred|tenth|hundredth)s?\b(?-i:(?! [A-Z]))(?! gallons)"
    r"|\b(?:thousand|million|hundred|tenth)s of (?:an? )?(?:m3|cub|gal|lit|cfu|deg|mg|cfs)"
    r"|\b(?:in tausend|en milliers|en miles)\b|천 ?(?:톤|m3)|\b(?:imp(?:erial)?|uk)\.? (?:gal|mgd|units)"
    r"|\blog(?:10|e)\b|\blog.?transformed|\blogarithms?\b|natural log"
    rf"|{OF_ALL_RESULTS}(?: ?[/\u00f7] ?10| [^.;]{{0,25}}"
    r"(?:doubled|halved|\d times (?:too|the)|per ?cent(?:age)? of|\be\+\d))"
    rf"|\b(?:add|subtract) [\d.]+ [^.;]{{0,20}}{OF_ALL_RESULTS}|\bunits? (?:of|=) 10|(?:not |un)corrected for dilution"
    r"|decimal (?:point|place)s? (?:is |are )?(?:omitted|implied)|\bcumulative (?:total|flow|volume|reading)"
)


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


def declared_marks(comments: Iterable[str]) -> dict[str, tuple[Reading, str]]:
    """Each mark that stands for a limit or for no value, with its reading and the words that say so."""
    found = {}
    for clause in _clauses(comments):
        if not (defined := _DEFINITION.fullmatch(clause)):
            continue
        mark, meaning = tidy(defined["mark"]), defined["meaning"]
        mark = next((each for words, each in _WORDED_MARKS.items() if re.fullmatch(words, mark)), mark)
        sides = {BELOW: SAYS_BELOW.search(meaning) or re.match("<", meaning), ABOVE: SAYS_ABOVE.search(meaning)}
        said = [side for side, says in (sides | {EXACT: _NO_VALUE.search(meaning)}).items() if says]
        limits = [each for each in _LIMIT.findall(meaning) if is_known_unit(each[1])]
        limit, unit = limits[0] if len(limits) == 1 and said != [EXACT] else (math.nan, "")
        is_usual = said == [BELOW] and NON_DETECT.fullmatch(mark) and math.isnan(float(limit))
        # Another number is a code in a column of flags, or is one of `declared_codes`.
        is_number = amount_of(mark) and (said == [EXACT] or not re.match(r"-|0$|99", mark))
        if len(said) == 1 and not is_usual and not is_number and mark not in HEADINGS["limit"]:
            found[mark] = Reading(float(limit), said[0], unit), clause
            if defined["mark"].casefold().startswith("dash"):
                found = dict.fromkeys(("--", "---", "\u2013", "\u2014"), found[mark]) | found
    return found


def unread_limits(comments: Iterable[str]) -> Iterator[str]:
    """Remarks on results beyond a limit that do not define a mark, as when half the limit is written."""
    for clause in _clauses(comments):
        if SAYS_BELOW.search(clause) or SAYS_ABOVE.search(clause) or _OF_CENSORING.search(clause):
            is_marked = re.search(r"[<>](?! ?\w)|^\W*[<>]|\b(?:ND|U|BDL)\b|^\W*[A-Z]{1,3}\W* ?[-=:] ", clause)
            if not is_marked and not declared_marks([clause]):
                yield clause


def _clauses(comments: Iterable[str]) -> Iterator[str]:
    for line in comments:
        yield from map(str.strip, re.split(r"; |, (?=\S+ ?=)|(?<=[a-z)]{2})\. ", plain_text(line).lstrip("# ")))


def doubts_of_scale(comments: Iterable[str], headings: Iterable[str]) -> Iterator[str]:
    """Of a remark that the numbers are multiples, or are otherwise not in the unit that their heading gives."""
    headed = plain_text(" ".join(headings))
    is_headed = re.search(r"(?i)1,?000|10\^|thousand|million|imgd|migd", headed)
    for line in () if is_headed else comments:
        # Beside mgd, a title that names the gallon is a matter of units.
        if _SCALED.search(plain_text(line)) and not ("mgd" in headed.lower() and {"MGD", "imgd"} & {*units_in(line)}):
            found = f"its numbers are read as they stand, though it says {shown(line.strip())}"
            yield f"{found}. If that is of the results, convert them in the file and delete those words"
