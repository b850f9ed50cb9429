"""Tanks that are not stated are chosen, and too few that are stated are pointed out."""

import math

import numpy as np
import pandas as pd
import pytest

import stress
from channels import at_end, limit, once, station, traced
from support import STARTER, expects, inflow, lognormal

DAY = {"name": "main", "length": 8640, "velocity": 0.1, "depth": 1}


@pytest.mark.parametrize("solver", ["steady", "in time"])
@pytest.mark.parametrize("decay", [0, 0.5, 4])
def test_chosen_tanks_give_plug_flow(solver, decay):
    result = once(traced(solver, substance={"x": {"decay": decay}}, reach=[DAY], inflow=[inflow(x=1)]))
    assert at_end(result) == pytest.approx([math.exp(-decay)], rel=0.004 if solver == "steady" else 0.015)
    assert "tanks" not in stress.load(result).to_dict()["reach"][0]


def test_chosen_tanks_find_the_oxygen_sag():
    keys = {"rates": {"bod_decay": 2, "reaeration": 4}, "standard": [limit("do", min=5)], "substance": {}}
    result = once(traced(reach=[DAY], inflow=[inflow(bod=16, do="saturation")], **keys))
    assert result["deterministic_worst"].item() == pytest.approx(9.092 - 4, rel=0.003)


def test_chosen_cells_resolve_a_spill():
    spill = {"name": "s", "reach": "main", "at": 1000, "constituent": "x", "mass": 10}
    keys = {"time": {"duration": "1 d", "output_step": 300}, "dispersion": 1, "station": [station(4000)]}
    result = once(traced(reach=[DAY], inflow=[inflow(x=0)], spill=[spill], **keys))
    times = np.arange(1.0, 86400)
    exact = 1000 / np.sqrt(4 * np.pi * times) * np.exp(-((3000 - 0.1 * times) ** 2) / (4 * times))
    assert result["deterministic_peak"].item() == pytest.approx(exact.max(), rel=0.01)


def test_only_the_reaches_that_need_them_get_many():
    reaches = [
        DAY | {"name": "still", "to": ""},
        DAY | {"name": "stated", "tanks": 3},
        DAY | {"substance": {"x": {"decay": 3}}},
    ]
    inflows = [inflow("a", "still", x=1), inflow("b", "stated", x=1)]
    result = once(traced(reach=reaches, inflow=inflows, output={"profile": True}))
    counts = result["tank_reach"].to_series().value_counts()
    assert counts["stated"] == 3 and counts["still"] < 20 and counts["main"] > 1000
    observed = pd.DataFrame({"reach": ["main"], "at": [4320], "x": [0.2]})
    assert stress.compare(result, observed)["modelled"].item() == pytest.approx(math.exp(-1.5), rel=0.005)


def test_the_starter_without_tanks_has_the_permit_of_very_many(tmp_path):
    document = stress.load(STARTER).to_dict()
    free = [{key: value for key, value in each.items() if key != "tanks"} for each in document["reach"]]
    rivers = [
        stress.Model.from_dict(document | {"reach": each}) for each in (free, [each | {"tanks": 2000} for each in free])
    ]
    chosen, many = (stress.permit(each, "works", "ammonia", realisations=1000) for each in rivers)
    assert chosen["mean"].item() == pytest.approx(many["mean"].item(), rel=0.005)
    stress.write_report(stress.run(rivers[0], realisations=200), tmp_path / "free.html")


@pytest.mark.parametrize("solver", ["steady", "in time"])
def test_too_few_stated_tanks_name_the_reach_and_the_rate(solver):
    keys = {"substance": {"x": {"decay": 1}}, "inflow": [inflow(x=1)], "standard": [limit(max=0.45, reaches=["below"])]}
    river = traced(solver, reach=[DAY | {"tanks": 1}, DAY | {"name": "below", "length": 10, "tanks": 1}], **keys)
    with pytest.warns(stress.StressWarning, match=r"Too few tanks in reach main \(x.decay\).*would go from"):
        once(river)
    with pytest.warns(stress.StressWarning) as caught:
        stress.permit(river, "river", "x")
    assert any("the permit would be" in str(each.message) for each in caught)


@expects("clipped")
def test_a_time_drawn_for_each_of_the_chosen_tanks_is_pointed_out():
    river = traced(reach=[DAY], inflow=[inflow(x=lognormal(1, 1))], residence_time={"cv": 0.2})
    assert 'per = "reach"' in stress.check(river)[0]
    assert not stress.check(river.with_values({"residence_time.per": "reach"}))


LONG = {"name": "main", "length": 50_000, "velocity": 0.2, "depth": 1}


def test_a_short_stretch_of_a_long_river_is_resolved():
    spill = {"name": "s", "reach": "main", "at": 5010, "constituent": "x", "mass": 10}
    keys = {
        "time": {"duration": 3600, "output_step": 600},
        "dispersion": 2,
        "station": [station(5100)],
        "spill": [spill],
    }
    inflows = [
        inflow(flow=0.99, x=0),
        inflow("works", at=4900, flow=0.01, x=0),
        inflow("side", at=5300, flow=0.01, x=0),
    ]
    times = np.arange(1.0, 3600)
    exact = 2000 / np.sqrt(8 * np.pi * times) * np.exp(-((90 - 0.2 * times) ** 2) / (8 * times))
    result = once(traced(reach=[LONG], inflow=inflows, **keys))
    assert result["deterministic_peak"].item() == pytest.approx(exact.max(), rel=0.02)


def test_the_water_just_below_an_outfall_is_resolved_or_said_not_to_be():
    inflows = [inflow(x=0), inflow("works", at=10_253, x=10), inflow("side", at=10_453, flow=9, x=0)]
    keys = {
        "substance": {"x": {"decay": 12}},
        "station": [station(10_263)],
        "standard": [limit(max=4.8, stations=["main 10263"])],
    }
    river = traced("in time", reach=[LONG], inflow=inflows, **keys)
    assert at_end(once(river)) == pytest.approx([5 * math.exp(-12 * 50 / 86400)], rel=0.01)
    with pytest.warns(stress.StressWarning, match="Too few tanks"):
        once(river.with_values({"reach.main.tanks": 20}))


def test_an_intake_draws_what_disperses_up_from_an_outfall():
    keys = {"inflow": [inflow(x=0), inflow("works", at=5050, flow=1e-6, x=1e6)], "dispersion": 20}
    withdrawals = [{"name": "intake", "reach": "main", "at": 5000, "flow": 0.5}]
    channel = {"name": "main", "length": 20_000, "area": 5, "depth": 1}
    # Below the intake, 0.5 m3/s carries the 1 g/s away, less what disperses up to it and is taken.
    reaching = math.exp(-0.1 * 50 / 20)
    assert at_end(once(traced("in time", reach=[channel], withdrawal=withdrawals, **keys))) == pytest.approx(
        [2 - reaching], rel=0.02
    )


@expects("Too few")
def test_an_intake_takes_just_its_share_of_a_sharp_spill():
    spill = {"name": "s", "reach": "main", "at": 3950, "constituent": "x", "mass": 10}
    keys = {"spill": [spill], "withdrawal": [{"name": "intake", "reach": "main", "at": 4000, "share": 0.9}]}
    river = traced("in time", reach=[DAY | {"tanks": 100}], inflow=[inflow(x=0)], **keys).with_values(
        {"time.duration": "1 d"}
    )
    assert once(river)["deterministic_mass_budget"].sel(term="withdrawn").item() == pytest.approx(9, rel=1e-6)


def test_chosen_tanks_serve_a_station_and_a_profile_that_the_outlet_says_nothing_of():
    keys = {"substance": {"x": {"decay": 7}}, "reach": [DAY], "inflow": [inflow(x=10), inflow("works", at=8640, x=10)]}
    result = once(traced(station=[station(4320)], **keys))
    assert result["deterministic_station_concentration"].item() == pytest.approx(10 * math.exp(-3.5), rel=0.005)
    result = once(traced(output={"profile": True}, **keys))
    exact = 10 * np.exp(-7 * result["tank_end"].values[:-1] / 8640)
    np.testing.assert_allclose(result["deterministic_profile"][:-1, 0], exact, atol=0.04)


def test_chosen_tanks_serve_the_slow_water_on_which_a_far_percentile_rests():
    river = traced(
        substance={},
        rates={"bod_decay": 0.6, "reaeration": 1.5},
        reach=[{"name": "main", "length": 60_000, "area": 40, "depth": 1}],
        inflow=[
            inflow(flow={"dist": "lognormal", "mean": 10, "p5": 0.5}, do=9, bod=1),
            inflow("works", at=500, flow=0.1, do=3, bod=60),
        ],
        standard=[limit("do", min=4, allowed=0.01)],
    )
    chosen, fine = (
        stress.run(each, realisations=512, seed=1)["worst"].quantile(0.01).item()
        for each in (river, river.with_values({"reach.main.tanks": 20_000}))
    )
    assert chosen == pytest.approx(fine, rel=0.02)


@pytest.mark.parametrize("standards", [[], [limit(max=100)]])
def test_stated_tanks_whose_small_errors_add_up_are_pointed_out_with_no_limit_near(standards):
    keys = {"substance": {"x": {"decay": 3}}, "inflow": [inflow(x=1)], "standard": standards}
    with pytest.warns(stress.StressWarning, match=rf"reach main \(x.decay\).*from about {1.3**-10:.3g} to 0.05\."):
        once(traced(reach=[DAY | {"tanks": 10}], **keys))
    once(traced(reach=[DAY | {"tanks": 100}], **keys))
