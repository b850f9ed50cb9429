"""Text that names a determinand or is attached to its heading, and says more than is understood."""

import re
from collections.abc import Iterator

from stress.readers.bases import ions_of, remarked_basis, without_denial
from stress.readers.cells import fold
from stress.readers.harmless import is_harmless
from stress.readers.headings import units_in
from stress.readers.legends import declared_codes, declared_marks
from stress.readers.spelling import IONS, is_known_unit, plain_text, split_unit
from stress.readers.table import Column

_MOST_LINES, _MOST_SHOWN = 1000, 3
_STATES = re.compile(r"(?i)\b(?:is|are|was|were|ha(?:s|ve|d)|should|must|may|not|ist|sind|wurden?|est|sont)\b")
_EMPTY = re.compile(
    r"all|is|are|as|in|of|the|for|and|units?|notes?|nb|results?|values?|data|concentrations?"
    r"|(?:report|express|measur|record|count)ed|given|shown"
)


def doubts_of_mentions(column: Column, name: str, unit: str) -> Iterator[str]:
    """A title or an entry in a list only names it, unless that makes a statement."""
    table = column.table
    words = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", plain_text(name))))
    # DO is no verb, and Al no name.
    naming = re.compile(rf"(?<![^\W_]){words}(?![^\W_])", re.IGNORECASE if len(name) > 2 else 0)
    lines = [
        line
        for line in (table.comments[:_MOST_LINES] + table.entries_for(name) if words else ())
        if naming.search(plain_text(line)) and (line in table.prose or _STATES.search(line))
        if not declared_marks([line]) and not declared_codes([line])[0]
    ]
    unread = [line for line in (*column.attached, *lines) if _says_more(line, column, name, unit)]
    if unread := list(dict.fromkeys(unread + _of_another_basis(column, name, split_unit(unit)[1]))):
        found = "; ".join(f'"{" ".join(line.split())[:200]}"' for line in unread[:_MOST_SHOWN])
        cure = "If that bears on its numbers, mend them or their heading; if not, delete it"
        yield f"the file says of it {found}. {cure}"


def _of_another_basis(column: Column, name: str, basis: str) -> list[str]:
    """Lines that count it otherwise than its heading does, where no other column is of its family."""
    ions = set(ions_of(name))
    if (
        not basis
        or not ions
        or any(ions & {*ions_of(each.name)} for each in column.table.columns if each is not column)
    ):
        return []
    lines = column.table.comments[:_MOST_LINES] + column.table.entries_for(name)
    return [line for line in lines if remarked_basis(ions - {basis}, [line])[0]]


def _says_more(line: str, column: Column, name: str, unit: str) -> bool:
    """Than its heading does, or than a unit or a basis that the heading lacks."""
    (plain, basis), text = split_unit(unit), without_denial(plain_text(line))
    said = {split_unit(each)[0] for each in units_in(text)}
    if plain and said - {plain}:
        return True
    text = " ".join(word for word in text.split() if not (said and is_known_unit(word.strip("()[].,;:"))))
    bases = [basis] if basis else ["N", "P", *(ion for ion in IONS if ion in ions_of(name))]
    known = set(fold(" ".join((column.title, name, plain, *bases))).split("_"))
    rest = " ".join(word for word in fold(text).split("_") if word not in known and not _EMPTY.fullmatch(word))
    return not is_harmless(rest)
