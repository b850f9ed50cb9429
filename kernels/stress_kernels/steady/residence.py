"""Random residence times, as factors on a tank's mean."""

from stress_kernels.random.generator import substream, uniform
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import LOG2_E, clamp, log, rough_normal_quantile, two_to_product
from stress_kernels.vector.lanes import Lanes, Record, Rows, Words, anywhere, multiply_add, splat, sqrt, where

FIXED, NORMAL, LOGNORMAL = range(3)
RESIDENCE_FIELDS = slot_fields("residence", "per_tank", "spread_in_seconds", "spread", "score")
TANKS_AT_ONCE = 32


@inlined
def spread_of(reach: Record, inputs: Inputs, mean_seconds: Lanes) -> Lanes:
    """The cv, or the sd of the logarithm."""
    spread = read(inputs, reach["spread"])
    if reach["spread_in_seconds"]:
        spread /= mean_seconds
    return sqrt(log(multiply_add(spread, spread, 1.0))) if reach["residence"] == LOGNORMAL else spread


@subroutine
def draw_factors(
    factors: Rows, reach: Record, first: int, count: int, spread: Lanes, index: Words, inputs: Inputs
) -> Lanes:
    """Fill a row for each of `count` tanks from position `first`, and return how many of them were clipped.

    Apart from the reactions, these loops are short enough to stay in the registers and to overlap their turns.
    """
    for tank in range(count if reach["per_tank"] else 0):
        factors[tank] = uniform(substream(reach["key"], first + tank), index)
    clipped = splat(0.0)
    for tank in range(count):
        score = rough_normal_quantile(factors[tank]) if reach["per_tank"] else read(inputs, reach["score"])
        if reach["residence"] == LOGNORMAL:
            factors[tank] = two_to_product(LOG2_E * spread, score - 0.5 * spread)
        else:
            change = spread * score
            factors[tank] = 1.0 + change
            if anywhere(abs(change) > 1.0):
                # Clipping both tails keeps the time positive and its mean unchanged.
                factors[tank] = 1.0 + clamp(change, -1.0, 1.0)
                clipped += where(abs(change) > 1.0, 1.0, 0.0)
    return clipped
