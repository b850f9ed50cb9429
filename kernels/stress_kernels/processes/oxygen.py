"""Oxygen from the air: saturation, reaeration and weirs."""

import math

from stress_kernels.rows import KELVIN, SECONDS_PER_DAY, Site, Water
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import LOG2_E, clamp, exp, log, power, two_to_product
from stress_kernels.vector.lanes import Lanes, Record, Rows, anywhere, maximum, minimum, polynomial, splat, sqrt, where

FORMULAS = ("given", "oconnor-dobbins", "churchill", "owens", "langbein-durum", "tsivoglou-wallace")
GIVEN, OCONNOR_DOBBINS, CHURCHILL, OWENS, LANGBEIN_DURUM, TSIVOGLOU_WALLACE = range(len(FORMULAS))

_FEET = 1 / 0.3048
_DIFFUSION = math.sqrt(1.91e-3 * SECONDS_PER_DAY)
_SATURATION = (-139.34411, 1.575701e5, -6.642308e7, 1.2438e10, -8.621949e11)
_SALTING, _VAPOUR = (0.017674, -10.754, 2140.7), (11.8571, -3840.70, -216961.0)
_WEIR_CURVATURE = 0.098
WEIR_KEYS = ("height", "quality", "shape")
WEIR_FIELDS = slot_fields(*WEIR_KEYS)


@inlined
def saturation(temperature: Lanes, pressure: Lanes, salinity: Lanes) -> Lanes:
    """mg/L at C, atm and g/kg (Benson and Krause 1984)."""
    inverse = 1.0 / (temperature + KELVIN)
    at_sea_level = two_to_product(LOG2_E, polynomial(inverse, _SATURATION))
    if anywhere((salinity > 0.0) | ~(pressure == 1.0)):
        return at_sea_level * _correction(inverse, pressure, salinity)
    return at_sea_level


@subroutine
def _correction(inverse_kelvin: Lanes, pressure: Lanes, salinity: Lanes) -> Lanes:
    """Exactly 1 for fresh water at 1 atm."""
    vapour = exp(polynomial(inverse_kelvin, _VAPOUR))
    salting = where(salinity > 0.0, exp(-salinity * polynomial(inverse_kelvin, _SALTING)), 1.0)
    return salting * (maximum(pressure - vapour, 0.0) / (1.0 - vapour))


@inlined
def as_salinity(value: Lanes, row: int) -> Lanes:
    """g/kg, from the value of that Water row. Dissolved solids count as salt from 500 mg/L, and in full from 1,000."""
    return 1e-3 * clamp(2.0 * value - 1000.0, 0.0, value) if row == Water.tds else value


@subroutine
def standard_pressure(elevation: Lanes) -> Lanes:
    """atm, in the standard atmosphere."""
    if anywhere(~(elevation == 0.0)):
        return where(elevation == 0.0, 1.0, power(1.0 - 2.25577e-5 * elevation, 5.25588))
    return splat(1.0)


@inlined
def least_transfer(site: Rows) -> Lanes:
    """m/d: what the wind gives (Banks and Herrera 1977), or else calm water."""
    wind = site[Site.wind]
    return maximum(0.728 * sqrt(wind) + wind * (0.0372 * wind - 0.317), site[Site.calm_reaeration])


@subroutine
def reaeration(formula: int, velocity: Lanes, depth: Lanes, flow: Lanes, manning: Lanes) -> Lanes:
    """Per day at 20 C, from SI hydraulics; 1 where the rate is given. The formulas were published in feet."""
    if formula == GIVEN:
        return splat(1.0)
    velocity, depth = velocity * _FEET, depth * _FEET
    if formula == OCONNOR_DOBBINS:
        return _DIFFUSION * sqrt(velocity / (depth * depth * depth))
    if formula == CHURCHILL:
        scale, velocity_power, depth_power = splat(2.31 * 5.026), 0.969, -1.673
    elif formula == OWENS:
        scale, velocity_power, depth_power = splat(2.31 * 9.4), 0.67, -1.85
    elif formula == LANGBEIN_DURUM:
        scale, velocity_power, depth_power = splat(2.31 * 3.3), 1.0, -1.33
    else:
        escape = where(flow > 15.0 / _FEET**3, 0.054, 0.110)
        scale, velocity_power, depth_power = escape * manning * manning * (SECONDS_PER_DAY / 1.49**2), 3.0, -4 / 3
    return scale * exp(velocity_power * log(velocity) + depth_power * log(depth))


@subroutine
def below_weir(
    oxygen: Lanes, drop: Lanes, temperature: Lanes, salinity: Lanes, site: Rows, weir: Record, inputs: Inputs
) -> Lanes:
    """Oxygen after a fall, of no more than the `drop` in level. The formula turns down past its peak, which is held."""
    height = minimum(minimum(read(inputs, weir["height"]), drop), 0.5 / _WEIR_CURVATURE)
    gain = 0.3806 * read(inputs, weir["quality"]) * read(inputs, weir["shape"])
    gain *= height * (1.0 - _WEIR_CURVATURE * height) * (1.0 + 0.046 * temperature)
    return (oxygen + gain * saturation(temperature, site[Site.pressure], salinity)) / (1.0 + gain)
