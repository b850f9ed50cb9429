"""Importing a made-up network of 20,000 lines, and loading its model, in CPU time."""

import tempfile
import time
from functools import partial
from pathlib import Path

import stress
from benchmarks.measuring import show
from tests.helpers.gis_files import random_tree, write_layer

_LINES = 20_000


def main() -> None:
    lines, rows = random_tree(_LINES, seed=1, bends=30, short=0.05)
    with tempfile.TemporaryDirectory() as folder:
        network, model = write_layer(Path(folder) / "network.gpkg", lines, rows), Path(folder) / "model.toml"
        for name, work, most in (
            (f"import {_LINES:,} lines of NHDPlus", partial(stress.import_model, network, model), 60),
            ("load that model", partial(stress.load, model), None),
        ):
            start = time.process_time()
            work()
            show(f"CPU seconds to {name}", time.process_time() - start, most=most)
