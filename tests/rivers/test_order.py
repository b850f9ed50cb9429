"""Entries act in their order along the river, and water may leave it and come back."""

import math

import numpy as np
import pytest

import stress
from channels import SOLVERS, at_end, brook, intake, limit, once, returning, series, station, traced
from reference import hydraulics
from support import expects, faults, inflow, lognormal, reach, stream

pytestmark = expects("When the run ends")
any_solver = pytest.mark.parametrize("solver", SOLVERS)


@any_solver
@pytest.mark.parametrize("tanks", [1, 10, 100])
def test_an_intake_above_an_outfall_takes_none_of_its_load(solver, tanks):
    river = traced(
        solver,
        reach=[brook(tanks=tanks)],
        inflow=[inflow(x=0), inflow("outfall", at=5900, flow=0.8, x=10)],
        withdrawal=[intake(at=5100, flow=0.8)],
        standard=[limit(max=5)],
    )
    result = once(river)
    assert at_end(result) == pytest.approx([8])
    assert stress.exceedance(result)["verdict"].item() == "fail"


@any_solver
def test_at_one_distance_the_inflow_comes_first_with_a_warning(solver):
    keys = {"inflow": [inflow(x=0), inflow("outfall", at="1.1 km", flow=0.8, x=10)]}
    with pytest.warns(stress.StressWarning, match="same distance: inflow.outfall and withdrawal.intake"):
        result = once(traced(solver, withdrawal=[intake(at=1100, flow=0.8)], **keys))
    assert at_end(result) == pytest.approx([8 / 1.8])


@any_solver
@pytest.mark.parametrize("gap", [900, 1])
def test_the_water_between_an_outfall_and_a_tributary_is_judged(solver, gap):
    inflows = [
        inflow(flow=0.1, x=0),
        inflow("outfall", at=5050, flow=0.1, x=10),
        inflow("side", at=5050 + gap, flow=2, x=0),
    ]
    places = {"station": [station(5049.5), station(5050 + gap / 2)]} if "time" in SOLVERS[solver] else {}
    result = once(traced(solver, reach=[brook(tanks=10)], inflow=inflows, standard=[limit(max=1)], **places))
    assert result["deterministic_worst"].values.ravel() == pytest.approx([0, 5] if places else [5])


def test_a_transient_run_says_where_it_fails_between_its_stations():
    inflows = [inflow(flow=0.1, x=0), inflow("outfall", at=5050, flow=0.1, x=10), inflow("side", at=5950, flow=2, x=0)]
    river = traced("in time", reach=[brook(tanks=10)], inflow=inflows, standard=[limit(max=1)])
    with pytest.warns(stress.StressWarning, match="broken 5050 m down reach main, where x reaches 5"):
        once(river)
    assert not once(river.with_values({"standard.x.stations": ["main"]})).attrs["warnings"]


@expects("Leave tanks out")
def test_the_worst_value_is_that_just_below_the_outfall():
    inflows = [inflow(ammonia=0), inflow("works", at=100, ammonia=4)]
    result = stream(
        inflow=inflows, rates={"ammonia_oxidation": 2, "nitrite_oxidation": 0}, standard=[limit("ammonia", max=9)]
    )
    assert result["deterministic_worst"].item() == pytest.approx(2)


@pytest.mark.parametrize("at", [0, 1000, 4000])
def test_travel_time_follows_the_flow_that_is_there(at):
    channel = brook(length=4000, tanks=1, side_slope=0)
    result = once(traced(reach=[channel], inflow=[inflow(flow=2, x=1)], withdrawal=[intake(at=at, flow=1.8)]))
    expected = at / hydraulics(channel, 2)[0] + (4000 - at) / hydraulics(channel, 0.2)[0]
    assert result["deterministic_travel_time"].item() == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["steady", "in time"])
@pytest.mark.parametrize(("at", "aerates"), [(5100, False), (5900, True), (10_000, True)])
def test_a_weir_aerates_only_what_is_above_it(solver, at, aerates):
    inflows = [inflow(do="saturation"), inflow("works", at=5500, do=0)]
    weirs = [{"name": "mill", "reach": "main", "at": at, "height": 2}]
    result = once(
        traced(solver, substance={}, reach=[brook(tanks=1)], inflow=inflows, weir=weirs, rates={"reaeration": 0})
    )
    ratio = 1 + 0.3806 * 2 * (1 - 0.196) * 1.92 * aerates
    assert at_end(result, "do") == pytest.approx([9.092 - 9.092 / 2 / ratio], rel=1e-3)


@any_solver
@pytest.mark.parametrize("amount", [{"flow": 0.5}, {"share": 0.5}])
def test_a_mill_race_gives_back_the_river_its_own_water(solver, amount):
    river = traced(
        solver,
        reach=[brook(tanks=10), brook("below", tanks=10)],
        inflow=[inflow(x=lognormal(5, 3)), returning("tail race", "leat", "below", at=300)],
        withdrawal=[intake("leat", at=2000, **amount)],
    )
    result = stress.run(river, realisations=32, seed=1)
    last = result.isel(time=-1, missing_dims="ignore")
    np.testing.assert_allclose(last["flow"].values.T, [[0.5, 1]] * 32, rtol=1e-6)
    np.testing.assert_allclose(last["concentration"][:, 0], [result["draw"][0]] * 2, rtol=1e-6)


@any_solver
def test_a_river_divides_by_a_share_and_its_arms_join_again(solver):
    reaches = [brook("side", to="below"), brook(to="arm"), brook("arm"), brook("below")]
    inflows = [inflow(flow=4, x=1), returning("fork", "split", "side"), inflow("works", "side", at=500, x=9)]
    result = once(traced(solver, reach=reaches, inflow=inflows, withdrawal=[intake("split", at=10_000, share=0.25)]))
    assert at_end(result, "flow") == pytest.approx([2, 3, 3, 5])
    assert at_end(result) == pytest.approx([5, 1, 1, 13 / 5])


@any_solver
def test_a_cooling_loop_replaces_what_it_states_and_may_lose_water(solver):
    inflows = [inflow(flow=2, x=3, y=1), returning("outfall", "intake", at=4000, share=0.5, y=7)]
    result = once(traced(solver, substance={"x": {}, "y": {}}, inflow=inflows, withdrawal=[intake(at=4000, flow=1)]))
    assert [at_end(result, name)[0] for name in ("flow", "x", "y")] == pytest.approx([1.5, 3, 3])


def test_shares_at_one_place_are_of_the_same_flow():
    withdrawals = [intake("a", at=9, share=0.3), intake("b", at=9, share=0.5)]
    for solver in SOLVERS:
        assert at_end(once(traced(solver, inflow=[inflow(x=1)], withdrawal=withdrawals)), "flow") == pytest.approx(
            [0.2]
        )


@expects("Too few cells")
@pytest.mark.parametrize("method", ["local", "diffusion"])
def test_a_spill_goes_round_by_a_canal_with_all_its_mass(method):
    river = traced(
        time={"duration": "3 d", "output_step": "6 h"},
        dispersion=5,
        hydraulics={"method": method},
        reach=[brook(), brook("below")],
        inflow=[
            inflow(flow=series([0, 9000, 40_000], [2, 6, 2]), x=0),
            returning("canal", "intake", "below", diffuse=True),
        ],
        withdrawal=[intake(at=3000, share=0.6)],
        spill=[{"name": "s", "reach": "main", "at": 1000, "constituent": "x", "mass": 100, "start": 3600}],
    )
    budget = once(river)["deterministic_mass_budget"].squeeze().to_series()
    assert budget["withdrawn"] == pytest.approx(budget["inflow"], rel=1e-10) == pytest.approx(60, rel=0.05)
    assert budget["outflow"] + budget["final"] == pytest.approx(100, rel=1e-9)


@any_solver
@pytest.mark.parametrize(("by", "factors"), [("seepage", [1, 4]), ("evaporation", [4, 4])])
@pytest.mark.parametrize("place", [{"diffuse": True}, {"at": 700}])
@expects("has no rate")
def test_evaporation_and_seepage_leave_things_behind(solver, by, factors, place):
    result = once(traced(solver, inflow=[inflow(x=1, chlorophyll=1)], withdrawal=[intake(flow=0.75, by=by, **place)]))
    assert [at_end(result, name)[0] for name in ("x", "chlorophyll")] == pytest.approx(factors, rel=5e-3)


def test_a_permit_follows_its_load_into_another_river():
    river = traced(
        reach=[brook(to=""), brook("other")],
        inflow=[
            inflow(x=0),
            inflow("works", at=10, x=4),
            inflow("head", "other", x=0),
            returning("canal", "intake", "other"),
        ],
        withdrawal=[intake(at=500, flow=1)],
        standard=[limit(max=0.5, reaches=["other"])],
    )
    assert stress.permit(river, "works", "x")["mean"].item() == pytest.approx(2, rel=1e-4)
    assert stress.apportion(river, "x", deterministic=True)["share"].sel(reach="other", source="works") == 1


@pytest.mark.parametrize(
    ("inflows", "expected"),
    [
        ([returning("back", "intak")], 'no withdrawal "intak". Did you mean'),
        ([returning("back", "intake", at=5)], "would take it again"),
        ([returning("a", "intake", at=99), returning("b", "intake", at=99)], "2 times its water returns"),
        ([returning("back", "intake", at=99, flow=1)], "give flow or from, not both"),
        ([inflow("works", share=0.5)], 'needs "from"'),
    ],
)
def test_water_that_cannot_return_so_is_refused(inflows, expected):
    assert expected in faults(inflow=[inflow(), *inflows], withdrawal=[intake(at=50, flow=0.1)])


def test_a_circle_of_reaches_is_refused():
    keys = {"reach": [reach(), reach("below")], "withdrawal": [intake(reach="below", flow=0.1)]}
    assert "a reach that it came from" in faults(inflow=[inflow(), returning("pump", "intake")], **keys)


@pytest.mark.parametrize("name", ["share", "from", "salinity"])
def test_a_substance_may_still_have_the_name_of_a_newer_key(name):
    result = stream(substance={name: {"decay": 0.1}}, inflow=[inflow(**{name: 3})])
    assert result["deterministic"].item() == pytest.approx(3 * math.exp(-0.1), rel=1e-3)
    assert stress.run(result)["deterministic"].item() == result["deterministic"].item()
