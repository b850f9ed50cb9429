"""Random residence time, against quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

import stress
from support import expects, inflow, model, reach

COUNT = 200_000
pytestmark = expects("Leave tanks out")


def expectation(function, distribution, cv):
    def factor(score):
        if distribution == "normal":
            return 1 + np.clip(cv * score, -1, 1)
        return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=(1 + cv**2) ** -0.5).ppf(stats.norm.cdf(score))

    scores = np.linspace(-8, 8, 16001)
    return integrate.trapezoid(function(factor(scores)) * stats.norm.pdf(scores), scores)


def run(general, count=COUNT, reaches=("main", "next"), **keys):
    river = model(
        residence_time=general,
        substance={"dye": {"decay": 1.2}},
        reach=[reach(name, tanks=3, **keys) for name in reaches],
        inflow=[inflow(dye=1)],
    )
    return stress.run(river, realisations=count, seed=7)


@expects("residence times were clipped")
@pytest.mark.parametrize(("per", "tanks_a_draw"), [("tank", 1), ("reach", 3), ("river", 6)])
@pytest.mark.parametrize(("distribution", "cv"), [("normal", 0.2), ("normal", 0.8), ("lognormal", 0.8)])
def test_mean_and_variance_of_a_decaying_substance(per, tanks_a_draw, distribution, cv):
    def moment(order):
        one_draw = expectation(lambda factor: (1 + 0.4 * factor) ** (-order * tanks_a_draw), distribution, cv)
        return one_draw ** (6 // tanks_a_draw)

    found = run({"distribution": distribution, "cv": cv, "per": per})["concentration"][-1, 0].values.astype(float)
    assert found.mean() == pytest.approx(moment(1), abs=4 * found.std() / COUNT**0.5)
    assert found.var() == pytest.approx(
        moment(2) - moment(1) ** 2, abs=4 * ((found - found.mean()) ** 2).std() / COUNT**0.5
    )


def test_an_sd_is_that_of_one_tank():
    by_sd, by_cv = run({"sd": "96 min"}, 100), run({"cv": 0.2}, 100)
    np.testing.assert_allclose(by_sd["travel_time"], by_cv["travel_time"], rtol=1e-6)


@expects("Not used, since")
def test_a_reach_overrides_only_the_keys_it_gives():
    result = run({"sd": 1, "per": "river"}, 10_000, residence_time={"cv": 0.1})
    assert (result["residence_factor"][0] == result["residence_factor"][1]).all()
    assert float(result["residence_factor"].std()) == pytest.approx(0.1, rel=0.03)


def test_tanks_and_realisations_are_independent():
    factors = run({"cv": 0.1}, reaches=["main", *"abcdefg"])["residence_factor"].values
    series = np.vstack([factors, np.roll(factors[0], 1), np.roll(factors[0], 32)])
    assert np.abs(np.corrcoef(series) - np.eye(len(series))).max() < 4.5 / COUNT**0.5
    assert stats.kstest(factors[0], stats.norm(1, 0.1 / 3**0.5).cdf).pvalue > 0.001


def test_clipped_draws_are_counted_and_warned_of():
    with pytest.warns(stress.StressWarning, match="clipped.*lognormal"):
        result = run({"cv": 0.5})
    assert float(result["clipped_draws"].mean()) / 6 == pytest.approx(2 * stats.norm.cdf(-2), rel=0.02)
    assert "clipped" not in run({"cv": 0.3}).attrs["warnings"]


def test_stream_keeps_the_mean_time():
    result = run({"distribution": "lognormal", "cv": 2, "per": "river"}, 1)
    assert float(result["deterministic"][-1, 0]) == pytest.approx(1.4**-6, rel=1e-12)
