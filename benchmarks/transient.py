"""A pulse down a river with dispersion, a storage zone and decay, beside scalar Crank-Nicolson."""

from functools import partial
from typing import Any

import numpy as np

import stress
from benchmarks.measuring import best_times, show
from benchmarks.steady import lognormal
from benchmarks.transient_baseline import crank_nicolson

LENGTH, STATION, DURATION, OUTPUT_STEP, PULSE = 10_000.0, 8000.0, 36_000.0, 400.0, 1600.0
VELOCITY, DECAY, EXCHANGE, RATIO = 0.5, 1e-5, 1e-4, 0.3
COUNT, ACCURACY = 512, 0.005


def river(cells: int, dispersion: float) -> stress.Model:
    storage = {"ratio": RATIO, "exchange": lognormal(EXCHANGE * 86400, 0.2)}
    pulse = {"times": [0, PULSE], "values": [1, 0]}
    return stress.Model.from_dict(
        {
            "time": {"duration": DURATION, "output_step": OUTPUT_STEP},
            "initial": {"x": 0},
            "substance": {"x": {"decay": lognormal(DECAY * 86400, 0.2)}},
            "reach": [
                {"name": "river", "length": LENGTH, "tanks": cells, "depth": 1, "storage": storage}
                | {"velocity": {"a": VELOCITY, "b": 0.4}, "dispersion": lognormal(dispersion, 0.2)}
            ],
            "inflow": [
                {"name": "top", "reach": "river", "flow": lognormal(1, 0.2), "x": pulse, "boundary": "concentration"}
            ],
            "station": [{"name": "intake", "reach": "river", "at": STATION}],
        }
    )


def baseline(cells: int, dispersion: float, courant: float = 0.9) -> tuple[Any, int]:
    """The curve at the output times, and the steps taken."""
    between = int(np.ceil(OUTPUT_STEP * VELOCITY * cells / (courant * LENGTH)))
    step = OUTPUT_STEP / between
    inlet = (np.arange(0.5, DURATION / step) * step < PULSE).astype(float)
    arguments = (
        VELOCITY,
        dispersion,
        DECAY,
        EXCHANGE,
        RATIO,
        LENGTH,
        cells,
        step,
        inlet,
        round(cells * STATION / LENGTH),
    )
    return crank_nicolson(*arguments)[between - 1 :: between], len(inlet)


def _ours(cells: int, dispersion: float) -> Any:
    return stress.run(river(cells, dispersion), deterministic=True)["deterministic"].values[1:, 0, 0]


def _times(ours: int, theirs: int, dispersion: float, courant: float) -> list[float]:
    ensemble = partial(stress.run, river(ours, dispersion), realisations=COUNT, seed=1, workers=1)
    return best_times(ensemble, lambda: [baseline(theirs, dispersion, courant) for _ in range(COUNT)], repeats=3)


def main() -> None:
    cells, dispersion = 500, 10.0
    steps = stress.run(river(cells, dispersion), realisations=COUNT, seed=1)["steps"].sum().item()
    ours, theirs = _times(cells, cells, dispersion, 0.9)
    rates = steps * cells / ours, COUNT * baseline(cells, dispersion)[1] * cells / theirs
    show("millions of cell steps a second, whole stress.run on one core", rates[0] / 1e6)
    show("  scalar Crank-Nicolson", rates[1] / 1e6)
    show("  ratio", rates[0] / rates[1], least=3)

    grids = [5 * round(10 * 1.15**power) for power in range(32)]
    for dispersion in (10.0, 1.0):
        exact = baseline(16_000, dispersion)[0]

        def coarsest(solve: Any, exact: Any = exact) -> int:
            return next(cells for cells in grids if abs(solve(cells) - exact).max() < ACCURACY * exact.max())

        needed = coarsest(partial(_ours, dispersion=dispersion))
        # The baseline is stable at any step, so it gets whichever serves it best.
        options = {
            courant: coarsest(lambda cells, d=dispersion, c=courant: baseline(cells, d, c)[0])
            for courant in (0.5, 1, 2)
        }
        courant = min(options, key=lambda courant: options[courant] ** 2 / courant)
        ours, theirs = _times(needed, options[courant], dispersion, courant)
        show(
            f"sooner to 0.5 % of the peak at D = {dispersion:g} m2/s ({needed} cells against {options[courant]})",
            theirs / ours,
        )
