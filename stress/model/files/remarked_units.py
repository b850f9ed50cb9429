"""The units that a table's title, footnotes and notes give to the bare numbers of its columns."""

import re
from collections.abc import Sequence

from stress.errors import shown
from stress.model.processes.constituents import CONSTITUENTS
from stress.model.samples.sample_units import converts, is_understood
from stress.model.values.quantities import DISTANCE, FLOW, VELOCITY
from stress.model.values.units import convert, element_of, is_same_kind
from stress.readers.bases import ions_of, remarked_basis
from stress.readers.cells import fold
from stress.readers.headings import statements_in
from stress.readers.spelling import is_known_unit, is_ratio, join_unit, split_unit
from stress.readers.table import Column

_QUANTITIES = {
    **{name: each.quantity for name, each in CONSTITUENTS.items()},
    **dict.fromkeys(("flow", "hands_off", "top_up_to"), FLOW),
    **dict.fromkeys(("at", "until", "length", "depth", "width", "height", "crest", "station", "elevation"), DISTANCE),
    "velocity": VELOCITY,
}
_ALSO_CALLED = {
    "flow": {"discharge", "inflow", "abstraction", "withdrawal", "q"},
    **{key: {"distance", "chainage", "position"} for key in ("at", "until")},
    "top_up_to": {"flow"},
    "length": {"distance"},
    "velocity": {"velocitie"},
}
_FILLERS = re.compile(r"|all|the|are|i|in|of|unit|note|nb|given|expressed|measured|value|mean|average")
_OF_KEYS = {"concentration", *_QUANTITIES}.union(*_ALSO_CALLED.values())


def remarked_unit(column: Column, key: str, remarks: Sequence[str], *, is_title: bool = True) -> str:
    """That which `remarks` plainly give to `key`, if any. Each that they only suggest gets a note too."""
    usual = split_unit(_QUANTITIES[key].unit)[0] if key in _QUANTITIES else ""
    names = {fold(key), *_ALSO_CALLED.get(key, ()), *(["concentration"] if converts(usual or "1", "mg/L") else [])}
    stated, suggested = dict[str, str](), dict[str, str]()
    for remark in remarks:
        for subject, unit in statements_in(remark):
            words, plain = _words(subject), split_unit(unit)[0]
            is_named, is_plain = bool(words & names), bool(words) and words <= _OF_KEYS | names
            fits = is_understood(unit) and (converts(plain, usual) if usual else is_named)
            is_load = key in CONSTITUENTS and is_same_kind(unit, "kg/d")
            if fits and is_named and is_plain:
                stated[unit] = remark
            elif fits and (is_named or not is_plain) and not _is_same(plain, usual):
                is_taken = any(split_unit(each.unit)[0] == plain for each in column.table.columns)
                suggested |= {unit: remark} if is_named or (is_known_unit(unit) and not is_taken) else {}
            elif (
                is_named and not fits and (is_ratio(unit) or (is_plain and is_title)) and not is_known_unit(unit)
            ) or (is_load and (is_named or "load" in words)):
                suggested[unit] = remark
    if len(stated) > 1:
        stated, suggested = {}, stated | suggested
    for unit, remark in stated.items():
        if not _is_same(split_unit(unit)[0], usual):
            _note(column, f"is read in {unit}, since the file says {shown(remark.strip())}")
    for remark in () if stated else suggested.values():
        _note(column, f"is read in {usual or 'the usual unit'}, though the file says {shown(remark.strip())}")
    return next(iter(stated), "")


def with_remarked_basis(column: Column, key: str, unit: str, remarks: Sequence[str]) -> str:
    if split_unit(unit)[1] or key not in CONSTITUENTS:
        return unit
    ion, remark = remarked_basis(ions_of(key), remarks)
    if remark:
        counted = f"{ion}, since" if ion else f"{element_of(ions_of(key)[0])}, though"
        _note(column, f"is taken to be counted as {counted} the file says {shown(remark.strip())}")
    return join_unit(unit, ion)


def _words(subject: str) -> set[str]:
    words = (word if word in _OF_KEYS else word.removesuffix("s") for word in fold(subject).split("_"))
    return {word for word in words if not _FILLERS.fullmatch(word)}


def _is_same(unit: str, usual: str) -> bool:
    return bool(usual) and convert(1.0, unit, usual) == 1


def _note(column: Column, found: str) -> None:
    note = f"{column.table.name}: column {column.label} {found}. To be sure, put its whole unit in its heading."
    if note not in column.table.notes:
        column.table.notes.append(note)
