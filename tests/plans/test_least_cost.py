"""Least-cost plans, against running every programme as a model of its own."""

import itertools

import numpy as np
import pytest

import stress
from catchments import random_catchment
from stress.analysis.plans import spending
from support import lognormal

pytestmark = pytest.mark.filterwarnings("ignore::stress.StressWarning")


def with_options(seed, works=3, reaches=5):
    """Its standards lie between what the river is and what the dearest options make it."""
    random = np.random.default_rng(seed)
    document = random_catchment(2 * seed, reaches, strength=5)
    document["run"] |= {"realisations": 128, "sampling": ("random", "lhs")[seed % 2]}
    names = [each["name"] for each in document["inflow"] if each["name"].startswith("w")][:works]
    settings = [
        {"bod": lognormal(15, 6), "ammonia": lognormal(4, 1)},
        {"ammonia": lognormal(1, 1), "x": 5.0, "do": "saturation"},
        {"flow": lognormal(0.02, 0.01)},
    ]
    document["option"] = [
        {"name": f"{name} {k}", "inflow": name, "cost": float(random.integers(1, 1000)), "set": settings[k]}
        for name in names
        for k in random.choice(3, 2, replace=False)
    ]
    now, then = (run(document, chosen) for chosen in ([], document["option"][::2]))
    for number, standard in enumerate(document["standard"]):
        side, level = ("min", 0.1) if "min" in standard else ("max", 0.9)
        values = [each["worst"][:, number] for each in (now, then)]
        ends = [each.mean("realisation") if number == 2 else each.quantile(level, "realisation") for each in values]
        place = int(abs(ends[0] - ends[1]).argmax("reach"))
        standard[side] = float(0.4 * ends[0][place] + 0.6 * ends[1][place])
    return document


def run(document, options):
    changes = {f"inflow.{each['inflow']}.{key}": value for each in options for key, value in each["set"].items()}
    return stress.run(stress.Model.from_dict(document).with_values(changes), workers=1)


def brute_force(document):
    """For each programme: the length that meets a standard, its cost, its names, and where it meets what."""
    by_works = [[None, *own] for _, own in itertools.groupby(document["option"], lambda each: each["inflow"])]
    for chosen in ([each for each in choice if each] for choice in itertools.product(*by_works)):
        result = run(document, chosen)
        worst, limits = result["worst"].values, result["limit"].values.astype("f4")
        known = np.maximum((~np.isnan(worst)).sum(axis=-1), 1)
        met = np.stack(
            [
                (worst[:, 0] < limits[0]).sum(axis=-1) / known[:, 0] <= 0.1,
                (worst[:, 1] > limits[1]).sum(axis=-1) / known[:, 1] <= 0.1,
                np.nansum(worst[:, 2], axis=-1, dtype=float) / known[:, 2] <= limits[2],
            ],
            axis=1,
        )
        length = round(float(result["length"].values @ met.sum(axis=1)), 2)
        yield length, sum(each["cost"] for each in chosen), {each["name"] for each in chosen}, met


def agrees_with_brute_force(document, monkeypatch):
    everything = list(brute_force(document))
    _, cost, names, met = max(everything, key=lambda each: (each[0], -each[1]))
    # The second time it is searched for and proved, as a larger one would be.
    for seconds in (spending._SECONDS_FOR_ALL, 0):
        monkeypatch.setattr(spending, "_SECONDS_FOR_ALL", seconds)
        answer = stress.plan(stress.Model.from_dict(document), "least-cost", workers=1)
        assert (answer["cost"], set(answer["option"].values), answer["proved"]) == (cost, names, True)
        assert (answer["met"] == met).all()
        assert not (answer["unsavable"].values & np.any([each[3] for each in everything], axis=0)).any()
    return answer


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_least_cost_equals_brute_force(seed, monkeypatch):
    assert agrees_with_brute_force(with_options(seed), monkeypatch)["cost"] > 0
