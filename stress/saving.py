"""Put a file in place in one step, never over an input, and say truly why if that fails.

Windows will not rename or delete a file that is open, and virus scanners and sync clients open new files for a moment.
"""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from stress.errors import InputError, RunError

_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)  # seconds between tries
_NEARLY_FULL = 20 * 2**20
_IN_USE = "it is in use, or you may not replace it"
_CLOSE_IT = "Close it wherever it is open (in a notebook, with its close() method or by restarting the kernel)"


def patiently(action: Callable[[], object]) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            action()
            return
        time.sleep(pause)
    action()


def check_output(output: str | os.PathLike[str], inputs: Iterable[Path], suffixes: Sequence[str] = ()) -> Path:
    """Where the file would go, if it can be written there. Call it before the work that the file is for."""
    path = Path(os.path.realpath(output))
    try:
        faults = []
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            cause = "is one of the inputs: data or the model is read from this file"
            faults.append(f"{output}: {cause}. Choose another name.")
        if suffixes and not {Path(output).suffix.lower(), path.suffix.lower()} <= set(suffixes):
            faults.append(f"{output}: give it a name that ends in {' or '.join(suffixes)}.")
        if faults:
            raise InputError(*faults)
        if not path.parent.is_dir():
            raise InputError(f"{output}: cannot be written: there is no folder {path.parent}.")
        if path.exists() and not path.is_file():
            raise InputError(f"{output}: cannot be written: it is a folder or a device, not a file.")
        if not all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists()):
            raise InputError(f"{output}: cannot be written: it or its folder is read-only.")
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}.") from None
    return path


def require_replaceable(output: str | os.PathLike[str], path: Path) -> None:
    try:
        # Renaming a file to its own name changes nothing, and is refused whenever replacing it would be.
        if path.exists():
            patiently(lambda: path.replace(path))
    except PermissionError:
        raise InputError(f"{output}: cannot be written: {_IN_USE}. {_CLOSE_IT}, or choose another name.") from None
    except OSError:
        return


def flush_to_disk(path: Path) -> None:
    def flush() -> None:
        with path.open("rb+") as file:
            os.fsync(file.fileno())

    patiently(flush)


def publish(draft: Path, path: Path) -> None:
    """If the earlier file will not give way, the new one is kept beside it, and RunError says where."""
    flush_to_disk(draft)
    try:
        patiently(lambda: draft.replace(path))
    except PermissionError:
        spare = next(each for number in count(2) if not (each := path.with_stem(f"{path.stem}-{number}")).exists())
        try:
            draft.replace(spare)
        except PermissionError:
            shutil.copyfile(draft, spare)
        found = f"{path}: could not be replaced: {_IN_USE}" if path.exists() else f"{path}: that name was refused"
        raise RunError(f"{found}. The finished work is in {spare.name}, beside it.") from None


def save(output: str | os.PathLike[str], path: Path, make: Callable[[], bytes]) -> None:
    """`path` comes from `check_output`. `make` is called only once the file is known to be replaceable."""
    require_replaceable(output, path)
    content, draft = make(), path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        draft.write_bytes(content)
        publish(draft, path)
    except OSError as error:
        raise write_failure(output, path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def write_failure(output: str | os.PathLike[str], path: Path, error: Exception, then: str = "try again") -> RunError:
    """netCDF hides the system's own error, so the disk is looked at before it is blamed."""
    number, cause = getattr(error, "errno", None), getattr(error, "strerror", None) or str(error)
    is_full = number in (errno.ENOSPC, errno.EDQUOT)
    with suppress(OSError):
        is_full = is_full or shutil.disk_usage(path.parent).free < _NEARLY_FULL
    if is_full:
        advice = f"The disk is full. Make room, then {then}"
    elif isinstance(error, PermissionError):
        advice = f"Another program may be holding the new file, or the folder may be protected. Wait, then {then}"
    elif "HDF" in cause:
        advice = f"On a cluster or a network drive, set HDF5_USE_FILE_LOCKING=FALSE and check your quota, then {then}"
    else:
        advice = f"Mend that, then {then}"
    return RunError(f"{output}: writing failed: {cause}. Any earlier file is intact. {advice}.")
