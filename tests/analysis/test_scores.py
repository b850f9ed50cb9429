"""An ensemble's whole spread beside routine samples."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import stress
from channels import creek, station, transient
from stress.analysis.comparison.scores import Members, ObservedShares
from support import expects, inflow, lognormal, model, reach, save
from synthetic import censor

UNIFORM = {"dist": "uniform", "min": 0, "max": 10}
STATIONS = [
    {"name": "bridge", "reach": "main", "at": 1000},
    {"name": "weir", "reach": "main", "at": 6000},
]


def samples(values, at=1000.0, **more):
    return pd.DataFrame({"reach": "main", "at": at, "constituent": "x", "value": values, "censored": False, **more})


def run(x=UNIFORM, summary=False, **keys):
    inflows = [inflow(x=x), inflow("clean", at=4000, x=0)]
    river = model(substance={"x": {}}, inflow=inflows, station=STATIONS, run={"sampling": "lhs"}, **keys)
    return stress.run(river, realisations=6000, seed=1, summary=summary)


@pytest.fixture(scope="module")
def result():
    """x is uniform from 0 to 10 at the bridge, and half that at the weir."""
    high = {"name": "high", "constituent": "x", "max": 4, "allowed": 0.1}
    return run(standard=[high, {"name": "low", "constituent": "x", "min": 1, "allowed": 0.1, "stations": ["weir"]}])


def test_crps_is_that_of_its_definition():
    chance = np.random.default_rng(1)
    values, weights, seen = chance.lognormal(size=50), chance.random(50), np.array([0.1, 1.0, 30.0])
    shares = weights / weights.sum()
    expected = abs(seen[:, None] - values) @ shares - shares @ abs(values[:, None] - values) @ shares / 2
    np.testing.assert_allclose(Members(values, weights).crps(seen), expected)


def test_with_non_detects_the_true_ensemble_still_scores_best():
    standard = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    seen = np.maximum(np.exp(standard), 1.0)
    scores = {shift: Members(np.exp(standard + shift)).crps(seen, 1.0).mean() for shift in (-0.1, 0, 0.1)}
    assert min(scores, key=scores.get) == 0


def test_observed_shares_keep_non_detects_censored():
    chance = np.random.default_rng(2)
    values, limits = chance.lognormal(size=20_000), chance.choice([0.5, 1.5], 20_000)
    shares = ObservedShares(np.maximum(values, limits), values < limits)
    np.testing.assert_allclose(shares.quantiles([0.1, 0.5, 0.9]), [np.nan, 1, 3.602], rtol=0.03)
    assert [shares.share_under(0.5), shares.share_under(1.0)] == pytest.approx([0.244, 0.5], abs=0.01)
    assert np.isnan(shares.share_under(0.4))
    np.testing.assert_allclose(ObservedShares(np.arange(10.0), np.zeros(10, bool)).quantiles([0.1, 0.5]), [0.5, 4.5])


def test_percentiles_sides_exceedance_and_totals_by_hand(result):
    # The river is 2 higher than the model at the bridge, and as modelled at the weir.
    even = (np.arange(100) + 0.5) / 10
    observed = pd.concat([samples(even + 2), censor(samples(even[::2] / 2, 6000.0), 1.0)])
    bridge, weir = stress.compare(result, observed).to_dict("records")
    figures = [bridge[key] for key in ("below", "inside", "above", "error_p10", "error_p50", "observed_p90", "crps")]
    assert figures == pytest.approx([0, 0.75, 0.25, -2, -2, 11, 2.04], abs=0.01)
    assert [bridge["station"], weir["station"]] == ["bridge", "weir"]
    assert [weir["observed_p10"], weir["error_p50"]] == pytest.approx([np.nan, 0], abs=0.03, nan_ok=True)

    by_standard = stress.compare(result, observed, by="standard")
    assert by_standard[["standard", "station"]].to_numpy().tolist() == [
        ["high", "bridge"],
        ["high", "weir"],
        ["low", "weir"],
    ]
    np.testing.assert_allclose(by_standard[["observed", "modelled"]], [[0.8, 0.6], [0.2, 0.2], [0.2, 0.2]], atol=0.002)
    own, everything = stress.compare(result, observed, by="total").to_dict("records")
    figures = [own[key] for key in ("places", "n", "above", "least_inside", "exceedance_error")]
    assert figures == pytest.approx([2, 150, 27 / 150, 0.75, 0.2 / 3], abs=0.002)
    assert everything["inside"] == own["inside"]


def test_sites_are_placed_at_their_stations_and_the_rest_are_left_out(result):
    with pytest.raises(stress.InputError, match="none are given"):
        stress.compare(result)
    record = {"samples": {"S1": {"date": ["2020-01-01"], "x": [1]}}}
    result = stress.run(stress.load(result).with_values({"monitoring": record, "station.bridge.site": "S1"}))
    table = pd.DataFrame({"site": ["S1", "weir", "brook"], "date": "2024-05-01", "x": [1.0, 2, 3], "boron": "high"})
    with pytest.warns(stress.StressWarning, match='no station\'s: "brook"'):
        observed = stress.read_observations(table, result, only="x")
    assert observed["at"].tolist() == [1000, 6000]
    assert set(observed["date"]) == {pd.Timestamp("2024-05-01")}
    assert stress.read_observations(table, result, sites={"brook": "weir"}, only="x")["at"].tolist() == [6000]
    flows = stress.compare(result, observed.assign(constituent="flow"))
    assert flows["bias"].tolist() == pytest.approx([0, 0])
    with pytest.raises(stress.InputError, match=r'no reach or station "wier".*"weir"'):
        stress.read_observations(pd.DataFrame({"station": ["wier"], "x": 1}), result)


def test_samples_of_one_season_meet_the_ensemble_of_that_season():
    keys = {
        "x": {"by_season": {"summer": {"dist": "uniform", "min": 10, "max": 20}, "winter": UNIFORM}},
        "seasons": {"summer": [6, 7, 8], "winter": [9, 10, 11, 12, 1, 2, 3, 4, 5]},
        "standard": [
            {"name": "warm", "constituent": "x", "max": 18, "allowed": 0.1, "season": "summer", "stations": ["bridge"]}
        ],
    }
    result, days = run(**keys), pd.date_range("2023-01-01", "2023-12-31")
    year = samples(10.0 * days.month.isin([6, 7, 8]) + np.arange(365) % 10 + 0.5, date=days)
    summer = year[year["value"] > 10]
    for observed, months, mean in ((year, "all", 7.52), (summer, "Jun, Jul, Aug", 15)):
        (row,) = stress.compare(result, observed).to_dict("records")
        assert (row["months"], row["modelled"]) == (months, pytest.approx(mean, abs=0.2))
        (row,) = stress.compare(result, observed, by="standard").to_dict("records")
        assert [row["n"], row["observed"], row["modelled"]] == pytest.approx([92, 0.2, 0.2], abs=0.025)
    with pytest.warns(stress.StressWarning, match="only part of the year"):
        stress.compare(run(summary=True, **keys), summer)
    with pytest.warns(stress.StressWarning, match="have no date"):
        stress.compare(result, summer.drop(columns="date"))


@expects("When the run ends")
def test_sides_and_crps_in_time():
    river = transient(reach=[creek(length=6, tanks=6)], inflow=[inflow(x=UNIFORM)], station=[station(3)])
    result = stress.run(river.with_values({"run.sampling": "lhs"}), realisations=200, seed=1)
    observed = pd.DataFrame({"time": [1000, 2010, 3000, 4000], "x": [5, 5, 0, 10]})
    (row,) = stress.compare(result, observed).to_dict("records")
    assert [row[key] for key in ("below", "above", "crps")] == pytest.approx([0.25, 0.25, 25 / 12], abs=0.01)
    assert stress.plot.reliability(result, observed, ax=Figure().subplots()).lines[0].get_ydata()[75] == 75


def test_reliability_is_the_diagonal_for_a_sound_model(result):
    even = (np.arange(100) + 0.5) / 10
    observed = pd.concat([samples(even + 2), censor(samples(even / 2, 6000.0), 1.0)])
    bridge, weir, _ = stress.plot.reliability(result, observed, ax=Figure().subplots()).lines
    np.testing.assert_allclose(weir.get_ydata(), weir.get_xdata(), atol=1)
    np.testing.assert_allclose(bridge.get_ydata(), np.maximum(bridge.get_xdata() - 20, 0), atol=1)


@expects(
    "does not keep total_p", "total_p is just its dissolved_p", "only the columns that were named", "Nash-Sutcliffe"
)
def test_columns_can_be_chosen(cli, tmp_path):
    inflows, output = [inflow(dissolved_p=lognormal(0.1, 0.03))], {"constituents": ["dissolved_p"]}
    save(tmp_path, {"reach": [reach()], "inflow": inflows, "output": output})
    (tmp_path / "seen.csv").write_text("dissolved_p (mg/L),total_p (mg/L)\n0.09,0.21\n0.11,0.19\n0.1,0.2\n0.1,0.22\n")
    cli("run", "model.toml", "-n", 100)
    for choice in ((), ("--only", "dissolved_p"), ("--column", "dissolved_p=dissolved_p")):
        rows = json.loads(cli("compare", "model.nc", "seen.csv", *choice, "--format", "json").stdout)
        assert [row["constituent"] for row in rows] == ["dissolved_p"]
        if choice:
            arguments = ("model.toml", "seen.csv", "inflow.river.dissolved_p", "-o", "fit.toml", "--format", "json")
            (row,) = json.loads(cli("calibrate", *arguments, *choice).stdout)["parameters"]
            assert row["value"] == pytest.approx(0.1, rel=0.005)


def test_the_command_and_the_report_print_every_table(result, cli, tmp_path):
    observed = pd.concat([samples(np.linspace(1, 9, 20), at) for at in (1000.0, 6000.0)])
    observed.rename(columns={"at": "at (m)", "value": "value (mg/L)"}).to_csv("seen.csv", index=False)
    stress.run(result, output="river.nc")
    printed = cli("compare", "river.nc", "seen.csv").stdout
    page = stress.write_report(result, "river.html", observations=observed).read_text("utf-8")
    for words in ("Outside the band", "Exceedance", "Totals"):
        assert words in printed
        assert words in page
    assert "Reliability of x" in page
