"""The benchmark river's equations written plainly, to run as scalar Numba or as NumPy across realisations.

Like the product, it corrects rates for temperature once a realisation and works out hydraulics once a reach.
"""

import numba
import numpy as np
from numba.extending import register_jitable

REACHES, TANKS, TANK_LENGTH = 10, 20, 250.0
WIDTH, SIDE_SLOPE, SLOPE, MANNING = 12.0, 2.0, 0.0003, 0.04
# coliform, chlorophyll, bod, do, organic_n, ammonia, nitrite, nitrate, organic_p, dissolved_p
HEADWATER = (5e4, 15.0, 6.0, 8.0, 0.8, 0.9, 0.05, 1.5, 0.1, 0.2)
SELF_SHADING, CV = 0.0088, 0.2


@register_jitable
def _hydraulics(flow, manning):
    if not manning:
        return 0.15 * flow**0.4, 0.6 * flow**0.45
    wanted, bank = flow * MANNING / np.sqrt(SLOPE), 2 * np.sqrt(1 + SIDE_SLOPE**2)
    depth = (wanted / WIDTH) ** 0.6
    for _ in range(3):
        area, perimeter = (WIDTH + SIDE_SLOPE * depth) * depth, WIDTH + bank * depth
        growth = 5 / 3 * (WIDTH + 2 * SIDE_SLOPE * depth) / area - 2 / 3 * bank / perimeter
        depth = depth - (1 - wanted / (area * (area / perimeter) ** (2 / 3))) / growth
    area = (WIDTH + SIDE_SLOPE * depth) * depth
    return flow / area, area / (WIDTH + 2 * SIDE_SLOPE * depth)


@register_jitable
def _light(optical_depth):
    return 0.5 / optical_depth * np.log(180.0 / (30.0 + 150.0 * np.exp(-optical_depth)))


@register_jitable
def river(inputs, noise, cv, manning, shading, lognormal, outlets):
    """`inputs` are flow, temperature and three rates, and `noise` a normal score for each tank."""
    flow, temperature, bod_decay, ammonia_oxidation, algae_growth = inputs
    warm, settle, bed = 1.047 ** (temperature - 20), 1.024 ** (temperature - 20), 1.074 ** (temperature - 20)
    kf, kb, sb, b3, s4 = 1.2 * warm, bod_decay * warm, 0.1 * settle, 0.2 * warm, 0.05 * settle
    b1, b2, b5 = ammonia_oxidation * 1.083 ** (temperature - 20), 1.5 * warm, 0.05 * 1.045 ** (temperature - 20)
    b4, s5, mumax, rho, s1 = 0.2 * warm, 0.05 * settle, algae_growth * warm, 0.15 * warm, 0.2 * settle
    r3, rn, r2, sod = 0.03 * bed, 0.01 * bed, 0.005 * bed, 1.5 * 1.06 ** (temperature - 20)
    k = 1 / (temperature + 273.15)
    saturation = np.exp(-139.34411 + k * (1.575701e5 + k * (-6.642308e7 + k * (1.2438e10 - 8.621949e11 * k))))
    log_sd = np.sqrt(np.log(1 + cv * cv))
    fc, chlorophyll, bd, do, on, nh, n2, n3, op, sp = HEADWATER
    for reach in range(REACHES):
        velocity, depth = _hydraulics(flow, manning)
        mean_time = TANK_LENGTH / velocity / 86400
        k2 = settle * np.sqrt(1.91e-3 * 86400 * velocity / 0.3048) * (depth / 0.3048) ** -1.5
        light = _light(0.5 * depth)
        for tank in range(TANKS):
            z = noise[reach * TANKS + tank]
            if lognormal:
                t = mean_time * np.exp(log_sd * (z - log_sd / 2))
            else:
                t = mean_time * (1 + np.minimum(np.maximum(cv * z, -1.0), 1.0))
            if shading:
                light = _light((0.5 + SELF_SHADING * chlorophyll) * depth)
            exposure, algae = t / depth, chlorophyll * 0.02
            mu = mumax * light * np.minimum((nh + n3) / (nh + n3 + 0.1), sp / (sp + 0.02))
            weighted = 0.5 * nh + 0.5 * n3
            share, loss = 0.5 * nh / weighted, 1 + rho * t + s1 * exposure
            most = np.minimum(weighted * 25, sp * (1 / 0.012))
            growth = np.minimum(np.minimum(mu * t, loss - 0.5), most * loss / (algae + most))
            algae = algae / (loss - growth)
            grown, respired, chlorophyll = growth * algae, rho * t * algae, algae * 50
            fc = fc / (1 + kf * t)
            on = (on + 0.08 * respired) / (1 + (b3 + s4) * t)
            nh = (nh + b3 * t * on + r3 * exposure - share * 0.08 * grown) / (1 + b1 * t)
            x1 = b1 * t * nh
            n2 = (n2 + x1) / (1 + b2 * t)
            op = (op + 0.012 * respired) / (1 + (b4 + s5) * t)
            bd = (bd + 0.2 * exposure) / (1 + (kb + sb) * t)
            x2, xp, xb = b2 * t * n2, b4 * t * op, kb * t * bd
            supply = do + k2 * t * saturation + 1.6 * grown + exposure
            demand = xb + 3.43 * x1 + 1.14 * x2 + xp + 2 * respired + (sod + 0.8) * exposure
            met = np.minimum(1.0, supply / (demand + 1e-100))
            do = (supply - met * demand) / (1 + k2 * t)
            bd, nh, n2, op = bd + (1 - met) * xb, nh + (1 - met) * x1, n2 + (1 - met) * (x2 - x1), op + (1 - met) * xp
            n3 = (n3 + met * x2 + rn * exposure - (1 - share) * 0.08 * grown) / (1 + b5 * t)
            sp = sp + met * xp + r2 * exposure - 0.012 * grown
        for row, value in enumerate((fc, chlorophyll, bd, do, on, nh, n2, n3, op, sp)):
            outlets[reach, row] = value


@register_jitable
def _inputs(scores):
    flow, rates = 5 * np.exp(0.47 * scores[0] - 0.11), np.exp(0.2 * scores[2:5] - 0.02)
    return flow, 18 + 3 * scores[1], 0.4 * rates[0], 0.5 * rates[1], 2.2 * rates[2]


@numba.njit(error_model="numpy")
def scalar(random, count, manning, shading, lognormal):
    outlets = np.empty((count, REACHES, len(HEADWATER)), np.float32)
    for realisation in range(count):
        scores = random.standard_normal(5 + REACHES * TANKS)
        river(_inputs(scores), scores[5:], CV, manning, shading, lognormal, outlets[realisation])
    return outlets


def vectorised(random, count, manning, shading, lognormal, block=4096):
    """Blocks keep NumPy's temporaries in cache, where it is fastest."""
    outlets = np.empty((REACHES, len(HEADWATER), count), np.float32)
    for start in range(0, count, block):
        scores = random.standard_normal((5 + REACHES * TANKS, min(block, count - start)))
        river(_inputs(scores), scores[5:], CV, manning, shading, lognormal, outlets[..., start : start + block])
    return outlets
