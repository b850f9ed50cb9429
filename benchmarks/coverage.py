"""How often the 90 % intervals of `uncertainty` hold a known truth: python -m benchmarks.coverage [REPEATS]"""

import sys
import warnings

import numpy as np

import stress
from benchmarks.measuring import CONFIGS, MISSES, show

sys.path.append(str(CONFIGS.parent / "tests" / "helpers"))

from records import mixed, monitored, scores, table, two_streams
from support import inflow, model, reach

# How the samples reach the model, how many there are, the days between them, and the correlation of neighbours.
_CASES = [(way, *each) for way in ("fit", "record") for each in ((12, 30, 0.0), (36, 30, 0.0), (208, 7, 0.75))]


def _held(way: str, count: int, every: int, following: float, repeats: int) -> np.ndarray:
    generator, held = np.random.default_rng(count), []
    sites = two_streams(scores(generator, 4, 10**6))
    values = mixed(sites) if way == "record" else sites["a"]["x"]
    truth = [np.quantile(values, 0.9), values.mean()]
    kinds = {"p90": {"allowed": 0.1}, "mean": {"statistic": "mean"}}
    standards = [{"name": name, "constituent": "x", "max": 1, **kind} for name, kind in kinds.items()]
    for seed in range(repeats):
        samples = table(two_streams(scores(generator, 4, count, following)), every)
        fitted = inflow(x={"dist": "lognormal", "file": samples, "site": "a", "column": "x"})
        river = (
            monitored(samples, standard=standards)
            if way == "record"
            else model(substance={"x": {}}, reach=[reach(tanks=1)], inflow=[fitted], standard=standards)
        )
        answer = stress.uncertainty(river, seed=seed, realisations=1000, rivers=200, workers=1)
        held.append((answer["value_lower"].values[0] <= truth) & (truth <= answer["value_upper"].values[0]))
    return 100 * np.mean(held, axis=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", stress.StressWarning)
    for way, count, every, following in _CASES:
        found = _held(way, count, every, following, int(sys.argv[1]) if sys.argv[1:] else 600)
        for statistic, share in zip(("p90", "mean"), found, strict=True):
            name = f"% holding the {statistic}: a {way} of {count} samples, correlated at {following:g}"
            show(name, share, least=85 if following else 87, most=None if following else 93)
    sys.exit(f"\nMissed: {'; '.join(MISSES)}" if MISSES else 0)
