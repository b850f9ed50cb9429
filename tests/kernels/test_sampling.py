"""Draws have the distributions and correlations that were asked for."""

import numpy as np
import pytest
from scipy import stats

import stress
from support import expects, faults, inflow, lognormal, model, reach, read_case, rqp_model


def river(inputs, correlations=(), sampling="random"):
    return {
        "run": {"sampling": sampling},
        "reach": [reach(tanks=1)],
        "substance": {name: {} for name in inputs},
        "inflow": [inflow(**inputs)],
        "correlation": [
            {"between": [f"inflow.river.{a}", f"inflow.river.{b}"], "value": value} for a, b, value in correlations
        ],
    }


def draws(inputs, correlations=(), sampling="random", count=100_000, seed=3):
    return stress.run(model(**river(inputs, correlations, sampling)), realisations=count, seed=seed)[
        "draw"
    ].values.astype(float)


def scipy_lognormal(mean, sd, shift=0):
    ratio = 1 + (sd / (mean - shift)) ** 2
    return stats.lognorm(np.sqrt(np.log(ratio)), shift, (mean - shift) / np.sqrt(ratio))


NORMAL = {"dist": "normal", "mean": 100, "sd": 1}
UNIFORM = {"dist": "uniform", "min": 0, "max": 1}
DISTRIBUTIONS = [
    (NORMAL, stats.norm(100, 1), 0, np.inf),
    ({"dist": "normal", "mean": 1, "sd": 2}, stats.norm(1, 2), 0, np.inf),
    ({"dist": "normal", "mean": 1, "sd": 1, "min": 5, "max": 6}, stats.norm(1, 1), 5, 6),
    (lognormal(5, 8), scipy_lognormal(5, 8), 0, np.inf),
    (lognormal(5, 2) | {"shift": 2}, scipy_lognormal(5, 2, 2), 0, np.inf),
    (lognormal(5, 3) | {"shift": -4}, scipy_lognormal(5, 3, -4), 0, np.inf),
    (lognormal(5, 4) | {"min": 2, "max": 9}, scipy_lognormal(5, 4), 2, 9),
    ({"dist": "lognormal", "mean": 5, "p5": scipy_lognormal(5, 4).ppf(0.05)}, scipy_lognormal(5, 4), 0, np.inf),
    ({"dist": "lognormal", "mean": 5, "p95": scipy_lognormal(5, 4).ppf(0.95)}, scipy_lognormal(5, 4), 0, np.inf),
    ({"dist": "uniform", "min": 2, "max": 7}, stats.uniform(2, 5), 2, 7),
    ({"dist": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4), 1, 5),
    ({"dist": "triangular", "min": -1, "mode": 3, "max": 3}, stats.triang(1, -1, 4), 0, 3),
    ({"dist": "triangular", "min": -2, "mode": -1, "max": 6}, stats.triang(0.125, -2, 8), 0, 6),
]


@expects("truncated at")
@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize(("stated", "exact", "low", "high"), DISTRIBUTIONS)
def test_draws_follow_their_distribution(stated, exact, low, high, correlated):
    keys = river({"a": NORMAL, "b": stated}, [("a", "b", 0.7)] * correlated)
    result = stress.run(model(**keys), realisations=50_000, seed=5)
    probabilities = (exact.cdf(result["draw"][1].values.astype(float)) - exact.cdf(low)) / (
        exact.cdf(high) - exact.cdf(low)
    )
    assert stats.kstest(probabilities, "uniform").pvalue > 0.001
    mean = exact.expect(lb=max(low, exact.support()[0]), ub=high, conditional=True)
    assert float(result["deterministic"][0, 1]) == pytest.approx(mean, rel=1e-6)


def test_the_far_tails_are_there():
    count = 4_000_000
    scores = draws({"a": NORMAL}, count=count)[0] - 100
    for distance in (3, 4, 4.5):
        for found in ((scores > distance).sum(), (scores < -distance).sum()):
            assert stats.binomtest(found, count, stats.norm.sf(distance)).pvalue > 0.001


def test_empirical_values_are_resampled_as_they_are():
    values = draws({"a": {"dist": "empirical", "values": [9, 1, 2, 2, 50], "max": 10}}, sampling="lhs", count=400)
    assert [each.tolist() for each in np.unique(values, return_counts=True)] == [[1, 2, 9], [100, 200, 100]]


@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
def test_inputs_and_seeds_are_independent(sampling):
    inputs = dict.fromkeys("abcdef", UNIFORM)
    values = np.vstack([draws(inputs, sampling=sampling), draws(inputs, seed=4)])
    assert np.abs(np.corrcoef(values) - np.eye(12)).max() < 4 / 100_000**0.5
    for other in values[1:]:
        assert stats.chisquare(np.histogram2d(values[0], other, 20)[0].ravel()).pvalue > 1e-4


@pytest.mark.parametrize(("sampling", "count"), [("lhs", 1), ("lhs", 7), ("lhs", 1000), ("sobol", 1), ("sobol", 512)])
def test_each_stratum_holds_one_point(sampling, count):
    for values in draws(dict.fromkeys("abcde", UNIFORM), sampling=sampling, count=count):
        assert np.sort((values * count).astype(int)).tolist() == list(range(count))


def test_sobol_points_fill_the_space_as_evenly_as_scipys():
    ours = draws(dict.fromkeys("abcde", UNIFORM), sampling="sobol", count=1024)
    assert (np.histogram2d(ours[0], ours[1], 32, [(0, 1)] * 2)[0] == 1).all()
    assert stats.qmc.discrepancy(ours.T) < 1.3 * stats.qmc.discrepancy(stats.qmc.Sobol(5, seed=1).random(1024))


def correlation(names, correlations):
    return np.corrcoef(draws(dict.fromkeys(names, NORMAL), correlations, count=200_000))


def test_a_chain_multiplies_its_correlations():
    found = correlation("abcd", [("a", "b", 0.8), ("c", "b", -0.5), ("c", "d", 1)])
    np.testing.assert_allclose(found[0], [1, 0.8, -0.4, -0.4], atol=0.008)


def test_a_ring_is_completed_by_conditional_independence():
    stated = [("a", "b", 0.7), ("b", "c", 0.5), ("c", "d", 0.6), ("d", "a", 0.2), ("a", "e", 0.3), ("b", "e", -0.1)]
    found = correlation("abcde", stated)
    for first, second, value in stated:
        assert found["abcde".index(first), "abcde".index(second)] == pytest.approx(value, abs=0.008)
    np.testing.assert_allclose(np.linalg.inv(found)[[0, 1, 2, 3], [2, 3, 4, 4]], 0, atol=0.02)


def test_fifty_works_may_each_follow_one_river():
    names = [f"works{number}" for number in range(50)]
    found = correlation(["z", *names], [("z", name, 0.6) for name in names])
    np.testing.assert_allclose(found[0, 1:], 0.6, atol=0.008)
    np.testing.assert_allclose(found[1, 2:], 0.36, atol=0.008)


@pytest.mark.parametrize(
    "stated",
    [
        [("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)],
        [("a", "b", 1), ("b", "c", 0.5), ("a", "c", 0.4)],
        [("a", "b", 0.9), ("b", "c", 0.9), ("c", "d", 0.9), ("d", "a", -0.9)],
    ],
)
def test_contradictory_correlations_are_named(stated):
    message = faults(**river(dict.fromkeys("abcd", NORMAL), stated))
    assert "contradict" in message
    assert all(f"inflow.river.{name}" in message for name in "abc")


def test_adding_an_inflow_leaves_other_draws_as_they_were():
    def run(works):
        inflows = [*(inflow(name, flow=lognormal(0.4, 0.1)) for name in works), inflow(flow=lognormal(5, 3))]
        tied = [{"between": [f"inflow.{name}.flow", "inflow.river.flow"], "value": 0.6} for name in works]
        return stress.run(model(inflow=inflows, correlation=tied, residence_time={"cv": 0.2}), seed=1)

    before, after = run(["old"]), run(["added", "old"])
    assert before["draw"].equals(after["draw"].sel(input=before["input"]))
    assert before["travel_time"].equals(after["travel_time"])


@pytest.mark.parametrize(
    "case", [row for row in read_case("rqp.csv") if row["mode"] == "forward"], ids=lambda row: row["case"]
)
def test_mixing_matches_the_environment_agencys_rqp(case):
    mixed = stress.run(rqp_model(case), realisations=400_000, seed=1)["concentration"].values
    assert mixed.mean() == pytest.approx(float(case["rqp_ds_mean"]), rel=0.03)
    assert np.quantile(mixed, 0.95) == pytest.approx(float(case["rqp_ds_p95"]), rel=0.03)
