"""Calibration on routine samples."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import stress
from routine_samples import DECAY, STATIONS, TRUTH, WORKS, recorded_model, sampled, trial, weather, works_model
from support import expects, inflow, lognormal, model, save
from synthetic import held


def test_a_load_is_not_doubled_by_a_flow_that_varies():
    flows = np.random.default_rng(1).lognormal(1.906, 0.89, 2000)
    observed = pd.DataFrame(
        {"reach": "main", "at": 8640, "constituent": "x", "value": 50 / (flows + 0.5), "censored": False}
    )
    river = model(substance={"x": {}}, inflow=[inflow(flow=lognormal(10, 11), x=0), inflow("works", flow=0.5, x=30)])
    found = stress.calibrate(river, observed, WORKS)
    assert (found.method, found.parameters["value"].item()) == ("ensemble", pytest.approx(100, rel=0.04))
    assert found.model.to_dict()["inflow"][1]["x"]["uncertain"] is True
    assert stress.compare(stress.run(found.model, seed=1), observed)["inside"].item() == pytest.approx(0.9, abs=0.03)
    with pytest.warns(stress.StressWarning, match="Nash-Sutcliffe"):
        forced = stress.calibrate(river, observed[:400], WORKS, method="means")
    assert (forced.method, forced.parameters["value"].item()) == ("means", pytest.approx(196, rel=0.1))


@pytest.mark.parametrize("limit", [0, 4])
@pytest.mark.parametrize("has_record", [False, True])
def test_a_mean_and_a_rate_are_recovered(has_record, limit):
    found = trial(1, 600, has_record=has_record, limit=limit)
    assert found.method == ("rounds" if has_record else "ensemble")
    np.testing.assert_allclose(found.parameters["value"], list(TRUTH.values()), rtol=0.04 if has_record else 0.07)


def test_a_mean_is_moved_with_its_cv_and_correlations_kept(tmp_path):
    pair = {"between": ["inflow.river.flow", WORKS], "value": 0.01}
    river, observed = works_model(0.5, correlation=[pair]), sampled(weather(2, 50))
    whole, part = (
        stress.calibrate(river, observed, path, output=tmp_path / "fit.toml") for path in (WORKS, f"{WORKS}.mean")
    )
    np.testing.assert_array_equal(whole.parameters, part.parameters)
    text, (value, error) = (
        (tmp_path / "fit.toml").read_text("utf-8"),
        part.parameters.iloc[0][["value", "standard_error"]],
    )
    written = tomllib.loads(text)
    figures = [written["inflow"][1]["x"][key] for key in ("mean", "sd", "standard_error")]
    assert figures == pytest.approx([value, 0.3 * value, error], rel=1e-3)
    assert written["correlation"] == [pair]
    assert "Fitted the ensemble to routine samples" in text


def test_each_sample_meets_its_own_month():
    days, seasons = weather(3, 900), {"summer": [6, 7, 8], "winter": [9, 10, 11, 12, 1, 2, 3, 4, 5]}
    summer = days[days["date"].dt.month.isin(seasons["summer"])]
    flow = {"by_season": {"summer": lognormal(10, 8), "winter": lognormal(50, 20)}}
    found = stress.calibrate(works_model(0.5, inflow(flow=flow, x=0), seasons=seasons), sampled(summer), WORKS)
    assert found.parameters["value"].item() == pytest.approx(100, rel=0.1)


def test_a_monthly_input_is_scaled_in_every_month():
    days = weather(4, 300, works_cv=0)
    days["works"] *= np.where(days["date"].dt.month > 6, 1.5, 0.5)
    river = recorded_model(days, decay=0.5).with_values({WORKS: {"by_month": [10] * 6 + [30] * 6}})
    fitted = stress.calibrate(river, sampled(days, noise=0.01), WORKS).model.to_dict()["inflow"][1]["x"]
    means, errors = np.transpose([[each["mean"], each["standard_error"]] for each in fitted["by_month"]])
    np.testing.assert_allclose(means, [50] * 6 + [150] * 6, rtol=0.005)
    np.testing.assert_allclose(errors / means, 0.0006, rtol=0.5)


def test_an_input_that_follows_the_record_is_averaged_over_given_its_round():
    """Only low flows are sampled, when the works is at its strongest."""
    days = weather(5, 400)
    scores = np.log([days["flow"] / 10 * 1.64**0.5, days["works"] / 100 * 1.09**0.5]) / [[0.7033], [0.2936]]
    days["works"] = 100 / 1.09**0.5 * np.exp(0.2936 * (-0.8 * scores[0] + 0.6 * scores[1]))
    river = recorded_model(days, decay=0.5, correlation=[{"between": ["inflow.river.flow", WORKS], "value": -0.8}])
    found = stress.calibrate(river, sampled(days[days["flow"] < 6]), WORKS)
    assert found.parameters["value"].item() == pytest.approx(100, rel=0.04)


@expects("not an independent test")
def test_the_stations_own_samples_fit_a_records_factor(cli, tmp_path):
    days = weather(6, 60, works_cv=0)
    dates = days["date"].dt.strftime("%Y-%m-%d").tolist()
    seen = sampled(days.assign(flow=1.25 * days["flow"]), noise=0.01, tanks=[10])
    sites, stations = {"bridge": {"date": dates, "x": seen["value"].tolist()}}, [STATIONS[1] | {"site": "bridge"}]
    river = recorded_model(days, decay=0.5, sites=sites, station=stations).with_values({WORKS: 100})
    done = cli("calibrate", save(tmp_path, river.to_dict()), "inflow.river.flow.factor", "--format", "json")
    found = json.loads(done.stdout)
    assert (found["method"], found["parameters"][0]["value"]) == ("rounds", pytest.approx(1.25, rel=0.005))
    assert "the stations' own" in done.stderr
    flow = stress.load("model-fitted.toml").to_dict()["inflow"][0]["flow"]
    error = found["parameters"][0]["standard_error"] * days["flow"].mean()
    assert [flow["factor"], flow["standard_error"]] == pytest.approx([1.25, error], rel=0.1)
    result = stress.run("model-fitted.toml", seed=1)
    with pytest.warns(stress.StressWarning, match="not an independent test"):
        (row,) = stress.compare(result).to_dict("records")
    assert (row["station"], row["n"], row["inside"]) == ("far", 60, pytest.approx(0.9, abs=0.06))
    assert "not an independent test" in stress.write_report(result, "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    "case", [{"count": 52, "has_record": True}, {"count": 104, "memory": 0.75, "tanks": [1]}], ids=str
)
def test_intervals_hold_the_truth_and_are_not_padded(case):
    fits = [trial(seed, **case) for seed in range(15)]
    assert np.mean([held(found, {path: TRUTH[path] for path in found.parameters.index}) for found in fits]) >= 0.8
    values, errors = (np.array([each.parameters[key] for each in fits]) for key in ("value", "standard_error"))
    assert (errors.mean(axis=0) < 1.8 * values.std(axis=0)).all()


def test_a_rate_that_rests_on_a_few_dry_days_has_few_degrees_of_freedom():
    """Even where those days happen to fit well, so that their scatter does not show it."""
    days = weather(7, 36, works_cv=0)
    days = days.assign(flow=np.where(days.index % 12, 20.0, 1.0), date=pd.date_range("2015", periods=36, freq="30D"))
    observed = sampled(days).where(lambda rows: rows["value"] < 10, sampled(days, noise=0), axis=0)
    row = stress.calibrate(recorded_model(days), observed, [WORKS, DECAY], confidence=0.9).parameters.loc[DECAY]
    # Student's t is 1.69 for 35 degrees of freedom, and 2.35 for 3.
    assert (row["upper"] - row["lower"]) / (2 * row["standard_error"]) > 2.2


def test_more_sites_on_the_same_days_are_not_more_days():
    days = weather(7, 40)
    one, five = (
        stress.calibrate(works_model(0.5), sampled(days, noise=0, tanks=tanks), WORKS)
        .parameters["standard_error"]
        .item()
        for tanks in ([1], [1, 10, 10, 10, 10])
    )
    assert five == pytest.approx(one, rel=0.05)


def test_a_place_that_the_fit_misses_is_named():
    days = weather(8, 60)
    with pytest.warns(stress.StressWarning, match=r"misses the observed mean of x at .*far"):
        stress.calibrate(recorded_model(days, decay=0), sampled(days), WORKS)


@expects("Nash-Sutcliffe")
def test_the_method_suits_the_samples_and_can_be_forced():
    days = weather(9, 20)
    observed, recorded = sampled(days), recorded_model(days, decay=0.5)
    steady = works_model(0.5).with_values({"inflow.river.flow": 10, WORKS: lognormal(40, 9) | {"uncertain": True}})
    later = observed.assign(date=observed["date"] + pd.Timedelta("1000D"))
    with pytest.warns(stress.StressWarning, match="no round in"):
        assert stress.calibrate(recorded, observed, WORKS, method="ensemble").method == "ensemble"
    assert stress.calibrate(steady, observed, WORKS).explanation.endswith(
        "nothing in the model varies from day to day."
    )
    survey = sampled(days[:1], noise=0.01, tanks=[1, 10, 10])
    assert stress.calibrate(works_model(0.5), survey, WORKS).method == "means"
    for method, cause in (("rounds", "no observation is dated in a sampling round"), ("mean", 'Did you mean "means"')):
        with pytest.raises(stress.InputError, match=cause):
            stress.calibrate(recorded, later, DECAY, method=method)
