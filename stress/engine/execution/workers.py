"""Run tasks on dask, on threads or on a cluster, and hand their results back in order.

Only a few tasks run ahead of the last result handed back, so memory is bounded however long the run. Results are
handed back on the calling thread, which therefore does all the file I/O: netCDF is not thread-safe.
"""

import logging
import pickle
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from stress.engine.execution.program import program
from stress.engine.execution.request import MOST_WORKERS, whole_argument
from stress.engine.solver import WORKER
from stress.errors import InputError, RunError

_LOG = logging.getLogger("stress")
# A dask graph is built for this many tasks at a time, so that it too stays small.
_TASKS_PER_GRAPH = 1024
_BYTES_IN_FLIGHT = 256 * 2**20

Task = Callable[[int, int], Any]  # takes the first realisation and how many
Receiver = Callable[[int, int, Any], None]  # takes the same, and the task's result


class Cores(NamedTuple):
    """Where tasks run: `workers` threads here, or a dask.distributed client."""

    workers: int
    client: Any = None

    @classmethod
    def checked(cls, workers: int | None, client: Any) -> "Cores":
        """From the arguments of those names."""
        from dask.system import CPU_COUNT

        if client is not None and workers is not None:
            raise InputError("workers counts threads on this computer, so it cannot be combined with a cluster.")
        return cls(whole_argument("workers", workers, 1, MOST_WORKERS) or CPU_COUNT, client)

    def total(self) -> int:
        return self.workers if self.client is None else max(sum(self.client.nthreads().values()), 1)

    def run(self, task: Task, starts: range, result_bytes: int, receive: Receiver) -> None:
        """Run `task` on the realisations of `starts`, `starts.step` at a time."""

        def window() -> int:
            cores = self.total()
            return cores + min(max(_BYTES_IN_FLIGHT // result_bytes - cores, 1), cores + 1)

        if self.client is not None:
            _on_cluster(self.client, task, starts, window, receive)
            return
        stopping = threading.Event()
        pool = ThreadPoolExecutor(self.workers, "stress", setattr, (WORKER, "stopping", stopping))
        try:
            for first in range(0, len(starts), _TASKS_PER_GRAPH):
                spans = [_span(start, starts) for start in starts[first : first + _TASKS_PER_GRAPH]]
                _on_threads(pool, task, spans, window(), receive)
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)


def _span(start: int, starts: range) -> tuple[int, int]:
    return start, min(starts.step, starts.stop - start)


def _on_threads(
    pool: ThreadPoolExecutor, task: Task, spans: Sequence[tuple[int, int]], window: int, receive: Receiver
) -> None:
    from dask.local import get_async

    finished: dict[int, Any] = {}
    waiting = deque(enumerate(spans))

    def compute(number: int, *_: None) -> None:
        finished[number] = task(*spans[number])

    def hand_back(*_: Any) -> None:
        while waiting and waiting[0][0] in finished:
            number, span = waiting.popleft()
            receive(*span, finished.pop(number))

    # A turn is over once its task and all earlier ones are, and a task waits for the turn a window before it.
    graph: dict[Any, Any] = {("turn", number): None for number in range(-window, 0)}
    for number in range(len(spans)):
        graph["task", number] = (partial(compute, number), ("turn", number - window))
        graph["turn", number] = (lambda *_: None, ("task", number), ("turn", number - 1))
    # With more places than threads, the threads stay busy while this one writes.
    get_async(pool.submit, window, graph, ("turn", len(spans) - 1), callbacks=[(None, None, None, hand_back, None)])


def _unpack(theirs: str, payload: bytes) -> Any:
    _require(theirs)
    return pickle.loads(payload)


def _require(theirs: str) -> None:
    if theirs != program():
        raise RunError(f"A worker has STRESS {program()} and this computer has {theirs}. Install the same on both.")


def _realise(theirs: str, task: Task, start: int, count: int) -> Any:
    _require(theirs)
    return task(start, count)


def _on_cluster(client: Any, task: Task, starts: range, window: Callable[[], int], receive: Receiver) -> None:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    flying: deque[tuple[tuple[int, int], Any]] = deque()
    try:
        if not client.nthreads():
            _LOG.warning("The cluster has no workers yet; waiting for one.")
        # Submitted rather than scattered, so that the scheduler can make it again if its only holder dies.
        shared = client.submit(_unpack, program(), pickle.dumps(task), pure=False)
        pending = iter(starts)
        while True:
            for _, start in zip(range(window() - len(flying)), pending, strict=False):
                span = _span(start, starts)
                flying.append((span, client.submit(_realise, program(), shared, *span, pure=False, priority=-start)))
            if not flying:
                return
            span, future = flying.popleft()
            receive(*span, future.result())
    except (KilledWorker, CancelledError, ConnectionError) as error:
        raise RunError(f"The cluster could not finish the run: {error}") from error
