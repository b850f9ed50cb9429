"""A year of daily flows down 100 cells, with BOD, oxygen and ammonia, beside the first release."""

from typing import Any

import numpy as np

DAYS = 365
CHANNELS = {
    "rating curves": {"velocity": {"a": 0.2, "b": 0.4}, "depth": {"a": 0.5, "b": 0.4}},
    "routed": {"width": 15, "side_slope": 2, "slope": 0.0004, "manning": 0.035},
}


def river(channel: str, length: float = 40_000, days: int = DAYS, interpolation: str = "linear") -> dict[str, Any]:
    """Seasons, and a storm about once in twelve days."""
    random, day = np.random.default_rng(1), np.arange(days + 1)
    storms = np.convolve((random.random(days + 1) < 0.08) * random.exponential(8, days + 1), 0.7 ** np.arange(30))
    flows = 4 + 2.5 * np.cos(2 * np.pi * day / 365) + storms[: days + 1]
    flow = {"times": (86400.0 * day).tolist(), "values": flows.tolist(), "interpolation": interpolation}
    return {
        "time": {"duration": f"{days} d", "output_step": "1 d"},
        "dispersion": 10,
        "rates": {"bod_decay": {"dist": "lognormal", "mean": 0.4, "sd": 0.1}, "ammonia_oxidation": 0.5},
        "reach": [{"name": "river", "length": length, "tanks": 100, **CHANNELS[channel]}],
        "inflow": [
            {"name": "head", "reach": "river", "bod": 2, "do": 9, "ammonia": 0.05}
            | {"flow": flow | {"factor": {"dist": "lognormal", "mean": 1, "sd": 0.2}}},
            {"name": "works", "reach": "river", "at": length / 5, "flow": 0.3, "bod": 25, "do": 4, "ammonia": 8},
        ],
        "station": [{"name": name, "reach": "river", "at": length * at} for name, at in (("town", 0.3), ("end", 1))],
        "standard": [{"constituent": "do", "min": 5, "allowed": 0.1}],
    }
