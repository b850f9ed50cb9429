"""A discharge's quality: its statistics, its load, and the same distribution scaled."""

from typing import Any

import numpy as np

from stress.model.distributions import Distribution, Value
from stress.model.fields import plain
from stress.model.units import convert

_SECONDS_PER_DAY = 86400


def scaled(value: Value, factor: float) -> Any:
    """As a model file would hold it. Every number is a concentration, so scaling them all keeps the cv."""
    if not isinstance(value, Distribution) or factor == 0:
        return factor * value if isinstance(value, float) else 0.0
    return {
        key: each if isinstance(each, str) else (factor * np.array(each)).tolist() for key, each in plain(value).items()
    }


def statistics(value: Value) -> dict[str, float]:
    """Those of the distribution itself, after any truncation, and so free of the luck of the draw."""
    if not isinstance(value, Distribution):
        return {"mean": value, "sd": 0.0, "p5": value, "p95": value}
    levels = np.array([0.05, 0.95])
    if value.samples or value.scale == 0:
        samples = np.array(value.samples or [value.mean])
        sd, (low, high) = samples.std(), np.quantile(samples, levels, method="inverted_cdf")
    else:
        from scipy import stats

        families = {
            "normal": stats.norm(),
            "uniform": stats.uniform(),
            "lognormal": stats.lognorm(value.shape),
            "triangular": stats.triang(value.shape),
        }
        standard, centre = families[value.family], (value.mean - value.location) / value.scale
        low, high = value.location + value.scale * standard.ppf(value.cut_below + value.kept * levels)
        sd = value.scale * standard.std()
        if value.kept < 1:
            from scipy.integrate import quad

            def squared(share: float) -> float:
                return (standard.ppf(min(value.cut_below + value.kept * share, 1 - 1e-16)) - centre) ** 2

            sd = value.scale * quad(squared, 0, 1, limit=200, full_output=True)[0] ** 0.5
    return {"mean": value.mean, "sd": float(sd), "p5": float(low), "p95": float(high)}


def load_units(unit: str) -> tuple[float, str]:
    """What turns m3/s times a concentration in `unit` into a daily load, and that load's unit."""
    for standard, factor, name in (("mg/L", 1e-3, "kg/d"), ("(100 mL)-1", 1e4, "1/d")):
        try:
            return convert(1.0, unit, standard) * factor * _SECONDS_PER_DAY, name
        except ValueError:
            continue
    return _SECONDS_PER_DAY, f"{unit} m3/d"
