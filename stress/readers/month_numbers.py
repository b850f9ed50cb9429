"""A list of months, as a model, an argument or a file's option gives it."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from stress.errors import shown

YEAR = tuple(range(1, 13))


def read_months(raw: object) -> tuple[int, ...]:
    given: list[Any] = list(raw) if isinstance(raw, Iterable) and not isinstance(raw, str | Mapping) else [raw]
    if not given or not all(not isinstance(each, bool) and isinstance(each, Real) and each in YEAR for each in given):
        raise ValueError(f"found {shown(raw)}; it must be a list of months from 1 to 12, such as [6, 7, 8]")
    return tuple(sorted({int(each) for each in given}))
