"""The kernels' benchmarks as a processor without AVX-512 would run them, as most laptops' are."""

import os
import subprocess
import sys

import llvmlite.binding

from benchmarks.measuring import MISSES

AVX2_ONLY = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


def main() -> None:
    if not llvmlite.binding.get_host_cpu_features().get("avx512f"):
        print("  This processor has no AVX-512 to switch off.")
        return
    if subprocess.run(
        [sys.executable, "-m", "benchmarks", "steady", "transient"], env=os.environ | AVX2_ONLY
    ).returncode:
        MISSES.append("a benchmark without AVX-512")
