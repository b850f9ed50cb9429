"""Draw every random input for a range of realisations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.random.generator import latin_hypercube, sobol, uniform
from stress_kernels.vector.compiler import inlined, kernel
from stress_kernels.vector.elementary import clamp, exp, normal_probability, normal_quantile
from stress_kernels.vector.lanes import (
    Lanes,
    Record,
    as_rows,
    gather,
    lane_count,
    load,
    load_words,
    minimum,
    multiply_add,
    splat,
    sqrt,
    store,
    where,
)

METHODS = ("random", "lhs", "sobol")
RANDOM, LATIN_HYPERCUBE, SOBOL = range(len(METHODS))
FAMILIES = ("normal", "lognormal", "uniform", "triangular", "empirical", "interpolated")
NORMAL, LOGNORMAL, UNIFORM, TRIANGULAR, EMPIRICAL, INTERPOLATED = range(len(FAMILIES))

# A draw is location + scale * x, where x is standard normal, exp(shape * standard normal), uniform on 0..1, or
# triangular on 0..1 with its mode at shape. An empirical one is among the `scale` samples that start at `location`.
# An interpolated one has that many probabilities there, and then the value at each.
INPUT = np.dtype(
    [
        ("key", "u8"),
        ("location", "f8"),
        ("scale", "f8"),
        ("shape", "f8"),
        ("cut_below", "f8"),  # the probability that truncation takes from the lower tail
        ("kept", "f8"),  # and the probability that it leaves
        ("lowest", "f8"),
        ("highest", "f8"),
        ("own_weight", "f8"),  # of its own noise in its normal score; the rest comes from its links
        ("months", "f8"),  # where its flags for the twelve months start among the samples
        ("runs", "f8"),  # 0, or the share of the time that its overflow runs, if it is being drawn again for that
        ("leaning", "f8"),  # the correlation of its score with that of the overflow's flow
        ("flow_row", "i4"),
        ("stops", "i4"),  # it is 0 while the overflow does not run
        ("row", "i4"),
        ("month_row", "i4"),  # -1, or the month's row if this replaces an earlier draw in the months that are flagged
        ("family", "i4"),
        ("dimension", "i4"),
        ("correlated", "i4"),
        ("is_scored", "i4"),  # its samples are followed by the normal score of each
        ("first_link", "i4"),
        ("end_link", "i4"),
    ]
)
LINK = np.dtype([("weight", "f8"), ("row", "i8")])


class Sampler(NamedTuple):
    inputs: NDArray[np.void]  # INPUT, each after those that it links to
    links: NDArray[np.void]  # LINK
    samples: NDArray[np.float64]
    directions: NDArray[np.uint32]  # (dimension, digit), for Sobol
    method: int
    realisations: int


@inlined
def _from_score(source: Record, score: Lanes) -> Lanes:
    standard = exp(source["shape"] * score) if source["family"] == LOGNORMAL else score
    return multiply_add(source["scale"], standard, source["location"])


@inlined
def _place(source: Record, probability: Lanes) -> Lanes:
    return source["location"] + minimum(probability * source["scale"], source["scale"] - 1.0)


@inlined
def _interpolate(source: Record, probability: Lanes, samples: NDArray[np.float64]) -> Lanes:
    place, count, left = splat(source["location"]), source["scale"], int(source["scale"]) - 1
    while left > 1:
        half = left // 2
        middle = place + float(half)
        place = where(gather(samples, middle) <= probability, middle, place)
        left -= half
    start, low = gather(samples, place), gather(samples, place + count)
    share = (probability - start) / (gather(samples, place + 1.0) - start)
    return multiply_add(share, gather(samples, place + (count + 1.0)) - low, low)


@inlined
def _from_probability(source: Record, probability: Lanes, samples: NDArray[np.float64]) -> Lanes:
    family = source["family"]
    probability = multiply_add(source["kept"], probability, source["cut_below"])
    if family <= LOGNORMAL:
        return _from_score(source, normal_quantile(minimum(probability, 1.0)))
    if family == EMPIRICAL:
        return gather(samples, _place(source, probability))
    if family == INTERPOLATED:
        return _interpolate(source, probability, samples)
    if family == TRIANGULAR:
        mode = source["shape"]
        rising = probability < mode
        leg = sqrt(where(rising, probability * mode, abs(1.0 - probability) * (1.0 - mode)))
        probability = where(rising, leg, 1.0 - leg)
    return multiply_add(source["scale"], probability, source["location"])


@kernel("the random sampler")
def draw(
    sampler: Sampler, numbers: NDArray[np.int64], workspace: NDArray[np.float64], draws: NDArray[np.float64]
) -> None:
    """Fill draws(input, realisation) for these `numbers` of realisations. The workspace has a row for each input."""
    scores = as_rows(workspace)
    for column in range(0, draws.shape[1], lane_count()):
        index = load_words(numbers, column)
        for position in range(len(sampler.inputs)):
            source = sampler.inputs[position]
            if sampler.method == LATIN_HYPERCUBE:
                probability = latin_hypercube(source["key"], index, sampler.realisations)
            elif sampler.method == SOBOL:
                probability = sobol(source["key"], index, sampler.directions[source["dimension"]])
            else:
                probability = uniform(source["key"], index)

            linked = source["end_link"] > source["first_link"]
            score = splat(0.0)
            higher = splat(0.0)
            if source["runs"] > 0.0:
                # The flow's score is ranked afresh among those that run, and what leans on it follows.
                flow = scores[source["flow_row"]]
                higher = normal_probability(-flow) / source["runs"]
                if source["correlated"]:
                    shift = where(higher < 1.0, -normal_quantile(minimum(higher, 1.0)) - flow, 0.0)
                    score, linked = multiply_add(source["leaning"], shift, scores[source["row"]]), True
            elif source["is_scored"]:
                scores[source["row"]] = gather(sampler.samples, _place(source, probability) + source["scale"])
            elif source["correlated"]:
                score = source["own_weight"] * normal_quantile(probability)
                for link in range(source["first_link"], source["end_link"]):
                    score = multiply_add(sampler.links[link]["weight"], scores[sampler.links[link]["row"]], score)
                scores[source["row"]] = score

            if source["correlated"] and source["family"] <= LOGNORMAL and source["kept"] == 1.0:
                value = _from_score(source, score)
            else:
                value = _from_probability(source, normal_probability(score) if linked else probability, sampler.samples)
            value = clamp(value, source["lowest"], source["highest"])
            if source["stops"]:
                value = where(higher > 1.0, 0.0, value)
            if source["month_row"] >= 0:
                flags = gather(sampler.samples, load(draws, source["month_row"], column) + (source["months"] - 1.0))
                value = where(flags > 0.0, value, load(draws, source["row"], column))
            store(draws, source["row"], column, value)
