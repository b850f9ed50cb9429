"""Realisations whose flow fails are counted by every analysis and plot, and never averaged in."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import stress
from spills import off_rating
from support import expects

# The shared river's own.
pytestmark = expects("No dispersion", "When the run ends", "realisations failed")


@pytest.fixture(scope="module", params=[False, True], ids=["backwater", "transient"])
def result(request):
    return stress.run(off_rating(request.param))


def solved(result):
    return result.isel(realisation=(result["failure"] == 0).values)


def counted(result, analysis, *arguments, **options):
    unsolved = int((result["failure"] > 0).sum())
    assert unsolved > 10
    with pytest.warns(stress.StressWarning, match=f"{unsolved} of 160 realisations failed and have no values"):
        answer = analysis(*arguments, **options)
    assert answer.attrs["unsolved"] == unsolved
    return answer


def test_a_percentile_is_of_the_rest_and_its_interval_allows_for_any_value(result):
    found = counted(result, stress.percentiles, result, (10, 50, 90), variable="worst")
    np.testing.assert_allclose(found["value"], stress.percentiles(solved(result)["worst"], (10, 50, 90))["value"])
    assert found["lower"][0, 0, 1] == stress.percentiles(result["worst"].fillna(-1), 50)["lower"]
    assert found["upper"][0, 0, 1] == stress.percentiles(result["worst"].fillna(99), 50)["upper"]
    assert (found["lower"][0, 0, 0], found["upper"][0, 0, 2]) == (-np.inf, np.inf)
    kept = counted(result, stress.percentiles, stress.run(result, summary=True), (10, 50, 90), variable="worst")
    np.testing.assert_allclose(kept["value"], found["value"], rtol=0.02)
    assert ((kept["lower"] <= found["lower"]) & (kept["upper"] >= found["upper"])).all()


def test_chances_agree_with_the_verdict(result):
    names = ["probability", "lower", "upper"]
    expected = counted(result, stress.exceedance, result)[names].to_dataarray().values.ravel()
    for each in (result, stress.run(result, summary=True)):
        np.testing.assert_allclose(counted(result, stress.failure_anywhere, each)[names].to_dataarray(), expected)
    np.testing.assert_allclose(counted(result, stress.convergence, result).to_dataarray()[:, -1], expected)
    if "reach" in result.dims:
        length = counted(result, stress.failing_length, result)
        assert length["mean"] == pytest.approx(2000 * expected[0])
        assert length["mean_upper"] - length["mean_lower"] > 2000 * length.attrs["unsolved"] / 160


def test_causes_and_decisions_come_from_the_rest(result):
    mean = solved(result)["worst"].mean().item()
    assert counted(result, stress.sensitivity, result)["input"][0] == "inflow.river.nitrate"
    assert counted(result, stress.apportion, result)["total"].item() == pytest.approx(mean, rel=1e-5)
    answer = counted(result, stress.permit, result, "river", "nitrate")
    assert 0.29 < stress.exceedance(stress.run(answer))["probability"] <= 0.3
    change = counted(result, stress.compare_scenarios, result, answer)
    assert change["worst_change"].item() == pytest.approx(mean * (answer["factor"].item() - 1), rel=1e-4)
    assert change["worst_lower"].isnull().all()
    assert change["probability_upper"] - change["probability_lower"] > 2 * change.attrs["unsolved"] / 160
    with pytest.raises(stress.InputError, match=r"in \d+ of 64 samples a run failed"):
        stress.sobol_indices(result, samples=64)


def test_every_plot_says_how_many_failed(result):
    others = {"arrival", "breakthrough", "hydrograph"} if "reach" in result.dims else {"profile"}
    for kind in set(stress.plot.__all__) - others - {"reliability", "seasons"}:  # they need samples, and months
        drawn = stress.apportion(result) if kind == "apportionment" else result
        ax = getattr(stress.plot, kind)(drawn, ax=Figure().add_subplot())
        assert any(f"{(result['failure'] > 0).sum().item()} of 160" in text.get_text() for text in ax.texts), kind


def test_a_result_with_nothing_solved_still_has_a_page(result, tmp_path):
    lost = stress.run(result, only=int(result["failure"].values.argmax()))
    page = stress.write_report(lost, tmp_path / "page.html").read_text("utf-8")
    assert "1 of 1 realisations failed" in page
    assert "The river meets" not in page
