"""Cells of a workbook that are shaded in a colour which a key explains."""

import re
from collections import defaultdict

from stress.readers.cells import is_datum, text_of
from stress.readers.grid import Grid, Layout


def read_key(grid: Grid, layout: Layout) -> dict[int, dict[int, str]]:
    """By column and row number, what the key says of each cell. A key beside the rows is taken out of them.

    A key is an empty, shaded cell outside the table, with unshaded words on its right.
    """

    def is_inside(number: int, column: int) -> bool:
        return number in layout.rows and any(layout.headings[column : column + 1])

    def text_at(number: int, column: int) -> str:
        return "".join(text_of(cell) for row in grid.rows[number - 1 : number] for cell in row[column : column + 1])

    meanings = {}
    for (number, column), shade in () if layout.places else grid.shades.items():
        if is_inside(number, column) or is_inside(number, column + 1) or (number, column + 1) in grid.shades:
            continue
        if (words := text_at(number, column + 1)) and not text_at(number, column) and not is_datum(words):
            meanings[shade] = words
            titles = [(number - 1, each) for each in (column, column + 1)]
            titles = [each for each in titles if re.fullmatch(r"(?i)(?:colou?r )?(?:key|legend):?", text_at(*each))]
            for row, place in [(number, column + 1), *titles]:
                if row in layout.rows and place < len(layout.rows[row]):
                    layout.rows[row][place] = ""
    found: dict[int, dict[int, str]] = defaultdict(dict)
    for (number, column), shade in grid.shades.items() if meanings else ():
        if shade in meanings and is_inside(number, column):
            found[column][number] = meanings[shade]
    return found
