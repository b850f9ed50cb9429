"""Records whose series were sampled at different rates, against the daily values that they were taken from."""

import numpy as np
import pandas as pd
import pytest

from records import monitored, scores, sited
from stress.model.model import contents
from stress.model.record.agreement import months_at_odds
from stress.model.record.yearly_pattern import pattern_of
from support import lognormal

DAYS = pd.date_range("2014-01-01", periods=2922)
DAY = np.arange(len(DAYS))
DAILY, WEEKLY, MONTHLY = DAY >= 0, DAY % 7 == 0, DAYS.day == 15
SUMMER = [6, 7, 8, 9]
IS_SUMMER = DAYS.month.isin(SUMMER)
Z = scores(np.random.default_rng(1), 3, len(DAYS), 0.5)
RIVER = 4 * np.exp(0.7 * Z[0])
WORKS = sited("a", x=0), sited("b", flow=0.2)


def rows(site, is_sampled, **columns):
    return pd.DataFrame({"site": site, "date": DAYS, **columns})[is_sampled]


def table_of(*frames, inflows=WORKS, **keys):
    """Each input by row, with the months, and the warnings."""
    made = contents(monitored(pd.concat(frames), *inflows, **keys))
    return {path: np.array(each.samples) for path, each in made.river.random_inputs.items()}, " ".join(made.warnings)


@pytest.mark.parametrize(
    ("spell", "every", "factor"),
    [(DAY // 365 == 3, 2, 0.4), (DAY // 120 == 10, 1, 4), (DAY < 1461, 1, 0.4), (DAY < 1826, 7, 0.4)],
    ids=["a year", "a trial", "daily at first", "weekly at first"],
)
def test_a_spell_of_close_sampling_counts_for_its_time_beside_a_daily_gauge(spell, every, factor):
    truth = np.exp(0.2 * Z[1]) * np.where(spell, factor, 1)
    works = rows("b", np.where(spell, DAY % every == 0, MONTHLY), x=truth)
    drawn, said = table_of(rows("a", DAILY, flow=RIVER), works)
    assert drawn["inflow.b.x"].mean() == pytest.approx(truth.mean(), rel=0.05)
    assert 'sampled unevenly (x at "b")' in said and "more than chance" not in said


@pytest.mark.parametrize(("gauged", "years"), [(DAILY, 8), (WEEKLY, 8), (MONTHLY, 8), (DAILY, 2)])
def test_a_step_that_no_season_names_is_kept(gauged, years):
    truth = np.exp(0.3 * Z[1]) * np.where(IS_SUMMER, 1, 7)
    is_sampled = MONTHLY & (365 * years > DAY)
    drawn, said = table_of(rows("a", gauged, flow=RIVER), rows("b", is_sampled, x=truth))
    summer = drawn["inflow.b.x"][np.isin(drawn["month"], SUMMER)]
    assert np.quantile(summer, 0.9) == pytest.approx(np.quantile(truth[IS_SUMMER], 0.9), rel=0.4 / years**0.5)
    assert "more than chance" not in said


def test_a_named_season_needs_less_evidence_and_a_wave_is_not_taken_for_a_step():
    days, weights, generator = DAYS.values[MONTHLY], np.ones(96), np.random.default_rng(2)
    noises, wave = generator.standard_normal((40, 96)), np.cos(2 * np.pi * DAY[MONTHLY] / 365.25)
    steps = [pattern_of(days, each + IS_SUMMER[MONTHLY], weights, [tuple(SUMMER)]).steps for each in noises]
    assert np.mean([tuple(SUMMER) in each for each in steps]) > 0.8
    assert np.mean([bool(pattern_of(days, each + 2 * wave, weights).steps) for each in noises]) < 0.2


def test_a_season_keeps_its_own_scatter():
    truth = np.exp(np.where(IS_SUMMER, 0.15, 1) * Z[1])
    drawn, _ = table_of(rows("a", DAILY, flow=RIVER), rows("b", DAY % 14 == 0, x=truth))
    assert np.log(drawn["inflow.b.x"][np.isin(drawn["month"], SUMMER)]).std() == pytest.approx(0.15, rel=0.25)


@pytest.mark.parametrize(("gauged", "metered"), [(WEEKLY, WEEKLY), (DAILY, WEEKLY), (MONTHLY, DAILY)])
def test_what_a_large_intake_leaves_is_kept(gauged, metered):
    taken = RIVER.clip(max=6)
    intake = [{"name": "i", "reach": "main", "at": 500, "flow": {"site": "i"}}]
    frames = rows("a", gauged, flow=RIVER + 0.6), rows("i", metered, flow=taken), rows("b", MONTHLY, x=1.0 + DAY % 3)
    drawn, _ = table_of(*frames, withdrawal=intake)
    left = drawn["inflow.a.flow"] - drawn["withdrawal.i.flow"]
    assert np.quantile(left, [0.05, 0.5]) == pytest.approx(0.6, rel=0.1) and left.min() > 0
    assert drawn["withdrawal.i.flow"].mean() == pytest.approx(taken.mean(), rel=0.08)


def test_a_large_intake_that_was_never_measured_with_the_river_warns():
    intake = [{"name": "i", "reach": "main", "at": 500, "flow": {"site": "i"}}]
    frames = rows("a", WEEKLY, flow=RIVER + 0.6), rows("i", DAY % 7 == 2, flow=RIVER)
    assert 'Withdrawal "i" takes much' in table_of(*frames, inflows=WORKS[:1], withdrawal=intake)[1]


def test_a_balance_allows_for_a_typed_flow_that_follows_the_river():
    works = 3 * np.exp(0.4 * Z[0] - 0.08)
    typed = {"name": "works", "reach": "main", "flow": lognormal(3, works.std())}
    drawn, _ = table_of(
        rows("a", WEEKLY, flow=RIVER),
        rows("g", WEEKLY, flow=RIVER + works + 2),
        inflows=(WORKS[0], typed, {"name": "rest", "reach": "main", "flow": "balance"}),
        station=[{"name": "g", "reach": "main", "site": "g"}],
        correlation=[{"between": ["inflow.works.flow", "inflow.a.flow"], "value": 0.99}],
    )
    assert np.quantile(drawn["inflow.rest.flow"], [0.1, 0.9]) == pytest.approx(2, rel=0.15)


def test_draws_that_belie_their_samples_are_found_and_chance_is_not():
    months, weights, truth = DAYS.month.values, MONTHLY * 1.0, np.exp(0.4 * Z[1])
    others = np.exp(0.4 * np.random.default_rng(3).standard_normal((50, len(DAYS))))
    assert sum(bool(months_at_odds(truth, each, weights, months, 96, [tuple(SUMMER)])) for each in others) <= 1
    assert len(months_at_odds(0.7 * truth, truth, weights, months, 96, [])) == 12
    stepped = truth * np.where(IS_SUMMER, 1, 7)
    smeared = np.where(IS_SUMMER & (DAY % 5 < 2), 3 * stepped, stepped)
    assert months_at_odds(smeared, stepped, weights, months, 96, [tuple(SUMMER)])
