"""Records of fixed-width fields, read as a Fortran program reads them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from stress.errors import InputError, shown
from stress.readers.text import decode, read_bytes

LARGEST_FILE = 20_000_000
_LONGEST_LINE = 500
_LARGEST_NUMBER = 1e100
_WHOLE = re.compile(r"[-+]?[0-9]+")
_REAL = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[ED]([-+]?[0-9]+)|([-+][0-9]+))?", re.IGNORECASE)
_CUT_NUMBER = re.compile(r"[-+.\dED][.\d]|[.\d][ED][-+\d]|[ED][-+]\d", re.IGNORECASE)
_COLUMNS = "Fields have fixed widths, 5 columns for a whole number and 13 for any other, with no tabs or commas"


class Field(NamedTuple):
    name: str
    lowest: float = -math.inf
    highest: float = math.inf
    decimals: int | None = 5  # implied where there is no point; None for a whole number
    above_lowest: bool = False

    @property
    def width(self) -> int:
        return 5 if self.decimals is None else 13

    def describe_range(self) -> str:
        if self.highest < math.inf:
            return f"from {self.lowest:,.10g} to {self.highest:,.10g}"
        return f"{'above' if self.above_lowest else 'at least'} {self.lowest:.10g}"


def whole(name: str, lowest: int, highest: int) -> Field:
    return Field(name, lowest, highest, None)


def positive(name: str, decimals: int = 5) -> Field:
    return Field(name, 0, decimals=decimals, above_lowest=True)


def read_lines(path: Path) -> list[str]:
    content = read_bytes(path, LARGEST_FILE)
    try:
        text = decode(content, str(path))
    except InputError:
        # Only a name or a comment can need a code page.
        text = content.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a").removesuffix("\n").split("\n") if text else []


class Records:
    """The lines of a file that are not comments. `notes` gains a line for each that may not mean what it seems to."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path, self.notes, self._line = path, notes, 0
        lines = read_lines(path)
        self._waiting = [(number, line) for number, line in enumerate(lines, 1) if not line.startswith("#")][::-1]

    @property
    def has_more(self) -> bool:
        return any(line.strip() for _, line in reversed(self._waiting))

    def fault(self, cause: str) -> InputError:
        """With the latest notes, since a slip further up is the usual reason."""
        return InputError(f"{self.path}, line {self._line}: {cause}.", *self.notes[-3:])

    def note(self, cause: str) -> None:
        self.notes.append(f"{self.path.name}, line {self._line}: {cause}.")

    def text(self, name: str, width: int = _LONGEST_LINE) -> str:
        if not self._waiting:
            raise self.fault(f"the file ends here, before {name}")
        self._line, line = self._waiting.pop()
        return line[:width]

    def numbers(self, *fields: Field) -> list[float]:
        line = self.text(fields[0].name)
        if not line.strip():
            self.note(f"is blank, which OTIS reads as {fields[0].name} = 0")
        return list(self._split(line, fields))

    def number(self, field: Field) -> float:
        return self.numbers(field)[0]

    def _split(self, line: str, fields: tuple[Field, ...]) -> Iterator[float]:
        end = 0
        for field in fields:
            start, end = end, end + field.width
            if end > _LONGEST_LINE and line:
                raise self.fault(f"{field.name} lies past column {_LONGEST_LINE}, where OTIS cuts its lines")
            yield self._read(line[start:end].strip(), field, f"{field.name}, in columns {start + 1} to {end}")
        if _CUT_NUMBER.match(line, end - 1):
            self.note(f"{fields[-1].name} runs past column {end}, and OTIS reads only {shown(line[start:end].strip())}")

    def _read(self, text: str, field: Field, place: str) -> float:
        packed = text.replace(" ", "") or "0"
        if field.decimals is None:
            if not _WHOLE.fullmatch(packed):
                raise self.fault(f"{place}: found {shown(text)}; it must be a whole number. {_COLUMNS}")
            value, is_scaled = float(packed), False
        elif match := _REAL.fullmatch(packed):
            implied = 0 if "." in packed else field.decimals
            value = float(f"{match[1]}e{int(match[2] or match[3] or 0) - implied}")
            is_scaled = bool(implied and value)
        else:
            raise self.fault(f"{place}: found {shown(text)}; it must be a number. {_COLUMNS}")
        if abs(value) > _LARGEST_NUMBER:
            raise self.fault(f"{place}: found {shown(text)}, which is too large a number")
        if is_scaled or " " in text:
            cause = "has no decimal point" if is_scaled else "has a space in it"
            self.note(f"{field.name} {shown(text)} {cause}, so OTIS reads it as {value:.10g}, and so it is here")
        if not field.lowest <= value <= field.highest or (field.above_lowest and value == field.lowest):
            raise self.fault(f"{place}: found {value:.10g}; it must be {field.describe_range()}")
        return value
