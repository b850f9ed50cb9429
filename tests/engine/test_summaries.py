"""Runs that keep only summaries, or go on to a precision, and results larger than memory."""

import numpy as np
import pytest
import xarray as xr

import stress
from spills import off_rating
from stress.results.storage import opening
from support import HAN, STARTER, expects, lognormal

ANOXIC = {"inflow.works.bod": lognormal(300, 600), "output.profile": True, "standard.oxygen.reaches": ["lower"]}


@expects("turns anoxic")
@pytest.mark.parametrize(("path", "changes", "count"), [(HAN, {}, 9999), (STARTER, ANOXIC, 5000), (STARTER, {}, 2)])
def test_summaries_agree_with_the_full_run(path, changes, count):
    river = stress.load(path).with_values(changes)
    full, summary = (stress.run(river, realisations=count, summary=each) for each in (False, True))
    assert "realisation" not in summary.dims
    assert summary.attrs["warnings"] == full.attrs["warnings"]
    xr.testing.assert_allclose(stress.exceedance(summary), stress.exceedance(full), rtol=1e-9)
    for name in {"concentration", "worst", "flow", "travel_time", "profile"} & set(full):
        values = np.sort(full[name].values.astype(float))
        np.testing.assert_allclose(summary[f"{name}_mean"], values.mean(-1), rtol=1e-10)
        np.testing.assert_allclose(summary[f"{name}_sd"], values.std(-1, ddof=1), rtol=1e-8)
        assert (summary[f"{name}_min"] == values[..., 0]).all()
        assert (summary[f"{name}_max"] == values[..., -1]).all()
        exact = values[..., np.ceil((summary["quantile"].values * count).round(6)).astype(int) - 1]
        assert (abs(summary[f"{name}_quantile"] - exact) <= summary[f"{name}_quantile_error"] * (1 + 1e-9)).all()
        assert (summary[f"{name}_quantile_error"] <= 0.02 * exact).all()


def test_a_run_goes_on_until_its_intervals_are_narrow(tmp_path):
    summary = stress.run(STARTER, precision=0.004, summary=True)
    judged = stress.exceedance(summary)
    widest = float((judged["upper"] - judged["lower"]).sel(standard=["oxygen", "ammonia"]).max()) / 2
    assert 0.003 < widest <= 0.004
    full = stress.run(STARTER, precision=0.004, output=tmp_path / "river.nc", workers=3, chunk_size=100)
    assert full.equals(stress.run(STARTER, realisations=summary.attrs["realisations"]))


def test_a_cap_that_stops_a_run_short_is_reported():
    with pytest.warns(stress.StressWarning, match="cap of 3,000"):
        assert stress.run(STARTER, precision=1e-4, realisations=3000).sizes["realisation"] == 3000


def test_precision_needs_random_sampling():
    with pytest.raises(stress.InputError, match="fixes the size"):
        stress.run(stress.load(STARTER).with_values({"run.sampling": "lhs"}), precision=0.01)


def test_a_run_too_large_for_memory_is_refused():
    with pytest.raises(stress.InputError, match="summary=True"):
        stress.run(HAN, realisations=10**9)


def test_a_large_result_stays_on_disk_and_is_judged_in_slabs(tmp_path, monkeypatch):
    expected = stress.run(HAN, realisations=3000)
    monkeypatch.setattr(opening, "SMALL_RESULT", 1000)
    monkeypatch.setattr(opening, "_SLAB", 200_000)
    with stress.run(HAN, realisations=3000, output=tmp_path / "han.nc") as stored:
        xr.testing.assert_allclose(stress.exceedance(stored), stress.exceedance(expected), rtol=1e-12)
        assert stored["worst"].chunks
        assert stored["concentration"].equals(expected["concentration"])


def test_a_cap_that_is_enough_is_not_reported():
    assert not stress.run(STARTER, precision=0.2, realisations=1000, summary=True).attrs["warnings"]


@expects("realisations failed")
@pytest.mark.parametrize("options", [{"summary": True}, {}, {"output": "river.nc"}], ids=str)
@pytest.mark.parametrize(
    ("standard", "precision", "reason"),
    [
        ({"allowed": 0.3}, 0.005, "could not be solved, which keeps each interval at least"),
        ({"statistic": "mean"}, 0.5, "a mean standard has no interval"),
    ],
)
def test_a_precision_that_unsolved_realisations_rule_out_ends_the_run(
    tmp_path, monkeypatch, options, standard, precision, reason
):
    monkeypatch.chdir(tmp_path)
    river = off_rating(False).with_values({"standard": [{"constituent": "nitrate", "max": 2, **standard}]})
    with pytest.warns(stress.StressWarning, match=reason):
        assert stress.run(river, precision=precision, **options).attrs["realisations"] <= 2048


def test_a_precision_past_the_limit_of_size_ends_the_run():
    with pytest.warns(stress.StressWarning, match="would take over .* the limit is 2,000,000,000"):
        assert stress.run(STARTER, precision=1e-6, summary=True).attrs["realisations"] <= 2048
    with pytest.warns(stress.StressWarning, match="would take over .* the limit is [0-9]{3},[0-9]{3},[0-9]{3}[.]"):
        stress.run(stress.load(STARTER).with_values({"reach.lower.tanks": 2_000_000}), precision=1e-6, summary=True)
