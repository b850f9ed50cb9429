"""CSV, TSV and their kin."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from stress.errors import InputError
from stress.readers.cells import is_datum, is_number
from stress.readers.grid import Grid, check_size, collect
from stress.readers.headings import split_heading
from stress.readers.options import FileOptions
from stress.readers.text import decode
from stress.readers.zrxp import is_zrxp, zrxp_rows

# Where two fit equally well the earlier wins, since a comma is also found in numbers and names.
_SEPARATORS = "\t;,|"
_ONE_COLUMN = "\x1f"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_LINES_TRIED = 200


def read_delimited(content: bytes, name: str, options: FileOptions) -> Grid:
    text = decode(content, name, options.encoding)
    check_size(name, text.count("\n"), max(map(text.count, _SEPARATORS)))
    if re.match(r"\s*(?:<(?:!doctype|html|\?xml|table|meta)|[{\[]\s*[{\"]\w*\"\s*:)", text[:200], re.IGNORECASE):
        raise InputError(f"{name}: is a web page, XML or JSON, not a table. Download it again as CSV or xlsx.")
    lines = text.split("\n")
    if is_zrxp(lines):
        return Grid(name, collect(name, zrxp_rows(lines, name)), ",")
    separator = {"tab": "\t"}.get(options.separator or "", options.separator)
    if declared := _DECLARATION.fullmatch(lines[0]):
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _find_separator(lines)
    return Grid(name, collect(name, _rows(lines, separator, name)), separator)


def _find_separator(lines: list[str]) -> str:
    tried = list(islice((line for line in lines if line.strip() and not line.startswith(("#", '"#'))), _LINES_TRIED))
    # One column, headed like "flow, m3/s".
    if tried and re.fullmatch(r"[^,;\t|]+, [^,;\t|]+/[^,;\t|]+", tried[0]) and split_heading(tried[0]).unit:
        return _ONE_COLUMN

    def cut(separator: str) -> list[list[str]]:
        return [next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)) for line in tried]

    def numbered(separator: str) -> int:
        """How many lines it frees a number from."""
        return sum(len(row) > 1 and any(map(is_number, row)) for row in cut(separator))

    def support(separator: str) -> int:
        """How many lines it cuts into as many cells as a line of names."""
        rows = cut(separator)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        named = {len(row) for row in rows if not any(map(is_datum, row[:2])) or not all(map(is_datum, row))}
        return max((widths[width] for width in named), default=0)

    best, lines_cut = max(((separator, support(separator)) for separator in _SEPARATORS), key=lambda pair: pair[1])
    if lines_cut <= 1 and not (lines_cut and len(tried) < 3):
        return _uneven(tried)
    # A legend, or a flag such as G;C, can make the wrong one seem to fit.
    if 2 * numbered(best) < len(tried) and 2 * numbered(other := max(_SEPARATORS, key=numbered)) > len(tried):
        return other
    return best


def _uneven(lines: list[str]) -> str:
    """The separator of a file whose rows differ in width from its header."""
    counts = {separator: sum(separator in line for line in lines) for separator in _SEPARATORS}
    best = max(counts, key=counts.__getitem__)
    is_one_column = counts[best] < 2 or all(is_datum(line.strip('"')) for line in lines[len(lines) // 2 :])
    return _ONE_COLUMN if is_one_column and not (lines and best in lines[0] and counts[best] == len(lines)) else best


def _rows(lines: list[str], separator: str, name: str) -> Iterator[list[str]]:
    # Agencies that separate with tabs do not quote, so there a lone quotation mark is an inch or a typing slip.
    unquoted = separator == "\t" and any(line.startswith(("agency_cd\t", "5s\t")) for line in lines[:20_000])
    reader = csv.reader(
        (f"{line}\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if unquoted else csv.QUOTE_MINIMAL,
    )
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                _check_quotes(lines[done : reader.line_num], separator)
            done = reader.line_num
            yield row
    except csv.Error:
        cause = "has a quotation mark that is not closed where its cell ends, or a cell of over 130,000 characters"
        raise InputError(f"{name}, line {done + 1}: {cause}.") from None


def _check_quotes(lines: list[str], separator: str) -> None:
    """A cell may hold line breaks, but a stray quotation mark would swallow the rows after it."""
    (row,) = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    if len(row) > 2 and any(line.count(separator) == len(row) - 1 for line in lines[1:-1]):
        raise csv.Error
