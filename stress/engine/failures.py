"""Realisations whose flow could not be solved. They are counted and named, and have no values."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.hydraulics.mesh import Mesh
from stress.engine.planning.inputs import Which, numbered
from stress.engine.solver import Batch, Totals
from stress.errors import listed, shown
from stress.model.description import Description
from stress.results.frame import DRAW, FAILURE_VARIABLES, FAILURES, Frame
from stress_kernels.hydraulics.flow_table import Failure, Status
from stress_kernels.rows import DRY, NEVER

_UNFOLLOWED = "the flow's iteration fails", "Try more tanks there, and look for a slip in its channel or its levels."
_ACCOUNTS = {
    "beyond_rating": ("the flow leaves the outlet's rating", "Extend the rating."),
    "too_many_steps": (
        "a cell is so nearly empty that the steps become too short",
        "If it runs dry at a fixed velocity, give it width, slope and manning instead. Else check its flow and area.",
    ),
}


@dataclass(frozen=True)
class Places:
    """Where each cell is."""

    reaches: NDArray[np.int64]  # numbered as in the model
    distances: NDArray[np.float64]

    @classmethod
    def of(cls, mesh: Mesh) -> "Places":
        return cls(np.array(mesh.river.network.order)[mesh.reach_of], mesh.centres)

    def rows(self, status: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
        """The result's variables, from the kernels' Status rows."""
        cells, failed = status[Status.cell].astype(int), status[Status.failure] > 0
        return {
            "failure": status[Status.failure],
            "failure_reach": self.reaches[cells] * failed,
            "failure_at": self.distances[cells] * failed,
            "failure_time": status[Status.time],
        }


@dataclass(frozen=True)
class Blanks:
    """The rows of a table that may have no value."""

    failure_rows: slice | None  # those of FAILURE_VARIABLES
    lost_rows: NDArray[np.bool_]  # what a failed realisation does not have
    never_rows: list[slice]
    dry_rows: list[slice]

    @classmethod
    def of(cls, frame: Frame) -> "Blanks":
        lost, rows = np.zeros(frame.height, bool), frame.rows
        for variable in frame.variables:
            lost[rows[variable.name]] = variable.dtype == "f4" and variable not in (*FAILURE_VARIABLES, DRAW)
        return cls(
            slice(rows["failure"].start, rows[FAILURE_VARIABLES[-1].name].stop) if "failure" in rows else None,
            lost,
            [rows[variable.name] for variable in frame.variables if variable.may_be_never],
            [rows[variable.name] for variable in frame.variables if variable.may_be_dry],
        )

    def fill_failed(self, table: NDArray[Any], value: float) -> None:
        if self.failure_rows:
            table[np.ix_(self.lost_rows, table[self.failure_rows][0] > 0)] = value

    def apply(self, batch: Batch, start: Which) -> None:
        table = batch.table
        for rows in self.never_rows:
            table[rows][table[rows] == NEVER] = np.nan
        for rows in self.dry_rows if batch.has_blanks else ():
            table[rows][table[rows] == DRY] = np.nan
        self.fill_failed(table, np.nan)
        if self.failure_rows:
            batch.tallies.update(_tally_failures(table[self.failure_rows], start))


def _tally_failures(rows: NDArray[Any], start: Which) -> Totals:
    """From the four rows of FAILURE_VARIABLES: how many of each cause, and the first one's number, cause and place."""
    first = np.flatnonzero(rows[0])[:1]
    example = (
        np.concatenate([numbered(start, rows.shape[1])[first], rows[:, first].ravel()]) if first.size else np.zeros(5)
    )
    return {"failures": np.bincount(rows[0].astype(int), minlength=len(FAILURES)), "first_failure": example}


def describe_failure(river: Description, totals: Totals) -> str:
    _, cause, reach, at, time = totals["first_failure"].tolist()
    what, advice = _ACCOUNTS.get(Failure(int(cause)).name, _UNFOLLOWED)
    when = f", {time / 3600:.4g} h into the run" if time else " at the start" if river.time else ""
    return f"{what} about {at:.6g} m down reach {shown(river.reaches[int(reach)].name)}{when}. {advice}"


def failure_warnings(river: Description, totals: Totals, count: int) -> Iterator[str]:
    if "failures" in totals and (failed := int(totals["failures"][1:].sum())):
        causes = listed(
            f"{name}: {number:,}" for name, number in zip(FAILURES[1:], totals["failures"][1:], strict=True) if number
        )
        yield (
            f"{failed:,} of {count:,} realisations failed ({causes}). They have no values, and the verdicts allow for "
            f"their going either way. In realisation {int(totals['first_failure'][0])}, "
        ) + describe_failure(river, totals)
