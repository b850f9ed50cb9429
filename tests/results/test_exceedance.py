"""Probabilities, intervals and verdicts."""

import numpy as np
import pytest
from scipy import stats

import stress
from support import STARTER, inflow, model


def judged(count=1000, value=None, **standard):
    river = model(
        run={"sampling": "lhs"},
        inflow=[inflow(nitrate=value or {"dist": "uniform", "min": 0, "max": 1})],
        standard=[{"constituent": "nitrate", **standard}],
    )
    return stress.exceedance(stress.run(river, realisations=count, seed=1)).squeeze()


@pytest.mark.parametrize(
    ("limit", "verdict"), [(2, "pass"), (0.95, "pass"), (0.9, "undecided"), (0.85, "fail"), (0, "fail")]
)
def test_the_interval_is_the_exact_binomial_one(limit, verdict):
    found = judged(max=limit, allowed=0.1)
    exact = stats.binomtest(round(1000 * max(1 - limit, 0)), 1000)
    assert [float(found[name]) for name in ("probability", "lower", "upper")] == pytest.approx(
        [exact.statistic, *exact.proportion_ci()]
    )
    assert found["verdict"] == verdict


@pytest.mark.parametrize(
    ("side", "limit", "verdict"),
    [
        ("max", 0.55, "pass"),
        ("max", 0.51, "undecided"),
        ("max", 0.45, "fail"),
        ("min", 0.45, "pass"),
        ("min", 0.55, "fail"),
    ],
)
def test_a_mean_standard(side, limit, verdict):
    found = judged(statistic="mean", **{side: limit})
    assert float(found["mean_upper"]) == pytest.approx(0.5 + 1.962 / (12 * 1000) ** 0.5, abs=1e-4)
    assert found["verdict"] == verdict


def test_one_realisation_cannot_decide_a_mean():
    assert judged(1, max=5, statistic="mean")["verdict"] == "undecided"


@pytest.mark.parametrize("side", ["min", "max"])
def test_a_value_equal_to_its_limit_meets_it(side):
    assert judged(value=0.1, allowed=0.1, **{side: 0.1})["probability"] == 0
    assert judged(value=0.1, statistic="mean", **{side: 0.1})["verdict"] == "pass"


def test_a_standard_applies_only_to_its_reaches():
    river = stress.load(STARTER).with_values({"standard.ammonia.reaches": ["town"]})
    found = stress.exceedance(stress.run(river)).sel(standard="ammonia")
    assert found["verdict"].values.tolist() == ["", "fail", ""]
    assert np.isnan(found["probability"]).values.tolist() == [True, False, True]


def test_a_deterministic_run_passes_or_fails():
    assert set(stress.exceedance(stress.run(STARTER, deterministic=True))["verdict"].values.flat) == {"pass"}


def test_part_of_a_result_may_be_judged():
    result = stress.run(STARTER, realisations=500)
    part = stress.exceedance(result.sel(reach="town", standard="ammonia").isel(realisation=slice(100)))
    assert part["probability"] == (result["worst"].sel(reach="town", standard="ammonia")[:100] > 0.6).mean()
    with pytest.raises(stress.InputError, match="missing values"):
        stress.exceedance(result.assign(worst=result["worst"].where(result["flow"] > 2)))
