"""A 200-tank river with full kinetics and random residence time, flow and rates, beside two plain versions."""

from functools import partial
from typing import Any

import numpy as np

import stress
from benchmarks import steady_baseline as baseline
from benchmarks.measuring import best_times, show
from stress.engine.ensemble import Plan

COUNT = 32768
POOLS = (
    "coliform",
    "chlorophyll",
    "bod",
    "do",
    "organic_n",
    "ammonia",
    "nitrite",
    "nitrate",
    "organic_p",
    "dissolved_p",
)
# Manning reaches, self-shading, lognormal residence time
VARIANTS = {
    "rating curves": (False, False, False),
    "Manning": (True, False, False),
    "self-shading": (False, True, False),
    "lognormal time": (False, False, True),
    "all three": (True, True, True),
}


def lognormal(mean: float, cv: float) -> dict[str, Any]:
    return {"dist": "lognormal", "mean": mean, "sd": mean * cv}


def river(
    manning: bool = False,
    shading: bool = False,
    lognormal_time: bool = False,
    pools: tuple[str, ...] = POOLS,
    scale: int = 1,
) -> stress.Model:
    shape = {
        "width": baseline.WIDTH,
        "side_slope": baseline.SIDE_SLOPE,
        "slope": baseline.SLOPE,
        "manning": baseline.MANNING,
    }
    rating = {"velocity": {"a": 0.15, "b": 0.4}, "depth": {"a": 0.6, "b": 0.45}}
    reach = {"length": baseline.TANKS * baseline.TANK_LENGTH, "tanks": baseline.TANKS * scale} | (
        shape if manning else rating
    )
    rates = {"bod_decay": lognormal(0.4, 0.2), "bod_settling": 0.1, "bod_release": 0.2, "sediment_oxygen_demand": 1.5}
    if pools == POOLS:
        rates |= {"coliform_decay": 1.2, "plant_photosynthesis": 1.0, "plant_respiration": 0.8}
        rates |= {"organic_n_hydrolysis": 0.2, "organic_n_settling": 0.05, "ammonia_oxidation": lognormal(0.5, 0.2)}
        rates |= {"nitrite_oxidation": 1.5, "denitrification": 0.05, "ammonia_release": 0.03, "nitrate_release": 0.01}
        rates |= {"organic_p_decay": 0.2, "organic_p_settling": 0.05, "dissolved_p_release": 0.005}
        rates |= {"algae_growth": lognormal(2.2, 0.2), "algae_respiration": 0.15, "algae_settling": 0.2}
    quality = {name: value for name, value in zip(POOLS, baseline.HEADWATER, strict=True) if name in pools}
    return stress.Model.from_dict(
        {
            "residence_time": {"cv": baseline.CV, "distribution": "lognormal" if lognormal_time else "normal"},
            "environment": {"temperature": {"dist": "normal", "mean": 18, "sd": 3}},
            "rates": rates | {"self_shading": baseline.SELF_SHADING * shading},
            "reach": [{"name": str(number), **reach} for number in range(baseline.REACHES)],
            "inflow": [{"name": "river", "reach": "0", "flow": lognormal(5, 0.5), **quality}],
            "standard": [{"constituent": "do", "min": 5, "allowed": 0.1}],
            "output": {"constituents": list(pools)},
        }
    )


def kernels(model: stress.Model, count: int = COUNT) -> Any:
    """A call that runs only the sampler and the solver."""
    plan = Plan(model, 1, count)
    size = min(plan.batch_size, count)
    return lambda: [plan.ensemble.simulate(start, size).table[0, 0] for start in range(0, count, size)]


def _check_same_equations(model: stress.Model, variant: tuple[bool, ...]) -> None:
    outlets = np.empty((baseline.REACHES, len(POOLS)))
    baseline.river((5.0, 18.0, 0.4, 0.5, 2.2), np.zeros(baseline.REACHES * baseline.TANKS), 0.0, *variant, outlets)
    np.testing.assert_allclose(stress.run(model, deterministic=True)["deterministic"], outlets, rtol=1e-6)


def main() -> None:
    random, steps = np.random.default_rng(1), COUNT * baseline.REACHES * baseline.TANKS
    for name, variant in VARIANTS.items():
        model = river(*variant)
        _check_same_equations(model, variant)
        kernel, run, scalar, numpy = best_times(
            kernels(model),
            partial(stress.run, model, realisations=8 * COUNT, workers=1),
            partial(baseline.scalar, random, COUNT, *variant),
            partial(baseline.vectorised, random, COUNT, *variant),
            repeats=3,
        )
        each = ", ".join(f"{seconds / steps * 1e9:.1f}" for seconds in (kernel, scalar, numpy))
        print(f"  {name}: ns a tank step in the kernel, scalar Numba and NumPy: {each}")
        show(f"  {name}: kernel over scalar Numba", scalar / kernel, least=7)
        show(f"  {name}: kernel over NumPy", numpy / kernel, least=4)
        show(f"  {name}: stress.run over scalar Numba", 8 * scalar / run, least=6)

    one, two = best_times(
        *(partial(stress.run, river(), realisations=32 * COUNT, workers=n) for n in (1, 2)), repeats=3
    )
    show("two workers over one", one / two, least=1.7)
    full, fewer = best_times(kernels(river()), kernels(river(pools=("bod", "do"))))
    show("BOD and oxygen alone over full kinetics", full / fewer)
