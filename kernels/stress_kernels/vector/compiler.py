"""How a function becomes part of a kernel. Numba is imported only if there is something to compile."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from stress_kernels.vector.lanes import LANES, Helper
from stress_kernels.vector.machine_code import Compiled, machine_code
from stress_kernels.vector.packing import Packing, pack

Function = TypeVar("Function", bound=Callable[..., Any])
_LOADING = threading.Lock()


def inlined(function: Function) -> Function:
    """Compile a helper into each function that calls it."""
    return cast(Function, Helper(function, True))


def subroutine(function: Function) -> Function:
    """Compile a helper that is large or seldom called, and so not worth a copy in every caller."""
    return cast(Function, Helper(function, False))


@dataclass(frozen=True, eq=False)
class Kernel:
    """An entry point that Python calls: serial, free of the GIL, compiled at first use and cached.

    An argument that is None leaves out, when compiling, the branches that test for it.
    """

    function: Callable[..., None]
    purpose: str
    loaded: dict[tuple[Packing, int], Compiled] = field(default_factory=dict)
    packings: dict[tuple[bool, ...], Packing] = field(default_factory=dict)

    def __call__(self, *arguments: Any, lanes: int = LANES) -> None:
        packing, words = pack(arguments)
        if (packing, lanes) not in self.loaded:
            with _LOADING:
                # An argument of another type is a slip in the engine, and must not quietly cost a second compile.
                if self.packings.setdefault(tuple(each is None for each in arguments), packing) != packing:
                    raise TypeError(f"{self.purpose} was compiled for arguments of other types")
                if (packing, lanes) not in self.loaded:
                    self.loaded[packing, lanes] = machine_code(self.function, packing, lanes, self.purpose)
        if self.loaded[packing, lanes](words.buffer_info()[0]):
            raise RuntimeError(f"{self.purpose} failed")


def kernel(purpose: str) -> Callable[[Callable[..., None]], Kernel]:
    return lambda function: Kernel(function, purpose)
