"""A season is known only as well as its own samples allow."""

import numpy as np
import pytest
from scipy import stats

import stress
from records import monitored, sited, table
from support import expects


@expects("sampled unevenly")
@pytest.mark.parametrize("every", [7, 30])
def test_a_season_with_ten_samples_has_students_interval(every):
    """Whether the rest of the year was sampled as seldom, or four times as often."""
    frame = table({"a": {"flow": np.ones(728 // every), "x": 1.0}}, every)
    months, generator = frame["date"].dt.month, np.random.default_rng(1)
    is_summer = months.isin([5, 6, 7, 8, 9])
    frame = frame[~is_summer | ~frame["date"].dt.to_period("M").duplicated()].copy()
    is_summer = is_summer[frame.index]
    for part in (is_summer, ~is_summer):
        scores = stats.norm.ppf((generator.permutation(part.sum()) + 0.5) / part.sum())
        frame.loc[part, "x"] = np.exp(0.1 * stats.zscore(scores, ddof=1))
    standard = {"constituent": "x", "max": 1, "statistic": "mean", "months": [5, 6, 7, 8, 9]}
    answer = stress.uncertainty(monitored(frame, sited("a"), standard=[standard]), seed=1, realisations=2000)
    wanted = 2 * stats.t(9).ppf(0.95) * 0.1 / 10**0.5
    assert is_summer.sum() == 10
    assert 0.97 < np.log(answer["value_upper"] / answer["value_lower"]).item() / wanted < 1.2
