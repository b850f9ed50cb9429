"""Which key of an entry a table's column gives."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from stress.model.description import LISTS
from stress.model.processes.constituents import CONSTITUENTS
from stress.model.processes.rates import ENVIRONMENT, RATES, SUBSTANCE_RATES
from stress.model.schema.river import Rating, ResidenceTime
from stress.model.schema.transport import Formula, Storage
from stress.readers.cells import fold

_TEXT_KEYS = ("name", "reach", "to")
_FIXED_KEYS = (*_TEXT_KEYS, "at", "length", "tanks", "diffuse")
_NEVER_COLUMNS = ("substance", "ecology", "sediment", "pattern", "storage", "stations", "elevations", "banks")
_NUMBER_PARTS = r"mean|sd|min|max|mode|shift|p\d\d?(?:_\d+)?"
_TEXT_PARTS = "file|sheet|column|determinand|site|together|unit|qualifier|decimal|dates|encoding|interpolation"
_PART = re.compile(rf"(.+?)_({_NUMBER_PARTS}|dist|detection_limit|{_TEXT_PARTS})")


class ColumnKey(NamedTuple):
    keys: tuple[str, ...]  # within the entry
    part: str = ""  # of a distribution

    @property
    def is_text(self) -> bool:
        return bool(re.fullmatch(_TEXT_PARTS, self.part)) or (len(self.keys) == 1 and self.keys[0] in _TEXT_KEYS)

    @property
    def path(self) -> str:
        return ".".join((*self.keys, self.part) if self.part else self.keys)


class Vocabulary:
    """The column names that a table of one kind of entry may have."""

    def __init__(self, kind: str, substances: Iterable[str]) -> None:
        nested = {"rates": [*RATES], "environment": [*ENVIRONMENT], "residence_time": [*ResidenceTime.model_fields]}
        paths: list[tuple[str, ...]] = [
            (key,) for key in LISTS[kind][1].model_fields if key not in (*nested, *_NEVER_COLUMNS)
        ]
        short = {}
        if kind == "inflow":
            paths += [(name,) for name in (*CONSTITUENTS, *substances)]
        elif kind == "section":
            paths += [(key,) for key in ("station", "elevation", "left_bank", "right_bank")]
        elif kind == "reach":
            paths += [("storage", key) for key in Storage.model_fields] + [
                ("dispersion", key) for key in Formula.model_fields
            ]
            paths += [(key, term) for key in ("velocity", "depth") for term in Rating.model_fields]
            paths += [(table, key) for table, keys in nested.items() for key in keys]
            paths += [("substance", name, key) for name in substances for key in SUBSTANCE_RATES]
            tables = ("rates", "environment", "substance")
            short = {fold("_".join(path[1:])): path for path in reversed(paths) if path[0] in tables}
        self.names = short | {fold("_".join(path)): path for path in reversed(paths)}
        self._exact = {".".join(path): path for path in paths}

    def target(self, name: str) -> ColumnKey | None:
        if keys := self._exact.get(name) or self.names.get(fold(name)):
            return ColumnKey(keys)
        split = _PART.fullmatch(fold(name))
        keys = self.names.get(split[1]) if split else None
        return ColumnKey(keys, split[2]) if split and keys and keys[0] not in _FIXED_KEYS else None
