"""The analyses on transient results."""

from dataclasses import replace

import numpy as np
import pytest

import stress
from channels import creek, series, station
from spills import HOUR, LIMIT, spill, spilt
from stress.model.processes.constituents import CONSTITUENTS
from support import expects, inflow, lognormal, model

# The shared river's own.
pytestmark = expects("Too few cells")


@pytest.fixture(scope="module")
def result():
    return stress.run(spilt())


def test_an_arrival_that_never_comes_ranks_last(result):
    times = result["arrival_time"].sel(station="intake", standard="x").values
    assert 0.2 < np.isnan(times).mean() < 0.8
    found = stress.percentiles(result, (5, 10, 95), variable="arrival_time", method="rank").sel(station="intake")
    expected = np.quantile(np.where(np.isnan(times), np.inf, times), [0.05, 0.1, 0.95], method="inverted_cdf")
    assert found["value"].values[0].tolist() == expected.tolist()
    assert stress.percentiles(result, 95, variable="arrival_time")["value"].sel(station="intake") == np.inf
    settling = stress.convergence(result, station="intake", variable="arrival_time", percentile=10)
    assert settling["lower"][-1] == found["lower"][0, 1]

    summary = stress.run(spilt(), summary=True)
    with pytest.warns(stress.StressWarning, match="interpolated"):
        kept = stress.percentiles(summary, (5, 10, 95), variable="arrival_time").sel(station="intake")
    np.testing.assert_allclose(kept["value"], found["value"], rtol=0.02)
    assert (kept["lower"] <= found["lower"]).all()
    assert (kept["upper"] >= found["upper"]).all()


def test_failure_anywhere_counts_stations(result):
    expected = (result["worst"] > LIMIT).any(["station", "standard"]).mean()
    assert stress.failure_anywhere(result)["probability"] == expected
    assert stress.failure_anywhere(stress.run(spilt(), summary=True))["probability"] == expected


@expects("uncertain by over")
def test_each_output_owes_most_to_its_own_cause(result):
    def leading(variable, station="intake"):
        answer = stress.sensitivity(result, station=station, variable=variable)
        return answer["input"].values[0], answer["direction"].values[0]

    assert leading("peak") == leading("time_above_limit") == ("spill.tanker.mass", 1)
    assert leading("peak_time") == ("spill.tanker.start", 1)
    with pytest.warns(stress.StressWarning, match="never broken in"):
        assert leading("arrival_time") == ("spill.tanker.mass", -1)
    indices = stress.sobol_indices(spilt(), station="intake", variable="peak_time", samples=128)
    assert indices["first"].sel(input="spill.tanker.start") == pytest.approx(1, abs=0.05)
    with pytest.raises(stress.InputError, match="never broken in"):
        stress.sobol_indices(spilt(), station="intake", variable="arrival_time", samples=64)


@expects("choice among formulas")
@expects("Too few tanks")
def test_a_choice_of_formula_is_a_category():
    formulas = ["fischer", "elder", "seo-cheong", "liu", "iwasa-aya", "mcquivey-keefer"]
    channel = creek(tanks=40, width=8, slope=1e-3, manning=0.04, dispersion=formulas)
    result = stress.run(spilt(reach=[channel], spill=[spill(mass=1, start=0)]))
    answer = stress.sensitivity(result, station="bridge", constituent="x").isel(input=0)
    assert answer["effect"] == pytest.approx(1, abs=1e-6)
    assert answer["direction"] == 0
    assert np.isnan(answer["correlation"])
    assert stress.percentiles(result, 50, variable="draw")["value"].isnull().all()


def test_an_input_downstream_counts_where_it_holds_the_water_back():
    shape = {"length": 1000, "tanks": 10, "width": 20, "slope": 1e-4}
    river = model(
        reach=[{"name": "main", "manning": 0.03, **shape}, {"name": "low", "manning": lognormal(0.05, 0.02), **shape}],
        inflow=[inflow(flow=10, bod=5)],
        rates={"bod_decay": 2},
        hydraulics={"method": "backwater"},
    )
    answer = stress.sensitivity(stress.run(river, realisations=64, seed=1), reach="main", constituent="bod")
    assert answer["effect"].sel(input="reach.low.manning") > 0.9


def test_scenarios_are_compared_by_station(result):
    later = spilt().with_values({"spill.tanker.start": {"dist": "uniform", "min": 600, "max": 1200}})
    change = stress.compare_scenarios(result, later)
    np.testing.assert_allclose(change["peak_time_change"], 600, rtol=0.02)
    np.testing.assert_allclose(change["peak_before"], result["peak"].mean("realisation"), rtol=1e-5)
    assert change["arrival_time_change"].sel(station="intake").isnull().all()
    np.testing.assert_array_equal(change["probability_before"], stress.exceedance(result)["probability"])


@expects("Too few tanks")
def test_a_permit_on_a_spill_is_the_mass_that_just_meets_the_limit(result):
    answer = stress.permit(result, "tanker", "x", station="intake")
    worst = np.sort(result["worst"].sel(station="intake").values[0])
    assert answer["factor"] == pytest.approx(LIMIT / worst[int(0.9 * len(worst)) - 1], rel=1e-3)
    assert (answer["mean"].units, answer.attrs["station"]) == ("kg", "intake")
    assert stress.exceedance(stress.run(answer))["probability"].sel(station="intake") == 0.1


@expects("taken as 0")
@expects("Too few tanks", "is met at its stations")
def test_a_permit_scales_a_series_whole():
    pulse = series([0, 600, 1200, 9 * HOUR], [0, 40, 0, 500], "step")
    works = inflow("works", at=400, flow=series([0, 3 * HOUR], [0.1, 0.4]), x=pulse)
    answer = stress.permit(spilt(inflow=[inflow(), works], spill=[]), "works", "x")
    assert answer["present_mean"] == 40
    assert answer["present_load"] == pytest.approx(40 * 0.125 * 600 / 1000 * 24 / 3)
    assert stress.run(answer, deterministic=True)["deterministic_worst"].max() == pytest.approx(LIMIT, rel=1e-4)


@expects("Too few tanks")
def test_a_permit_follows_both_branches_of_a_river_that_divides():
    shape = {"length": 1000, "tanks": 5, "width": 10, "slope": 5e-4, "manning": 0.03}
    reaches = [creek(to=["left", "right"], **shape), creek("left", to="", **shape), creek("right", **shape)]
    river = spilt(reach=reaches, station=[station(900, "right")], spill=[spill(mass=9, start=0)])
    assert stress.permit(river, "tanker", "x").attrs["station"] == "right 900"


def test_spills_inflows_and_the_start_share_the_peak():
    spills = [spill(mass=3, start=0), spill("drum", mass=1, start=0)]
    river = spilt(spill=spills, inflow=[inflow(x=0.2)], initial={"x": 0.2})
    answer = stress.apportion(river, "x", deterministic=True).sel(station="intake")
    parts = answer["contribution"].to_series()
    assert parts.sum() == pytest.approx(stress.run(river, deterministic=True)["deterministic"][:, 1].max())
    assert parts["tanker"] / parts["drum"] == pytest.approx(3, rel=0.02)
    assert parts["river"] + parts["initial"] == pytest.approx(0.2, rel=0.05)
    with pytest.warns(stress.StressWarning, match="between the output times"):
        stress.apportion(river.with_values({"time.output_step": HOUR}), deterministic=True)


def test_an_oxygen_deficit_is_shared_in_time():
    works = inflow("works", at=400, flow=0.25, do=series([0, HOUR], [2, 4], "step"))
    river = spilt(substance={}, spill=[], standard=[], inflow=[inflow(do="saturation"), works])
    answer = stress.apportion(river, "do", deterministic=True).sel(station="bridge")
    clean = stress.run(river.with_values({"inflow.works.do": "saturation"}), deterministic=True)["deterministic"]
    deficit = (clean - stress.run(river, deterministic=True)["deterministic"]).sel(station="bridge").max().item()
    assert answer["contribution"].sel(source="works") == pytest.approx(deficit, rel=1e-6)
    assert deficit > 1


@expects("uncertain by over")
@expects("Too few tanks", "still to come")
def test_a_run_that_ends_too_soon_is_flagged():
    short = spilt().with_values({"time.duration": HOUR, "standard.x.stations": ["intake"]})
    with pytest.warns(stress.StressWarning, match="x is still rising at intake"):
        stress.permit(short, "tanker", "x")


@expects("No limit on", "has no rate", "one realisation past its limit", "either way")
def test_what_is_not_a_load_is_refused_but_may_judge_one(monkeypatch):
    monkeypatch.setitem(CONSTITUENTS, "nitrite", replace(CONSTITUENTS["nitrite"], is_load=False))
    monkeypatch.setattr("stress.analysis.decisions.permit_search.acted_on", lambda river, name: {name})
    keys = {"rates": {"ammonia_oxidation": 1}, "standard": [{"constituent": "nitrite", "max": 0.5}]}
    river = model(inflow=[inflow(ammonia=4, nitrite=0.1)], **keys)
    for ask in (lambda: stress.permit(river, "river", "nitrite"), lambda: stress.apportion(river, "nitrite")):
        with pytest.raises(stress.InputError, match="not a mass"):
            ask()
    assert "nitrite" not in stress.apportion(river, deterministic=True)["constituent"]
    assert stress.permit(river, "river", "ammonia").attrs["standard"] == "nitrite"
    assert stress.permit(river.with_values({"inflow.river.nitrite": 1}), "river", "ammonia").outcome == "impossible"


@expects("has no rate")
def test_what_has_no_meaning_is_refused(result):
    steady = model(inflow=[inflow(bod=lognormal(2, 1))])
    for ask, expected in [
        (lambda: stress.failing_length(result), "steady result"),
        (lambda: stress.compare_scenarios(result, steady), "One model is steady"),
        (lambda: stress.sensitivity(stress.run(steady), station="main"), "there are no stations"),
        (lambda: stress.sensitivity(stress.run(steady), variable="peak"), "no variable"),
        (lambda: stress.sensitivity(result, reach="intake"), "no station lies on"),
        (lambda: stress.sensitivity(result.isel(standard=[]), variable="arrival_time"), "against a"),
        (lambda: stress.percentiles(result["arrival_time"]), "name the `variable`"),
        (lambda: stress.permit(spilt(inflow=[inflow(x=1)]), ["river", "tanker"], "x"), "cannot share"),
    ]:
        with pytest.raises(stress.InputError, match=expected):
            ask()
