"""What a standard's stations and months make of the worst values that the kernel records."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.engine.solver import Totals
from stress.model.values.months import MONTH
from stress.results.seasonal import count_by_month, in_force
from stress.results.station_views import stations_judging
from stress_kernels.rows import DRY


@dataclass(frozen=True)
class StandardRows:
    month: int | None  # its row in the draws
    in_force: NDArray[np.bool_]  # (standard, month)
    stand_ins: dict[tuple[int, int], list[int]]  # by reach and standard, the stations that are judged in its place
    signs: NDArray[np.int64]

    @classmethod
    def of(cls, labels: xr.Dataset) -> "StandardRows":
        inputs = labels.indexes["input"]
        month = inputs.get_loc(MONTH) if MONTH in inputs else None
        return cls(month, in_force(labels), stations_judging(labels), np.where(labels["side"].values == "max", 1, -1))

    def for_part(self, judged: bool) -> "StandardRows":
        """A part of the river numbers its places otherwise, and its stations speak for themselves."""
        return replace(self, month=self.month if judged else None, stand_ins={})

    def apply(self, table: NDArray[Any], rows: dict[str, slice], draws: NDArray[np.float64]) -> Totals:
        """Out of its months a standard has no value, as at a dry place. Returns any counts of the months."""
        count, standards = table.shape[1], len(self.signs)
        for (reach, standard), stations in self.stand_ins.items():
            values, sign = table[rows["station_worst"]][standard::standards][stations], int(self.signs[standard])
            worst = np.where(values == DRY, -np.inf, sign * values).max(axis=0)
            table[rows["worst"]][reach * standards + standard] = np.where(worst > -np.inf, sign * worst, DRY)
        if self.month is None:
            return {}
        months = draws[self.month, :count].astype(np.intp)
        if MONTH in rows:
            table[rows[MONTH]] = months
        for standard in np.flatnonzero(~self.in_force.all(axis=1)).tolist():
            for name in rows.keys() & {"worst", "station_worst"}:
                np.copyto(table[rows[name]][standard::standards], DRY, where=~self.in_force[standard, months])
        is_solved = table[rows["failure"]][0] == 0 if "failure" in rows else np.ones(count, bool)
        return {"by_month": count_by_month(months, is_solved)}
