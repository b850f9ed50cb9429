"""A fitted mean and a fitted rate err together, and `uncertainty` keeps that."""

import pytest

import stress
from routine_samples import DECAY, WORKS, recorded_model, sampled, weather
from support import expects, faults, inflow, lognormal, model, reach, same_bits

TIE = {"between": [f"{WORKS}.mean", DECAY], "value": 0.9}


def river(*ties, x=None):
    decay = lognormal(1, 0.1) | {"uncertain": True}
    return {
        "substance": {"x": {"decay": decay}},
        "reach": [reach(tanks=1)],
        "inflow": [inflow("works", flow=10, x=x or lognormal(100, 5) | {"standard_error": 5})],
        "standard": [{"constituent": "x", "max": 60, "statistic": "mean"}],
        "correlation": list(ties),
        "station": [{"name": "end", "reach": "main"}],
        "run": {"seed": 1},
    }


def width(model):
    answer = stress.uncertainty(model, realisations=500, rivers=1000, place="station")
    return ((answer["value_upper"] - answer["value_lower"]) / answer["value"]).item()


@expects("Too few tanks")
def test_the_errors_of_a_mean_and_a_rate_cancel_as_far_as_they_are_correlated():
    tied, apart = model(**river(TIE)), model(**river())
    result = stress.run(tied, realisations=100)
    assert same_bits(result[["concentration"]], stress.run(apart, realisations=100)[["concentration"]])
    # In one tank, the share that decays is also the elasticity to the rate.
    of_rate = 0.1 * (1 - result["deterministic"].item() / 100)
    for each, tie in ((tied, 0.9), (apart, 0)):
        assert width(each) == pytest.approx(3.29 * (0.05**2 + of_rate**2 - 0.1 * tie * of_rate) ** 0.5, rel=0.1)


@expects("replaced by those of the fit")
def test_calibrate_writes_that_correlation_once():
    days = weather(1, 40, works_cv=0)
    observed = sampled(days)
    found = stress.calibrate(recorded_model(days), observed, [WORKS, DECAY])
    for each in (found, stress.calibrate(found.model, observed, [WORKS, DECAY])):
        tie = each.correlation.iloc[0, 1]
        assert tie > 0.2 and each.model.to_dict()["correlation"] == [TIE | {"value": pytest.approx(tie, abs=1e-3)}]


@expects("Too few tanks")
def test_it_lasts_as_long_as_the_standard_error():
    tied = model(**river(TIE))
    assert tied.with_values({f"{WORKS}.mean": 50}).to_dict()["correlation"] == [TIE]
    assert not any("correlation" in tied.with_values({WORKS: each}).to_dict() for each in (50, lognormal(50, 5)))
    assert "has no standard_error" in faults(**river(TIE, x=lognormal(100, 5)))
    assert "varies, and a mean" in faults(**river(TIE | {"between": [f"{WORKS}.mean", WORKS]}))
