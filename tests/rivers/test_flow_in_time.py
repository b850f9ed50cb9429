"""A changing flow in channels with rating curves, and runs that last for months."""

import numpy as np
import pytest

import stress
from channels import assert_budgets_close, brook, intake, limit, once, series, station, traced
from stress.engine.transient import transient_solver
from support import expects, inflow, lognormal, same_bits

HOUR, DAY, LENGTH, SCALE, EXPONENT = 3600, 86400, 50_000, 0.25, 0.4
RATED = {"name": "main", "length": LENGTH, "velocity": {"a": SCALE, "b": EXPONENT}, "depth": {"a": 0.5, "b": 0.4}}
WAVES = {
    "a day's low flow": series([0, 10 * HOUR, 34 * HOUR], [5, 0.2, 5], "step"),
    "a low flow that the next rise overtakes": series([0, 10 * HOUR, 16 * HOUR], [5, 0.2, 5], "step"),
    "no flow for a time": series([0, 10 * HOUR, 40 * HOUR], [2, 0, 2], "step"),
    "a flood": series([0, 10 * HOUR, 13 * HOUR, 19 * HOUR], [1, 1, 30, 1]),
    "a thousandfold flood": series([0, 10 * HOUR, 14 * HOUR, 40 * HOUR], [0.05, 0.05, 50, 0.05]),
}


def in_time(reach, inflows, duration=4 * DAY, output_step=1800, step=None, **keys):
    time = {"duration": duration, "output_step": output_step} | ({"step": step} if step else {})
    return traced(reach=[reach], inflow=inflows, time=time, dispersion=0, **keys)


def exact_outflow(flow, times):
    """By Lax and Hopf: of the characteristics that reach the outlet together, that with most water counts."""
    starts = np.arange(-10 * DAY, times[-1], 30.0)
    held = np.take(flow["values"], (np.searchsorted(flow["times"], starts, "right") - 1).clip(0))
    flows = np.interp(starts, flow["times"], flow["values"]) if flow["interpolation"] == "linear" else held
    entered, power, found = np.cumsum(30 * flows), 1 - EXPONENT, []
    for time in times:
        taken = time - starts[starts < time]
        carried = (taken * SCALE / (power * LENGTH)) ** (-1 / EXPONENT)
        found.append(carried[np.argmax(entered[: len(taken)] + carried * taken - LENGTH * carried**power / SCALE)])
    return np.array(found)


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("tanks", [100, 1000])
def test_the_kinematic_wave_follows_the_exact_one(wave, tanks):
    result = once(in_time(RATED | {"tanks": tanks}, [inflow(flow=WAVES[wave], x=1)]))
    found, exact = result["deterministic_flow"].values[:, 0], exact_outflow(WAVES[wave], result["time"].values)
    assert abs(found - exact).mean() < 0.002 * exact.mean()
    assert [found.min(), found.max()] == pytest.approx([exact.min(), exact.max()], rel=0.05)
    np.testing.assert_allclose(result["deterministic"], 1, rtol=1e-12)
    assert_budgets_close(result, 1e-10)


@expects("Too few")
@pytest.mark.parametrize(("hours", "is_filled_in"), [(0.25, True), (2, False), (30, False)])
def test_a_brief_low_flow_leaves_an_effluent_undiluted_or_is_pointed_out(hours, is_filled_in):
    flow = series([0, HOUR, (1 + hours) * HOUR], [2, 0.2, 2], "step")
    inflows = [inflow(flow=flow, x=0), inflow("works", at=9000, flow=0.1, x=100)]
    channel = {"name": "main", "length": 10_000, "tanks": 50, "velocity": 0.3, "depth": 1}
    result = once(in_time(channel, inflows, 3 * DAY, HOUR, station=[station(9000)]))
    assert ("brief low flow that river makes" in result.attrs["warnings"]) == is_filled_in
    assert (result["deterministic_peak"].item() == pytest.approx(100 / 3, rel=0.03)) != is_filled_in


@expects("Too few")
def test_a_flood_peak_that_few_cells_flatten_is_pointed_out():
    for tanks, is_flattened in ((8, True), (100, False)):
        result = once(in_time(RATED | {"tanks": tanks}, [inflow(flow=WAVES["a flood"], x=1)]))
        assert ("lower the highest flow" in result.attrs["warnings"]) == is_flattened


def season(reach, interpolation, step=None):
    random = np.random.default_rng(2)
    flows = 0.5 + np.convolve((random.random(120) < 0.1) * random.exponential(10, 120), 0.6 ** np.arange(30))[:120]
    flow = series(DAY * np.arange(120.0), flows, interpolation) | {"factor": lognormal(1, 0.2)}
    inflows = [inflow(flow=flow, bod=2, do=9), inflow("works", at=3000, flow=0.3, bod=25, do=4)]
    keys = {"rates": {"bod_decay": 0.5}, "station": [station(4000), station(20_000)], "substance": {}}
    return in_time(reach | {"length": 20_000, "tanks": 40}, inflows, 119 * DAY, DAY, step, **keys)


@pytest.mark.parametrize("reach", [RATED, brook()], ids=["rated", "routed"])
@pytest.mark.parametrize("interpolation", ["linear", "step"])
def test_the_longer_steps_of_a_long_run_keep_its_answer(reach, interpolation):
    chosen, fine = once(season(reach, interpolation)), once(season(reach, interpolation, step=150))
    assert chosen["steps"].item() < fine["steps"].item() / 3
    np.testing.assert_allclose(chosen["deterministic_peak"], fine["deterministic_peak"], rtol=0.01)
    for name in ("deterministic", "deterministic_flow"):
        assert (abs(chosen[name] / fine[name] - 1).mean("time") < 0.005).all()


@pytest.mark.parametrize("reach", [RATED, brook()], ids=["rated", "routed"])
def test_a_realisation_has_the_same_bits_alone_as_among_others(reach, monkeypatch):
    monkeypatch.setattr(transient_solver, "_LONG_REALISATION", 0)
    whole = stress.run(season(reach, "step").with_values({"time.duration": 30 * DAY}), realisations=20, seed=1)
    names = ["concentration", "flow", "peak", "mass_budget", "steps"]
    assert same_bits(stress.run(whole, only=17)[names], whole[names].sel(realisation=[17]))


SHORT = {"name": "main", "length": 10_000, "velocity": {"a": 0.3, "b": 0.4}, "depth": {"a": 0.4, "b": 0.4}}


@expects("Too few", "When the run ends")
@pytest.mark.parametrize("days", [6, 60])
def test_steps_follow_what_a_large_intake_leaves(days):
    hours = np.arange(24 * days)
    inflows = [
        inflow(flow=series(HOUR * hours, 10 - 0.35 * (hours == 100)), x=0),
        inflow("works", at=2100, flow=0.02, x=10),
    ]
    keys = {"withdrawal": [intake(at=2000, flow=9.55, hands_off=0.01)], "station": [station(2110)]}
    result = once(in_time(SHORT | {"tanks": 500}, inflows, days * DAY, HOUR, **keys))
    assert result["deterministic_peak"].item() == pytest.approx(0.2 / 0.12, rel=0.08)


@expects("Too few", "fell short", "tanks chosen", "trial realisations", "steps are too long")
def test_the_grid_is_chosen_and_checked_for_low_flows_too():
    """The pump takes all but 0.1 m3/s only when the river is low."""
    pump = intake(at=900, flow=series([0, HOUR, 3 * HOUR], [0, 1.2, 0], "step"), hands_off=0.1)
    inflows = [inflow(flow=lognormal(3, 2), x=0), inflow("works", at=1000, flow=0.05, x=10)]
    keys = {"withdrawal": [pump], "station": [station(5000)], "standard": [limit(max=2.5)]}
    chosen, stated = (
        stress.run(in_time(SHORT | {"length": 5000} | tanks, inflows, 16 * HOUR, **keys), realisations=64, seed=1)
        for tanks in ({}, {"tanks": 36})
    )
    is_low = chosen["draw"][0] < 1.3
    np.testing.assert_allclose(chosen["worst"][0, 0, is_low], 0.5 / 0.15, rtol=0.03)
    assert is_low.sum() > 3
    assert "Too few tanks" in stated.attrs["warnings"]


@expects("Too few")
@pytest.mark.parametrize(("tanks", "at"), [(25, 6328), (50, 5950), (100, 6200), (800, 6328)])
def test_a_brief_overflow_is_right_close_below_its_outfall_or_is_pointed_out(tanks, at):
    overflow = inflow("overflow", at=5921, flow=series([0, 28_700, 29_100], [0, 0.7, 0], "step"), x=10)
    river = in_time(SHORT | {"tanks": tanks}, [inflow(flow=0.8, x=0), overflow], DAY, 600, station=[station(at)])
    result = once(river)
    is_right = result["deterministic_peak"].item() == pytest.approx(7 / 1.5, rel=0.05)
    assert is_right == (tanks == 800) == ("Too few" not in result.attrs["warnings"])


@expects("trial realisations")
@pytest.mark.parametrize(("strength", "is_broken"), [(15, True), (4, False)])
def test_a_standard_that_only_low_flows_break_between_stations_is_pointed_out(strength, is_broken):
    inflows = [
        inflow(flow=lognormal(2, 1.5), x=0),
        inflow("works", at=3000, flow=0.1, x=strength),
        inflow("clean", at=6000, flow=5, x=0),
    ]
    river = in_time(SHORT | {"tanks": 40}, inflows, HOUR, standard=[limit(max=1)])
    warned = stress.run(river, realisations=40, seed=1).attrs["warnings"]
    assert ("is met at its stations, but broken 3000 m down" in warned) == is_broken
