"""The answer belongs to the river, and not to how it is described: on random rivers, in both solvers."""

import copy

import numpy as np
import pytest

import stress
from channels import SOLVERS, at_end, once
from support import expects

pytestmark = expects(
    "Too few",
    "fell short",
    "Dry ",
    "same distance",
    "has no effect",
    "had not become steady",
    "turns anoxic",
    "When the run ends",
)
seeds = pytest.mark.parametrize("seed", range(8))
both_solvers = pytest.mark.parametrize("solver", ["steady", "in time"])
NAMES = ("x", "y", "bod", "do")


def random_river(seed, solver, tanks=None):
    """A tree, with entries anywhere: on a tank's edge, at a reach's ends, a metre apart and at one place."""
    random = np.random.default_rng(seed)
    count, keys = int(random.integers(1, 5)), {"reach": [], "inflow": [], "withdrawal": [], "weir": []}

    def add(kind, name, at, **more):
        keys[kind].append({"name": f"{kind} {len(keys[kind])}", "reach": name, "at": float(at), **more})

    def water():
        return {"flow": random.uniform(0.2, 2), **dict(zip(NAMES, random.uniform(1, 9, 4).tolist(), strict=True))}

    for number in range(count):
        name, length = f"r{number}", 1000 * int(random.integers(2, 9))
        shaped = {"width": random.uniform(3, 20), "side_slope": 2, "slope": random.uniform(2e-4, 2e-3), "manning": 0.04}
        rated = {"velocity": {"a": random.uniform(0.1, 0.4), "b": 0.4}, "depth": {"a": 0.6, "b": 0.4}}
        is_shaped = random.random() < 0.5 or "hydraulics" in SOLVERS[solver]
        below = f"r{random.integers(number + 1, count)}" if number < count - 1 else ""
        own = 2 * int(random.integers(1, 8))
        keys["reach"].append(
            {"name": name, "length": length, "tanks": tanks or own, "to": below} | (shaped if is_shaped else rated)
        )
        if all(each["to"] != name for each in keys["reach"]):
            add("inflow", name, 0, **water())
        anywhere = round(random.uniform(1, length - 2))
        places = [0, length / 2, length, anywhere, anywhere + 1, round(random.uniform(0, length))]
        for at in np.sort(random.choice(places, random.integers(0, 6))):
            kind = random.choice(["inflow", "flow", "share", "weir", "return"])
            if kind == "inflow":
                add("inflow", name, at, **water())
            elif kind == "weir":
                add("weir", name, at, height=1.0)
            else:
                add("withdrawal", name, at, **{"share" if kind == "share" else "flow": random.uniform(0.02, 0.08)})
                if kind == "return" and below:
                    add("inflow", below, 700, **{"from": keys["withdrawal"][-1]["name"]})
    rates = {"bod_decay": 1.0, "reaeration": "owens"}
    return {"substance": {"x": {}, "y": {"decay": 1.5}}, "rates": rates, **SOLVERS[solver], **keys}


def plain_mixing(river):
    """Each reach's outflow and its load of x."""
    outlets, taken = {}, {}
    for reach in river["reach"]:
        flow, load = sum((outlets[each["name"]] for each in river["reach"] if each["to"] == reach["name"]), np.zeros(2))
        inflows, withdrawals = (
            [each for each in river[kind] if each["reach"] == reach["name"]] for kind in ("inflow", "withdrawal")
        )
        for at in sorted({each["at"] for each in inflows + withdrawals}):
            for each in (each for each in inflows if each["at"] == at):
                added, x = taken[each["from"]] if "from" in each else (each["flow"], each["x"])
                flow, load = flow + added, load + added * x
            offered, x = flow, load / flow
            for each in sorted((each for each in withdrawals if each["at"] == at), key=lambda each: each["name"]):
                amount = min(each["share"] * offered, flow) if "share" in each else min(each["flow"], 0.99 * flow)
                taken[each["name"]], flow, load = (amount, x), flow - amount, load - amount * x
        outlets[reach["name"]] = np.array([flow, load])
    return np.array(list(outlets.values())).T


def outlets(river, names=None):
    result = once(stress.Model.from_dict(river))
    result = result.sel({"station" if "time" in river else "reach": names or [each["name"] for each in river["reach"]]})
    return np.array([at_end(result, name) for name in ("flow", *NAMES)])


@seeds
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("tanks", [1, 3, 40])
def test_a_conservative_substance_is_plain_mixing_for_any_tanks(seed, solver, tanks):
    river = random_river(seed, solver, tanks)
    flow, load = plain_mixing(river)
    np.testing.assert_allclose(outlets(river)[:2], [flow, load / flow], rtol=1e-9)


@seeds
@both_solvers
def test_order_units_and_idle_entries_change_nothing(seed, solver):
    river, random = random_river(seed, solver), np.random.default_rng(seed)
    other, names = copy.deepcopy(river), [each["name"] for each in river["reach"]]
    idle = {"times": [0, 900], "values": [0, 0]} if "time" in river else 0
    other["inflow"].append({"name": "idle", "reach": "r0", "at": 333, "flow": idle, "x": 1e4, "do": 0})
    other["withdrawal"].append({"name": "idle", "reach": "r0", "at": 777, "flow": 0})
    for kind in ("reach", "inflow", "withdrawal", "weir"):
        random.shuffle(other[kind])
        for entry in other[kind]:
            for key, unit, size in (("at", "ft", 0.3048), ("length", "km", 1000), ("flow", "Ml/d", 1 / 86.4)):
                if isinstance(entry.get(key), int | float):
                    entry[key] = f"{entry[key] / size!r} {unit}"
    np.testing.assert_allclose(outlets(other, names), outlets(river), rtol=1e-9 if solver == "steady" else 1e-4)


@seeds
@both_solvers
def test_cutting_a_reach_in_two_changes_nothing(seed, solver):
    river = random_river(seed, solver, None if solver == "steady" else 200)
    other, names = copy.deepcopy(river), [each["name"] for each in river["reach"]]
    lower = other["reach"][-1]
    lower["length"], lower["tanks"] = lower["length"] / 2, lower["tanks"] // 2
    for entry in (*other["inflow"], *other["withdrawal"], *other["weir"]):
        if entry["reach"] == lower["name"]:
            entry |= {"reach": "upper"} if entry["at"] < lower["length"] else {"at": entry["at"] - lower["length"]}
    for reach in other["reach"]:
        reach["to"] = "upper" if reach["to"] == lower["name"] else reach["to"]
    other["reach"].append(lower | {"name": "upper", "to": lower["name"]})
    np.testing.assert_allclose(outlets(other, names), outlets(river), rtol=1e-10 if solver == "steady" else 2e-3)


@seeds
def test_a_transient_run_settles_on_the_steady_answer_whatever_its_output_step(seed):
    steady, river = outlets(random_river(seed, "steady", 2000)), random_river(seed, "in time", 100)
    for output_step in ("3 d", "7 h") if seed < 2 else ("3 d",):
        keys = {"time": {"duration": "3 d", "output_step": output_step}, "initial": dict.fromkeys(NAMES, 20)}
        np.testing.assert_allclose(outlets(river | keys), steady, rtol=0.01)


@seeds
@pytest.mark.parametrize("solver", ["in time", "dynamic"])
def test_no_concentration_passes_what_the_sources_could_give(seed, solver):
    river, random = random_river(seed, solver) | {"dispersion": 5}, np.random.default_rng(seed)
    river["time"] = {"duration": "12 h", "output_step": "1 h"}
    for each in (each for each in river["inflow"] if "flow" in each):
        times = np.sort(random.uniform(0, 40_000, 6)).tolist()
        each["flow"] = {"times": times, "values": random.choice([0, 0.1, 1, 10], 6).tolist()}
        each["x"] = {"times": times, "values": random.uniform(1, 9, 6).tolist(), "interpolation": "linear"}
    result = once(stress.Model.from_dict(river))
    assert not (result["deterministic_peak"].sel(constituent="x") > 9).any()
    assert not (result["deterministic"].sel(constituent="x") < 1 - 1e-9).any()
    assert result["mass_error"].max() < 1e-8
