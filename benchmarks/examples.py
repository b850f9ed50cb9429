"""1,000 realisations of the two largest examples, on two threads."""

from functools import partial

import stress
from benchmarks.measuring import CONFIGS, best_times, show


def main() -> None:
    nakdong = stress.load(CONFIGS / "nakdong-phenol.toml")
    spread = {"dist": "lognormal", "mean": 0.0343, "sd": 0.003}
    uncertain = {
        "sediment.partition": {"dist": "uniform", "min": 0.01, "max": 5},
        "sediment.pore_exchange": {"dist": "uniform", "min": 1e-7, "max": 5e-5},
    }
    for name, model, most in (
        ("the Nakdong spill", nakdong, 60),
        (
            "the same with random roughness, so that each solves its own flow",
            nakdong.with_values({"reach.Nakdong.manning": spread}),
            None,
        ),
        (
            "sediment and phosphorus, simulation 1",
            stress.load(CONFIGS / "sediment-phosphorus.toml").with_values(uncertain),
            30,
        ),
    ):
        stress.run(model.with_values({"time.duration": 3600}), realisations=1)
        (seconds,) = best_times(partial(stress.run, model, realisations=1000, workers=2), repeats=0)
        show(f"seconds for {name}", seconds, most=most)
