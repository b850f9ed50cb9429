"""Oxygen from the air: saturation, reaeration and weirs."""

import math

from stress_kernels.rows import KELVIN, SECONDS_PER_DAY, Site
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import LOG2_E, exp, log, two_to_product
from stress_kernels.vector.lanes import Lanes, Record, Rows, minimum, polynomial, splat, sqrt, where

FORMULAS = ("given", "oconnor-dobbins", "churchill", "owens", "langbein-durum", "tsivoglou-wallace")
GIVEN, OCONNOR_DOBBINS, CHURCHILL, OWENS, LANGBEIN_DURUM, TSIVOGLOU_WALLACE = range(len(FORMULAS))

_FEET = 1 / 0.3048
_DIFFUSION = math.sqrt(1.91e-3 * SECONDS_PER_DAY)
_SATURATION = (-139.34411, 1.575701e5, -6.642308e7, 1.2438e10, -8.621949e11)
_WEIR_CURVATURE = 0.098
WEIR_KEYS = ("height", "quality", "shape")
WEIR_FIELDS = slot_fields(*WEIR_KEYS)


@inlined
def saturation(temperature: Lanes, elevation: Lanes) -> Lanes:
    """mg/L at C and m above the sea (Benson and Krause 1984)."""
    return two_to_product(LOG2_E, polynomial(1.0 / (temperature + KELVIN), _SATURATION)) * (1.0 - 0.0001148 * elevation)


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
def below_weir(oxygen: Lanes, temperature: Lanes, site: Rows, weir: Record, inputs: Inputs) -> Lanes:
    """Oxygen after a fall. The formula turns down past its peak, so the peak is held."""
    height = minimum(read(inputs, weir["height"]), 0.5 / _WEIR_CURVATURE)
    gain = 0.3806 * read(inputs, weir["quality"]) * read(inputs, weir["shape"])
    gain *= height * (1.0 - _WEIR_CURVATURE * height) * (1.0 + 0.046 * temperature)
    return (oxygen + gain * saturation(temperature, site[Site.elevation])) / (1.0 + gain)
