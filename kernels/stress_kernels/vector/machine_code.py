"""From a kernel's LLVM modules, which suit any number of lanes, to code for this processor."""

import ctypes
import functools
import logging
import os
import platform
import re
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import llvmlite
import llvmlite.binding as llvm

from stress_kernels.vector.compile_cache import cache_folder, kept
from stress_kernels.vector.lanes import ANY_WIDTH
from stress_kernels.vector.packing import Packing

Compiled: TypeAlias = Callable[[int], int]  # takes the address of the packed arguments, and returns 0
_ENTRY = "stress_entry"
_WIDTHS = re.compile(rf"(<|\bi|\.v){ANY_WIDTH}(?= x |\b|f64)")
_LOG = logging.getLogger("stress_kernels")


class Processor(NamedTuple):
    triple: str
    name: str
    features: str


@functools.cache
def processor() -> Processor:
    """This computer's, unless Numba's variables name another."""
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    try:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return Processor(llvm.get_process_triple(), name, os.environ.get("NUMBA_CPU_FEATURES", features))


def vector_width() -> int:
    """How many doubles this processor works on at once."""
    features = processor().features.split(",")
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


def machine_code(function: Callable[..., None], packing: Packing, lanes: int, purpose: str) -> Compiled:
    def translated() -> bytes:
        from stress_kernels.vector.translation import translate

        return zlib.compress("\0".join(translate(function, packing, _ENTRY)).encode(), 1)

    def compiled() -> bytes:
        folder = cache_folder()
        is_kept = folder and os.access(folder, os.W_OK)
        outlook = "Later runs skip this." if is_kept else "Set STRESS_CACHE_DIR to a writable folder to keep it."
        _LOG.warning(f"Compiling {purpose} for this computer. {outlook}")
        modules = zlib.decompress(keep(name, key, translated)).decode()
        return _optimised(_WIDTHS.sub(rf"\g<1>{lanes}", modules).split("\0"))

    # The cache's digest covers only this package. Unlike nodes of a cluster may share one home folder.
    keep = kept if function.__module__.startswith("stress_kernels.") else lambda _name, _key, make: make()
    name, key = (
        function.__module__.rpartition(".")[2],
        (function.__name__, packing, llvmlite.__version__, processor().triple),
    )
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(keep(name, (key, lanes, processor()), compiled)))
    engine.finalize_object()
    entry: Any = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(engine.get_function_address(_ENTRY))
    entry.engine = engine  # which owns the code
    return entry


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    machine = platform.machine().lower()
    reloc = "static" if machine in ("x86_64", "amd64") else "pic" if machine.startswith("ppc") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=2, reloc=reloc, jit=True)


def _optimised(modules: list[str]) -> bytes:
    """No fast-math: every operation is the IEEE one written, so all processors and widths give the same bits."""
    machine, whole = _target_machine(), llvm.parse_assembly(modules[0])
    for module in modules[1:]:
        whole.link_in(llvm.parse_assembly(module))
    for symbol in (*whole.functions, *whole.global_variables):
        if not symbol.is_declaration and symbol.name != _ENTRY:
            symbol.linkage = "internal"
    whole.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(whole, builder)
    # Cached code runs without Numba, in another process.
    outside = [each.name for each in (*whole.functions, *whole.global_variables) if _is_outside(each)]
    assert not outside, outside
    return machine.emit_object(whole)


def _is_outside(symbol: Any) -> bool:
    return symbol.name.startswith("numba.dynamic") or (symbol.is_declaration and not symbol.name.startswith("llvm."))
