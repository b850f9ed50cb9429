"""Inputs that follow the months."""

import numpy as np
import pytest

import stress
from support import expects, faults, inflow, lognormal, model, same_bits

SEASONS = {"summer": [5, 6, 7, 8, 9], "winter": [10, 11, 12, 1, 2, 3, 4]}


def seasonal(value, **keys):
    return {"substance": {"x": {}}, "seasons": SEASONS, "inflow": [inflow(x=value, flow=keys.pop("flow", 1.0))], **keys}


def drawn(river, count=73_000):
    result = stress.run(river, realisations=count, seed=1)
    return result["draw"].sel(input="month").values, result["concentration"].values[0, 0], result


@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
def test_each_month_has_its_days_and_its_own_value(sampling):
    months, values, result = drawn(
        model(**seasonal({"by_month": list(range(10, 130, 10))}, run={"sampling": sampling}))
    )
    assert np.array_equal(values, 10 * months)
    days = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    assert np.bincount(months.astype(int))[1:] / 200 == pytest.approx(days, rel=0.04)
    assert result["deterministic"].item() == pytest.approx(days @ np.arange(10, 130, 10) / 365)


def test_a_season_has_its_distribution_and_keeps_its_correlation():
    value = {
        "by_season": {"summer": lognormal("2000 ug/L", "1000 ug/L"), "winter": {"dist": "normal", "mean": 8, "sd": 1}}
    }
    tie = {"between": ["inflow.river.flow", "inflow.river.x"], "value": -0.7}
    river = model(**seasonal(value, flow=lognormal(3, 1), correlation=[tie]))
    months, values, result = drawn(river)
    is_summer, flows = np.isin(months, SEASONS["summer"]), np.log(result["flow"].values[0])
    for chosen, scale, mean in ((is_summer, np.log, 2), (~is_summer, np.array, 8)):
        assert (values[chosen].mean(), values[chosen].std()) == pytest.approx((mean, 1), rel=0.02)
        assert np.corrcoef(flows[chosen], scale(values[chosen]))[0, 1] == pytest.approx(-0.7, abs=0.01)
    assert same_bits(result, drawn(stress.load(result))[2])
    months, values, _ = drawn(river.with_values({"inflow.river.x.by_season.winter.mean": 20}))
    assert values[~is_summer].mean() == pytest.approx(20, rel=0.01)


@expects("fitted poorly")
def test_a_season_from_a_file_takes_only_its_own_samples(tmp_path):
    days = np.arange("2020-01-01", "2023-01-01", 7, "datetime64[D]")
    is_summer = np.isin(days.astype("datetime64[M]").astype(int) % 12 + 1, SEASONS["summer"])
    samples = np.where(is_summer, 10, 1) * np.random.default_rng(1).lognormal(0, 0.1, len(days))
    (tmp_path / "x.csv").write_text("date,x (mg/L)\n" + "".join(map("{},{}\n".format, days, samples)))
    fitted = {"dist": "lognormal", "file": str(tmp_path / "x.csv"), "column": "x"}
    for value in ({"by_season": dict.fromkeys(SEASONS, fitted)}, {"by_month": [fitted] * 12}):
        months, values, _ = drawn(model(**seasonal(value)))
        assert values[np.isin(months, SEASONS["summer"])].mean() == pytest.approx(samples[is_summer].mean(), rel=0.01)
    assert drawn(model(**seasonal(fitted | {"season": "winter"})))[1].mean() == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("value", "keys", "words"),
    [
        ({"by_month": [1] * 11}, {}, "found 11 entries"),
        ({"by_month": [1] * 11 + [-1]}, {}, "by_month: December: found -1"),
        ({"by_season": {"summer": 1}}, {}, "gives no value for Jan, Feb, Mar, Apr, Oct, Nov, Dec"),
        ({"by_season": {"sumer": 1, "winter": 2}}, {}, 'Did you mean "summer"'),
        ({"by_season": {"a": 1, "b": 2}}, {"seasons": {"a": [*range(1, 13)], "b": [3]}}, "Mar is in both a and b"),
        ({"by_month": [1] * 12, "min": 0}, {}, "stands alone"),
        (1, {"seasons": {"a": [13]}}, "seasons: a: found [13]"),
        (1, {"standard": [{"constituent": "x", "max": 1, "season": "spring"}]}, "standard.x.season"),
        ({"by_month": [1] * 12}, {"time": {"duration": 60, "output_step": 60}}, "belong to a steady model"),
    ],
)
def test_bad_months_are_named(value, keys, words):
    assert words in faults(**seasonal(value, **keys))


@pytest.mark.parametrize("months", [[4, 5, 6, 7, 8, 9], [1, 2]])
def test_a_change_is_after_less_before_though_a_standards_months_differ(months):
    standard = {"constituent": "x", "max": 4, "allowed": 0.1, "months": [6, 7, 8]}
    before = model(**seasonal({"by_month": [1] * 5 + [5] * 3 + [1] * 4}, standard=[standard]))
    with pytest.warns(stress.StressWarning, match="Standard x has other terms"):
        found = stress.compare_scenarios(before, before.with_values({"standard.x.months": months}), seed=1).squeeze()
    assert found["worst_change"].item() == pytest.approx((found["worst_after"] - found["worst_before"]).item())
    assert found["worst_upper"] < 0
