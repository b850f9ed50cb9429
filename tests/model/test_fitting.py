"""Fits to made-up samples whose distribution is known."""

import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import stress
from support import expects, inflow, model


def reported(values, limits):
    return [f"<{limit}" if value < limit else value for value, limit in np.broadcast(values, limits)]


@pytest.mark.parametrize("seed", range(3))
def test_half_censored_lognormal(seed):
    values = np.random.default_rng(seed).lognormal(0, 0.8, 4000)
    fitted = stress.fit(pd.DataFrame({"x": reported(values, 1.0)}))
    assert (fitted.dist, fitted.n, fitted.censored) == ("lognormal", 4000, (values < 1).sum())
    assert fitted.mean == pytest.approx(math.exp(0.32), rel=0.05)
    assert fitted.distance < 0.03


@expects("the fit is rough")
def test_the_fit_is_the_root_of_the_likelihood_equations():
    cells = ["<0.5", "<0.5", "<2", 0.7, 1.1, 1.6, 3.0, 4.5, ">8", None]
    exact, below, above = np.log([0.7, 1.1, 1.6, 3.0, 4.5]), np.log([0.5, 0.5, 2]), np.log([8])

    def slopes(point):
        z, low, high = ((each - point[0]) / point[1] for each in (exact, below, above))
        down, up = stats.norm.pdf(low) / stats.norm.cdf(low), stats.norm.pdf(high) / stats.norm.sf(high)
        return z.sum() - down.sum() + up.sum(), (z**2 - 1).sum() - down @ low + up @ high

    centre, spread = optimize.fsolve(slopes, [0, 1])
    fitted = stress.fit(pd.DataFrame({"x": cells, "id": range(10)}), "x", dist="lognormal")
    assert (fitted.n, fitted.censored, fitted.missing) == (9, 4, 1)
    assert fitted.mean == pytest.approx(math.exp(centre + spread**2 / 2), rel=1e-6)
    assert fitted.sd == pytest.approx(fitted.mean * math.sqrt(math.expm1(spread**2)), rel=1e-6)


def test_without_limits_the_samples_mean_and_sd_are_kept():
    values = np.random.default_rng(1).normal(10, 2, 500)
    fitted = stress.fit(pd.Series(values))
    assert (fitted.dist, fitted.mean, fitted.sd) == ("normal", pytest.approx(values.mean()), values.std(ddof=1))
    assert fitted.distance == pytest.approx(stats.kstest(values, stats.norm(fitted.mean, fitted.sd).cdf).statistic)


def test_a_poor_fit_is_pointed_out():
    with pytest.warns(stress.StressWarning, match="fitted poorly"):
        stress.fit(pd.Series([1, 1.1, 9, 9.1] * 50))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [(["<1", "<1"], "only limits"), (["<1", 1], "no spread"), ([3], "one sample"), (["<1", 0, 2], "row 1.*found 0")],
)
def test_too_little_is_refused(cells, cause):
    with pytest.raises(stress.InputError, match=cause):
        stress.fit(pd.Series(cells))


@pytest.mark.parametrize(("limit", "tolerance"), [(0.0, 0.03), (1.0, 0.04)])
def test_correlation_survives_non_detects(limit, tolerance):
    x, y = np.exp(np.random.default_rng(2).multivariate_normal([0, 0], [[1, -0.7], [-0.7, 1]], 2000)).T
    frame = pd.DataFrame({"x": reported(x, limit), "y": reported(y, limit)})
    assert stress.fit(frame, "x").correlation(stress.fit(frame, "y")) == (pytest.approx(-0.7, abs=tolerance), 2000)


def test_samples_of_two_files_are_paired_by_day():
    days = pd.date_range("2024-01-01", periods=30)
    flows = pd.DataFrame({"date": days, "flow": np.arange(1.0, 31)})
    quality = pd.DataFrame({"date": days[::-3] + pd.Timedelta("11h"), "bod": np.arange(1.0, 11)})
    assert stress.fit(flows).correlation(stress.fit(quality)) == (pytest.approx(-1), 10)


@expects("the fit is rough")
def test_the_command_prints_a_line_that_a_model_takes(cli, tmp_path):
    (tmp_path / "log.csv").write_text("nitrate (ug/L as NO3),q\n" + "".join(f"{62004 * k},{k}\n" for k in range(1, 8)))
    found = json.loads(cli("fit", "log.csv", "--column", "nitrate", "--format", "json").stdout)
    assert [found[key] for key in ("dist", "mean", "n", "censored")] == ["lognormal", 248016, 7, 0]
    pasted = tomllib.loads(f"nitrate = {found['line']}")
    assert model(inflow=[inflow(**pasted)]).to_dict()["inflow"][0]["nitrate"]["mean"] == pytest.approx(4 * 14.007)

    both = cli("fit", "log.csv", "--column", "nitrate", "--column", "q", "--plot", "fit.svg")
    assert found["line"] in both.stdout
    assert "from 7 pairs: value = 1.00" in both.stdout
    assert "lognormal fit" in (tmp_path / "fit.svg").read_text("utf-8")
    assert cli("fit", "log.csv", "--column", "nitrite").returncode == 2


@pytest.fixture
def seasonal(tmp_path):
    """Twelve years of monthly samples, whose mean is the month's number."""
    days = pd.date_range("2010-01-01", periods=144, freq="MS") + pd.Timedelta("14D")
    wobble = np.repeat(np.linspace(0.8, 1.2, 12), 12)
    pd.DataFrame({"date": days, "bod (mg/L)": days.month * wobble}).to_csv(tmp_path / "bod.csv", index=False)
    return tmp_path / "bod.csv"


def test_months_pick_rows_wherever_dates_do(seasonal, cli):
    assert stress.fit(seasonal, months=[5, 6, 7]).mean == pytest.approx(6)
    assert stress.fit(seasonal, months=range(5, 8), from_="2016-01-01").n == 18
    for flags in (("--months", "5,6,7"), ("--months", "5", "--months", "6,7")):
        assert json.loads(cli("fit", seasonal, "--column", "bod", *flags, "--format", "json").stdout)["n"] == 36
    river = model(inflow=[inflow(bod={"dist": "normal", "file": str(seasonal), "column": "bod", "months": [12]})])
    assert river.to_dict()["inflow"][0]["bod"]["mean"] == pytest.approx(12)
    assert stress.read_observations(seasonal, river, months=2)["value"].mean() == pytest.approx(2)
    for months in ([0], [13], [], "May", [5.5], [True]):
        with pytest.raises(stress.InputError, match="from 1 to 12"):
            stress.fit(seasonal, months=months)
    with pytest.raises(stress.InputError, match="date"):
        stress.fit(pd.Series([1.0, 2, 3]), months=[1])


def test_a_fit_by_month_is_a_line_that_a_model_takes(seasonal, cli):
    arguments = ("fit", seasonal, "--column", "bod", "--by", "month")
    printed = cli(*arguments).stdout
    pasted = tomllib.loads(f"bod = {printed[printed.index('{ by_month') :]}")
    parts = model(inflow=[inflow(**pasted)]).to_dict()["inflow"][0]["bod"]["by_month"]
    assert [each["mean"] for each in parts] == pytest.approx(range(1, 13))
    refused = cli(*arguments, "--from", "2018-03-01")
    assert refused.returncode == 2
    assert "needs 4 samples in each, and Jan has 3, Feb has 3." in refused.stderr
