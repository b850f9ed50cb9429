"""How long the command takes to start."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import CONFIGS, best_times, command, show


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            command, "run", CONFIGS / "han-river.toml", "-o", Path(folder) / "han.nc", STRESS_CACHE_DIR=folder
        )
        show("seconds for the Han River's first run, which compiles", run()[0], most=30)
        imports = partial(
            subprocess.run, [sys.executable, "-c", "import dask.array, netCDF4, numba, xarray"], check=True
        )
        warm, helping, importing = best_times(run, partial(command, "--help"), imports)
    show("seconds for its 10,000 realisations after that", warm)
    show("  over the time just to import numba, xarray, dask and netCDF4", warm / importing)
    show("seconds for --help", helping, most=0.4)
