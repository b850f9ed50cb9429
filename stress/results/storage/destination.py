"""Put a result in place without ever harming an earlier one, and keep what an interrupted run has done.

Work goes on in the folder `OUTPUT.partial`, and the finished file is renamed out of it.
"""

import json
import os
import shutil
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import filelock
import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError, RunError
from stress.saving import check_output, flush_to_disk, patiently, publish, write_failure

_NEVER_RESULTS = (".toml", ".csv", ".tsv", ".xlsx", ".rdb", ".py", ".ipynb")


class Checkpoint(NamedTuple):
    run: dict[str, Any]  # what identifies the run; a resumed one must match
    done: int  # the realisations before this one are safe on disk
    totals: dict[str, NDArray[Any]]


def describe_bytes(count: float) -> str:
    unit = min(int(np.log10(max(count, 1)) // 3), 5)
    return f"{count / 1000**unit:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[unit]}"


class Destination:
    """A context that holds the right to write one result."""

    def __init__(self, output: str | os.PathLike[str], inputs: tuple[Path, ...]) -> None:
        self.name = os.fspath(output)
        if Path(os.path.realpath(output)).suffix.lower() in _NEVER_RESULTS:
            raise InputError(f"{self.name}: a result is a netCDF file; give it a name that ends in .nc.")
        self.path = check_output(output, inputs)
        self._folder = self.path.with_name(self.path.name + ".partial")
        self.draft, self._checkpoint = self._folder / "result", self._folder / "checkpoint"

    def __enter__(self) -> Self:
        try:
            self._folder.mkdir(exist_ok=True)
            self._lock = filelock.FileLock(self._folder / "lock", timeout=0)
            with suppress(NotImplementedError):  # some cluster file systems have no locks
                self._lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{self.name}: another run is writing this result.") from None
        except OSError as error:
            raise InputError(f"{self.name}: cannot be written: {error.strerror}.") from None
        return self

    def __exit__(self, *_: object) -> None:
        resumable = self._checkpoint.exists()
        if not resumable:
            with suppress(OSError):
                self.discard()
        self._lock.release()
        if not resumable:
            with suppress(OSError):
                Path(self._lock.lock_file).unlink(missing_ok=True)
                self._folder.rmdir()

    def require_space(self, needed: int) -> None:
        free = shutil.disk_usage(self._folder).free
        if self.draft.exists():
            status = self.draft.stat()
            free += getattr(status, "st_blocks", status.st_size // 512) * 512
        if needed > free:
            raise InputError(
                f"{self.name}: the result needs {describe_bytes(needed)} and the disk has {describe_bytes(free)} free. "
                "Ask for fewer realisations or constituents, or keep only summaries with --summary."
            )

    def discard(self) -> None:
        """Forget an unfinished run. The checkpoint goes first, as it vouches for the draft."""
        for path in (self._checkpoint, self._checkpoint.with_suffix(".new"), self.draft):
            patiently(partial(path.unlink, missing_ok=True))

    def read_checkpoint(self) -> Checkpoint | None:
        try:
            with np.load(self._checkpoint) as stored:
                totals = dict(stored)
            return Checkpoint(json.loads(totals.pop("run").item()), int(totals.pop("done")), totals)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def write_checkpoint(self, checkpoint: Checkpoint) -> None:
        new = self._checkpoint.with_suffix(".new")
        arrays: dict[str, Any] = {"run": json.dumps(checkpoint.run), "done": checkpoint.done, **checkpoint.totals}
        with new.open("wb") as file:
            np.savez(file, **arrays)
        flush_to_disk(new)
        patiently(lambda: new.replace(self._checkpoint))

    def publish(self) -> None:
        try:
            publish(self.draft, self.path)
        finally:
            if not self.draft.exists():
                with suppress(OSError):
                    self.discard()

    def failure(self, error: Exception) -> RunError:
        then = "run again with --resume" if self._checkpoint.exists() else "run again"
        return write_failure(self.name, self.path, error, then)
