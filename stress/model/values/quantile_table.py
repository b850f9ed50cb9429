"""A distribution given as values at probabilities, with straight lines between."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class QuantileTable:
    probabilities: NDArray[np.float64]  # rising from 0 to 1
    values: NDArray[np.float64]  # never falling

    @classmethod
    def read(cls, values: Sequence[float], probabilities: Sequence[float] | None) -> "QuantileTable":
        """Raises ValueError with the cause."""
        if len(values) < 2:
            raise ValueError("an interpolated distribution needs two values or more")
        if falls := np.flatnonzero(np.diff(values) < 0).tolist():
            cure = "List them from the lowest up, so a flow duration curve goes from its right to its left"
            raise ValueError(f"values: number {falls[0] + 2} is below the one before it. {cure}")
        levels = np.linspace(0, 1, len(values)) if probabilities is None else np.array(probabilities, float)
        if len(levels) != len(values):
            raise ValueError(f"has {len(values):,} values and {len(levels):,} probabilities; give one for each")
        if levels[0] != 0 or levels[-1] != 1 or (np.diff(levels) <= 0).any():
            meaning = "Each is the share that lies below its value, so the table includes the lowest and the highest"
            raise ValueError(f"probabilities: they must rise from 0 to 1. {meaning}")
        return cls(levels, np.array(values, float))

    def at(self, levels: Any) -> NDArray[np.float64]:
        return np.asarray(np.interp(levels, self.probabilities, self.values))

    @property
    def mean(self) -> float:
        found = np.diff(self.probabilities) @ (self.values[:-1] + self.values[1:]) / 2
        return float(np.clip(found, self.values[0], self.values[-1]))

    @property
    def sd(self) -> float:
        low, high = self.values[:-1] - self.mean, self.values[1:] - self.mean
        return float(np.diff(self.probabilities) @ (low**2 + low * high + high**2) / 3) ** 0.5

    def between(self, low: float, high: float) -> "QuantileTable | None":
        """What lies from `low` to `high`, with its shape kept, or None if that is almost nothing."""
        first, last = self._share(low, "left"), self._share(high, "right")
        if last - first == 1:
            return self
        if last - first <= 1e-9:
            return None
        inner = self.probabilities[(first + 1e-12 < self.probabilities) & (self.probabilities < last - 1e-12)]
        levels = np.array([first, *inner, last])
        return QuantileTable((levels - first) / (last - first), self.at(levels).clip(low, high))

    def _share(self, value: float, side: Any) -> float:
        """Below a value. From the right, that includes any part of the table that is level at it."""
        place = int(np.searchsorted(self.values, value, side))
        if place in (0, len(self.values)):
            return float(place > 0)
        return float(np.interp(value, self.values[place - 1 : place + 1], self.probabilities[place - 1 : place + 1]))
