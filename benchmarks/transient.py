"""A pulse down a river with dispersion, a storage zone and decay, beside scalar Crank-Nicolson."""

from functools import partial
from typing import Any

import numpy as np

import stress
from benchmarks.measuring import best_times, show
from benchmarks.steady import lognormal
from benchmarks.transient_baseline import plain, tuned

LENGTH, STATION, DURATION, OUTPUT_STEP, PULSE = 10_000.0, 8000.0, 36_000.0, 400.0, 1600.0
VELOCITY, DECAY, EXCHANGE, RATIO = 0.5, 1e-5, 1e-4, 0.3
COUNT, ACCURACY = 1024, 0.005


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


def baseline(cells: int, dispersion: float, courant: float = 0.9, method: Any = tuned) -> tuple[Any, int]:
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
    return method(*arguments)[between - 1 :: between], len(inlet)


def _ours(cells: int, dispersion: float) -> Any:
    return stress.run(river(cells, dispersion), deterministic=True)["deterministic"].values[1:, 0, 0]


def _times(ours: int, theirs: int, dispersion: float, courant: float) -> list[float]:
    """For COUNT realisations on one core: ours, the plain baseline's and the tuned one's."""

    def repeat(method: Any) -> list[Any]:
        return [baseline(theirs, dispersion, courant, method) for _ in range(COUNT)]

    ensemble = partial(stress.run, river(ours, dispersion), realisations=COUNT, seed=1, workers=1)
    return best_times(ensemble, partial(repeat, plain), partial(repeat, tuned), repeats=2)


def main() -> None:
    cells, dispersion = 500, 10.0
    curve, their_steps = baseline(cells, dispersion)
    np.testing.assert_allclose(baseline(cells, dispersion, method=plain)[0], curve, atol=1e-12)
    steps = stress.run(river(cells, dispersion), realisations=COUNT, seed=1)["steps"].sum().item()
    counts = np.array([steps, COUNT * their_steps, COUNT * their_steps]) * cells / 1e6
    ours, by_plain, by_tuned = counts / _times(cells, cells, dispersion, 0.9)
    print(
        f"  millions of cell steps a second in stress.run, plain and tuned: {ours:.0f}, {by_plain:.0f}, {by_tuned:.0f}"
    )
    show("cell steps a second over plain Crank-Nicolson's", ours / by_plain, least=3)
    show("  over the tuned one's", ours / by_tuned)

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
        ours, by_plain, by_tuned = _times(needed, options[courant], dispersion, courant)
        show(
            f"sooner to 0.5 % of the peak at D = {dispersion:g} m2/s ({needed} cells against {options[courant]})",
            by_plain / ours,
        )
        show("  than the tuned one", by_tuned / ours)
