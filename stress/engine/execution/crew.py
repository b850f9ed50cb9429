"""The cores that an analysis has: how long it may keep them, and a bar that shows how far they have got."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from stress.engine.execution.progress import progress_bar
from stress.engine.execution.workers import Cores, Task
from stress.errors import InputError

MOST_HOURS = 2


class Crew:
    def __init__(self, workers: int | None = None, client: Any = None, progress: bool = False) -> None:
        self.cores, self._is_shown = Cores.checked(workers, client), progress
        self._bar: Any = None

    def require_time(self, seconds: float, tasks: int, work: str, cure: str) -> None:
        """`seconds` is what one core would take over `work`, which is `tasks` at a time."""
        cores = min(self.cores.total(), tasks)
        if (hours := seconds / cores / 3600) > MOST_HOURS:
            used = "one core" if cores == 1 else f"{cores:,} cores"
            more = ", or use more cores" if cores < tasks else ""
            raise InputError(f"{work} would take {used} {hours:,.1f} hours; the limit is {MOST_HOURS}. {cure}{more}.")

    @contextmanager
    def showing(self, realisations: int | None = None, unit: str = "realisations") -> Iterator[None]:
        """One bar for all that is run meanwhile. A search cannot say how many that will be."""
        with progress_bar(realisations, 0, self._is_shown, unit) as self._bar:
            yield
        self._bar = None

    def run(self, task: Task, starts: range, receive: Callable[[Any], None], *, is_slight: bool = False) -> None:
        """As `Cores.run`. What `is_slight` stays on this computer, since sending it would take longer."""

        def show(_start: int, count: int, result: Any) -> None:
            receive(result)
            if self._bar is not None:
                self._bar.update(count)

        if is_slight or (self.cores.client is None and min(self.cores.workers, len(starts)) == 1):
            for start in starts:
                count = min(starts.step, starts.stop - start)
                show(start, count, task(start, count))
        else:
            self.cores.run(task, starts, 1, show)
