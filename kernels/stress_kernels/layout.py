"""Which row of a workspace holds what. Rows carry the model file's keys as names, and the engine finds them so."""

from enum import IntEnum, auto

import numpy as np


class Numbered(IntEnum):
    """Names for 0, 1, 2, ..., which kernels see as constants."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return count


class Water(Numbered):
    """What moves down the river: m3/s, and each constituent in its own unit. A row for each substance follows."""

    flow = auto()
    coliform = auto()
    chlorophyll = auto()
    bod = auto()
    do = auto()
    organic_n = auto()
    ammonia = auto()
    nitrite = auto()
    nitrate = auto()
    organic_p = auto()
    dissolved_p = auto()
    total_n = auto()
    total_p = auto()


class Site(Numbered):
    """The conditions at one place, with rates at its temperature. `Substance` rows for each substance follow."""

    temperature = auto()
    light = auto()
    daylight = auto()
    elevation = auto()

    coliform_decay = auto()
    bod_decay = auto()
    bod_settling = auto()
    bod_release = auto()
    organic_n_hydrolysis = auto()
    organic_n_settling = auto()
    ammonia_oxidation = auto()
    nitrite_oxidation = auto()
    denitrification = auto()
    ammonia_release = auto()
    nitrate_release = auto()
    organic_p_decay = auto()
    organic_p_settling = auto()
    dissolved_p_release = auto()
    algae_growth = auto()
    algae_respiration = auto()
    algae_settling = auto()
    sediment_oxygen_demand = auto()
    plant_photosynthesis = auto()
    plant_respiration = auto()
    reaeration = auto()  # under a formula, just the temperature factor

    algae_chlorophyll = auto()
    algae_nitrogen = auto()
    algae_phosphorus = auto()
    oxygen_per_growth = auto()
    oxygen_per_respiration = auto()
    oxygen_per_ammonia = auto()
    oxygen_per_nitrite = auto()
    oxygen_per_organic_p = auto()
    bod_ultimate_ratio = auto()
    nitrogen_half_saturation = auto()
    phosphorus_half_saturation = auto()
    ammonia_preference = auto()
    light_half_saturation = auto()
    light_extinction = auto()
    self_shading = auto()

    # Worked out from the rows above, and from the flow.
    saturation = auto()
    biomass_per_chlorophyll = auto()
    biomass_per_nitrogen = auto()
    biomass_per_phosphorus = auto()
    depth = auto()
    inverse_depth = auto()
    local_reaeration = auto()
    unshaded_light_factor = auto()


class Substance(Numbered):
    decay = auto()
    settling = auto()
    release = auto()
    release_scale = auto()  # the substance's units in 1 g/m3
    background = auto()
    storage_decay = auto()
    sorption_rate = auto()
    partition = auto()
    sorbent = auto()
    storage_sorption_rate = auto()
    storage_background = auto()


FIRST_SUBSTANCE = len(Water)
FIRST_SUBSTANCE_RATE = len(Site)
RATES_PER_SUBSTANCE = len(Substance)
SECONDS_PER_DAY = 86400.0
GRAVITY = 9.81
NEVER = -1.0  # in place of a time

STANDARD = np.dtype([("row", "i8"), ("sign", "f8"), ("limit", "f8")])  # sign is +1 where high is bad
