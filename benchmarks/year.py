"""A year of daily flows down 100 cells, with BOD, oxygen and ammonia, beside the first release."""

import json
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import stress
from benchmarks.measuring import show, show_growth
from benchmarks.released import WORKING, Tree, released

DAYS, ENSEMBLE = 365, 64
# Prints the seconds of a run that follows one to compile. The release is too slow to be run twice at full length.
TIMED = """
import json, pathlib, sys, time, warnings, stress
warnings.simplefilter("ignore")
model, options = stress.Model.from_dict(json.loads(pathlib.Path(sys.argv[1]).read_text())), json.loads(sys.argv[2])
stress.run(model.with_values({"time.duration": sys.argv[3]}), **options)
start = time.perf_counter()
stress.run(model, **options)
print(time.perf_counter() - start)
"""
CHANNELS = {
    "rating curves": {"velocity": {"a": 0.2, "b": 0.4}, "depth": {"a": 0.5, "b": 0.4}},
    "routed": {"width": 15, "side_slope": 2, "slope": 0.0004, "manning": 0.035},
}


def river(channel: str, length: float = 40_000, days: int = DAYS) -> dict[str, Any]:
    """Seasons, and a storm about once in twelve days."""
    random, day = np.random.default_rng(1), np.arange(days + 1)
    storms = np.convolve((random.random(days + 1) < 0.08) * random.exponential(8, days + 1), 0.7 ** np.arange(30))
    flows = 4 + 2.5 * np.cos(2 * np.pi * day / 365) + storms[: days + 1]
    flow = {"times": (86400.0 * day).tolist(), "values": flows.tolist(), "interpolation": "linear"}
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


def _seconds(tree: Tree, model: Path, options: dict[str, Any]) -> float:
    first = f"{DAYS if tree is WORKING else 2} d"
    return float(tree.python("-c", TIMED, model, json.dumps(options), first, cache=model.parent))


def main() -> None:
    runs = (
        partial(stress.run, stress.Model.from_dict(river("routed", days=days)), realisations=16, workers=1)
        for days in (DAYS // 5, 2 * DAYS)
    )
    show_growth("time for ten times the duration", *runs)
    kinds = (("one run", {"deterministic": True}, 25), (f"{ENSEMBLE} realisations", {"realisations": ENSEMBLE}, 5))
    with released() as release, tempfile.TemporaryDirectory() as folder:
        for channel in CHANNELS if release else ():
            (model := Path(folder) / "year.json").write_text(json.dumps(river(channel)))
            for name, options, least in kinds:
                now, before = (_seconds(tree, model, options) for tree in (WORKING, release))
                show(f"{channel}, {name}: seconds", now)
                show(f"  {channel}, {name}: times as fast as the release", before / now, least=least)
