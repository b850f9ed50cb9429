"""exp, log and the normal distribution for Lanes, since the C library's take one number at a time.

Each polynomial interpolates the function named above it at the Chebyshev points of its range, worked to 60 digits.
"""

import math

import numpy as np

from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.lanes import (
    Lanes,
    anywhere,
    from_bits,
    maximum,
    minimum,
    multiply_add,
    polynomial,
    sqrt,
    to_bits,
    where,
)

# Added to a denominator that may be 0, to make 0/0 come out as 0. Its square is still a normal number.
TINY = 1e-100

# fmt: off
# (exp(r) - 1) / r for |r| <= ln(2)/2
_EXP = (
    1.0, 0.5000000000000006, 0.1666666666666667, 0.04166666666657314, 0.008333333333326141, 0.0013888888932488599,
    0.00019841269874800493, 2.4801504346997686e-05, 2.7557255425746435e-06, 2.7626357241447223e-07,
    2.510520637395701e-08,
)
# (2^r - 1) / r for |r| <= 1/2
_POWER_OF_TWO = (
    0.6931471805568324, 0.24022650695888503, 0.055504109063258665, 0.00961812913523614,
    0.0013333478473685416, 0.00015403475186530786, 1.5303700711365693e-05, 1.325080551750225e-06,
)
# 2 atanh(s) / s in s^2, for |s| <= 0.1716
_LOG = (
    2.0000000000000004, 0.6666666666655292, 0.40000000061741614, 0.2857141602110767, 0.22223434547517906,
    0.18121934431215214, 0.16837659970680488,
)
# z / (2 p - 1) in w - 3.125, for w = -ln(4 p (1 - p)) <= 6.25; the change of variable is that of Giles (2012)
_QUANTILE_CENTRE = (
    2.3386207100258884, 0.33963495870117244, -0.008532899165564753, -0.0010475115700432675, 0.0002640820174541804,
    -1.9632851315856806e-05, -1.931031032874379e-06, 5.98887808171934e-07, -4.1129866760960346e-08,
    -5.815252612294301e-09, 1.4921183893433219e-09, -7.686498487751802e-11, -1.9332393936409904e-11,
    3.777408911216484e-12, -1.0322272625003966e-14, -6.350422758644277e-14, 3.0363354927834854e-15,
    4.546450311838336e-16,
)
# the same in sqrt(w) - 4.25, for 2.5 <= sqrt(w) <= 6.1
_QUANTILE_TAIL = (
    5.7872778660122925, 1.4283249772632987, 0.0010079806813201877, -0.0008596919685850662, 0.00030006313281880466,
    -9.110335699255626e-05, 3.108491333064606e-05, -1.4421440177791455e-05, 8.211733082123237e-06,
    -4.541608747368873e-06, 2.1092095195523468e-06, -7.283888641219025e-07, 1.2990722428554655e-07,
    3.620850666101859e-08, -4.113998589069176e-08, 1.882399257372853e-08, -5.044439358866349e-09,
    -1.0426619751684383e-10, 8.626398098809559e-10, -3.37044854453824e-10, 1.4923055467645258e-11,
    2.128966369186411e-11, -4.7200754215789304e-12, 2.1007242666800192e-13,
)
# Phi(-z) exp(z^2/2) / t in t - 0.65, for t = 4 / (4 + z) and 0 <= z <= 9.3
_NORMAL_TAIL = (
    0.24450930850605174, 0.4486547514902718, 0.5891555697347542, 0.5269488514824568, 0.26244714030450755,
    -0.01104362879014469, -0.09735142501500055, -0.020934887094454964, 0.03915755493932174, 0.010753636635209089,
    -0.02006913872539325, -0.002489147614173698, 0.011344718084785451, -0.0018440681733022074,
    -0.005035426456263242, 0.0024152412268923745,
)
# fmt: on

_LN2 = math.log(2)
LOG2_E = 1 / _LN2
_LN2_REMAINDER = 2.3190468138462996e-17
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits
_ONE_BITS, _ROOT_HALF_BITS, _TWO_52_BITS = np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.int64).tolist()


@inlined
def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(maximum(value, low), high)


@inlined
def _doubled(rest: Lanes, rounded: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    return from_bits(to_bits(multiply_add(rest, polynomial(rest, coefficients), 1.0)) + (to_bits(rounded) << 52))


@inlined
def two_to_product(first: Lanes, second: Lanes) -> Lanes:
    """2 to the power of first * second, which must be within +-1000. Good to 3e-12, and half the work of `exp`."""
    rounded = multiply_add(first, second, _ROUNDER)
    return _doubled(multiply_add(first, second, _ROUNDER - rounded), rounded, _POWER_OF_TWO)


@inlined
def exp(value: Lanes) -> Lanes:
    """e to the power of `value`, which is held within +-200 so that products neither overflow nor go subnormal."""
    value = clamp(value, -200.0, 200.0)
    rounded = multiply_add(value, LOG2_E, _ROUNDER)
    doublings = rounded - _ROUNDER
    return _doubled(multiply_add(doublings, -_LN2_REMAINDER, multiply_add(doublings, -_LN2, value)), rounded, _EXP)


@subroutine
def _mean_survival_far(exponent: Lanes) -> Lanes:
    return (1.0 - exp(-exponent)) / (exponent + TINY)


@inlined
def mean_survival(exponent: Lanes) -> Lanes:
    """(1 - exp(-x)) / x for x >= 0, without losing digits near 0."""
    mean, large = polynomial(-exponent, _EXP), exponent >= 0.34
    return where(large, _mean_survival_far(exponent), mean) if anywhere(large) else mean


@inlined
def log(value: Lanes) -> Lanes:
    """The natural logarithm of a positive number; 0 gives -709."""
    shifted = to_bits(value) + (_ONE_BITS - _ROOT_HALF_BITS)
    doublings = from_bits((shifted >> 52) | _TWO_52_BITS) - (2.0**52 + 1023)
    mantissa = from_bits((shifted & (2**52 - 1)) + _ROOT_HALF_BITS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return multiply_add(doublings, _LN2, ratio * polynomial(ratio * ratio, _LOG))


@inlined
def power(base: Lanes, exponent: Lanes) -> Lanes:
    return exp(exponent * log(base))


@subroutine
def _quantile_tail(remoteness: Lanes) -> Lanes:
    return polynomial(minimum(sqrt(remoteness), 6.1) - 4.25, _QUANTILE_TAIL)


@inlined
def normal_quantile(probability: Lanes) -> Lanes:
    """The standard normal score, within 1e-12 and out to 8.4 standard deviations."""
    remoteness = -log(probability * multiply_add(probability, -4.0, 4.0))
    slope = polynomial(remoteness - 3.125, _QUANTILE_CENTRE)
    in_tail = remoteness > 6.25
    if anywhere(in_tail):
        slope = where(in_tail, _quantile_tail(remoteness), slope)
    return slope * multiply_add(probability, 2.0, -1.0)


@inlined
def normal_probability(score: Lanes) -> Lanes:
    """The standard normal distribution function."""
    distance = minimum(abs(score), 9.3)
    nearness = 4.0 / (4.0 + distance)
    tail = exp(-0.5 * distance * distance) * nearness * polynomial(nearness - 0.65, _NORMAL_TAIL)
    return where(score < 0.0, tail, 1.0 - tail)
