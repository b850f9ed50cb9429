"""Compiled code on disk. It cannot go stale, and a run never needs it."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

_CHECK_BYTES = 32


def digest_of(*folders: Path) -> str:
    """A hash of the sources in these folders, which is the same on every system."""
    digest = hashlib.sha256()
    for folder in folders:
        for source in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@functools.cache
def source_digest() -> str:
    """Of every kernel source."""
    return digest_of(Path(__file__).parents[1])


@functools.cache
def cache_folder() -> Path | None:
    chosen = os.environ.get("STRESS_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(chosen or platformdirs.user_cache_dir("stress-wq")) / source_digest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder


def kept(name: str, key: object, make: Callable[[], bytes]) -> bytes:
    """What was stored under this name and key if it is whole, or else what `make` gives, which is then stored."""
    folder = cache_folder()
    if folder is None:
        return make()
    path = folder / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_CHECK_BYTES:]).digest() == stored[:_CHECK_BYTES]:
            return stored[_CHECK_BYTES:]
    made = make()
    # A full disk must not stop a run, and another process must never see half of a file.
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch, path.name)
        draft.write_bytes(hashlib.sha256(made).digest() + made)
        draft.replace(path)
    return made
