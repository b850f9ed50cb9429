"""What a name or a code means, by its agency's usage and the comments in its file."""

import re
from typing import NamedTuple

from stress.readers.agencies import KOREAN, USGS_PARAMETERS, USGS_UNITS
from stress.readers.cells import fold, squeeze
from stress.readers.headings import units_in
from stress.readers.spelling import basis_in, is_known_unit, join_unit, looks_like_unit, plain_text, split_unit

_MOST_COMMENTS = 300
_LATIN_ENDING = re.compile(r" [A-Za-z][-\w]*$", re.ASCII)
_STATED_UNIT = re.compile(
    r"(?i)(?:(?:time series|datatype|data|value|ts)[ _])?(?:units?|einheit|unité|unidad|eenheid|단위)"
    r"(?: of measure\w*|[ _]?(?:symbol|name))?\b[\s:=;,]+(.+?)[\s;,]*"
)
_USGS_COLUMN = re.compile(r"(?:p|x_?|\d+_(?!0000\d$))?(\d{5})(?:_\d{5}|_(?:mean|max|min|median|inst)\w*)?")
_USGS_COMMENT = re.compile(r"#\s+((?:P?\d+\s+){1,3})(?:-\s+)?(\S.*)")
_MEASURE = re.compile(r"(?:.*/)?(.+?)-(([A-Za-z]+)-(?:[mit]|min|max|mean)-(?:\d+|subdaily))-([^-]+)(?:-\w+)?")


class Meaning(NamedTuple):
    name: str
    unit: str = ""
    code: str = ""
    aliases: tuple[str, ...] = ()
    site: str = ""


class Glossary:
    """Explains a determinand's name or a column's, with the help of the comments in a USGS file."""

    def __init__(self, comments: list[str]) -> None:
        entries = filter(None, map(_USGS_COMMENT.match, comments))
        self._described = {"_".join(entry[1].lower().split()): entry[2].strip() for entry in entries}
        sites = filter(None, (re.match(r"#\s+USGS (\d{8,15}) (.+)", comment) for comment in comments))
        self._comments = [plain_text(comment).strip("# ") for comment in comments[:_MOST_COMMENTS]]
        self.site_names = {site[1]: site[2].strip() for site in sites}

    def explain(self, name: str, *, is_usgs: bool) -> Meaning:
        if measure := _MEASURE.fullmatch(name):
            return Meaning(measure[3], split_unit(measure[4])[0], measure[2], site=measure[1])
        if korean := next(
            (each for each in (squeeze(name), squeeze(_LATIN_ENDING.sub("", name))) if each in KOREAN), None
        ):
            english, unit = KOREAN[korean]
            return Meaning(name, unit, aliases=(english, korean))
        key = name.lower().zfill(5)
        if is_usgs and key in USGS_UNITS:
            return Meaning(name, USGS_UNITS[key])
        parameter = _USGS_COLUMN.fullmatch(key)
        if parameter and (is_usgs or (parameter[1] in USGS_PARAMETERS and len(name) >= len(key))):
            return self._usgs(key, parameter[1])
        return Meaning(name)

    def _usgs(self, key: str, parameter: str) -> Meaning:
        description = self._described.get(key) or USGS_PARAMETERS.get(parameter)
        if not description:
            return Meaning(key, f"unit of parameter {parameter}", key, (parameter,))
        parts = re.sub(r",? \[[^\]]*\]$", "", re.sub(r" \([\w .:]+\)$", "", description)).split(", ")
        unit = next((part for part in reversed(parts[1:]) if is_known_unit(part)), parts[-1])
        plain, basis = split_unit(unit)
        short = re.sub(r" [(\[].*", "", parts[0])
        aliases = (parameter, parts[0], short, *(("flow",) if short == "Discharge" else ()))
        return Meaning(description, join_unit(plain, basis or basis_in(description)), key, aliases)

    def unit_of(self, name: str, *, is_alone: bool) -> tuple[str, tuple[str, ...]]:
        """The unit that the comments state for a column, or else all that they mention and that it might have."""
        lines, word = self._comments, re.compile(rf"(?i)(?<!\w){re.escape(name)}(?!\w)")
        stated = {place: unit for place, line in enumerate(lines) if (unit := stated_unit(line))}
        # A logger lists each channel, with its unit on the next line.
        own = {unit for place, unit in stated.items() if place and fold(lines[place - 1]) == fold(name)}
        if len(found := own or (set(stated.values()) if is_alone else set())) == 1:
            return found.pop(), ()
        about = [line for line in lines if word.search(line) and units_in(line)] or lines
        return "", tuple(dict.fromkeys(unit for line in about for unit in units_in(line)))


def stated_unit(line: str) -> str:
    stated = _STATED_UNIT.fullmatch(line)
    text = stated[1].strip("[]") if stated else ""
    return join_unit(*split_unit(text)) if text and looks_like_unit(text) else ""
