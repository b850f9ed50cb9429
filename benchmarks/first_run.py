"""A first run, which compiles its kernels, beside the release's. Each is timed once, as it takes long."""

import tempfile
import time
from pathlib import Path

from benchmarks.measuring import show
from benchmarks.released import WORKING, Tree, released

# The transient runs are short, so that nearly all of their time is compiling.
_RUNS = {
    "steady": ("han-river.toml", "-n", 10_000),
    "transient": ("nakdong-phenol.toml", "-n", 32),
    "transient with weather": ("han-river-wqrrs.toml", "-n", 32),
}


def main() -> None:
    with released() as release:
        if release is None:
            return
        for tree in (WORKING, release):
            # Installing does this, so it is no part of a first run.
            tree.python("-m", "compileall", "-q", tree.root / "stress", tree.root / "kernels", cache="")
        for name, arguments in _RUNS.items():
            now, before = (_first_run(tree, *arguments) for tree in (WORKING, release))
            show(f"seconds for a first run, {name}", now)
            show("  in the release", before)
            show(f"  {name}, over the release's", now / before, most=1 / 2)


def _first_run(tree: Tree, model: str, *flags: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start, output = time.perf_counter(), Path(folder) / "result.nc"
        tree.python("-m", "stress", "run", tree.root / "configs" / model, *flags, "-o", output, cache=folder)
        return time.perf_counter() - start
