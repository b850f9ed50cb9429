"""What the ensemble machinery asks of a solver."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stress.engine.planning.inputs import Which

Totals = dict[str, NDArray[Any]]
# The runner gives each of its threads an Event here, and sets it to stop them.
WORKER = threading.local()


class Batch(NamedTuple):
    table: NDArray[Any]  # (row of the frame, realisation)
    tallies: Totals  # whole numbers, which add up across batches

    @property
    def has_blanks(self) -> bool:
        """Whether some place may be dry, or some standard out of its months."""
        tallies = self.tallies
        return any(
            np.any(tallies.get(name, 0)) for name in ("dry_realisations", "station_dry_realisations", "by_month")
        )


class Solver(Protocol):
    """Holds only arrays and numbers, since it travels to every worker."""

    @property
    def seconds_per_realisation(self) -> float:
        """A rough figure, from the model alone, that sets the size of tasks."""

    def solve(self, draws: NDArray[np.float64], start: Which, count: int, *, noise: bool, double: bool) -> Batch:
        """Run the columns of `draws`. `noise` allows the solver's own randomness; `double` keeps float64."""

    def saturated(self, rows: Sequence[int]) -> "Solver":
        """The same, but the inflows whose oxygen is in these rows of the draws are at saturation."""


def add_tallies(totals: Totals, tallies: Totals) -> None:
    """A tally named first_... is an example, not a count, and the first that is not all 0 is kept."""
    for name, tally in tallies.items():
        if name.startswith("first_"):
            totals[name] = totals[name] if np.any(totals.get(name, 0)) else tally
        else:
            totals[name] = np.asarray(totals.get(name, 0) + tally)


def stop_if_interrupted() -> None:
    """For a solver whose one task may take long: Ctrl-C reaches only the main thread."""
    if hasattr(WORKER, "stopping") and WORKER.stopping.is_set():
        raise KeyboardInterrupt
