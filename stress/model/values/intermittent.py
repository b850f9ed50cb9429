"""The flow and the loads of an overflow, which are 0 but for the share of the time that it runs."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.model.values.distributions import Distribution, Value, constant, mean_of
from stress.model.values.months import in_months
from stress.model.values.quantities import times


@dataclass(frozen=True, eq=False)
class Intermittent(Distribution):
    """Its mean and the like are over all the time. It is stated, and scaled, as it is while it runs."""

    running: Value = 0.0
    runs: float = 1.0
    qualities: tuple[str, ...] | None = None  # for a flow, the keys beside it

    @classmethod
    def of(cls, running: Value, runs: float, unit: str, qualities: tuple[str, ...] | None = None) -> "Intermittent":
        own = running if isinstance(running, Distribution) else constant(running)
        parts = {part: cls.of(part, runs, unit) for part in own.parts}
        return cls(
            "intermittent",
            {},
            runs * own.mean,
            0.0,
            own.highest,
            unit=getattr(running, "unit", unit),
            warning=own.warning,
            was_converted=own.was_converted,
            allowed=own.allowed,
            parts=tuple(map(parts.__getitem__, own.parts)),
            running=running,
            runs=runs,
            qualities=qualities,
        )

    @property
    def _spread(self) -> Distribution:
        return self.running if isinstance(self.running, Distribution) else constant(self.running)

    def as_stated(self) -> Any:
        return self.running.as_stated() if isinstance(self.running, Distribution) else self.running

    def scaled(self, factor: float) -> Any:
        return self.running.scaled(factor) if isinstance(self.running, Distribution) else times(self.running, factor)

    def within(self, months: Collection[int]) -> "Intermittent":
        return self.of(in_months(self.running, months), self.runs, self.unit)

    @property
    def is_estimated(self) -> bool:
        return self._spread.is_estimated

    def quantiles(self, levels: NDArray[np.float64]) -> NDArray[np.float64]:
        own = (1 - (1 - levels) / max(self.runs, 1e-300)).clip(0, 1)
        return np.where(own > 0, np.vectorize(self._spread.quantile)(own), 0.0)

    @property
    def sd(self) -> float:
        return float(self.runs * (self._spread.sd**2 + (1 - self.runs) * mean_of(self.running) ** 2)) ** 0.5

    def __repr__(self) -> str:
        return str(self.running) if isinstance(self.running, Distribution) else f"{self.running:g}"


def while_running(value: Any) -> Any:
    return value.running if isinstance(value, Intermittent) else value
