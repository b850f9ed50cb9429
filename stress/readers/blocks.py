"""Where gaps, titles, comments and repeated headers divide a table into blocks of rows."""

import re
from collections.abc import Collection, Iterable
from itertools import islice, pairwise

from stress.readers.cells import NON_DETECT, Cell, amount_of, is_date, is_datum, is_missing, is_number, texts_in
from stress.readers.dates import MONTH_NAMES
from stress.readers.grid import Block
from stress.readers.labels import is_summary

_SEASON = rf"\b(?:{MONTH_NAMES}|spring|summer|autumn|fall|winter|q[1-4])\b(?:[- ]\d\d\b)?"
_PART_OF_A_YEAR = re.compile(_SEASON, re.IGNORECASE)
_WHEN = re.compile(
    r"(?i)\b(?:page|seite|week|woche|kw|semaine|quarter|quartal)\W*\d+(?: ?(?:of|/|von|sur) ?\d+)?"
    rf"|\b\d+[-/.]\d+[-/.]\d+|\d+:\d\d(?::\d\d)?|\d+ ?[년월]|\b(?:19|20)\d\d(?:[-/]\d\d?\b)?|{_SEASON}"
    r"|\b(?:year|month|continued|cont'?d?)\b"
)
_STARTS_A_RECORD = re.compile(r"\d++(?! [^\W\d])")
_A_PLACE = re.compile(
    r"(?i)[#\W]*(?:(?:site|station|location|outfall|outlet|well)\W+(?-i:[A-Z\d]).{0,30}"
    r"|(?:(?:raw|final|treated) )?(?:[ie][nf]fluent|inlet|outlet|upstream|downstream))\W*"
)


def _title(row: list[Cell], most_cells: int) -> str:
    if not isinstance(row[0], str) or _STARTS_A_RECORD.match(row[0]):
        return ""
    if row[0].startswith("#"):
        return "" if any(map(is_number, row)) else " ".join(texts_in(row))
    if len(row) - row.count("") > most_cells or not (texts := texts_in(row)) or is_datum(texts[0]):
        return ""
    has_results = any(amount_of(text) or is_missing(text) or NON_DETECT.fullmatch(text) for text in texts[1:])
    return "" if has_results and not texts[0].endswith(":") else " ".join(texts)  # as in "Outfall:", "002"


def _is_code(row: list[Cell], header: list[Cell]) -> bool:
    """Such as an outfall's number, alone on its row."""
    return len(texts_in(row)) == 1 < len(texts_in(header)) and not is_date(texts_in(row)[0])


def _gist(title: str) -> str:
    return "" if is_summary(title) else " ".join(re.findall(r"[^\W_]+", _WHEN.sub("", title).casefold()))


def _find_titles(filled: dict[int, list[Cell]], header: int, kept: Collection[int]) -> dict[int, str]:
    titles, top = {}, next(iter(kept))
    for above, number, below in zip([0, *filled], filled, [*islice(filled, 1, None), 0], strict=False):
        row, under = filled[number], filled.get(below, [""])
        is_over_header = number < header or under == filled[header]
        if is_over_header and (above < number - 1 or number < header) and _is_code(row, filled[header]):
            titles[number] = texts_in(row)[0]
        elif row != filled[header] and (title := _title(row, 12 if is_over_header else 2)):
            # Among rows that start with a name, a name alone is a sample with no results.
            is_apart = is_over_header or number not in kept or above < number - 1
            if is_apart or not below or under[0] == filled[top][0] or is_datum(texts_in(under)[0]):
                titles[number] = title
    for number in reversed(list(titles)):
        while number - 1 in kept and number - 1 not in titles and (title := _title(filled[number - 1], 2)):
            titles[number := number - 1] = title
    return titles


def find_blocks(filled: dict[int, list[Cell]], header: int, kept: Collection[int]) -> list[Block]:
    """`kept` are the numbers of the table's rows, among all those that are `filled`."""
    titles = _find_titles(filled, header, kept) if kept else {}
    if not (data := [number for number in kept if number not in titles]):
        return []

    def lines(rows: Iterable[int]) -> list[str]:
        return [titles[number] for number in rows if number in titles]

    # What starts or ends the whole table is the head or the foot of every page.
    first = lines(range(data[0]))
    usual = {"", *map(_gist, (*first, *lines(range(data[-1], max(filled) + 1))))}
    gaps = [range(above + 1, below) for above, below in pairwise(data) if below > above + 1]
    is_spaced = 2 * len(gaps) > len(data)
    blocks = [Block(data[0], first[-1] if first else "")]
    for gap in gaps:
        own, is_headed = lines(gap), any(filled.get(number) == filled[header] for number in gap)
        if new := [line for line in own if _gist(line) not in usual]:
            is_like_first = bool(first) if is_headed else header < data[0] - 1 in titles
            kind = _kind(new, first, is_like_first=is_like_first, is_apart=is_headed or gap[0] not in filled)
            blocks.append(Block(gap.stop, " ".join(new), kind))
        elif own or is_headed or not is_spaced:
            is_season = any(map(_PART_OF_A_YEAR.search, set(own) - set(first)))
            blocks.append(Block(gap.stop, " ".join(own[-1:]), "season" if is_season else ""))
    return blocks if len(blocks) > 1 else []


def _kind(new: list[str], first: list[str], *, is_like_first: bool, is_apart: bool) -> str:
    if any(map(_A_PLACE.fullmatch, new)) or (is_like_first and any(line[0] not in "#*" for line in new)):
        return "title"
    words, others = _gist(new[-1]).split(), _gist("".join(first[-1:])).split()
    is_twin = len(words) == len(others) and (len(words) == 1 or bool(set(words) & set(others)))
    return "heading" if is_like_first or is_apart or is_twin else "remark"
