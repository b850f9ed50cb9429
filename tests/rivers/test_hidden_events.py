"""A verdict must not rest on cells that hide a pulse, nor on where a run happens to start or end."""

import math

import numpy as np
import pytest

import stress
from channels import assert_budgets_close, at_end, brook, limit, once, series, station, traced
from support import expects, inflow, lognormal

HOUR, TIDE = 3600, 44712
LONG = {"name": "main", "length": 40_000, "area": 8, "depth": 1}  # 4 m3/s runs at 0.5 m/s


def spill(mass, start=HOUR, constituent="x"):
    return {"name": "tanker", "reach": "main", "at": 1000, "constituent": constituent, "mass": mass, "start": start}


def flowing(hours=8, tanks=None, **keys):
    keys = {"inflow": [inflow(flow=4, x=0)], "station": [station(4000)], "dispersion": 4, **keys}
    reach = LONG | ({"tanks": tanks} if tanks else {})
    return traced(time={"duration": hours * HOUR, "output_step": 600}, reach=[reach], **keys)


def spill_peak(mass):
    times = np.arange(1.0, 9000)
    return (125 * mass / np.sqrt(16 * np.pi * times) * np.exp(-((3000 - 0.5 * times) ** 2) / (16 * times))).max()


def worst(river):
    return once(river)["deterministic_worst"].max().item()


def works(times, values, **keys):
    return inflow("works", **{"at": 1000, "flow": 0.04, "x": series(times, values, "step")} | keys)


def test_a_spill_is_resolved_on_a_high_background():
    keys = {"inflow": [inflow(flow=4, x=500)], "spill": [spill(40)], "standard": [limit(max=507)]}
    assert worst(flowing(**keys)) - 500 == pytest.approx(spill_peak(40), rel=0.02)
    with pytest.warns(stress.StressWarning, match="Too few"):
        assert worst(flowing(tanks=60, **keys)) < 507


@expects("the most that run quickly")
@pytest.mark.parametrize("is_spill", [True, False])
def test_a_pulse_is_resolved_under_an_earlier_and_broader_peak(is_spill):
    brief = [7 * HOUR, 7 * HOUR + 60], [2500 * (not is_spill), 0]
    inflows = [inflow(flow=3.96, x=0), works([0, 600, 4 * HOUR, *brief[0]], [0, 80, 0, *brief[1]])]
    keys = {"inflow": inflows, "spill": [spill(6, 7 * HOUR)] * is_spill, "standard": [limit(max=1.1)]}
    assert worst(flowing(11, **keys)) == pytest.approx(spill_peak(6), rel=0.02)
    with pytest.warns(stress.StressWarning, match="Too few cells for the brief load"):
        assert worst(flowing(11, tanks=50, **keys)) == pytest.approx(0.8, rel=0.01)


@expects("Too few")
def test_the_size_of_a_permits_error_is_told():
    river = flowing(tanks=100, spill=[spill(1)], standard=[limit(max=1)])
    with pytest.warns(stress.StressWarning, match="the permit would be") as caught:
        permitted = stress.permit(river, "tanker", "x")["mean"].item()
    told = next(str(each.message) for each in caught if "the permit would be" in str(each.message))
    assert int(told.split()[-3]) == pytest.approx(100 * (1 - 1 / spill_peak(permitted)), abs=8)


FAR = {"station": [station(30_000)], "standard": [limit(max=1, stations=["main 30000"])]}  # 16 h down the river


def overflow(**quality):
    return inflow("overflow", at=1000, flow=series([0, HOUR, 5 * HOUR], [0, 1, 0], "step"), **quality)


@expects("No limit on", "has yet to arrive", "indices are uncertain")
def test_a_load_that_has_yet_to_arrive_is_told_of_in_every_analysis():
    river = flowing(inflow=[inflow(flow=4, x=lognormal(0.5, 0.05)), overflow(x=lognormal(13, 1))], **FAR)
    with pytest.warns(stress.StressWarning, match="still to come.* from 0.5 to roughly 3,"):
        result = stress.run(river, realisations=50, seed=1)
    for ask in (
        lambda: stress.permit(river, "overflow", "x", realisations=100, seed=1),
        lambda: stress.sensitivity(result),
        lambda: stress.sobol_indices(river, samples=64, seed=1),
    ):
        with pytest.warns(stress.StressWarning, match="still to come"):
            ask()
    assert worst(river.with_values({"time.duration": 30 * HOUR})) == pytest.approx(3, rel=0.005)


@expects("has yet to arrive")
@pytest.mark.parametrize("source", [{"spill": [spill(400, constituent="bod")]}, {}])
def test_so_is_one_that_acts_on_what_is_judged(source):
    inflows = [inflow(flow=4, do=9, bod=1), *[overflow(bod=150, do=9)] * (not source)]
    keys = {"standard": [limit("do", min=5, stations=["main 30000"])], "rates": {"bod_decay": 0.4, "reaeration": 0.3}}
    with pytest.warns(stress.StressWarning, match="still to come.* the do that"):
        assert worst(flowing(inflow=inflows, substance={}, **FAR | keys | source)) > 8


def test_so_is_one_that_is_late_only_at_low_flows():
    inflows = [inflow(flow=lognormal(4, 2), x=0), works([0, 600, 4 * HOUR], [0, 20, 0])]
    river = flowing(24, 300, inflow=inflows, **FAR)
    once(river)
    with pytest.warns(stress.StressWarning, match="When the run ends") as caught:
        stress.run(river.with_values({"time.duration": 21 * HOUR}), realisations=16, seed=1)
    assert any("still to come in some realisations" in str(each.message) for each in caught)


def test_a_long_record_is_told_only_of_something_new():
    times = np.arange(0, 241, 6) * HOUR
    values = np.resize([10, 60, 30, 20], len(times))
    assert worst(flowing(240, 200, inflow=[inflow(flow=3.96, x=0), works(times, values)], **FAR)) < 0.61
    values[-2] = 200
    with pytest.warns(stress.StressWarning, match="still to come.* roughly 2,"):
        once(flowing(240, 200, inflow=[inflow(flow=3.96, x=0), works(times, values)], **FAR))


def test_a_river_that_is_always_past_its_limit_needs_no_longer_run():
    assert worst(flowing(inflow=[inflow(flow=4, x=2)], standard=[limit(max=1)])) == pytest.approx(2)


def estuary(hours, sea, discharged, **keys):
    times = np.arange(0, hours * HOUR + 1, 1800.0)
    return traced(
        time={"duration": hours * HOUR, "output_step": HOUR},
        dispersion=15,
        reach=[brook(length=6000, tanks=30, width=40, slope=1e-5, manning=0.025, bed=-3)],
        inflow=[inflow(flow=2, x=0), inflow("works", at=4500, flow=0.1, x=discharged)],
        outlet=[{"reach": "main", "stage": series(times, 1.2 * np.sin(2 * np.pi * times / TIDE)), "x": sea}],
        **keys,
    )


@expects("When the run ends, ")
@pytest.mark.parametrize(("sea", "discharged", "at"), [(0, 21, 4500), (30, 0, 1000)])
def test_a_tideless_start_is_told_of_whichever_way_it_errs(sea, discharged, at):
    keys = {"station": [station(at)], "standard": [limit(max=0.7, stations=[f"main {at}"])]}
    with pytest.warns(stress.StressWarning, match="starts from a river with no tide") as caught:
        started = worst(estuary(13, sea, discharged, **keys))
    told = next(str(each.message) for each in caught if "no tide" in str(each.message))
    settled = worst(estuary(200, sea, discharged, initial={"x": 0}, **keys))
    assert (started > 0.7) != (settled > 0.7)
    assert float(told.split("roughly ")[1].split(",")[0]) == pytest.approx(settled, rel=0.15)
    with pytest.warns(stress.StressWarning, match="still to come"):
        once(estuary(13, sea, discharged, initial={"x": 0}, **keys))


@expects("Too few", "still rising")
@pytest.mark.parametrize(("dispersion", "output_step"), [(10, HOUR), (20, 60), (50, HOUR), (300, 60)])
@pytest.mark.parametrize("joins", ["outfall", "clean outfall", "tributary", "outfall that opens"])
def test_the_water_at_an_outfall_is_no_stronger_than_full_mixing(dispersion, output_step, joins):
    channel, sign = LONG | {"length": 5000, "tanks": 100}, -1 if joins == "clean outfall" else 1
    value = series([0, 600], [10, 10 + 10 * sign], "step") if "opens" in joins else 10 + 10 * sign
    river = traced(
        time={"duration": 10 * HOUR, "output_step": output_step},
        dispersion=dispersion,
        reach=[channel | {"name": "above", "to": "main"}, channel | {"to": ""}]
        + [channel | {"name": "side", "to": "main", "area": 1}] * (joins == "tributary"),
        inflow=[
            inflow("river", "above", flow=3.6, x=10),
            inflow("works", "side" if joins == "tributary" else "main", flow=0.4, x=value),
        ],
        station=[station(0), station(60)],
        standard=[limit(max=20), limit(name="low", min=1)],
    )
    result = once(river)
    assert (sign * (result["deterministic_worst"][:, int(sign < 0)] - 10)).max() < (
        1.02 if joins == "tributary" else 1.008
    )
    assert sign * (at_end(result) - 10) == pytest.approx([1, 1], abs=0.02 if dispersion == 300 else 0.004)
    assert_budgets_close(result)


def test_what_decays_below_an_outfall_starts_from_the_exact_value():
    inflows = [inflow(flow=4, x=0), inflow("works", at=1000, flow=1e-3, x=4000)]
    river = flowing(1, 4000, inflow=inflows, dispersion=20, substance={"x": {"decay": 50}}, station=[station(1005)])
    root = math.sqrt(1 + 4 * 50 / 86400 * 20 / 0.25)
    assert at_end(once(river)) == pytest.approx([math.exp(0.5 * 5 / 40 * (1 - root)) / root], rel=0.005)


def test_a_steady_model_says_that_it_ignores_the_sea():
    river = traced(inflow=[inflow(x=0)], outlet=[{"reach": "main", "stage": 2, "x": 35}])
    with pytest.warns(stress.StressWarning, match=r"ignores what is stated at outlet.main \(x\)"):
        once(river)
