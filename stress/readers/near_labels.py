"""Labels that are not picked, though they look like slips for one that is."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from difflib import SequenceMatcher

from stress.errors import listed, shown
from stress.readers.agencies import OF_AN_AGENCY, SYNONYMS
from stress.readers.cells import fold, squeeze, tidy
from stress.readers.table import Column
from stress.readers.timing import timing_of

_MOST_PICKED = 20
_LOOK_ALIKE = str.maketrans("oli", "011")


def note_near_spellings(column: Column, picked: Collection[str], *, allows_slips: bool = True) -> None:
    """Without `allows_slips` a rare label is not doubted for being like a common one, as nitrite is like nitrate."""
    counts = column.table.remember((column, "counts"), lambda: Counter(column.texts))
    labels = {tidy(label): label for label in sorted(filter(None, picked), key=counts.__getitem__)}
    for label in labels.values() if len(picked) <= _MOST_PICKED else ():
        near = [
            f"{shown(text)} ({count:,})"
            for text, count in counts.items()
            if text and text not in picked
            if _parts(text) == _parts(label)
            or (allows_slips and 2 * count <= counts[label] and _is_slip(text, label))
            or _is_renamed(column, text, label, allows_slips=allows_slips)
        ]
        if near:
            found = f"column {column.label} also has {listed(near, 5)}, whose rows are not used"
            column.table.note(f"{found}. If that is {shown(label)}, spell it so")


def _is_renamed(column: Column, text: str, label: str, *, allows_slips: bool) -> bool:
    """Two things with like names are sampled on the same days, but one thing has only one name on each."""
    table = column.table
    is_like = are_synonyms(text, label) or (allows_slips and _is_retyped(text, label))
    if not is_like or any(squeeze(each.name) in OF_AN_AGENCY for each in table.columns):
        return False
    day = timing_of(table).day
    dated = table.remember((column, "dated"), lambda: set(zip(column.texts, day.texts if day else (), strict=False)))
    own, others = ({date for name, date in dated if name == each} for each in (label, text))
    return 10 * len(own & others) <= min(len(own), len(others))


def _is_retyped(one: str, other: str) -> bool:
    """With words cut short, letters swapped, or an addition in brackets."""
    short, long = sorted((tidy(one), tidy(other)), key=len)
    first, second = fold(short).split("_"), fold(long).split("_")
    return long.startswith(f"{short} (") or (
        len(first) == len(second)
        and all(
            a == b or (b.isalpha() and len(a) > 1 and len(b) > 3 and (b.startswith(a) or sorted(a) == sorted(b)))
            for a, b in zip(first, second, strict=True)
        )
    )


def are_synonyms(one: str, other: str) -> bool:
    """Whether they differ only by spelling, the order of their words, initials, or words such as "total"."""
    first, second = sorted(map(_gist, (one, other)), key=len)
    if not first or first == second:
        return bool(first)
    if len(first) == 1 < len(second) and len(first[0]) > 2:
        return sorted(first[0]) == sorted(word[0] for word in second)
    differing = sorted(set(first) ^ set(second))
    if len(first) != len(second) or len(differing) != 2 or not all(map(str.isalpha, differing)):
        return False
    # Chemistry tells things apart by one letter.
    is_chemical = all(re.search("(?:ate|ite|ide|ine|ene|ane)$", word) for word in differing)
    is_near = SequenceMatcher(None, differing[0], differing[1]).ratio() > 0.85
    return is_near and not is_chemical and min(map(len, differing)) > 4


@functools.lru_cache(16384)
def _gist(label: str) -> tuple[str, ...]:
    text = fold(label).replace("_", " ")
    for form, plain in SYNONYMS.items():
        text = re.sub(form, plain, text)
    return tuple(sorted(set(text.split())))


@functools.lru_cache(4096)
def _parts(label: str) -> tuple[str, tuple[str, ...]]:
    """Its letters and its numbers."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", squeeze(label)) if each.isalpha())
    return letters, tuple(number.lstrip("0") for number in re.findall(r"\d+", label))


def _is_slip(text: str, label: str) -> bool:
    typed, meant = tidy(text), tidy(label)
    is_short = typed.endswith(".") and meant.startswith(typed[:-1])
    if is_short or typed.startswith(f"{meant} (") or typed.translate(_LOOK_ALIKE) == meant.translate(_LOOK_ALIKE):
        return True
    # A short word that differs is meant, as in "Outfall A" and "Outfall B".
    words = set(fold(text).split("_")) ^ set(fold(label).split("_"))
    (letters, numbers), (own_letters, own_numbers) = _parts(text), _parts(label)
    is_comparable = numbers == own_numbers and sum(len(word) > 2 for word in words) > 1
    return is_comparable and SequenceMatcher(None, letters, own_letters).ratio() > 0.82
