"""Lines of fields parted by spaces or commas, with text in quotes, as a Fortran program reads them in free format."""

import re
from collections.abc import Iterator
from pathlib import Path

from stress.errors import InputError, shown
from stress.readers.fortran import read_lines

_FIELD = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)"|([^\s,]+)""")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ED][-+]?[0-9]+)?", re.IGNORECASE)
_REPEATED = re.compile(r"([0-9]{1,4})\*(.+)")
_LARGEST = 1e15


class Line:
    """Its fields are taken in order. Whatever follows the last that is needed is a remark."""

    def __init__(self, path: Path, number: int, text: str) -> None:
        self.path, self.number, self.text = path, number, text
        self._fields = list(_split(text))[::-1]

    @property
    def where(self) -> str:
        return f"line {self.number}"

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}.")

    @property
    def is_spent(self) -> bool:
        return not self._fields

    @property
    def at_number(self) -> bool:
        return bool(self._fields) and not self._fields[-1][1] and _NUMBER.fullmatch(self._fields[-1][0]) is not None

    @property
    def at_quote(self) -> bool:
        return bool(self._fields) and self._fields[-1][1]

    def word(self, name: str) -> str:
        if not self._fields:
            raise self.fault(f"the line ends before {name}")
        text, is_quoted = self._fields.pop()
        if not is_quoted and text[0] in "'\"":
            raise self.fault(f"{name}: its quotation mark is not closed")
        return "".join(letter if letter.isprintable() else " " for letter in text).strip()

    def real(self, name: str, lowest: float = -_LARGEST, highest: float = _LARGEST) -> float:
        is_number, text = self.at_number, self.word(name)
        if not is_number:
            raise self.fault(f"{name}: found {shown(text)}; it must be a number")
        value = float(text.upper().replace("D", "E"))
        if not lowest <= value <= highest:
            limit = f"at least {lowest:g}" if value < lowest else f"at most {highest:g}"
            raise self.fault(f"{name}: found {shown(text)}; it must be {limit}")
        return value

    def whole(self, name: str, lowest: int = -(10**9), highest: int = 10**9) -> int:
        if (value := self.real(name, lowest, highest)) % 1:
            raise self.fault(f"{name}: found {value:g}; it must be a whole number")
        return int(value)

    def optional(self, name: str, default: float) -> float:
        return self.real(name) if self.at_number else default

    def numbers(self, name: str) -> list[float]:
        """Up to the first field that is not one."""
        found = []
        while self.at_number:
            found.append(self.real(name))
        return found


def _split(text: str) -> Iterator[tuple[str, bool]]:
    """Each field, and whether it is quoted. `3*0.5` is three fields."""
    for single, double, bare in (match.groups() for match in _FIELD.finditer(text)):
        if bare is None:
            yield (double if single is None else single.replace("''", "'")), True
        elif repeated := _REPEATED.fullmatch(bare):
            yield from [(repeated[2], False)] * min(int(repeated[1]), 2000)
        else:
            yield bare, False


class NumberFile:
    """Numbers that run on from line to line. A line may end in a remark."""

    def __init__(self, path: Path) -> None:
        self.path, self.values, self._lines = path, list[float](), list[Line]()
        self._last = Line(path, 1, "")
        for number, text in enumerate(read_lines(path), 1):
            self._last = line = Line(path, number, text)
            found = line.numbers("a value")
            self.values += found
            self._lines += [line] * len(found)

    def fault(self, place: int, cause: str) -> InputError:
        """At the line of the value in that place, or at the last if there are not so many."""
        return (self._lines[place] if place < len(self._lines) else self._last).fault(cause)

    def first(self, count: int, what: str) -> list[float]:
        if len(self.values) < count:
            # A garbled number ends its line early, so that line is the likelier fault.
            broken = next((line for line in self._lines if not line.is_spent), self._last)
            raise broken.fault(f"the file has only {len(self.values):,} numbers that can be read; it needs {what}")
        return self.values[:count]
