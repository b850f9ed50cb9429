"""Imports run one way, and each name and fact has one home."""

import graphlib
import re
from collections import Counter

from stress.model.processes.constituents import CONSTITUENTS, REACTIONS
from stress.model.processes.rates import ENVIRONMENT, RATES
from stress.model.values.distributions import FAMILIES
from stress_kernels.random import sampling
from stress_kernels.rows import Site, Water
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


SOURCES = [path for package in ("stress", "kernels") for path in (ROOT / package).rglob("*.py") if path.stem[0] != "_"]


def test_no_name_of_a_file_or_a_class_is_used_twice():
    classes = [name for path in SOURCES for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.MULTILINE)]
    for names in ([path.name for path in SOURCES], classes):
        assert [name for name, count in Counter(names).items() if count > 1] == []


def test_no_imports_run_in_a_circle():
    def module(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("kernels.")

    assert list(graphlib.TopologicalSorter({module(path): imports(path) for path in SOURCES}).static_order())


def test_the_model_and_the_kernels_declare_the_same_things():
    assert set(CONSTITUENTS) <= set(Water.__members__)
    assert set(RATES) | set(ENVIRONMENT) <= set(Site.__members__)
    assert {*FAMILIES, "empirical", "interpolated"} == set(sampling.FAMILIES)
    named = {name for each in REACTIONS.values() for name in (each.of, *each.makes)}
    assert named | {name for each in CONSTITUENTS.values() for name in each.parts} <= {"", *CONSTITUENTS}
