"""The shape of a result, before it has values. A run fills one table, with a column for each realisation."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from stress.model.description import Description
from stress.version import __version__

FORMAT_VERSION = 1
REALISATION_ATTRIBUTES = {"long_name": "realisation, counted from 0", "standard_name": "realization", "units": "1"}


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]  # besides realisation
    long_name: str
    units: str = ""  # none where a coordinate gives them
    dtype: str = "f4"
    summarised: bool = False
    deterministic: str = ""  # the name of its twin from the run at mean inputs
    may_be_never: bool = False  # a time, which is NaN if it never comes

    def attributes(self, template: str = "{}") -> dict[str, str]:
        return {"long_name": template.format(self.long_name)} | ({"units": self.units} if self.units else {})


DRAW = Variable("draw", ("input",), "value of the random input")
SHORT_REALISATIONS = Variable("short_realisations", ("withdrawal",), "realisations in which it fell short", "1")
FAILURES = ("none", "supercritical", "dry", "unconverged", "beyond_rating", "too_many_steps")
FAILURE_VARIABLES = [
    Variable("failure", (), ", ".join(f"{code} {name}" for code, name in enumerate(FAILURES)), "1", "i4"),
    Variable("failure_reach", (), "reach where it failed, counted from 0 in the model's order", "1", "i4"),
    Variable("failure_at", (), "distance down that reach", "m"),
    Variable("failure_time", (), "time when it failed", "s"),
]
READINGS = [
    Variable(name, (), long_name, units, deterministic=f"deterministic_{name}")
    for name, long_name, units in (
        ("flow", "flow", "m3 s-1"),
        ("velocity", "mean velocity", "m s-1"),
        ("depth", "depth", "m"),
        ("stage", "water level", "m"),
    )
]


@dataclass(frozen=True)
class Frame:
    labels: xr.Dataset  # coordinates, and whatever else the model alone fixes
    variables: list[Variable]  # a value for each realisation
    tallies: list[Variable]  # counts over all realisations

    def shape(self, variable: Variable) -> tuple[int, ...]:
        return tuple(self.labels.sizes[dim] for dim in variable.dims)

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Where each variable lies in the table."""
        rows, first = {}, 0
        for variable in self.variables:
            rows[variable.name] = slice(first, first := first + math.prod(self.shape(variable)))
        return rows

    @property
    def height(self) -> int:
        return self.rows[self.variables[-1].name].stop

    def first_rows(self, names: tuple[str, ...]) -> list[int]:
        """-1 for a variable that this result lacks."""
        return [self.rows[name].start if name in self.rows else -1 for name in names]

    def extract(self, variable: Variable, table: NDArray[Any]) -> NDArray[Any]:
        return table[self.rows[variable.name]].reshape(*self.shape(variable), table.shape[1])

    def with_deterministic(self, table: NDArray[np.float64]) -> xr.Dataset:
        twins = {
            each.deterministic: (
                each.dims,
                self.extract(each, table)[..., 0].copy(),
                each.attributes("{} at mean inputs"),
            )
            for each in self.variables
            if each.deterministic
        }
        return self.labels.assign(twins)

    def ensemble(self, table: NDArray[np.float32], first: int) -> xr.Dataset:
        variables = {
            each.name: (
                (*each.dims, "realisation"),
                self.extract(each, table).astype(each.dtype, copy=False),
                each.attributes(),
            )
            for each in self.variables
        }
        return number_realisations(xr.Dataset(variables), first)

    def tallied(self, totals: dict[str, NDArray[Any]]) -> xr.Dataset:
        return xr.Dataset({each.name: (each.dims, totals[each.name], each.attributes()) for each in self.tallies})


def number_realisations(result: xr.Dataset, first: int) -> xr.Dataset:
    """A range takes no memory, where 100 million stored numbers would take a gigabyte."""
    result = result.assign_coords(realisation=pd.RangeIndex(first, first + result.sizes["realisation"]))
    result["realisation"].attrs = dict(REALISATION_ATTRIBUTES)
    result["realisation"].encoding = {"dtype": "i4"}
    return result


def label(dim: str, texts: list[str], long_name: str, name: str = "") -> xr.Variable:
    """Text along a dimension. CF forbids a string named after its dimension, so it is stored as characters."""
    encoding = {"dtype": "S1", "char_dim_name": f"{name or dim}_characters"}
    return xr.Variable(dim, np.array(texts, dtype=object if texts else "U1"), {"long_name": long_name}, encoding)


def common_labels(river: Description, place: str, applies: NDArray[np.bool_]) -> xr.Dataset:
    """Constituents, random inputs and standards, which every kind of result has. `applies` is (place, standard)."""
    standards, inputs = river.standards, river.random_inputs
    units = [river.constituents[standard.constituent].quantity.unit for standard in standards]
    texts = {
        "constituent": ("constituent", [each.name for each in river.recorded], "constituent"),
        "units": ("constituent", [each.quantity.unit for each in river.recorded], "units of the constituent"),
        "description": ("constituent", [each.long_name for each in river.recorded], "full name of the constituent"),
        "withdrawal": ("withdrawal", [each.name for each in river.withdrawals], "withdrawal"),
        "input": ("input", list(inputs), "path of the random input"),
        "input_units": ("input", [each.unit or "1" for each in inputs.values()], "units of the random input"),
        "standard": ("standard", [each.name for each in standards], "standard"),
        "standard_constituent": ("standard", [each.constituent for each in standards], "constituent that is limited"),
        "standard_units": ("standard", units, "units of the limit"),
        "side": ("standard", [each.side for each in standards], "whether the limit is a min or a max"),
        "statistic": ("standard", [each.statistic for each in standards], "percentile or mean"),
    }
    allowed = [np.nan if each.statistic == "mean" else each.allowed for each in standards]
    numbers = {
        "limit": ("standard", np.array([each.limit for each in standards], float), {"long_name": "limit"}),
        "allowed": (
            "standard",
            np.array(allowed, float),
            {"long_name": "share that may break the limit", "units": "1"},
        ),
    }
    attributes = {"long_name": "1 where the standard applies", "units": "1"}
    return xr.Dataset(
        {"applies": ((place, "standard"), applies.astype("i1"), attributes)},
        {name: label(*parts, name) for name, parts in texts.items()} | numbers,
    )


def provenance(document: dict[str, Any], kind: str) -> dict[str, Any]:
    """The global attributes, which are enough to run the result again. `document` states its seed and size."""
    return {
        "Conventions": "CF-1.11",
        "title": document.get("title") or "River water quality",
        "source": f"STRESS {__version__}",
        "history": f"{kind} run by stress-wq {__version__}",
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "kind": kind,
        "seed": document["run"]["seed"],
        "realisations": document["run"]["realisations"],
        "model": json.dumps(document, ensure_ascii=False),
    }
