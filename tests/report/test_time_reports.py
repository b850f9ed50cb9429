"""Plots against time, the page and the commands on transient results, and observations in all of them."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import HTMLFormatter

import stress
from channels import creek, series
from outputs import Page, axes, drawn
from spills import HOUR, off_rating, spilt
from stress.report import notebook
from support import document, expects, inflow, lognormal, save

SEEN = pd.DataFrame(
    {
        "station": ["intake", "intake", "bridge"],
        "time": [HOUR, 2 * HOUR, HOUR],
        "constituent": "x",
        "value": [1, 0.1, 3],
    }
).assign(censored=[False, True, False])
# The shared river's own.
pytestmark = expects("Too few cells")


@pytest.fixture(scope="module")
def result():
    return stress.run(spilt())


@expects("Interpolating")
def test_a_breakthrough_curve_shows_the_percentiles_and_observations(result):
    ax = stress.plot.breakthrough(result, station="intake", observations=SEEN, ax=axes())
    median = result["concentration"].sel(station="intake", constituent="x").median("realisation")
    np.testing.assert_allclose(drawn(ax, "median").get_xydata().T, [result["time"] / HOUR, median], 1e-6, 1e-30)
    assert drawn(ax, "observed").get_offsets().tolist() == [[1, 1]]
    assert drawn(ax, "below detection").get_offsets().tolist() == [[2, 0.1]]
    assert ax.texts[0].get_text().startswith("2 observed: bias ")
    for seen, expected in [
        (SEEN.assign(station="weir"), "no station"),
        (SEEN.drop(columns="time"), "lacks the column time"),
        (SEEN.assign(time=pd.Timestamp("2020-01-01")), "must be numbers"),
    ]:
        with pytest.raises(stress.InputError, match=expected):
            stress.plot.breakthrough(result, observations=seen, ax=axes())


@pytest.mark.parametrize("kind", [{}, {"summary": True}], ids=str)
def test_the_arrival_curve_rises_to_the_chance_of_a_breach(result, kind):
    curve = drawn(stress.plot.arrival(stress.run(spilt(), **kind), ax=axes()), "intake").get_xydata().T
    times = result["arrival_time"].sel(station="intake").values
    assert curve[1, -1] == pytest.approx(100 * np.isfinite(times).mean())
    middle = np.nanmedian(times)
    assert np.interp(middle / HOUR, *curve) == pytest.approx(100 * (times <= middle).mean(), abs=1.5)


@expects("No dispersion")
def test_a_hydrograph_shows_flow_or_stage(result):
    flood = stress.run(off_rating(timed=True), deterministic=True)
    for name in ("flow", "stage"):
        line = drawn(stress.plot.hydrograph(flood, name, ax=axes()), "at mean inputs")
        np.testing.assert_array_equal(line.get_ydata(), flood[f"deterministic_{name}"][:, 0])
    with pytest.raises(stress.InputError, match="has no stage"):
        stress.plot.hydrograph(result, "stage", ax=axes())


@expects("ends before the run does")
@expects("Interpolating")
def test_the_page_forecasts_and_summarises_a_long_series(tmp_path):
    record = series(range(0, 3000, 10), [0.01 + 1e-5 * number for number in range(300)])
    result = stress.run(spilt(inflow=[inflow(x=record)], title="<b>"))
    markup = stress.write_report(result, tmp_path / "page.html", observations=SEEN).read_text("utf-8")
    page, times = Page(markup), result["peak_time"].sel(station="intake").quantile([0.5, 0.05, 0.95]).values / 60
    assert page.texts["h2"][:6] == ["Verdicts", "Forecast", "Plots", "Observations", "Causes", "Mass budget"]
    expected = {"300 values from 0.01 to 0.01299", "{:.3g} min ({:.3g} to {:.3g} min)".format(*times)}
    assert expected <= set(page.texts["td"])
    assert "crps" in page.texts["th"]
    assert "0.01237" not in markup
    assert "b" not in page.tags
    assert "comes from tanker" in markup


def test_a_notebook_shows_a_forecast_and_leaves_other_datasets_alone(result, monkeypatch):
    formatter = HTMLFormatter()
    shell = SimpleNamespace(display_formatter=SimpleNamespace(formatters={"text/html": formatter}))
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    notebook.register()
    shown = Page(formatter(result.assign_attrs(title="<script>")))
    assert {"verdict", "arrival", "time of peak"} <= set(shown.texts["th"])
    assert "script" not in shown.tags
    for other in (result[["peak"]], result.sel(station="intake", drop=True), result.drop_attrs()):
        assert "verdict" not in formatter(other)


@expects("When the run ends")
def test_a_result_that_stays_on_disk_has_the_same_forecast(cli, tmp_path, monkeypatch):
    arguments = ["run", save(tmp_path, spilt().to_dict()), "--set", "time.duration=4500"]
    expected = cli(*arguments)
    monkeypatch.setattr("stress.results.storage.opening.SMALL_RESULT", 1000)
    monkeypatch.setattr("stress.results.storage.opening._SLAB", 300)
    assert cli(*arguments) == expected


@expects("When the run ends")
def test_a_run_ends_with_a_forecast_and_a_budget(cli, tmp_path):
    ran = cli(
        "run", save(tmp_path, spilt(standard=[], reach=[creek(tanks=240, dispersion=8.0)]).to_dict()), "--deterministic"
    )
    with stress.open(tmp_path / "model.nc") as stored:
        assert f"{stored['deterministic_peak'].values[1, 0]:.3g} mg/L" in ran.stdout
    assert "Mass budget of x at mean inputs, in kg: spilled 1.4, outflow" in ran.stderr
    assert "Warning" not in ran.stderr
    ran = cli("run", save(tmp_path, spilt().to_dict()), "--format", "json", "--set", "time.duration=4500")
    assert [row["station"] for row in json.loads(ran.stdout)] == ["bridge", "intake"]
    assert "never" in ran.stderr
    assert "standard x is still broken at intake" in ran.stderr
    ran = cli("percentiles", "model.nc", "--variable", "arrival_time", "--station", "intake", "-p", 95)
    assert ran.stdout.splitlines()[-1].split() == ["intake", "x", "95", "never", "never", "never", "s"]


@expects("arrival times are interpolated", "never broken")
@pytest.mark.parametrize(
    ("kind", "refused"),
    [
        ({}, {"profile"}),
        ({"summary": True}, {"profile", "convergence", "sensitivity", "distribution"}),
        (
            {"deterministic": True},
            {"profile", "convergence", "sensitivity", "distribution", "exceedance", "percentiles"},
        ),
    ],
    ids=["ensemble", "summary", "deterministic"],
)
def test_every_command_answers_or_refuses(cli, tmp_path, kind, refused):
    stress.run(spilt(), output=tmp_path / "r.nc", **kind)
    plots = [name for name in stress.plot.__all__ if name not in ("reliability", "seasons")]  # samples, and months
    commands = [["plot", name, "r.nc", "-o", "plot.svg"] for name in plots if not kind or name in refused]
    commands += [[name, "r.nc", "--format", "csv"] for name in ("extent", "convergence", "sensitivity", "apportion")]
    commands += [["percentiles", "r.nc", "--variable", "arrival_time", "--station", "intake"]]
    commands += [["compare-scenarios", "r.nc", "--set", "spill.tanker.mass=1"]] + [["report", "r.nc"]] * bool(kind)
    commands += [["plot", "hydrograph", "r.nc", "--station", "bridge", "--station", "intake"]] * ("summary" in kind)
    for arguments in commands:
        assert cli(*arguments).returncode == (2 if refused.intersection(arguments[:2]) else 0), arguments


@expects("counted as N", "have no bias")
@expects("No unit was found")
def test_observations_from_a_file_reach_the_page_and_the_plot(cli, tmp_path):
    river = document(inflow=[inflow(nitrate=lognormal(2, 0.1))], output={"constituents": ["nitrate"]})
    mean = stress.run(save(tmp_path, river), realisations=40, output=tmp_path / "r.nc")["concentration"].mean().item()
    (tmp_path / "seen.csv").write_text("reach,at,NO3\nmain,100,3\nmain,100,5\n")
    reading = ["--observations", "seen.csv", "--column", "nitrate=NO3"]
    assert cli("report", "r.nc", *reading).returncode == 0
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert f"{mean - 4:.4g}" in page.texts["td"]
    assert any(text.startswith(f"2 observed: bias {mean - 4:+.3g}") for text in page.texts["text"])
    assert "output.profile=true" in cli("plot", "profile", "r.nc", *reading, "-o", "p.svg").stderr
    assert "observed" in Page((tmp_path / "p.svg").read_text("utf-8")).texts["text"]
    assert "does not take it" in cli("plot", "verdicts", "r.nc", *reading).stderr
