"""Velocity and depth from flow: rating curves and Manning's normal depth. SI units."""

from stress_kernels.compiler import inlined, subroutine
from stress_kernels.elementary import TINY, exp, log
from stress_kernels.lanes import Lanes, anywhere, minimum, splat_mask, sqrt, where

_MOST_ITERATIONS = 60


@inlined
def trapezoid_area(depth: Lanes, width: Lanes, side_slope: Lanes) -> Lanes:
    return (width + side_slope * depth) * depth


@subroutine
def guess_normal_depth(conveyance: Lanes, width: Lanes, side_slope: Lanes) -> Lanes:
    """The shallower of a wide rectangle and a triangle, for conveyance = flow * manning / sqrt(slope)."""
    log_depth = 0.6 * log(conveyance / (width + TINY))
    if anywhere(side_slope > 0.0):
        squared = side_slope * side_slope
        shape = 4.0 * (1.0 + squared) / (squared * squared * side_slope + TINY)
        log_depth = minimum(log_depth, 0.125 * log(conveyance * conveyance * conveyance * shape))
    return exp(log_depth)


@subroutine
def normal_depth(conveyance: Lanes, width: Lanes, side_slope: Lanes, depth: Lanes) -> Lanes:
    """Solve area^5 = conveyance^3 perimeter^2 from a first `depth`.

    This is Newton's method on the logarithms, with its power replaced by a Pade approximant: that needs no log or
    exp, keeps the depth positive, and converges as fast.
    """
    bank = 2.0 * sqrt(1.0 + side_slope * side_slope)
    cubed = conveyance * conveyance * conveyance
    moving = splat_mask(True)
    for _ in range(_MOST_ITERATIONS):
        mean_width = width + side_slope * depth
        area = mean_width * depth
        perimeter = width + bank * depth
        squared = area * area
        carried, needed = squared * squared * area, cubed * perimeter * perimeter
        # d ln(carried / needed) / d ln(depth) is growth / (mean_width * perimeter).
        growth = 5.0 * (mean_width + side_slope * depth) * perimeter - 2.0 * bank * depth * mean_width
        total, shortfall = growth * (needed + carried), mean_width * perimeter * (needed - carried)
        depth = where(moving, depth * (total + shortfall) / (total - shortfall), depth)
        # The error left is about the square of the step just taken.
        moving &= abs(shortfall) > 1e-6 * total
        if not anywhere(moving):
            break
    return depth
