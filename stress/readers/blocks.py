"""Titles that divide a table into unlike blocks, and totals that have no word to mark them."""

import math
import re
from itertools import pairwise, takewhile

from stress.errors import InputError, listed, shown
from stress.readers.cells import Cell, amount_of, fold, is_datum, is_missing, is_number, text_of, texts_in
from stress.readers.labels import is_summary

_MONTH = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|nov(?:ember)?|dec(?:ember)?"
)
_WHEN = re.compile(
    rf"(?i)\bpage\W*\d+(?: ?(?:of|/) ?\d+)?|\b\d+[-/.]\d+[-/.]\d+|\d+:\d\d(?::\d\d)?|\d+ ?[년월]"
    rf"|\b(?:19|20)\d\d(?:[-/]\d\d?\b)?|\b(?:{_MONTH})\b(?:[- ]\d\d\b)?|\b(?:year|month|continued|cont'?d?)\b"
)
_A_MONTH = re.compile(rf"(?i)\d{{4}}[-/]\d\d?|\d\d?[-/]\d{{4}}|(?:{_MONTH})(?:[- ]\d\d(?:\d\d)?)?")


def _title(row: list[Cell]) -> str:
    texts = texts_in(row)
    return " ".join(texts) if len(texts) <= 2 and not is_datum(texts[0]) and not any(map(is_number, row)) else ""


def _gist(title: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", _WHEN.sub("", title).casefold()))


def check_titles(name: str, filled: dict[int, list[Cell]], header: int) -> None:
    """Raises InputError if blocks of rows have titles that differ by more than their dates or pages."""
    if len(texts_in(filled[header])) < 2:
        return
    numbers = list(filled)
    top = numbers.index(header)
    starts = [place for place in range(top, len(numbers)) if filled[numbers[place]] == filled[header]]

    def titles_over(place: int) -> list[int]:
        above = (numbers[each] for each in range(place - 1, -1, -1))
        return list(takewhile(lambda number: filled[number] != filled[header] and _title(filled[number]), above))

    def is_lone(place: int) -> bool:
        row, below = filled[numbers[place]], filled[numbers[place + 1]]
        return len(texts_in(row)) == 1 and bool(text_of(row[0]) and _title(row)) and is_datum(below[0])

    if len(starts) > 1:
        titles = [titles_over(place) for place in starts]
        # What also ends the last block is the foot of a page.
        usual = {_gist(" ".join(texts_in(filled[each]))) for each in (*numbers[:top], *titles_over(len(numbers)))}
    elif top + 2 < len(numbers) and is_lone(top + 1):
        starts = list(filter(is_lone, range(top + 1, len(numbers) - 1)))
        titles = [[numbers[place]] for place in starts]
        usual = {_gist(_title(filled[titles[0][0]]))}
    else:
        return
    differing = []
    for over, (start, end) in zip(titles, pairwise([*starts, len(numbers)]), strict=True):
        rows = [filled[each] for each in numbers[start + 1 : min(end, start + 3)]]
        labels = {fold(text) for row in rows for text in texts_in(row) if not is_datum(text)}
        for number in over:
            title = _title(filled[number])
            is_in_a_column = fold(title.rpartition(":")[2]) in labels
            if _gist(title) not in {"", *usual} and not (is_in_a_column or is_summary(title) or title[0] in "#*"):
                differing.append(number)
    if differing and titles[0]:
        found = listed(f"{shown(_title(filled[each]))} (row {each})" for each in sorted({*titles[0], *differing}))
        cure = "Put each block in a file of its own, or replace the titles by a column that says the same"
        raise InputError(f"{name}: its rows are in blocks with differing titles: {found}. {cure}.")


def drop_bare_totals(name: str, rows: dict[int, list[Cell]]) -> list[str]:
    """A year's row among months, and an unlabelled last row that adds up those above."""
    notes = []
    if rows and _A_MONTH.fullmatch(text_of(next(iter(rows.values()))[0])):
        labels = {number: text_of(row[0]) for number, row in rows.items()}
        years = [number for number, label in labels.items() if re.fullmatch(r"(?:19|20)\d\d(?:\.0)?", label)]
        if 2 * len(years) < sum(bool(_A_MONTH.fullmatch(label)) for label in labels.values()):
            if totals := [number for number in years if any(map(is_number, rows[number][1:]))]:
                notes.append(f"{name}: left out as dated by a year, among months: row {listed(totals, 5)}.")
            for number in totals:
                del rows[number]
    if len(rows) > 3 and _ends_in_sums(list(rows.values())):
        found = f"left out as the sum of the rows above: row {rows.popitem()[0]}"
        notes.append(f"{name}: {found}. If it is a sample, fill in its first cell.")
    return notes


def _ends_in_sums(rows: list[list[Cell]]) -> bool:
    *above, last = rows
    if text_of(last[0]) or not all(is_number(cell) or is_missing(cell) for cell in last):
        return False
    for place, cell in enumerate(last):
        if total := amount_of(cell):
            amounts = list(filter(None, (amount_of(row[place]) for row in above)))
            for mark, value in total.values.items():
                parts = [each.values.get(mark, 0.0) for each in amounts]
                is_of_many = sum(part > 0 for part in parts) > 2 and min(parts) >= 0 and value > 1.05 * max(parts)
                if is_of_many and math.isclose(value, sum(parts), rel_tol=2e-3):
                    return True
    return False
