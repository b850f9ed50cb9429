"""A plan for a whole catchment, in plain runs of the same model and size, by the processor's time."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import stress
from benchmarks.analyses import model
from benchmarks.measuring import show
from benchmarks.steady import lognormal

# What each option leaves of a works' BOD, ammonia and phosphorus, and its usual cost.
_OPTIONS = {"filter": (0.5, 0.3, 1.0, 1.0), "dosing": (0.9, 1.0, 0.3, 0.7), "rebuild": (0.3, 0.1, 0.15, 2.2)}
_STANDARDS = [
    {"constituent": "do", "min": 6, "allowed": 0.1},
    {"constituent": "ammonia", "max": 1, "allowed": 0.1},
    {"constituent": "dissolved_p", "max": 0.5, "statistic": "mean"},
]


def with_options(shape: str, reaches: int = 1000, works: int = 200) -> stress.Model:
    document, random = model(shape, reaches, works).to_dict(), np.random.default_rng(1)
    options = [
        {
            "name": f"{inflow['name']} {name}",
            "inflow": inflow["name"],
            "cost": round(1e6 * cost * random.lognormal(0, 0.4)),
            "set": {
                key: lognormal(share * inflow[key]["mean"], 0.5)
                for key, share in zip(("bod", "ammonia", "dissolved_p"), shares, strict=True)
                if share < 1
            },
        }
        for inflow in document["inflow"]
        if inflow["name"].startswith("w")
        for name, (*shares, cost) in _OPTIONS.items()
    ]
    return stress.Model.from_dict(document | {"option": options, "standard": _STANDARDS})


def _seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def main() -> None:
    for shape in ("stem", "chain", "tree"):
        river = with_options(shape)
        for count in (1000, 5000):
            print(f"  a {shape} of 1,000 reaches with 200 works, {count:,} realisations: in plain runs")
            plain = min(_seconds(partial(stress.run, river, realisations=count, workers=1)) for _ in range(3))
            for method, most in (("least-cost", 100), ("downstream", None), ("equal", None)):
                seconds = _seconds(partial(stress.plan, river, method, realisations=count, workers=1))
                show(f"  {method}" + ", with three options each" * bool(most), seconds / plain, most=most)
