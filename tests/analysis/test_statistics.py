"""Percentiles, failure over the whole river, and convergence."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import stress
from stress.analysis.statistics import percentiles as percentiles_module
from stress.results.storage import opening
from support import STARTER, inflow, model, reach

UNIFORM = {"dist": "uniform", "min": 0, "max": 1}


def series(values):
    return xr.DataArray(values, dims=["trial", "realisation"][-np.ndim(values) :])


def two_rivers():
    """Apart from each other: a is past its limit 30 % of the time, and b 10 %."""
    return model(
        reach=[reach("a", length=1000, tanks=1, to=""), reach("b", length=3000, tanks=1)],
        inflow=[inflow("a", "a", nitrate=UNIFORM), inflow("b", "b", nitrate=UNIFORM)],
        standard=[
            {"name": "a", "constituent": "nitrate", "max": 0.7, "allowed": 0.2, "reaches": ["a"]},
            {"name": "b", "constituent": "nitrate", "max": 0.9, "allowed": 0.2, "reaches": ["b"]},
            {"name": "mean", "constituent": "nitrate", "max": 0.8, "statistic": "mean"},
        ],
    )


def test_percentiles_by_rank_and_by_interpolation():
    values = series(np.arange(100.0, 0, -1))
    assert list(stress.percentiles(values, [7, 90, 90.1], method="rank")["value"]) == [7, 90, 91]
    found = stress.percentiles(values, 50)
    assert (found["value"], found["lower"], found["upper"]) == (50.5, 40, 61)
    assert stress.percentiles(values, 99)["upper"] == np.inf
    assert stress.percentiles(values, 1)["lower"] == -np.inf


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_percentile_intervals_cover(confidence):
    truth = stats.lognorm(1.5)
    found = stress.percentiles(series(truth.rvs((4000, 1000), random_state=1)), [5, 50, 95], confidence=confidence)
    true = truth.ppf([0.05, 0.5, 0.95])
    covered = ((found["lower"] <= true) & (true <= found["upper"])).mean("trial")
    assert ((covered > confidence - 0.012) & (covered < confidence + 0.05)).all()


def test_a_result_larger_than_memory_gives_the_same_statistics(tmp_path, monkeypatch):
    whole = stress.run(STARTER, realisations=3000, output=tmp_path / "r.nc")
    monkeypatch.setattr(opening, "SMALL_RESULT", 0)
    monkeypatch.setattr(opening, "_SLAB", 20_000)
    monkeypatch.setattr(percentiles_module, "_BLOCK_BYTES", 50_000)
    with stress.open(tmp_path / "r.nc") as lazy:
        assert lazy["worst"].chunks
        expected = whole["concentration"].quantile(0.9, "realisation", skipna=False)
        np.testing.assert_allclose(stress.percentiles(lazy, 90)["value"], expected, rtol=1e-6)
        for function in (stress.failure_anywhere, stress.failing_length, stress.sensitivity):
            xr.testing.assert_allclose(function(lazy), function(whole))


def test_a_summary_encloses_the_full_runs_intervals():
    whole, summary = (stress.run(STARTER, realisations=2000, summary=each) for each in (False, True))
    exact, binned = (stress.percentiles(each, [0.1, 10, 95], method="rank") for each in (whole, summary))
    np.testing.assert_allclose(binned["value"], exact["value"], rtol=0.005)
    assert (binned["lower"] <= exact["lower"]).all()
    assert (binned["upper"] >= exact["upper"]).all()
    xr.testing.assert_equal(stress.failure_anywhere(summary), stress.failure_anywhere(whole))
    lengths = [stress.failing_length(each, standard="ammonia")[["failing", "mean"]] for each in (whole, summary)]
    xr.testing.assert_allclose(*lengths)
    with pytest.raises(stress.InputError, match="holds only"):
        stress.percentiles(summary, 97)
    for part in (summary.sel(reach=["upper", "town"]), summary.sel(standard=["oxygen"])):
        with pytest.raises(stress.InputError, match="whole river"):
            stress.failure_anywhere(part)


def test_failure_anywhere_and_its_length_cover_the_truth():
    result = stress.run(two_rivers(), realisations=100 * 500, seed=5)[["worst", "applies"]]
    lengths = stress.failing_length(result)
    assert [lengths[name] for name in ("assessed", "failing", "undecided", "passing")] == [4000, 1000, 0, 3000]
    assert stress.failure_anywhere(result, standard="b")["probability"] == pytest.approx(0.1, abs=0.003)
    covered = np.zeros(2)
    for start in range(0, 100 * 500, 500):
        part = result.isel(realisation=slice(start, start + 500))
        chance, length = stress.failure_anywhere(part, confidence=0.8), stress.failing_length(part, confidence=0.8)
        covered += [chance["lower"] <= 1 - 0.7 * 0.9 <= chance["upper"], length.mean_lower <= 600 <= length.mean_upper]
    assert covered / 100 == pytest.approx([0.8, 0.8], abs=0.07)


def test_convergence_ends_at_the_verdict():
    result = stress.run(two_rivers(), realisations=1000, seed=1)
    found, judged = stress.convergence(result), stress.exceedance(result).sel(reach="a")
    assert (found.attrs["standard"], found.attrs["reach"]) == ("a", "a")
    assert found["upper"][-1] == judged["upper"].sel(standard="a")
    assert found["estimate"].sel(realisations=100) == (result["worst"][0, 0, :100] > 0.7).mean()
    by_mean = stress.convergence(result, reach="a", standard="mean")
    assert by_mean["estimate"][-1] == pytest.approx(judged["mean"].sel(standard="mean").item())
    median = stress.convergence(result, reach="b", constituent="nitrate")
    assert median["lower"][-1] < 0.5 < median["upper"][-1]


def test_what_cannot_be_answered_is_refused():
    result, stream = stress.run(two_rivers(), realisations=50, seed=1), stress.run(two_rivers(), deterministic=True)
    assert stress.failure_anywhere(stream)["upper"] == stress.failing_length(stream)["failing"] == 0
    for ask, expected in [
        (lambda: stress.percentiles(stream), "mean inputs"),
        (lambda: stress.percentiles(result, 100), "between 0 and 100"),
        (lambda: stress.percentiles(result, method="ranked"), 'Did you mean "rank"'),
        (lambda: stress.percentiles(result["worst"].where(result["worst"] > 0.5)), "missing"),
        (lambda: stress.failure_anywhere(result, standard="mean"), "percentile standard"),
        (lambda: stress.convergence(result, reach="b", standard="a"), "does not apply"),
        (lambda: stress.failing_length(result.sel(reach="a", drop=True)), "needs the dimension reach"),
    ]:
        with pytest.raises(stress.InputError, match=expected):
            ask()
