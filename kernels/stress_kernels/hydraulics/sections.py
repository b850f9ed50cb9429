"""Cross sections: trapezoids, surveyed shapes, and blends of two."""

from enum import auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel import bank_length
from stress_kernels.rows import Numbered
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import LOG2_E, TINY, log, two_to_product
from stress_kernels.vector.lanes import Lanes, Record, Rows, anywhere, maximum, multiply_add, splat, where

# A surveyed shape has parts, each with its own conveyance; a trapezoid has none.
SHAPE = np.dtype(slot_fields("width", "side_slope", "is_wide", "first_part", "end_part"))
# Above its `depth`, a ramp adds to a part's top width and wetted perimeter: a jump, and so much a metre.
RAMP = np.dtype([(name, "f8") for name in ("depth", "width", "widening", "perimeter", "lengthening")])
# Points are the faces of cells. `level` is a surveyed bed's elevation, or else the distance to the reach's end.
POINT = np.dtype([("weight", "f8"), ("level", "f8"), *slot_fields("shape", "other")])


class Sections(NamedTuple):
    points: NDArray[np.void]
    shapes: NDArray[np.void]
    first_ramp: NDArray[np.int32]  # for each part, and one more
    ramps: NDArray[np.void]


class FacePoint(Numbered):
    """Rows for each point. Those from `weight` on belong to the cell below it."""

    bed = auto()
    stage = auto()
    flow = auto()
    area = auto()
    width = auto()
    perimeter = auto()
    conveyance = auto()  # area * radius^(2/3) / manning
    conveyance_gain = auto()  # for each metre of stage
    old_flow = auto()
    stage_change = auto()
    flow_change = auto()
    old_area = auto()
    dip = auto()  # the flow that it has lost ahead of a wave
    is_critical = auto()  # 1 where the flow is not subcritical, and so the water below does not set its level
    crest = auto()  # at a reach's end, what the water must flow over
    crest_width = auto()
    weight = auto()  # of the upstream point in the cell's friction
    gain = auto()
    loss = auto()
    gain_at_face = auto()
    loss_at_face = auto()
    response = auto()  # the share of any more water that its withdrawals would take
    known_volume = auto()  # the parts of the two equations that the last time level fixes
    known_momentum = auto()
    flux = auto()  # the upwind scheme's flow from this point to the next, or out of the reach
    old_flux = auto()
    centring = auto()
    # While sweeping, each of the two unknowns that the cell gives is
    # (its term by the stage below) * that + (its term by the reach's head stage) * that + its constant.
    left_by_below = auto()
    left_by_head = auto()
    left = auto()
    right_by_below = auto()
    right_by_head = auto()
    right = auto()


POINT_ROWS = len(FacePoint)


@inlined
def _add_part(point: Rows, weight: float, area: Lanes, width: Lanes, perimeter: Lanes, lengthening: Lanes) -> None:
    radius = area / (perimeter + TINY)
    per_area = weight * two_to_product(log(radius), 2 / 3 * LOG2_E)
    point[FacePoint.area] += weight * area
    point[FacePoint.width] += weight * width
    point[FacePoint.perimeter] += weight * perimeter
    point[FacePoint.conveyance] += per_area * area
    point[FacePoint.conveyance_gain] += per_area * (5 / 3 * width - 2 / 3 * radius * lengthening)


@inlined
def _add_shape(point: Rows, sections: Sections, shape: Record, weight: float, inputs: Inputs, depth: Lanes) -> None:
    if shape["first_part"] == shape["end_part"]:
        bed, side_slope = read(inputs, shape["width"]), read(inputs, shape["side_slope"])
        bank, mean_width = bank_length(side_slope, shape["is_wide"]), multiply_add(side_slope, depth, bed)
        _add_part(point, weight, mean_width * depth, 2.0 * mean_width - bed, multiply_add(bank, depth, bed), bank)
    for part in range(shape["first_part"], shape["end_part"]):
        area = width = perimeter = lengthening = splat(0.0)
        for position in range(sections.first_ramp[part], sections.first_ramp[part + 1]):
            ramp = sections.ramps[position]
            wet, above = depth > ramp["depth"], maximum(depth - ramp["depth"], 0.0)
            if not anywhere(wet):
                break
            area += above * multiply_add(0.5 * ramp["widening"], above, ramp["width"])
            width += where(wet, multiply_add(ramp["widening"], above, ramp["width"]), 0.0)
            perimeter += where(wet, multiply_add(ramp["lengthening"], above, ramp["perimeter"]), 0.0)
            lengthening += where(wet, ramp["lengthening"], 0.0)
        _add_part(point, weight, area, width, perimeter, lengthening)


@subroutine
def measure(point: Rows, sections: Sections, number: int, inputs: Inputs, manning: Lanes) -> None:
    """Fill in a point's geometry from its stage."""
    place, depth = sections.points[number], point[FacePoint.stage] - point[FacePoint.bed]
    point[FacePoint.area] = point[FacePoint.width] = point[FacePoint.perimeter] = 0.0
    point[FacePoint.conveyance] = point[FacePoint.conveyance_gain] = 0.0
    for shape, weight in ((place["shape"], 1.0 - place["weight"]), (place["other"], place["weight"])):
        if weight > 0:
            _add_shape(point, sections, sections.shapes[shape], weight, inputs, depth)
    smoothness = 1.0 / manning
    point[FacePoint.conveyance] *= smoothness
    point[FacePoint.conveyance_gain] *= smoothness
