"""Share jobs that hold Python's lock with a second process. This one works from the first job, and that from the last.

Whatever the other has not begun, or fails at, is done here. So the answers, and any error, are the same without it.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from typing import IO, Any, Self, TypeVar

from stress.cli import process

Answer = TypeVar("Answer")


class SecondCore:
    """Start it before any heavy import, so that the other process imports `module` meanwhile."""

    def __init__(self, module: str) -> None:
        self._other: subprocess.Popen[bytes] | None = None
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        if cores > 1:
            # OpenBLAS's threads wait on each other, which is very slow while another process has their core.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
            same_imports = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            line = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({module!r})"]
            with suppress(OSError):
                self._other = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=same_imports)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._other:
            with suppress(OSError), self._other:
                self._other.kill()

    def share(self, jobs: Sequence[Callable[[], Answer]]) -> list[Answer]:
        """The answers, in order. It can be called once, with jobs that can be pickled."""
        if self._other is None:
            return [job() for job in jobs]
        theirs: queue.Queue[Any] = queue.Queue()
        talk = (pickle.dumps(jobs, pickle.HIGHEST_PROTOCOL), self._other.stdin, self._other.stdout, theirs)
        threading.Thread(target=_ask, args=talk, daemon=True).start()
        first: list[Answer] = []
        last: list[Answer] = []
        is_working = False
        while left := len(jobs) - len(first) - len(last):
            # If just one job is left, the other process is already part of the way through it.
            if not theirs.empty() or (left == 1 and is_working):
                message = theirs.get()
                is_working = message is not None
                last[:0] = message or []
            else:
                first.append(jobs[len(first)]())
        return first + last


def _ask(jobs: bytes, to: IO[bytes], back: IO[bytes], answers: queue.Queue[Any]) -> None:
    """Pass on each answer as a list of one, and then None."""
    try:
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            with to:
                to.write(jobs)
            while True:
                answers.put([pickle.load(back)])
    finally:
        answers.put(None)


def serve(module: str) -> None:
    """The second process. The first reports every failure, and stops this one after Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = sys.stdout.buffer

    def work() -> None:
        process.import_array_libraries(module)
        for job in reversed(pickle.load(sys.stdin.buffer)):
            pickle.dump(job(), answers)
            answers.flush()

    with suppress(Exception), redirect_stdout(sys.stderr):
        process.run_tuned(work)
    os._exit(0)
