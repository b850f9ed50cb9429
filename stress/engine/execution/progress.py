"""How far a run has got: shown as a bar, and saved so that the run can be resumed."""

import sys
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from types import SimpleNamespace
from typing import Any

from stress.results.storage.destination import Checkpoint, Destination

# Saving waits for the disk, so it is spaced to take about a fifth of the time at most, within these seconds.
_SOONEST_SAVE, _LATEST_SAVE = 0.2, 5.0


def progress_bar(total: int | None, done: int, wanted: bool, unit: str = "realisations") -> Any:
    """It appears only where someone is watching, and only if the run lasts."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (wanted and watched):
        return nullcontext(SimpleNamespace(update=lambda _: None))
    from tqdm import tqdm

    return tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=True, delay=0.3, leave=False)


class Progress:
    """The realisations before `done` are finished, and `totals` adds them up. With a destination, it is saved."""

    def __init__(self, destination: Destination | None = None, start: Checkpoint | None = None) -> None:
        self._destination = destination
        self._identity, self.done, self.totals = start or Checkpoint({}, 0, {})
        self._next_save = 0.0

    def advance(self, count: int, flush: Callable[[], None] | None = None) -> None:
        """`flush` puts the finished realisations on disk, before the checkpoint that vouches for them."""
        self.done += count
        began = time.monotonic()
        if self._destination is None or began < self._next_save:
            return
        # The last checkpoint still holds, so missing this one only leaves more to do after an interruption.
        with suppress(PermissionError):
            if flush:
                flush()
            self._destination.write_checkpoint(Checkpoint(self._identity, self.done, self.totals))
        ended = time.monotonic()
        self._next_save = ended + min(max(4 * (ended - began), _SOONEST_SAVE), _LATEST_SAVE)
