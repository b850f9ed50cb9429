"""How a stated air pressure and the reaches' elevations together give the pressure over each reach."""

from stress.model.description import Description
from stress.model.schema.series import at_start
from stress.model.values.distributions import mean_of

SEA_LEVEL = 1013.25  # mb
_HIGHEST_ANOMALY = 1.05  # of the weather, over the standard pressure


def barometer(river: Description) -> float | None:
    """The pressure in mb that [weather] states, if any."""
    weather = river.weather
    return mean_of(at_start(weather.pressure)) if weather and "pressure" in weather.model_fields_set else None


def standard_pressure(elevation: float) -> float:
    return float(SEA_LEVEL * max(1 - 2.25577e-5 * elevation, 0.5) ** 5.25588)


def _standard_pressures(river: Description) -> list[float]:
    elevations = {mean_of(river.local(reach, "environment", "elevation")) for reach in river.reaches}
    return [standard_pressure(elevation) for elevation in sorted(elevations)]


def is_reduced_to_sea_level(river: Description) -> bool:
    """Forecasts give the pressure so, and no reach can then have it."""
    lowest_reach = _standard_pressures(river)[0]
    return lowest_reach < SEA_LEVEL and (barometer(river) or 0.0) > _HIGHEST_ANOMALY * lowest_reach


def usual_pressure(river: Description) -> float:
    """The standard pressure where the barometer stands: at the reach that best fits it. 0 if there is none."""
    if (stated := barometer(river)) is None:
        return 0.0
    if is_reduced_to_sea_level(river):
        return SEA_LEVEL
    return min(_standard_pressures(river), key=lambda each: abs(each - stated))
