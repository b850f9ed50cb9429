"""What the command does to its own process so as to start sooner. The library does none of this to a user's.

Each step only spares work: if a library changes so that one no longer applies, the command is slower and no different.
"""

import atexit
import gc
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SETTINGS = {
    # Otherwise OpenBLAS's idle threads spin for 2**28 cycles, on the cores that the imports and the kernels need.
    "OPENBLAS_THREAD_TIMEOUT": "18",
    # Otherwise pydantic reads the metadata of every installed package.
    "PYDANTIC_DISABLE_PLUGINS": "__all__",
}


def run_tuned(work: Callable[[], object]) -> None:
    for name, value in _SETTINGS.items():
        os.environ.setdefault(name, value)
    # Sweeping the libraries' objects while they load, and again at exit, takes a quarter of a short run.
    gc.set_threshold(250_000)
    atexit.register(gc.freeze)

    def call() -> None:
        work()

    # Python keeps its frames in blocks of 16 kB, and goes to the system each time a call crosses the end of one: 19,000
    # times in a short run. A frame this large gets a block with as much again to spare, which the calls in it then use.
    call.__code__ = call.__code__.replace(co_stacksize=2**15)
    call()


def import_array_libraries(*others: str) -> None:
    """Import xarray, without what it and scipy would bring in for nothing, and then any other modules."""
    if "xarray" in sys.modules:
        return
    import xarray as xr

    # At its first array, xarray imports these to learn their types. It needs them only for arrays that are masked or
    # carry units, and no result is either. It imports dask too, which wants jinja2 only for notebooks.
    with _hidden("dask.array", "pint", "jinja2"):
        xr.Variable("x", [0]).to_numpy()
    # scipy takes every name that NumPy has.
    for name in ("f2py", "testing"):
        _put_off("numpy", name)
    for name in others:
        importlib.import_module(name)
    gc.freeze()


@contextmanager
def _hidden(*names: str) -> Iterator[None]:
    absent = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


def _put_off(package: str, part: str) -> None:
    """The module is run only when something in it is used."""
    name = f"{package}.{part}"
    if name in sys.modules or not (spec := importlib.util.find_spec(name)) or not spec.loader:
        return
    spec.loader = importlib.util.LazyLoader(spec.loader)
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    setattr(sys.modules[package], part, module)
