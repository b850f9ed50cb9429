"""What a workbook's number format adds to the meaning of a number."""

import functools
import re

from stress.readers.cells import Cell
from stress.readers.spelling import is_known_unit, join_unit, split_unit

_TOKEN = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(?i:general|e[-+])|([^0#?.,@])')


class Scaled(float):
    """A number as its format shows it, which is in thousands or millions of what is stored."""


class Worded(float):
    """A number whose format shows words beside it."""

    words = ""

    @property
    def unit(self) -> str:
        """If that is what they are."""
        plain, basis = split_unit(self.words.strip("()[]"))
        return join_unit(plain, basis) if plain and is_known_unit(plain) else ""


def as_shown(value: float, style: str) -> Cell:
    if style == "General":
        return value
    if re.match(r"[0#.,]+ ?%", style):
        return f"{100 * value:.14e} %"
    if commas := re.match(r"[^;]*[0#?](,+)(?:\.[0#]+)?(?:_.|[ )])*(?:;|$)", style) if "," in style else None:
        return Scaled(value / 1000 ** len(commas[1]))
    worded = Worded(value)
    worded.words = _words(style)[0 if value > 0 else 1 if value < 0 else 2]
    # Laboratories mark a non-detect with a format that shows "<" before the number.
    if sign := re.match(r'["\\]?([<>])', style):
        return f"{sign[1]}{value:.14e} {worded.unit}".strip()
    return worded if worded.words else value


@functools.lru_cache(1024)
def _words(style: str) -> tuple[str, ...]:
    """Those shown with a positive number, a negative one and 0."""
    # A letter after the commas, as in 4.5k, speaks of the scaled number and not of the stored one.
    if re.search(r"[0#?],+(?![0#?,])", style):
        return "", "", ""
    shown = "".join(token[1] or token[2] or token[3] or "" for token in _TOKEN.finditer(style))
    parts = [each.strip(" <>=-+") if re.search(r"[^\W\d]|%", each) else "" for each in shown.split(";")[:3]]
    if re.search(r"\[[<>=]", style):  # the conditions are not worked out
        parts = [" or ".join(dict.fromkeys(each or "nothing" for each in parts)) if any(parts) else ""]
    return (*parts, parts[0], parts[0])[:3]
