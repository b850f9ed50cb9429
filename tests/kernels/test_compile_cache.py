"""The compile cache is used, cannot go stale, and is not needed."""

import os
import shutil
import subprocess
import sys

from support import ROOT

PROBE = """
from stress_kernels.vector.compiler import kernel
from stress_kernels.probe_helper import answer

@kernel("the probe")
def probe(found):
    found[0] = answer()
"""
HELPER = "from stress_kernels.vector.compiler import inlined\n\n@inlined\ndef answer():\n    return {}\n"


def test_the_cache(tmp_path):
    package = shutil.copytree(ROOT / "kernels" / "stress_kernels", tmp_path / "stress_kernels")
    (package / "probe.py").write_text(PROBE)

    def call(answer, cache=tmp_path / "cache"):
        """The kernel's output, and whether it was compiled for this call."""
        (package / "probe_helper.py").write_text(HELPER.format(answer))
        code = (
            "import numpy; from stress_kernels.probe import probe; probe(found := numpy.zeros(1, int)); print(*found)"
        )
        environment = os.environ | {"STRESS_CACHE_DIR": str(cache)}
        ran = subprocess.run(
            [sys.executable, "-B", "-c", code],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return int(ran.stdout), "Compiling the probe" in ran.stderr

    assert call(1) == (1, True)
    assert call(1) == (1, False)
    assert call(2) == (2, True)
    for stored in (tmp_path / "cache").rglob("*.nb[ic]"):
        stored.write_bytes(b"damaged")
    assert call(2) == (2, True)
    assert call(2, cache=package / "probe.py" / "cannot be made") == (2, True)
    assert not list(package.rglob("*.nb[ic]"))
