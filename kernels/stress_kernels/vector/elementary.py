"""exp, log and the normal distribution for Lanes, since the C library's take one number at a time.

Each polynomial interpolates the function named above it at the Chebyshev points of its range, worked to 60 digits.
"""

import math

import numpy as np

from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.lanes import (
    Lanes,
    Words,
    anywhere,
    from_bits,
    maximum,
    minimum,
    multiply_add,
    polynomial,
    splat,
    split_polynomial,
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
# z / (2 p - 1) in y = 4 p (1 - p) >= exp(-6.25): the ratio of two polynomials, fitted for the least relative error
_QUANTILE_ABOVE = (
    5.850720885779214e-16, 4.299865209009915e-12, 6.134993707049651e-09, 2.8207846647378707e-06, 0.000508392717343042,
    0.03944658591205198, 1.3786228135784624, 22.037057818868483, 159.60188220930183, 504.2610720019626,
    640.3550500419151, 275.4871567191418, 26.20354092260835,
)
_QUANTILE_BELOW = (
    1.3529789166813497e-16, 1.1350380536476085e-12, 1.7799140821486627e-09, 8.91408539443298e-07,
    0.00017503532258922197, 0.014879342410023689, 0.5755857445227384, 10.342719907684392, 86.13518579963522,
    323.76325799293613, 516.6562383769505, 309.0396961488081, 52.51691183390243, 1.0,
)
# the same, shorter
_ROUGH_QUANTILE_ABOVE = (
    7.181522709547443e-11, 1.9738804747878488e-07, 8.624915795863523e-05, 0.009529456884151168, 0.30887704427896456,
    3.0324054301411296, 8.514044023506335, 5.547186745774632, 0.39385885597511333,
)
_ROUGH_QUANTILE_BELOW = (
    1.7387413811639014e-11, 5.6024602796145053e-08, 2.7840515332504765e-05, 0.003513526806120898, 0.13285947340737972,
    1.5829493661316063, 5.790020072587372, 5.697752388971155, 1.0,
)
# the same in sqrt(-ln y) - 4.25, for 2.5 <= sqrt(-ln y) <= 6.1; the change of variable is that of Giles (2012)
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
_TAIL_BEGINS = 0.0019304541362277093  # exp(-6.25)
LOG2_E = 1 / _LN2
_LN2_REMAINDER = 2.3190468138462996e-17
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits
_FRACTION = 2**52 - 1
_ONE_BITS, _ROOT_HALF_BITS, _TWO_52_BITS = np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.int64).tolist()


@inlined
def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(maximum(value, low), high)


@inlined
def _doubled(rest: Lanes, rounded: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    return from_bits(to_bits(multiply_add(rest, split_polynomial(rest, coefficients), 1.0)) + (to_bits(rounded) << 52))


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
def _log_of_parts(bits: Words, above: Lanes, below: Lanes) -> Lanes:
    """Of above / below, which is near 1, times the power of two that is the exponent of `bits`."""
    doublings = from_bits((bits >> 52) | _TWO_52_BITS) - (2.0**52 + 1023)
    ratio = (above - below) / (above + below)
    return multiply_add(ratio, split_polynomial(ratio * ratio, _LOG), doublings * _LN2)


@inlined
def log(value: Lanes) -> Lanes:
    """The natural logarithm of a positive number; 0 gives -709."""
    shifted = to_bits(value) + (_ONE_BITS - _ROOT_HALF_BITS)
    return _log_of_parts(shifted, from_bits((shifted & _FRACTION) + _ROOT_HALF_BITS), splat(1.0))


@inlined
def log_of_ratio(above: Lanes, below: Lanes) -> Lanes:
    """log(above / below) with one division fewer, for numbers from 1e-150 to 1e150. Good to 1e-12."""
    lowest = to_bits(below) - 2**51
    shifted = to_bits(above) + _ONE_BITS - lowest
    return _log_of_parts(shifted, from_bits((shifted & _FRACTION) + lowest), below)


@inlined
def power(base: Lanes, exponent: Lanes) -> Lanes:
    return exp(exponent * log(base))


@subroutine
def _quantile_tail(probability: Lanes) -> Lanes:
    remoteness = sqrt(-log(probability * multiply_add(probability, -4.0, 4.0)))
    return polynomial(minimum(remoteness, 6.1) - 4.25, _QUANTILE_TAIL)


@inlined
def _quantile(probability: Lanes, above: tuple[float, ...], below: tuple[float, ...]) -> Lanes:
    offset = multiply_add(probability, 2.0, -1.0)
    centrality = multiply_add(-offset, offset, 1.0)
    slope = polynomial(centrality, above) / polynomial(centrality, below)
    in_tail = centrality < _TAIL_BEGINS
    if anywhere(in_tail):
        slope = where(in_tail, _quantile_tail(probability), slope)
    return slope * offset


@inlined
def normal_quantile(probability: Lanes) -> Lanes:
    """The standard normal score, within 1e-12 and out to 8.4 standard deviations."""
    return _quantile(probability, _QUANTILE_ABOVE, _QUANTILE_BELOW)


@inlined
def rough_normal_quantile(probability: Lanes) -> Lanes:
    """The same within 1.5e-8, which is finer than single precision, for two thirds of the work."""
    return _quantile(probability, _ROUGH_QUANTILE_ABOVE, _ROUGH_QUANTILE_BELOW)


@inlined
def normal_probability(score: Lanes) -> Lanes:
    """The standard normal distribution function."""
    distance = minimum(abs(score), 9.3)
    nearness = 4.0 / (4.0 + distance)
    tail = exp(-0.5 * distance * distance) * nearness * polynomial(nearness - 0.65, _NORMAL_TAIL)
    return where(score < 0.0, tail, 1.0 - tail)
