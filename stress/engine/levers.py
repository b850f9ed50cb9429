"""A lever is a number of a model that a trial may change, so it has a row in the draws even if it is fixed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.model.description import OPTIONAL_TABLES, TABLES, Description
from stress.model.schema.entries import KINDS
from stress.model.schema.fields import Entry
from stress.model.schema.series import Series, Timed
from stress.model.values.distributions import Value, constant
from stress.results.seasonal import among

_PARTS = {key: key for key in (*TABLES, *OPTIONAL_TABLES, "initial")} | {"substance": "substances"}


class SomeMonths(NamedTuple):
    row: int  # the month's, in the draws
    months: tuple[int, ...]

    def holds(self, draws: NDArray[np.float64]) -> NDArray[np.bool_]:
        return among(self.months)[draws[self.row].astype(np.intp)]


def pull(draws: NDArray[np.float64], factors: Mapping[int, float], season: SomeMonths | None = None) -> None:
    """Multiply rows of the draws by factors, all year or in some months."""
    for row, factor in factors.items():
        draws[row] *= factor if season is None else np.where(season.holds(draws), factor, 1.0)


def lever(path: str, value: Timed) -> tuple[str, Value]:
    """The path and value of the one number that scales an input."""
    return (f"{path}.factor", value.factor) if isinstance(value, Series) else (path, value)


def with_levers(river: Description, paths: Collection[str]) -> Description:
    """Each fixed one becomes a distribution with no spread."""
    fixed = set(paths) - river.random_inputs.keys()
    on_the_way = {each for path in fixed for each in accumulate(path.split("."), "{}.{}".format)}

    def changed(value: Any, path: str) -> Any:
        if path not in on_the_way:
            return value
        if isinstance(value, Entry):
            own = {key: changed(each, f"{path}.{key}") for key, each in value if f"{path}.{key}" in on_the_way}
            return value.model_copy(update=own)
        if isinstance(value, Mapping):
            return {key: changed(each, f"{path}.{key}") for key, each in value.items()}
        if path not in fixed:
            return value
        return replace(constant(value), unit=getattr(value, "unit", ""))

    entries = {
        kind.schema: [changed(each, f"{key}.{each.name}") for each in river.entries[kind.schema]]
        for key, kind in KINDS.items()
        if key in on_the_way
    }
    tables = {name: changed(getattr(river, name), key) for key, name in _PARTS.items()}
    return replace(river, entries=river.entries | entries, **tables)
