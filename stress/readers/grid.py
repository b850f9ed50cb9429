"""Rows of cells, as a file holds them and once their header is known."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from stress.errors import InputError
from stress.readers.cells import Cell

LARGEST_FILE = 200_000_000  # bytes, and for a workbook when unpacked
MOST_ROWS = 1_100_000
MOST_CELLS = 40_000_000
SMALL_SHEET = 500  # rows


@dataclass
class Grid:
    name: str  # of the file and sheet, for messages
    rows: list[list[Cell]]  # the first is row 1 in a spreadsheet
    separator: str = ""  # of a text file
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # column, first row and last row, from 0
    struck: list[tuple[int, int]] = field(default_factory=list)  # row number and column of cells struck through
    remarks: list[tuple[int, int, str]] = field(default_factory=list)  # and of those with a note, and its text
    boxes: list[str] = field(default_factory=list)  # the lines of its text boxes
    elsewhere: list[list[str]] = field(default_factory=list)  # the rows of the workbook's sheets of notes
    shades: dict[tuple[int, int], int] = field(default_factory=dict)  # by the same, a number for each colour of fill


class Block(NamedTuple):
    """Rows that follow a break in a table.

    Its `kind` says what is new above it: a "title" like the first block's, some other "heading" that stands apart, a
    passing "remark", only the "season", or nothing.
    """

    first: int  # the number of its first row
    title: str
    kind: str = ""


class Layout(NamedTuple):
    headings: list[str]
    units: list[str]  # from a row of their own
    rows: dict[int, list[Cell]]  # by their numbers, from 1; none is shorter than the headings
    comments: list[str]
    notes: list[str]
    places: Sequence[tuple[int, int]] = ()  # if it was rearranged, each value's row number and column
    blocks: Sequence[Block] = ()  # if there are several
    over: Sequence[Sequence[str]] = ()  # the rows above the headings, the nearest first
    footnotes: Sequence[str] = ()  # those of the comments that come after the rows
    heading_rows: Sequence[int] = ()  # the numbers of those with the names and the units


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    read: Callable[[str], Grid]  # given its name for messages
    is_small: bool  # and so quick to search for notes


def check_size(name: str, rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise InputError(f"{name}: is past the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells. Split it up.")


def collect(name: str, rows: Iterable[list[Cell]]) -> list[list[Cell]]:
    kept, cells = [], 0
    for row in rows:
        kept.append(row)
        cells += len(row)
        check_size(name, len(kept), cells)
    return kept


def column_letters(position: int) -> str:
    """0 as A, and 26 as AA."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)
