"""The one table of rates, constants and environment, with their defaults."""

from typing import NamedTuple

from stress.model.values import quantities as kind
from stress.model.values.quantities import Quantity

REAERATION_FORMULAS = ("oconnor-dobbins", "churchill", "owens", "langbein-durum", "tsivoglou-wallace")


class Coefficient(NamedTuple):
    quantity: Quantity
    default: float | str = 0.0
    theta: float | None = None  # None for a constant, which temperature does not change


ENVIRONMENT = {
    "temperature": Coefficient(kind.TEMPERATURE, 20.0),
    "light": Coefficient(kind.IRRADIANCE, 150.0),
    "daylight": Coefficient(kind.SHARE, 0.5),
    "elevation": Coefficient(kind.ELEVATION, 0.0),
    "shade": Coefficient(kind.SHARE, 0.0),
    "co2": Coefficient(Quantity("uatm", highest=1e6), 420.0),
}

RATES = {
    "coliform_decay": Coefficient(kind.RATE, theta=1.047),
    "bod_decay": Coefficient(kind.RATE, theta=1.047),
    "bod_settling": Coefficient(kind.RATE, theta=1.024),
    "bod_release": Coefficient(kind.BED_FLUX, theta=1.0),
    "organic_n_hydrolysis": Coefficient(kind.RATE, theta=1.047),
    "organic_n_settling": Coefficient(kind.RATE, theta=1.024),
    "ammonia_oxidation": Coefficient(kind.RATE, theta=1.083),
    "nitrite_oxidation": Coefficient(kind.RATE, theta=1.047),
    "denitrification": Coefficient(kind.RATE, theta=1.045),
    "ammonia_release": Coefficient(kind.BED_FLUX, theta=1.074),
    "nitrate_release": Coefficient(kind.BED_FLUX, theta=1.074),
    "organic_p_decay": Coefficient(kind.RATE, theta=1.047),
    "organic_p_settling": Coefficient(kind.RATE, theta=1.024),
    "dissolved_p_release": Coefficient(kind.BED_FLUX, theta=1.074),
    "algae_growth": Coefficient(kind.RATE, theta=1.047),
    "algae_respiration": Coefficient(kind.RATE, theta=1.047),
    "algae_settling": Coefficient(kind.SETTLING_VELOCITY, theta=1.024),
    "sediment_oxygen_demand": Coefficient(kind.BED_FLUX, theta=1.060),
    "plant_photosynthesis": Coefficient(kind.BED_FLUX, theta=1.0),
    "plant_respiration": Coefficient(kind.BED_FLUX, theta=1.0),
    "reaeration": Coefficient(kind.RATE, "oconnor-dobbins", theta=1.024),
    "algae_chlorophyll": Coefficient(Quantity("ug/mg", kind.JUST_ABOVE_ZERO, 1000), 50.0),
    "algae_nitrogen": Coefficient(kind.SHARE, 0.08),
    "algae_phosphorus": Coefficient(kind.SHARE, 0.012),
    "oxygen_per_growth": Coefficient(kind.FACTOR, 1.6),
    "oxygen_per_respiration": Coefficient(kind.FACTOR, 2.0),
    "oxygen_per_ammonia": Coefficient(kind.FACTOR, 3.43),
    "oxygen_per_nitrite": Coefficient(kind.FACTOR, 1.14),
    "oxygen_per_organic_p": Coefficient(kind.FACTOR, 1.0),
    "bod_ultimate_ratio": Coefficient(kind.FACTOR, 1.0),
    "nitrogen_half_saturation": Coefficient(kind.CONCENTRATION, 0.1),
    "phosphorus_half_saturation": Coefficient(kind.CONCENTRATION, 0.02),
    "ammonia_preference": Coefficient(kind.SHARE, 0.5),
    "light_half_saturation": Coefficient(kind.IRRADIANCE, 30.0),
    "light_extinction": Coefficient(Quantity("1/m", highest=1e4), 0.5),
    "self_shading": Coefficient(Quantity("L/ug/m", highest=1e4), 0.0),
}

THETAS = {key: Coefficient(kind.THETA, rate.theta) for key, rate in RATES.items() if rate.theta is not None}

TRANSIENT_SUBSTANCE_RATES = {
    "storage_decay": Coefficient(kind.RATE),
    "sorption_rate": Coefficient(kind.RATE),
    "partition": Coefficient(Quantity("m3/kg")),
    "sorbent": Coefficient(Quantity("kg/m3")),
    "storage_sorption_rate": Coefficient(kind.RATE),
    "storage_background": Coefficient(Quantity("")),
}

SUBSTANCE_RATES = {
    "decay": Coefficient(kind.RATE),
    "settling": Coefficient(kind.RATE),
    "release": Coefficient(kind.BED_FLUX),
    "theta": Coefficient(kind.THETA, 1.0),
    "background": Coefficient(Quantity("")),
    **TRANSIENT_SUBSTANCE_RATES,
}
