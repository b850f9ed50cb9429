"""A model's numbers as the kernels take them: constants by slot, and random inputs as rows of draws."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.planning.overflows import redraws
from stress.errors import InputError
from stress.model.values.copula import Regression
from stress.model.values.distributions import SCORE, Distribution, Value, constant, normal_scores
from stress.model.values.intermittent import Intermittent, while_running
from stress.model.values.months import MONTH, MonthDraw
from stress_kernels.random import sampling
from stress_kernels.vector.lanes import padded, workspace
from stress_kernels.vector.machine_code import vector_width

_SOBOL_DIMENSIONS = 21201
_SOBOL_DIGITS = 30

Which = int | NDArray[np.int64]  # the number of the first of some realisations in a row, or the number of each


def stream_key(seed: int, name: str) -> int:
    """Streams are keyed by name, not by position, so that scenarios share their random numbers."""
    return int.from_bytes(hashlib.blake2b(f"{seed} {name}".encode(), digest_size=8).digest(), "little")


def records(dtype: np.dtype[np.void], entries: Sequence[Mapping[str, Any]]) -> NDArray[np.void]:
    """A structured array from dictionaries. A field left out is 0."""
    return np.array([tuple(entry.get(name, 0) for name in dtype.names or ()) for entry in entries], dtype)


class Slots:
    """Hands out a slot for each number of a model: a row of the draws, or a place among the constants."""

    def __init__(self, random_inputs: Mapping[str, Distribution]) -> None:
        self.random = dict(random_inputs)
        self._rows = {distribution: row for row, distribution in enumerate(random_inputs.values())}
        self._constants: dict[float, int] = {}
        self.random_uses = 0  # so that a planner can tell whether any input of its own was random

    def __call__(self, value: Value) -> int:
        if isinstance(value, Distribution):
            self.random_uses += 1
            return self._rows[value]
        return ~self._constants.setdefault(value, len(self._constants))

    def fields(self, entry: object, *keys: str) -> dict[str, int]:
        """The slots of these keys of an entry."""
        return {key: self(getattr(entry, key)) for key in keys}

    def score(self, name: str) -> int:
        """The slot of a normal score that a solver needs and the model does not state. One name is one draw."""
        return self._rows.setdefault(self.random.setdefault(name, replace(SCORE)), len(self._rows))

    def means(self, width: int) -> NDArray[np.float64]:
        """Draws with every input at its mean."""
        return np.repeat(np.array([each.mean for each in self.random.values()], float).reshape(-1, 1), width, axis=1)

    def constants(self) -> NDArray[np.float64]:
        return np.array(list(self._constants), float)


def plan_sampler(
    random: Mapping[str, Distribution], copula: list[Regression], method: str, seed: int, realisations: int
) -> sampling.Sampler:
    rows = {path: row for row, path in enumerate(random)}
    regressions = {regression.path: regression for regression in copula}
    overflows = (path for path, each in random.items() if isinstance(each, Intermittent) and each.qualities is not None)
    regressions |= {path: Regression(path, 1.0, {}) for path in overflows if path not in regressions}
    inputs: dict[str, list[dict[str, Any]]] = {}
    links: list[dict[str, Any]] = []
    samples: list[float] = []
    dimensions: dict[str, int] = {}
    # Twin sets of inputs each have a month, whose path has their prefix.
    month_rows = {path.removesuffix(MONTH): rows[path] for path, each in random.items() if isinstance(each, MonthDraw)}
    for path in dict.fromkeys([*(prefix + MONTH for prefix in month_rows), *regressions, *random]):
        distribution = while_running(random[path])
        distribution = distribution if isinstance(distribution, Distribution) else constant(distribution)
        # Inputs that share a stream and a dimension share their uniform number, and so draw the same row.
        stream = f"together {distribution.together}" if distribution.together else path
        dimension = dimensions.setdefault(stream, rows[path])
        shared: dict[str, Any] = {"key": stream_key(seed, stream), "row": rows[path], "dimension": dimension}
        if path in regressions and distribution.together:
            shared["is_scored"] = 1
        elif path in regressions:
            shared |= {"correlated": 1, "own_weight": regressions[path].own_weight, "first_link": len(links)}
            links += [{"row": rows[other], "weight": weight} for other, weight in regressions[path].weights.items()]
            shared["end_link"] = len(links)
        for number, part in enumerate(dict.fromkeys(distribution.parts) or [distribution]):
            entry = shared | _parameters(part, samples) | {"month_row": -1}
            if "is_scored" in shared:
                samples += normal_scores(np.array(distribution.samples)).tolist()
            if number:
                month_row = next(row for prefix, row in month_rows.items() if path.startswith(prefix))
                entry |= {"month_row": month_row, "months": len(samples)}
                samples += [float(each == part) for each in distribution.parts]
            inputs.setdefault(path, []).append(entry)
    entries = [entry for own in inputs.values() for entry in own]
    for path, flow, runs, leaning in redraws(random, regressions):
        again = {"runs": max(runs, 1e-300), "leaning": leaning, "flow_row": rows[flow]}
        entries += [entry | again | {"stops": isinstance(random[path], Intermittent)} for entry in inputs[path]]
    return sampling.Sampler(
        records(sampling.INPUT, entries),
        records(sampling.LINK, links),
        np.array(samples, float),
        _sobol_directions(len(rows), realisations) if method == "sobol" and rows else np.zeros((0, 0), np.uint32),
        sampling.METHODS.index(method),
        realisations,
    )


def _parameters(value: Value, samples: list[float]) -> dict[str, Any]:
    """The values of an empirical or interpolated distribution are added to `samples`."""
    distribution = value if isinstance(value, Distribution) else constant(value)
    names = ("location", "scale", "shape", "cut_below", "kept", "lowest", "highest")
    entry = {name: getattr(distribution, name) for name in names}
    if distribution.samples:
        entry |= {"location": len(samples), "scale": len(distribution.samples)}
        samples += distribution.samples
    elif table := distribution.table:
        entry |= {"location": len(samples), "scale": len(table.values)}
        samples += [*table.probabilities.tolist(), *table.values.tolist()]
    return entry | {"family": sampling.FAMILIES.index(distribution.family)}


def _sobol_directions(dimensions: int, realisations: int) -> NDArray[np.uint32]:
    """SciPy's direction numbers, read off its sequence: points 2^k - 1 and 2^k differ by the k-th."""
    from scipy.stats import qmc

    if dimensions > _SOBOL_DIMENSIONS or realisations > 2**_SOBOL_DIGITS:
        limits = f"{_SOBOL_DIMENSIONS:,} random inputs and {2**_SOBOL_DIGITS:,} realisations"
        raise InputError(f'run.sampling: "sobol" takes up to {limits}; use "lhs".')
    digits = max((realisations - 1).bit_length(), 1)
    sequence = qmc.Sobol(dimensions, scramble=False, bits=_SOBOL_DIGITS)
    previous = sequence.random(1)[0]
    directions = np.empty((dimensions, digits), np.uint32)
    for digit in range(digits):
        if digit > 1:
            sequence.fast_forward(2**digit - 1 - sequence.num_generated)
            previous = sequence.random(1)[0]
        point = sequence.random(1)[0]
        directions[:, digit] = (point * 2**digits).astype(np.uint32) ^ (previous * 2**digits).astype(np.uint32)
        previous = point
    return directions


def numbered(which: Which, count: int) -> NDArray[np.int64]:
    """The numbers of `count` realisations, and of the padding after them."""
    if isinstance(which, np.ndarray):
        return np.resize(which, padded(count))
    return np.arange(which, which + padded(count), dtype=np.int64)


def best_lanes() -> int:
    """For the sampler and the steady solver. Fewer leave the processor waiting for results, and more do not fit."""
    return min(4 * vector_width(), 16)


def draw(sampler: sampling.Sampler, which: Which, count: int) -> NDArray[np.float64]:
    """Every random input, for `count` realisations and the padding after them."""
    draws = np.empty((sampler.inputs["row"].max(initial=-1) + 1, padded(count)))
    if draws.size:
        lanes = best_lanes()
        sampling.draw(sampler, numbered(which, count), workspace(len(draws), lanes), draws, lanes=lanes)
    return draws
