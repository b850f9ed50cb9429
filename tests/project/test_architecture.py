"""Imports run one way."""

import re

from support import ROOT

LAYERS = ("readers", "model", "results", "engine", "analysis", "report", "cli")


def imports(path):
    return re.findall(r"^\s*(?:from|import) ([\w.]+)", path.read_text("utf-8"), re.MULTILINE)


def test_no_layer_imports_a_higher_one():
    for level, layer in enumerate(LAYERS):
        forbidden = tuple(f"stress.{higher}" for higher in LAYERS[level + 1 :]) + ("stress_kernels",) * (
            layer != "engine"
        )
        for path in (ROOT / "stress" / layer).rglob("*.py"):
            assert not [name for name in imports(path) if name.startswith(forbidden)], path


def test_kernels_know_nothing_of_the_package():
    for path in (ROOT / "kernels").rglob("*.py"):
        assert "stress" not in [name.split(".")[0] for name in imports(path)], path
