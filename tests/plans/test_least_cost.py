"""Least-cost plans, against running every programme as a model of its own."""

import itertools

import numpy as np
import pytest

import stress
from catchments import random_catchment
from stress.analysis.plans import effects, least_cost, programmes, proof, spending
from stress.engine import held_river
from support import inflow, lognormal, model, reach, same_bits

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


@pytest.mark.parametrize("seed", [1, 2])
def test_least_cost_equals_brute_force(seed, monkeypatch):
    assert agrees_with_brute_force(with_options(seed), monkeypatch)["cost"] > 0


def ladder(works, **keys):
    """Each option takes out a known load, so the answer is that of a knapsack."""
    random = np.random.default_rng(works)
    loads, costs = random.uniform(1, 9, works), random.integers(1, 100, works).astype(float)
    inflows = [inflow(f"w{k}", at=100 * k, flow=0, x=f"{load * 86.4} kg/d") for k, load in enumerate(loads)]
    options = [{"name": f"o{k}", "inflow": f"w{k}", "cost": cost, "set": {"x": 0}} for k, cost in enumerate(costs)]
    standard = {"constituent": "x", "max": loads.sum() / 2, "statistic": "mean"}
    river = {"substance": {"x": {}}, "inflow": [inflow(x=0), *inflows], "option": options, "standard": [standard]}
    built = np.array(list(itertools.product((0, 1), repeat=works)))
    return model(**river | keys), (built @ costs)[built @ loads >= loads.sum() / 2].min()


@pytest.mark.parametrize(("most_works", "is_proved"), [(40, True), (0, False)])
def test_too_many_rivals_to_list_are_ruled_out_by_cuts_or_else_nothing_is_claimed(most_works, is_proved, monkeypatch):
    for module, name, value in ((spending, "_SECONDS_FOR_ALL", 0), (proof, "_MOST_RIVALS", 1)):
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(proof, "_MOST_WORKS", most_works)
    river, least = ladder(7)
    answer = stress.plan(river, "least-cost", workers=1)
    assert (answer["cost"], answer["proved"], "not proved" in answer.attrs["message"]) == (
        least,
        is_proved,
        not is_proved,
    )


def test_it_says_what_no_plan_can_save_and_what_each_sum_buys():
    names = ("top", "middle", "foot")
    inflows = [inflow(reach="top", x=2), inflow("spring", "middle", flow=3, x=0)]
    inflows += [inflow("a", "middle", x=5), inflow("b", "foot", x=9), inflow("release", "foot", flow=0, x=0)]
    options = [
        {"name": "a", "inflow": "a", "cost": 10, "set": {"x": 1}},
        {"name": "b", "inflow": "b", "cost": 50, "set": {"x": 1}},
        {"name": "dilute", "inflow": "release", "cost": 30, "set": {"flow": 7}},
    ]
    standard = {"constituent": "x", "max": 1, "statistic": "mean"}
    river = model(
        substance={"x": {}}, reach=list(map(reach, names)), inflow=inflows, option=options, standard=[standard]
    )
    answer = stress.plan(river, "least-cost", workers=1)
    assert (set(answer["option"].values), answer["cost"]) == ({"a", "dilute"}, 40)
    assert answer["unsavable"].values.ravel().tolist() == [True, False, False]
    assert answer["reason"].values[0, 0] == "No option lies above it, and its mean is 2 against 1."
    assert answer["step_cost"].values.tolist() == [0, 10, 40]
    assert answer["step_length"].values.tolist() == [0, 8640, 2 * 8640]


@pytest.mark.parametrize("method", ["least-cost", "downstream"])
def test_threads_and_a_cluster_change_no_bit(method, client, monkeypatch):
    monkeypatch.setattr(spending, "_SECONDS_FOR_ALL", 0)
    monkeypatch.setattr(programmes, "_WORTH_SHARING", 0)
    monkeypatch.setattr(least_cost, "_SPARE_SECONDS", 0)
    monkeypatch.setattr(held_river, "_WORTH_THREADS", 0)
    monkeypatch.setattr(held_river, "_BATCH", 64)
    # The options' effects then come from a few realisations, as in a large catchment.
    for name in ("_SECONDS", "_RUNS"):
        monkeypatch.setattr(effects, name, 0)
    options = [{"name": f"o{k}", "inflow": "works", "cost": k, "set": {"x": lognormal(8 / k, 1)}} for k in (2, 4, 8)]
    river = model(
        run={"realisations": 128, "seed": 1},
        substance={"x": {}},
        inflow=[inflow(x=0.2), inflow("works", at=10, flow=0.25, x=lognormal(8, 4))],
        option=options,
        standard=[{"constituent": "x", "max": 1, "allowed": 0.1}],
    )
    alone, *others = (
        stress.plan(river, method, **cores) for cores in ({"workers": 1}, {"workers": 2}, {"client": client})
    )
    assert all(same_bits(alone, each) and alone.attrs == each.attrs for each in others)
