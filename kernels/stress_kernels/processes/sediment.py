"""Suspended sediment, a layered bed and the phosphorus on both, after Kim (2010).

Amounts are for a m2 of bed: kg of sediment and g of phosphorus. Each transfer is worked out once, taken from its
donor and given to its receiver, and none can exceed what the donor has. Class 0 is cohesive and class 1 is not.
"""

import math

from stress_kernels.rows import FIRST_GRAIN, GRAVITY, SECONDS_PER_DAY, Bed, Grain, Water
from stress_kernels.vector.compiler import inlined, subroutine
from stress_kernels.vector.elementary import TINY, clamp, exp, log, mean_survival, power
from stress_kernels.vector.lanes import Lanes, Rows, maximum, minimum, rows_from, sqrt, where

GRAIN_DENSITY = 2650.0
_WATER_DENSITY, _VISCOSITY = 1000.0, 1e-6
_SIZE_SCALE = ((GRAIN_DENSITY / _WATER_DENSITY - 1) * GRAVITY / _VISCOSITY**2) ** (1 / 3)
_FULLEST = 0.95  # of the skeleton's pores


@inlined
def _critical_stress(size: Lanes) -> Lanes:
    """Pa, from van Rijn's (1984) pieces of the Shields curve."""
    scaled = size * _SIZE_SCALE
    factor = where(
        scaled <= 4.0,
        0.24,
        where(scaled <= 10.0, 0.14, where(scaled <= 20.0, 0.04, where(scaled <= 150.0, 0.013, 0.055))),
    )
    exponent = where(
        scaled <= 4.0,
        -1.0,
        where(scaled <= 10.0, -0.64, where(scaled <= 20.0, -0.1, where(scaled <= 150.0, 0.29, 0.0))),
    )
    return factor * power(scaled, exponent) * (GRAIN_DENSITY - _WATER_DENSITY) * GRAVITY * size


@subroutine
def carrying(site: Rows, depth: Lanes, velocity: Lanes, shear: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Van Rijn's capacity in kg/m3, the active layer's thickness, and the speed at which each class can deposit."""
    grain = rows_from(site, FIRST_GRAIN)
    size, coarse = grain[Grain.noncohesive_size], grain[Grain.d90]
    drag = velocity / (18 / math.log(10) * log(maximum(4.0 * depth / coarse, 2.0)))
    stress = _WATER_DENSITY * GRAVITY * drag * drag
    mobility = stress / _critical_stress(grain[Grain.d50])
    scaled, excess = size * _SIZE_SCALE, maximum(mobility - 1.0, 0.0)
    falling = 10.0 * _VISCOSITY / size * (sqrt(1.0 + 0.01 * scaled * scaled * scaled) - 1.0)

    height = minimum(maximum(0.01 * depth, 3.0 * coarse), 0.5 * depth)
    near_bed = minimum(0.015 * size * excess * sqrt(excess) / (height * power(scaled, 0.3)), 0.65)
    ratio, relative = falling / (shear + TINY), height / depth
    rouse = ratio / (0.4 * (1.0 + 2.0 * ratio * ratio)) + 2.5 * power(minimum(ratio, 1.0), 0.8) * power(
        near_bed / 0.65, 0.4
    )
    # (A^Z - A^1.2) / (1.2 - Z), written so that Z = 1.2 needs no case of its own.
    spread = -log(relative)
    profile = (
        exp(-spread * minimum(rouse, 1.2))
        * spread
        * mean_survival(spread * abs(1.2 - rouse))
        / power(1.0 - relative, rouse)
    )
    capacity = where((excess > 0.0) & (shear > falling), GRAIN_DENSITY * profile * near_bed, 0.0)
    capacity = where(grain[Grain.capacity] >= 0.0, grain[Grain.capacity], capacity)
    sticking = (
        grain[Grain.cohesive_settling]
        / SECONDS_PER_DAY
        * maximum(1.0 - stress / (grain[Grain.deposition_stress] + TINY), 0.0)
    )
    return capacity, 2.0 * grain[Grain.d50] * maximum(mobility, 1.0) * grain[Grain.erosion], sticking, falling


@inlined
def _parent_capacity(bed: Rows, grain: Rows) -> tuple[Lanes, Lanes]:
    """The parent layer's porosity, and all the phosphorus that it holds for each unit in its pores."""
    cohesive, coarse = bed[Bed.parent_cohesive], bed[Bed.parent_noncohesive]
    pores = grain[Grain.porosity] - cohesive - coarse
    return pores, pores + GRAIN_DENSITY * (
        cohesive * grain[Grain.cohesive_partition] + coarse * grain[Grain.noncohesive_partition]
    )


@inlined
def _active_pores(bed: Rows, grain: Rows) -> Lanes:
    solid = (bed[Bed.active_cohesive] + bed[Bed.active_noncohesive]) * (1 / GRAIN_DENSITY)
    return maximum(grain[Grain.porosity] * bed[Bed.active_thickness] - solid, 0.0)


@subroutine
def lay_bed(bed: Rows, site: Rows, thickness: Lanes, dissolved: Lanes) -> None:
    """The active layer starts as the parent layer is, but for the river's water in its pores."""
    grain = rows_from(site, FIRST_GRAIN)
    mobile, share = minimum(grain[Grain.parent_fraction], _FULLEST * grain[Grain.porosity]), grain[Grain.cohesive_share]
    bed[Bed.parent_cohesive], bed[Bed.parent_noncohesive] = mobile * share, mobile * (1.0 - share)
    bed[Bed.active_thickness], bed[Bed.parent_p] = thickness, grain[Grain.parent_p]
    bed[Bed.parent_pore_p] = grain[Grain.parent_p] / _parent_capacity(bed, grain)[1]
    for kind in range(2):
        bed[Bed.active_cohesive + kind] = GRAIN_DENSITY * bed[Bed.parent_cohesive + kind] * thickness
        sorbed = grain[Grain.cohesive_partition + kind] * bed[Bed.parent_pore_p]
        bed[Bed.active_cohesive_p + kind] = bed[Bed.active_cohesive + kind] * sorbed
    bed[Bed.active_pore_p] = _active_pores(bed, grain) * dissolved


@inlined
def bed_holdings(bed: Rows, site: Rows) -> tuple[Lanes, Lanes]:
    """The sediment and the phosphorus in all three layers, the bottom one counted from the start."""
    thickness = rows_from(site, FIRST_GRAIN)[Grain.parent_thickness]
    parent = GRAIN_DENSITY * thickness * (bed[Bed.parent_cohesive] + bed[Bed.parent_noncohesive])
    active = bed[Bed.active_cohesive_p] + bed[Bed.active_noncohesive_p] + bed[Bed.active_pore_p]
    sediment = bed[Bed.active_cohesive] + bed[Bed.active_noncohesive] + parent + bed[Bed.buried_sediment]
    return sediment, active + thickness * bed[Bed.parent_p] + bed[Bed.buried_p]


@inlined
def _resize_active(bed: Rows, grain: Rows, target: Lanes) -> None:
    """The parent layer keeps its thickness, so what it gives or gains it takes from or passes to the bottom layer."""
    parent, old = grain[Grain.parent_thickness], bed[Bed.active_thickness]
    deeper, shallower = clamp(target - old, 0.0, parent), clamp(old - target, 0.0, parent)
    pores, capacity = _parent_capacity(bed, grain)
    in_pores, left = bed[Bed.parent_p] / capacity, shallower / (old + TINY)
    abandoned = left * bed[Bed.active_pore_p]
    bed[Bed.active_pore_p] += pores * in_pores * deeper - abandoned
    for kind in range(2):
        density, grains = GRAIN_DENSITY * bed[Bed.parent_cohesive + kind], left * bed[Bed.active_cohesive + kind]
        sorbed = left * bed[Bed.active_cohesive_p + kind]
        bed[Bed.active_cohesive + kind] += density * deeper - grains
        bed[Bed.active_cohesive_p + kind] += (
            density * deeper * grain[Grain.cohesive_partition + kind] * in_pores - sorbed
        )
        bed[Bed.parent_cohesive + kind] += (grains - density * shallower) / (GRAIN_DENSITY * parent)
        bed[Bed.buried_sediment] += density * (shallower - deeper)
        abandoned += sorbed
    bed[Bed.buried_p] += bed[Bed.parent_p] * (shallower - deeper)
    bed[Bed.parent_p] += (abandoned - bed[Bed.parent_p] * shallower) / parent
    bed[Bed.active_thickness] = old + deeper - shallower


@inlined
def _share_lost(rate: Lanes) -> Lanes:
    return rate * mean_survival(rate)


@subroutine
def move_grains(
    water: Rows,
    bed: Rows,
    site: Rows,
    depth: Lanes,
    velocity: Lanes,
    carried: tuple[Lanes, Lanes, Lanes, Lanes],
    step: Lanes,
) -> None:
    """Erode, deposit and bury for `step` seconds, under what `carrying` gave."""
    grain, (capacity, thickness, sticking, falling) = rows_from(site, FIRST_GRAIN), carried
    _resize_active(bed, grain, thickness)
    to_bed = 1e-3 * depth
    suspended = 1e-3 * (water[Water.cohesive_sediment] + water[Water.noncohesive_sediment])
    room, surplus = depth * maximum(capacity - suspended, 0.0), maximum(suspended - capacity, 0.0)
    potential = velocity * room / grain[Grain.adaptation_length]
    eroded = _share_lost(potential * step / (GRAIN_DENSITY * bed[Bed.active_thickness] + TINY))
    # Neither erosion nor deposition may carry the water past its capacity.
    eroded = minimum(eroded, room / (bed[Bed.active_cohesive] + bed[Bed.active_noncohesive] + TINY))
    settled = _share_lost(falling * step / depth * surplus / (suspended + TINY))
    settled = minimum(settled, surplus / (1e-3 * water[Water.noncohesive_sediment] + TINY))
    for kind in range(2):
        deposited = (settled if kind else _share_lost(sticking * step / depth)) * grain[Grain.erosion]
        for above, below, scale in (
            (Water.cohesive_sediment + kind, Bed.active_cohesive + kind, to_bed),
            (Water.cohesive_p + kind, Bed.active_cohesive_p + kind, depth),
        ):
            lifted, dropped = eroded * bed[below], deposited * water[above]
            bed[below] = bed[below] - lifted + dropped * scale
            water[above] = water[above] - dropped + lifted / scale

    held = bed[Bed.active_cohesive] + bed[Bed.active_noncohesive]
    buried = maximum(held - _FULLEST * GRAIN_DENSITY * grain[Grain.porosity] * bed[Bed.active_thickness], 0.0) / (
        held + TINY
    )
    for kind in range(2):
        for row, account in (
            (Bed.active_cohesive + kind, Bed.buried_sediment),
            (Bed.active_cohesive_p + kind, Bed.buried_p),
        ):
            bed[account] += buried * bed[row]
            bed[row] -= buried * bed[row]


@inlined
def _uptake(dissolved: Lanes, inverse_volume: Lanes, held: Lanes, capacity: Lanes, turnover: Lanes) -> Lanes:
    """Exactly what a store takes up as it tends to `capacity` times the water's concentration, however stiff."""
    ratio = capacity * inverse_volume
    taken = turnover * (ratio * dissolved - held) * mean_survival(turnover * (1.0 + ratio))
    return clamp(taken, -held, dissolved)


@subroutine
def sorb_phosphorus(water: Rows, bed: Rows, site: Rows, depth: Lanes, step: Lanes, is_reversed: bool) -> None:
    """The water trades with each of five stores in turn. Reversing the turns at each step cancels their bias."""
    grain, inverse_depth = rows_from(site, FIRST_GRAIN), 1.0 / depth
    pores = _active_pores(bed, grain)
    inverse_volume, dissolved = 1.0 / (depth + pores), depth * water[Water.dissolved_p] + bed[Bed.active_pore_p]
    capacity = _parent_capacity(bed, grain)[1]
    for turn in range(5):
        store = 4 - turn if is_reversed else turn
        kind = store & 1
        partition, turnover = (
            grain[Grain.cohesive_partition + kind],
            grain[Grain.cohesive_sorption_rate + kind] * (step / SECONDS_PER_DAY),
        )
        if store < 2:
            holding = 1e-3 * depth * water[Water.cohesive_sediment + kind] * partition
            taken = _uptake(dissolved, inverse_volume, depth * water[Water.cohesive_p + kind], holding, turnover)
            water[Water.cohesive_p + kind] = maximum(water[Water.cohesive_p + kind] + taken * inverse_depth, 0.0)
        elif store < 4:
            holding = bed[Bed.active_cohesive + kind] * partition
            taken = _uptake(dissolved, inverse_volume, bed[Bed.active_cohesive_p + kind], holding, turnover)
            bed[Bed.active_cohesive_p + kind] += taken
        else:
            thickness = grain[Grain.parent_thickness]
            turnover = grain[Grain.pore_exchange] * step / (thickness * capacity)
            taken = _uptake(dissolved, inverse_volume, thickness * bed[Bed.parent_p], thickness * capacity, turnover)
            bed[Bed.parent_p] = maximum(bed[Bed.parent_p] + taken / thickness, 0.0)
        dissolved -= taken
    water[Water.dissolved_p] = dissolved * inverse_volume
    bed[Bed.active_pore_p], bed[Bed.parent_pore_p] = pores * water[Water.dissolved_p], bed[Bed.parent_p] / capacity
