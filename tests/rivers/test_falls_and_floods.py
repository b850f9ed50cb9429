"""Weirs that hold water back, falls, rapids, and floods on a low flow."""

import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stress
from channels import assert_budgets_close, at_end, brook, intake, once, returning, series, station, traced
from support import expects, inflow, lognormal

HOUR = 3600
CRITICAL, NORMAL = (0.25 / 9.81) ** (1 / 3), 0.9238  # of 5 m3/s in a brook


def rising(flow):
    """The keys of a transient model whose flow comes up to this, and has long been there at the end."""
    keys = {"time": {"duration": "2 d", "output_step": "1 d"}, "dispersion": 1}
    return keys | {"inflow": [inflow(flow=series([0, HOUR], [flow / 5, flow]), x=1)]}


def depths(result):
    return result["deterministic_depth"].values.reshape(-1, result["deterministic_depth"].shape[-1])[-1]


def test_a_river_falls_freely_into_a_lower_reach():
    reaches = [brook(bed=8, tanks=500), brook("below", bed=0)]
    result = once(traced(reach=reaches, inflow=[inflow(flow=5, x=1)], output={"profile": True}))
    assert depths(result) == pytest.approx([CRITICAL, NORMAL], rel=1e-3)

    def gradient(_, depth):
        friction = (5 * 0.035 / (10 * depth * (10 * depth / (10 + 2 * depth)) ** (2 / 3))) ** 2
        return (5e-4 - friction) / (1 - (CRITICAL / depth) ** 3)

    exact = solve_ivp(gradient, (10_000, 0), [1.001 * CRITICAL], dense_output=True, rtol=1e-9).sol(
        np.arange(10, 9900, 20)
    )
    np.testing.assert_allclose(result["deterministic_depth_profile"][:495], exact[0], rtol=0.015)
    places = [station(5000), station(10_000), station(5000, "below")]
    in_time = once(traced(reach=reaches, station=places, **rising(5)))
    assert depths(in_time) == pytest.approx([NORMAL, CRITICAL, NORMAL], rel=2e-3)
    assert at_end(in_time) == pytest.approx([1] * 3)


def test_a_steep_reach_runs_at_normal_depth_above_a_lake():
    keys = {
        "reach": [brook(length=500, slope=0.03, manning=0.03), brook("below")],
        "outlet": [{"reach": "below", "stage": 3}],
    }
    result = once(traced(inflow=[inflow(flow=10, x=1)], output={"profile": True}, **keys))
    assert result["deterministic_depth_profile"][:40].values == pytest.approx([0.3591] * 40, rel=1e-3)
    assert depths(result) == pytest.approx([1.449, 3], rel=1e-3)
    in_time = once(traced(station=[station(100), station(0, "below")], **keys, **rising(10)))
    assert depths(in_time) == pytest.approx([0.3591, 1.449], rel=0.01)
    assert_budgets_close(in_time, 1e-8)


@pytest.mark.parametrize(
    ("keys", "level"), [({}, 1.5 + 1.5 * CRITICAL), ({"crest": 3.5, "width": 80}, 1 + 1.5 * CRITICAL / 4)]
)
def test_a_weir_holds_back_a_pool(keys, level):
    weirs = {"weir": [{"name": "mill", "reach": "main", "at": 5000, "height": 1.5, **keys}], "reach": [brook(bed=0)]}
    places = [station(4999.9), station(5000)]
    steady = once(traced("dynamic", inflow=[inflow(flow=5, x=1)], station=places, **weirs))
    assert depths(steady) == pytest.approx([level, NORMAL], rel=1e-3)
    assert depths(once(traced(station=places, **weirs, **rising(5)))) == pytest.approx([level, NORMAL], rel=1e-3)
    pooled, free = (once(traced(inflow=[inflow(flow=5, x=1)], **weirs | each)) for each in ({}, {"weir": []}))
    assert pooled["deterministic_travel_time"] > free["deterministic_travel_time"] + 200


def test_a_drowned_weir_loses_only_its_velocity_head():
    keys = {
        "weir": [{"name": "mill", "reach": "main", "at": 9000, "height": 1}],
        "outlet": [{"reach": "main", "stage": 4}],
    }
    for more in ({"inflow": [inflow(flow=20, x=1)]}, rising(20)):
        above, below = depths(once(traced("dynamic", station=[station(8999.99), station(9000)], **keys | more)))
        assert above - below == pytest.approx((2 / (below - 1)) ** 2 / (2 * 9.81), rel=0.02)


def flood(peak, base, **keys):
    flow = series([0, 2 * HOUR, 4 * HOUR], [base, peak, base])
    defaults = {
        "time": {"duration": 12 * HOUR, "output_step": 600},
        "dispersion": 1,
        "inflow": [inflow(flow=flow, x=1)],
    }
    return traced(**defaults | keys)


@pytest.mark.parametrize("base", [0.05, 0.02, 1e-4])
def test_a_flood_on_a_low_flow_runs_by_the_default_method(base):
    result = once(flood(20, base))
    fine = once(flood(20, base, reach=[brook(tanks=200)]).with_values({"time.step": 30}))
    assert result["deterministic_flow"].max() == pytest.approx(fine["deterministic_flow"].max().item(), rel=0.03)
    assert result["deterministic_flow"].min() > 0.99 * base
    np.testing.assert_allclose(result["deterministic"], 1, rtol=1e-9)
    assert_budgets_close(result, 1e-8)


def test_the_two_schemes_agree_on_a_flood_that_both_can_follow():
    keys = {"reach": [brook(tanks=200, bed=0)], "hydraulics": {"method": "dynamic"}, "station": [station(10_000)]}
    boxed = once(flood(20, 2, **keys).with_values({"time.step": 30}))
    beside = {"reach": [brook("dry", to="", tanks=1), *keys["reach"]]}
    river = flood(20, 2, **keys | beside, outlet=[{"reach": "dry", "stage": 0}])
    upwind = once(river.with_values({"time.step": 30}))
    assert (
        0
        < abs(upwind["deterministic_flow"] - boxed["deterministic_flow"]).max()
        < 0.05 * boxed["deterministic_flow"].max()
    )


@expects("Dry for some", "fell short", "does not say what it holds", "Too few")
@pytest.mark.parametrize("seed", range(16))
def test_floods_over_three_orders_of_magnitude_are_solved(seed):
    random = np.random.default_rng(seed)
    reaches = [
        brook(name, tanks=int(random.integers(5, 30)), length=random.uniform(1000, 8000), width=random.uniform(0, 30))
        | {"slope": 10 ** random.uniform(-4, -1.5), "side_slope": float(random.choice([0.5, 3])), "to": to}
        for name, to in (("main", "below"), ("side", "below"), ("below", ""))
    ]
    factor = {"dist": "empirical", "values": np.geomspace(0.01, 10, 30).tolist()}
    hydrograph = series([0, HOUR, 3 * HOUR, 8 * HOUR], [0.03, 0.03, 30, 0.03]) | {"factor": factor}
    keys = {
        "reach": reaches,
        "inflow": [inflow(flow=hydrograph, x=1), inflow("side", "side", flow=0.1 * (seed % 2), x=1)],
    }
    if seed & 2:
        keys |= {"weir": [{"name": "mill", "reach": "below", "at": 600, "height": 1.2}]}
        reaches[0]["bed"] = reaches[2]["slope"] * reaches[2]["length"] + random.uniform(-1, 3)
    if seed & 4:
        keys |= {"outlet": [{"reach": "below", "stage": series(np.arange(4) * 4 * HOUR, [1, -0.5, 2, 0.3])}]}
    if seed & 8:
        keys["inflow"].append(returning("back", "intake", "below", at=900))
        keys |= {"withdrawal": [intake(at=700, flow=0.2)]}
    result = stress.run(flood(0, 0, **keys), realisations=64, seed=seed)
    assert not result["failure"].any()
    assert np.nanmax(abs(result["concentration"] - 1)) < 1e-5
    assert_budgets_close(result, 1e-8)


def test_a_realisation_is_the_same_whichever_scheme_its_neighbours_need():
    flow = series([0, 2 * HOUR, 4 * HOUR], [lognormal(0.5, 1), 20, 1])
    result = stress.run(flood(0, 0, inflow=[inflow(flow=flow, x=series([0, HOUR], [2, 1]))]), realisations=32, seed=1)
    for number in result["draw"][0].values.argsort()[[0, -1]]:
        alone = stress.run(result, only=int(number))
        assert alone["concentration"].equals(result["concentration"].sel(realisation=[number]))


@expects("lower the highest flow")
@pytest.mark.parametrize("method", ["diffusion", "dynamic"])
@pytest.mark.parametrize(("tanks", "slope", "base"), [(10, 5e-4, 1), (50, 5e-4, 0.05), (20, 3e-3, 0.5), (20, 3e-3, 2)])
def test_the_flow_does_not_dip_ahead_of_a_flood(method, tanks, slope, base):
    keys = {"reach": [brook(tanks=tanks, slope=slope)], "station": [station(at) for at in range(1000, 10_001, 1000)]}
    assert once(flood(20, base, hydraulics={"method": method}, **keys))["deterministic_flow"].min() > 0.96 * base


@expects("fell short")
@pytest.mark.parametrize("method", ["diffusion", "dynamic"])
@pytest.mark.parametrize(("tanks", "output_step"), [(10, 3600), (40, 900), (256, 120)])
def test_withdrawals_keep_step_with_a_flood(method, tanks, output_step):
    keys = {
        "reach": [brook(length=5000, tanks=tanks, slope=1e-3)],
        "hydraulics": {"method": method},
        "station": [station(1600)],
    }
    keys["time"] = {"duration": 8 * HOUR, "output_step": output_step}
    left = once(flood(5, 0.3, withdrawal=[intake(at=1000, flow=10, hands_off=0.3)], **keys))
    np.testing.assert_allclose(left["deterministic_flow"], 0.3, rtol=0.01)
    assert_budgets_close(left, 1e-8)
    with warnings.catch_warnings(action="ignore", category=stress.StressWarning):
        stronger = once(flood(5, 0.3, withdrawal=[intake(at=1000, share=0.5, by="evaporation")], **keys))
    np.testing.assert_allclose(stronger["deterministic"], 2, rtol=0.03)


@pytest.mark.parametrize("solver", ["backwater", "dynamic"])
@pytest.mark.parametrize(("at", "stage"), [(9000, 4), (9000, 1.6), (0, 0.9)])
def test_a_weir_aerates_by_the_drop_that_is_really_there(solver, at, stage):
    keys = {
        "substance": {},
        "rates": {"reaeration": 0},
        "reach": [brook("above", length=1000, tanks=5), brook()],
        "weir": [{"name": "mill", "reach": "main", "at": at, "height": 1.2}],
        "outlet": [{"reach": "main", "stage": stage}],
        "inflow": [inflow(reach="above", flow=5, do=3)],
    }
    sides = [station(at - 0.01) if at else station(1000, "above"), station(at or 300), station(10_000)]
    above, below, _ = once(traced("dynamic", station=sides, **keys))["deterministic_stage"].values[-1]
    drop = above - below - (0 if at else 300 * 5e-4)
    gain = 0.3806 * drop * (1 - 0.098 * drop) * (1 + 0.046 * 20)
    assert drop < 1
    found = at_end(once(traced(solver, **keys)), "do")[-1]
    assert found == pytest.approx(9.092 - (9.092 - 3) / (1 + gain), rel=0.002 if at else 0.03)


@pytest.mark.parametrize(("height", "share"), [(0.3, 1), (5.05, 0)])
def test_salt_disperses_over_a_drowned_sill_but_not_over_a_fall(height, share):
    estuary = traced(
        time={"duration": 7200, "output_step": 3600},
        substance={},
        reach=[brook(width=100, slope=1e-6, bed=-5, dispersion=100, tanks=100)],
        outlet=[{"reach": "main", "stage": 0, "salinity": 35}],
        weir=[{"name": "sill", "reach": "main", "at": 7000, "height": height}],
        inflow=[inflow(flow=20, salinity=0)],
        station=[station(5000)],
    )
    assert at_end(once(estuary), "salinity") == pytest.approx([share * 35 * np.exp(-0.04 * 5000 / 100)], rel=0.03)
