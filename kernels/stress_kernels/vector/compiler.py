"""The project's one Numba policy: compile options, and a cache that cannot go stale."""

import functools
import hashlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: every operation is the IEEE one written, so all processors give the same bits.
# No reference counting: kernels allocate nothing, and their callers own every array.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_LOADING = threading.RLock()
_LOG = logging.getLogger("stress_kernels")


def inlined(function: Function) -> Function:
    """Compile a helper into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile a helper that is large or seldom called, and so not worth a copy in every caller."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(purpose: str) -> Callable[[Function], Function]:
    """Make an entry point that Python calls: serial, free of the GIL, compiled at first use and cached.

    An argument that is None leaves out, when compiling, the branches that test for it.
    """

    def decorate(function: Function) -> Function:
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        loaded: set[tuple[bool, ...]] = set()

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            variant = tuple(argument is None for argument in arguments)
            if variant not in loaded:
                _load(compiled, arguments, purpose)
                loaded.add(variant)
            return compiled(*arguments)

        return cast(Function, call)

    return decorate


def digest_of(*folders: Path) -> str:
    """A hash of the sources in these folders, which is the same on every system."""
    digest = hashlib.sha256()
    for folder in folders:
        for source in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@functools.cache
def source_digest() -> str:
    """Of every kernel source. Numba alone misses a change to a helper in another file."""
    return digest_of(Path(__file__).parents[1])


@functools.cache
def _cache_folder() -> Path | None:
    # The processor is in the key because unlike nodes of a cluster may share one home folder.
    machine = repr((numba.__version__, cpu_target.target_context.codegen().magic_tuple()))
    name = f"{source_digest()}-{hashlib.sha256(machine.encode()).hexdigest()[:8]}"
    chosen = os.environ.get("STRESS_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(chosen or platformdirs.user_cache_dir("stress-wq")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class _Announcer(event.Listener):
    """Says why nothing seems to happen, and only when the cache misses."""

    def __init__(self, message: str) -> None:
        self.message = message

    def on_start(self, _: Any) -> None:
        if self.message:
            _LOG.warning(self.message)
            self.message = ""

    def on_end(self, _: Any) -> None:
        pass


def _load(compiled: Any, arguments: tuple[Any, ...], purpose: str) -> None:
    with _LOADING:
        folder = _cache_folder()
        outlook = "Later runs skip this." if folder else "Set STRESS_CACHE_DIR to a writable folder to keep the result."
        signature = tuple(numba.typeof(argument) for argument in arguments)
        compiled.disable_compile(False)
        with event.install_listener("numba:compile", _Announcer(f"Compiling {purpose} for this computer. {outlook}")):
            if folder is None:
                compiled.compile(signature)
            else:
                _compile_with_cache(compiled, signature, folder)
        # An argument of another type is a slip in the engine, and must not quietly cost a second compile.
        compiled.disable_compile()


def _compile_with_cache(compiled: Any, signature: tuple[Any, ...], folder: Path) -> None:
    # Numba reads the folder from its global settings, which belong to the program that imports us.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = theirs
    try:
        compiled.compile(signature)
    except Exception:
        # A full disk or a damaged cache file must not stop a run; a true compile error recurs below.
        if signature in compiled.signatures:
            return
        for damaged in folder.rglob(f"*{compiled.__name__}*.nb[ic]"):
            damaged.unlink(missing_ok=True)
        compiled.compile(signature)
