"""Counter-based random numbers: each is a function of a stream's key and the realisation's index alone."""

import numpy as np
from numpy.typing import NDArray

from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.lanes import Lanes, Words, anywhere, from_bits, to_bits, to_float, where

# SplitMix64: Steele, Lea and Flood (2014), with Stafford's constants.
_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_FEISTEL_ROUNDS = 6


@inlined
def splitmix(key: Words, index: Words) -> Words:
    """Output number `index`, from 0, of the generator seeded with `key`. Takes uint64 scalars too."""
    state = key + (index + np.uint64(1)) * _GAMMA
    state = (state ^ (state >> np.uint64(30))) * _FIRST_MULTIPLIER
    state = (state ^ (state >> np.uint64(27))) * _SECOND_MULTIPLIER
    return state ^ (state >> np.uint64(31))


@inlined
def substream(key: np.uint64, number: int) -> np.uint64:
    """The key of a stream that belongs to another, as a tank's does to its reach's."""
    return splitmix(~key, np.uint64(number))


@inlined
def uniform(key: np.uint64, index: Words) -> Lanes:
    """A number strictly between 0 and 1."""
    return from_bits((splitmix(key, index) >> 12) | to_bits(1.0)) - (1.0 - 2.0**-53)


@inlined
def _binary_digits(count: int) -> int:
    digits = 1
    while (1 << digits) < count:
        digits += 1
    return digits


@subroutine
def latin_hypercube(key: np.uint64, index: Words, realisations: int) -> Lanes:
    """One point in each of `realisations` equal strata, which a Feistel cipher shuffles without a stored table."""
    half = max(4, (_binary_digits(realisations) + 1) // 2)
    half_mask = (1 << half) - 1
    # Lanes past the end of the run would otherwise walk a cycle that may never come into range.
    stratum = to_bits(where(index < realisations, from_bits(index), 0.0))
    pending = stratum == stratum
    while anywhere(pending):
        left, right = stratum >> half, stratum & half_mask
        for turn in range(_FEISTEL_ROUNDS):
            left, right = right, left ^ (splitmix(substream(key, turn), right) & half_mask)
        stratum = to_bits(where(pending, from_bits((left << half) | right), from_bits(stratum)))
        pending = stratum >= realisations
    return (to_float(stratum) + uniform(key, index)) / realisations


@subroutine
def sobol(key: np.uint64, index: Words, directions: NDArray[np.uint32]) -> Lanes:
    """A Sobol point under Owen's nested scrambling. `directions` holds one dimension's direction numbers."""
    digits = len(directions)
    point = index & 0
    for digit in range(digits):
        point ^= (0 - ((index >> digit) & 1)) & directions[digit]
    scrambled = point
    for digit in range(digits):
        # Each digit flips by a coin that depends on the digits above it.
        scrambled ^= (splitmix(substream(key, digit), point >> (digit + 1)) >> 63) << digit
    return (to_float(scrambled) + uniform(key, index)) / (1 << digits)
