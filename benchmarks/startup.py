"""The Han River's run and report once the kernels are compiled, beside the release's."""

import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import best_times, command, show
from benchmarks.released import WORKING, Tree, released


def main() -> None:
    show("seconds for --help", best_times(partial(command, "--help"))[0], most=0.4)
    with released() as release, tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        if release is None:
            return
        for name, work, most in (("10,000 realisations", _run, 1 / 2), ("report", _report, 1 / 3)):
            now, before = best_times(partial(work, WORKING, Path(ours)), partial(work, release, Path(theirs)))
            show(f"seconds for the Han River's {name}", now)
            show("  in the release", before)
            show(f"  its {name} over the release's", now / before, most=most)


def _run(tree: Tree, folder: Path) -> None:
    model = tree.root / "configs" / "han-river.toml"
    tree.python("-m", "stress", "run", model, "-n", 10_000, "-o", folder / "han.nc", cache=folder)


def _report(tree: Tree, folder: Path) -> None:
    tree.python("-m", "stress", "report", folder / "han.nc", "-o", folder / "han.html", cache=folder)
