"""Raised digits, which mark a footnote or are an exponent, and are never more digits of a number."""

import re
import unicodedata
from collections.abc import Iterable

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISE = str.maketrans("0123456789+-\u2212\u2013()", f"{RAISED}⁺⁻⁻⁻⁽⁾")
MARK = rf"⁽?[{RAISED}]+(?:, ?[{RAISED}]+)*[⁾)]?"
# After a lone 10 it may be a power.
_ON_A_NUMBER = re.compile(rf"^{MARK} ?(?=[<>]?\d)|(?<=\d)(?<!^10)(?<![^\d.,]10) ?{MARK}(?= |$)")


def join_runs(runs: Iterable[tuple[str, bool]]) -> str:
    """A workbook's text, from its pieces and whether each is raised. Letters stay, as those of 1st must."""
    runs = [(text, is_raised) for text, is_raised in runs if text]
    has_line = not all(is_raised for _, is_raised in runs)
    pieces = (text.translate(_RAISE) if is_raised and has_line else text for text, is_raised in runs)
    return unicodedata.normalize("NFC", "".join(pieces))


def split_mark(text: str) -> tuple[str, str]:
    """A number, and any footnote mark on it."""
    found = None if text.isascii() else _ON_A_NUMBER.search(text)
    return (text[: found.start()] + text[found.end() :], found[0].strip()) if found else (text, "")


def footnotes_to(mark: str, lines: Iterable[str]) -> list[str]:
    """The lines that start with this mark, raised or not."""
    signs = re.findall(r"\d+|[*†‡]+", unicodedata.normalize("NFKC", mark))
    start = re.compile(rf"(?i)(?:note )?[(\[]?(?:{'|'.join(map(re.escape, signs))})(?![\d*]|[-.,/]\d)")
    return [line for line in lines if signs and start.match(unicodedata.normalize("NFKC", line).strip())]
