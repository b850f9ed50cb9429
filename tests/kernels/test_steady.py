"""The steady solver against outside answers, closed forms and budgets."""

import math

import numpy as np
import pytest
from scipy import special

import reference
import stress
from catchments import random_catchment
from stress.engine.ensemble import Plan
from stress.engine.planning.inputs import draw, stream_key
from stress_kernels.random import sampling
from stress_kernels.steady import tanks as steady
from stress_kernels.vector import machine_code
from stress_kernels.vector.compiler import Kernel
from support import CASES, HAN, expects, inflow, lognormal, model, outlet, reach, read_case, stream


@expects("Leave tanks out", "taken as 0", "turns anoxic")
@pytest.mark.parametrize("scheme", ["conservative", "published"])
def test_two_rivers(scheme):
    result = stress.run(stress.load(CASES / "two-rivers.toml").with_values({"run.scheme": scheme}), deterministic=True)
    for row in read_case("two-rivers.expected.csv"):
        if row.pop("scheme") == scheme:
            found = result.sel(reach=row.pop("reach"))
            assert float(found["deterministic_flow"]) == pytest.approx(float(row.pop("flow")))
            expected = np.array(list(row.values()), float)
            np.testing.assert_allclose(found["deterministic"].sel(constituent=list(row)), expected, rtol=1e-8)


@expects(
    "Far outside",
    "Not used, since",
    "Too few tanks",
    "aeration formula reaches",
    "has no effect",
    "has no rate",
    "turns anoxic",
    "withdrawal fell short",
)
@pytest.mark.parametrize("seed", range(60))
def test_random_rivers_match_the_plain_equations(seed):
    document = reference.random_document(seed)
    result = stress.run(stress.Model.from_dict(document), deterministic=True)
    expected = reference.solve(document)
    table = [[water[name] for name in reference.POOLS] for water in expected.values()]
    np.testing.assert_allclose(
        result["deterministic"].sel(constituent=list(reference.POOLS)), table, rtol=1e-8, atol=1e-11
    )
    np.testing.assert_allclose(result["deterministic_flow"], [water["flow"] for water in expected.values()], rtol=1e-11)


@expects(
    "Far outside",
    "Not used, since",
    "Too few tanks",
    "aeration formula reaches",
    "has no effect",
    "has no rate",
    "turns anoxic",
)
@pytest.mark.parametrize("seed", range(30))
def test_nitrogen_and_phosphorus_budgets_close(seed):
    document = reference.random_document(seed, closed=True)
    result = stress.run(stress.Model.from_dict(document), deterministic=True)
    pools = {
        "total_n": {"organic_n": 1, "ammonia": 1, "nitrite": 1, "nitrate": 1, "chlorophyll": 0.08 / 50},
        "total_p": {"organic_p": 1, "dissolved_p": 1, "chlorophyll": 0.012 / 50},
    }
    for total, parts in pools.items():
        entering = sum(
            each["flow"] * each[name] * share for each in document["inflow"] for name, share in parts.items()
        )
        assert outlet(result, total) * float(result["deterministic_flow"][-1]) == pytest.approx(entering, rel=1e-12)


@expects(
    "Far outside",
    "Not used, since",
    "Too few tanks",
    "aeration formula reaches",
    "has no effect",
    "has no rate",
    "residence times were clipped",
    "turns anoxic",
    "withdrawal fell short",
    "drawn independently",
)
@pytest.mark.parametrize("seed", range(20))
def test_wild_inputs_give_nothing_negative_or_nan(seed):
    document = reference.random_document(seed) | {"residence_time": {"cv": 0.8}}
    for table in [document["rates"], *document["inflow"], *document["withdrawal"]]:
        for key, value in table.items():
            if isinstance(value, float) and key != "at" and value > 0:
                zero_or_more = {
                    "dist": "empirical",
                    "values": [0, value, min(100 * value, 1 if "preference" in key else 1e9)],
                }
                table[key] = lognormal(value, 10 * value) if key == "flow" else zero_or_more
    result = stress.run(stress.Model.from_dict(document), realisations=500, seed=seed)
    for name in ("concentration", "flow", "travel_time"):
        assert np.isfinite(result[name]).all()
        assert result[name].min() >= 0


@pytest.mark.parametrize("scheme", ["conservative", "published"])
def test_refining_tanks_converges_to_streeter_phelps(scheme):
    decay, aeration, load, days = 0.4, 0.9, 15.0, 3
    saturated = reference.saturation(20)
    deficit = decay * load / (aeration - decay) * (math.exp(-decay * days) - math.exp(-aeration * days))
    deficit += (saturated - 8) * math.exp(-aeration * days)

    def error(tanks):
        result = stream(
            run={"scheme": scheme},
            rates={"bod_decay": decay, "reaeration": aeration},
            reach=[reach(length=8640 * days, tanks=tanks)],
            inflow=[inflow(bod=load, do=8)],
        )
        return abs(outlet(result, "do") - (saturated - deficit)) + abs(
            outlet(result, "bod") - load * math.exp(-decay * days)
        )

    errors = [error(tanks) for tanks in (100, 1000, 10000)]
    assert errors[2] < 1e-3
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize(("temperature", "expected"), [(0, 14.621), (20, 9.092), (30, 7.559)])
def test_saturation(temperature, expected):
    result = stream(environment={"temperature": temperature}, inflow=[inflow(do="saturation")])
    assert outlet(result, "do") == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("width", "side_slope"), [(0, 1), (1e-3, 0), (0.5, 0.01), (5, 2), (1e4, 0), (1e-3, 100)])
@pytest.mark.parametrize("flow", [1e-6, 1, 1e5])
def test_normal_depth_in_extreme_channels(width, side_slope, flow):
    channel = reach(width=width, side_slope=side_slope, slope=0.01, manning=0.02, tanks=1)
    if width == 1e-3 and not side_slope:
        flow = min(flow, 1)
    result = stream(reach=[channel], inflow=[inflow(flow=flow)])
    velocity, _ = reference.hydraulics(channel, flow)
    assert float(result["deterministic_travel_time"][0]) == pytest.approx(8640 / velocity, rel=1e-10)


def in_full_precision(document, count=100):
    ensemble = Plan(stress.Model.from_dict(document), 1, count).ensemble
    return ensemble.solve(draw(ensemble.sampler, 0, count), 0, count, noise=True, double=True).table.tobytes()


def test_neither_the_lanes_nor_the_processor_change_a_bit(monkeypatch):
    """With one lane, no realisation is drawn into the rare work of a neighbour that is anoxic, capped or clipped."""
    rivers = [random_catchment(seed, strength=30) for seed in range(4)]
    for seed in range(12):
        residence = {"cv": 0.5, "distribution": ("normal", "lognormal")[seed % 2]}
        rivers.append(reference.random_document(seed) | {"residence_time": residence})
    usual = [in_full_precision(each) for each in rivers]

    here = machine_code.processor()
    if here.triple.startswith("x86_64") and "+fma" in here.features:
        monkeypatch.setattr(machine_code, "processor", lambda: here._replace(name="x86-64", features="+fma"))
    for module in ("planning.inputs", "steady.steady_solver"):
        monkeypatch.setattr(f"stress.engine.{module}.best_lanes", lambda: 1)
    for module, name in ((sampling, "draw"), (steady, "solve")):
        monkeypatch.setattr(module, name, Kernel(getattr(module, name).function, "a test"))
    assert [in_full_precision(each) == bits for each, bits in zip(rivers, usual, strict=True)] == [True] * len(rivers)


def splitmix(key, index):
    state = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ state >> shift) * multiplier % 2**64
    return state ^ state >> 31


@pytest.mark.parametrize("profile", [False, True])
def test_each_tank_of_a_long_reach_keeps_its_released_draw(profile):
    tanks, count = 75, 40
    river = model(reach=[reach(tanks=tanks)], residence_time={"cv": 0.1, "per": "tank"}, output={"profile": profile})
    keys = [splitmix(~stream_key(5, "tanks of main") % 2**64, tank) for tank in range(tanks)]
    scores = special.ndtri([[(splitmix(key, index) >> 12) / 2**52 for key in keys] for index in range(count)])
    found = stress.run(river, realisations=count, seed=5)["residence_factor"][0]
    np.testing.assert_allclose(found, 1 + 0.1 * scores.mean(axis=1), rtol=1e-7)


@expects("Leave tanks out", "taken as 0", "turns anoxic")
def test_without_randomness_stress_equals_stream():
    result = stress.run(CASES / "two-rivers.toml", realisations=70)
    assert (result["concentration"] == result["deterministic"].astype("f4")).all()


def test_each_realisation_is_stream_at_its_own_draws():
    river = stress.load(HAN).with_values({"residence_time.cv": 0, "reach.9.manning": lognormal(0.09, 0.02)})
    result = stress.run(river, realisations=40)
    for realisation in (0, 39):
        drawn = result.isel(realisation=realisation)
        alone = stress.run(river.with_values(drawn["draw"].to_series().to_dict()), deterministic=True)
        np.testing.assert_allclose(drawn["concentration"], alone["deterministic"], rtol=1e-5)


@expects("taken as 0")
@pytest.mark.parametrize(("at", "tank"), [(0, 0), (0.099, 0), (0.1, 1), (0.3, 3), (0.7, 7), (1, 9)])
def test_a_position_lies_in_its_tank(at, tank):
    inflows = [inflow(), inflow("works", at=at, nitrate=2)]
    result = stream(reach=[reach(length=1)], inflow=inflows, output={"profile": True})
    assert result["deterministic_profile"].sel(constituent="nitrate").values.tolist() == [0] * tank + [1] * (10 - tank)


@expects("Leave tanks out", "has no rate", "one realisation past its limit")
def test_the_worst_tank_finds_a_sag_that_the_outlet_hides():
    result = stress.run(
        model(
            rates={"bod_decay": 2, "reaeration": 4},
            residence_time={"cv": 0.3},
            reach=[reach(length=40000, tanks=50)],
            inflow=[inflow(bod=lognormal(15, 3), do=8, ammonia=1)],
            standard=[{"constituent": "do", "min": 6}, {"constituent": "total_n", "max": 1}],
            output={"profile": True},
        ),
        realisations=50,
    )
    oxygen = result["profile"].sel(constituent="do")
    assert (result["worst"].sel(reach="main", standard="do") == oxygen.min("tank")).all()
    assert (result["worst"].sel(reach="main", standard="do") < oxygen[-1] - 1).all()
    assert (result["worst"].sel(standard="total_n") == 1).all()


@expects("Not used, since", "Too few tanks")
def test_a_substance_keeps_its_unit_and_a_reach_may_override_its_rates():
    result = stream(
        substance={"zinc": {"unit": "ug/L", "release": 0.002, "decay": 5}},
        reach=[reach(depth=2, tanks=1, substance={"zinc": {"decay": 1}})],
        inflow=[inflow(zinc="0.003 mg/L")],
    )
    assert outlet(result, "zinc") == pytest.approx((3 + 1) / 2)
    assert result["units"].sel(constituent="zinc") == "ug/L"


@expects("Too few tanks")
def test_theta_may_be_overridden():
    keys = {"rates": {"bod_decay": 1}, "theta": {"bod_decay": 1.1}, "environment": {"temperature": 22}}
    assert outlet(stream(**keys, reach=[reach(tanks=1)], inflow=[inflow(bod=1)]), "bod") == pytest.approx(1 / 2.21)


@expects("has no rate")
def test_separate_rivers_do_not_mix():
    result = stream(reach=[reach("a", to=""), reach("b")], inflow=[inflow("a", "a", bod=1), inflow("b", "b", bod=3)])
    assert result["deterministic"].values.tolist() == [[1], [3]]


@expects("Dry along")
@pytest.mark.parametrize("hands_off", [None, 0, 0.6])
def test_a_withdrawal_takes_only_what_is_there(hands_off):
    withdrawal = {"name": "intake", "reach": "main", "flow": 0.8} | (
        {} if hands_off is None else {"hands_off": hands_off}
    )
    river = model(inflow=[inflow(flow=lognormal(1, 0.5), do=8)], withdrawal=[withdrawal])
    with pytest.warns(stress.StressWarning, match="fell short.*intake in"):
        result = stress.run(river, seed=1)
    arriving = result["draw"][0].values
    least = 0.01 * arriving if hands_off is None else np.minimum(hands_off, arriving)
    np.testing.assert_allclose(result["flow"][0], np.maximum(arriving - 0.8, least), atol=1e-6)
    assert (result["short_withdrawals"] == (arriving - 0.8 < least)).all()
    assert result["short_realisations"].sel(withdrawal="intake") == result["short_withdrawals"].sum() > 0


def test_han_river_matches_the_published_study():
    published = read_case("han-river-1981-wqrrs.csv")
    found = stress.run(stress.load(HAN).with_values({"inflow.Banpo.flow": 0}), deterministic=True)["deterministic"]
    assert found["reach"].values.tolist() == [row["element"] for row in published]
    for name, column, at_22, anywhere in [
        ("bod", "bod5", 0.03, 0.05),
        ("total_n", "total_n", 0.03, 0.05),
        ("coliform", "coliform_mpn_100ml", 0.08, 0.19),
    ]:
        error = abs(found.sel(constituent=name) / [float(row[column]) for row in published] - 1)
        assert error.sel(reach="22") < at_22
        assert error.max() < anywhere
