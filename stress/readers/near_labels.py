"""Labels that are not picked, though they look like slips for one that is."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from difflib import SequenceMatcher

from stress.errors import listed, shown
from stress.readers.cells import fold, squeeze, tidy
from stress.readers.table import Column

_MOST_PICKED = 20
_LOOK_ALIKE = str.maketrans("oli", "011")


def note_near_spellings(column: Column, picked: Collection[str], *, allows_slips: bool = True) -> None:
    """Without `allows_slips` only spaces, signs and accents may differ, since nitrite is no slip for nitrate."""
    counts = column.table.remember((column, "counts"), lambda: Counter(column.texts))
    labels = {tidy(label): label for label in sorted(filter(None, picked), key=counts.__getitem__)}
    for label in labels.values() if len(picked) <= _MOST_PICKED else ():
        near = [
            f"{shown(text)} ({count:,})"
            for text, count in counts.items()
            if text and text not in picked
            if _parts(text) == _parts(label) or (allows_slips and 2 * count <= counts[label] and _is_slip(text, label))
        ]
        if near:
            found = f"column {column.label} also has {listed(near, 5)}, whose rows are not used"
            column.table.note(f"{found}. If that is {shown(label)}, spell it so")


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
