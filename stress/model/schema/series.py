"""Inputs that change in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.errors import shown, suggestion
from stress.model.schema.fields import Entry, ReadBy, read_choice, read_word_or_value
from stress.model.values import quantities as kind
from stress.model.values.distributions import AwaitingUnit, Distribution, Value, mean_of, read_value
from stress.model.values.quantities import Quantity

MOST_POINTS = 1_000_000
MOST_RANDOM_POINTS = 100
_KEYS = ("times", "values", "interpolation", "factor", "delay")


class Series(Entry):
    """factor * values, late by delay. The first value holds before the first time, and the last after the last."""

    times: list[float]
    values: list[Value]
    interpolation: str = "step"
    factor: Value = 1.0
    delay: Value = 0.0

    def mean_points(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Its times and values with every random input at its mean."""
        values = np.array([mean_of(value) for value in self.values])
        return np.add(self.times, mean_of(self.delay)), mean_of(self.factor) * values

    def mean_at(self, time: float | NDArray[np.float64]) -> Any:
        times, values = self.mean_points()
        if self.interpolation == "linear":
            return np.interp(time, times, values)
        return values[np.maximum(np.searchsorted(times, time, "right") - 1, 0)]


Timed = Value | Series


def at_start(value: Timed) -> Value:
    return float(value.mean_at(0.0)) if isinstance(value, Series) else value


def read_timed(raw: object, quantity: Quantity, words: tuple[str, ...] = ()) -> Any:
    """A number, a distribution, a series or one of `words`. Raises ValueError with the cause."""
    if not isinstance(raw, Mapping) or "dist" in raw or not (isinstance(raw, AwaitingUnit) or set(raw) & set(_KEYS)):
        return read_word_or_value(raw, quantity, words)
    stated = {**raw, **raw.rest(quantity)} if isinstance(raw, AwaitingUnit) else raw
    if "dist" in stated:
        return read_value(stated, quantity)
    parts = {}
    for key, value in stated.items():
        try:
            parts[key] = _read_part(key, value, quantity)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    if not {"times", "values"} <= set(parts):
        raise ValueError("a series needs times and values, or a file and a column; a distribution needs dist")
    if len(parts["times"]) != len(parts["values"]):
        raise ValueError(f"has {len(parts['times']):,} times and {len(parts['values']):,} values")
    return Series.model_construct(**parts)


def _read_part(key: str, raw: Any, quantity: Quantity) -> Any:
    if key not in _KEYS:
        raise ValueError(f"is not a key of a series. {suggestion(str(key), _KEYS)}")
    if key == "interpolation":
        return read_choice(raw, ("step", "linear"))
    if key in ("factor", "delay"):
        return read_value(raw, kind.FACTOR if key == "factor" else kind.MOMENT)
    if isinstance(raw, str | Mapping) or not hasattr(raw, "__len__") or not 0 < len(raw) <= MOST_POINTS:
        raise ValueError(f"it must be a list of 1 to {MOST_POINTS:,} entries")
    if key == "values":
        values = [read_value(value, quantity) for value in raw]
        if sum(isinstance(value, Distribution) for value in values) > MOST_RANDOM_POINTS:
            raise ValueError(f"up to {MOST_RANDOM_POINTS} may be distributions; a random factor scales them all")
        return values
    times = [kind.MOMENT.read_in_range(time) for time in raw]
    for position in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise ValueError(f"number {position + 2}, {shown(times[position + 1])} s, is not later than the one before")
    return times


def timed(quantity: Quantity, words: tuple[str, ...] = ()) -> ReadBy:
    return ReadBy(lambda raw: read_timed(raw, quantity, words))
