"""A monitoring record, drawn a sampling round at a time."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stress
from records import mixed, monitored, scores, sited, table, two_streams
from stress.model.model import contents
from stress.model.samples.censored import most_likely
from support import expects, faults, inflow, lognormal, model, outside_data, reach, same_bits

LIMIT = [{"constituent": "x", "max": 2, "allowed": 0.1}]


def streams(count=208, seed=1):
    return two_streams(scores(np.random.default_rng(seed), 4, count))


def run(river, count=40_000):
    return stress.run(river, realisations=count, seed=1)


def draws(result, path):
    return result["draw"].sel(input=f"inflow.{path}").values.astype(float)


def ranked(first, second):
    return stats.spearmanr(first, second).statistic


@pytest.mark.parametrize("late", [0, 1, 3])
def test_a_round_is_drawn_whole_though_it_took_several_days(late):
    sites = streams()
    river = monitored(table(sites, late={"b": late}))
    result, levels = run(river), [0.05, 0.5, 0.95]
    assert len(contents(river).river.record.days) == 208
    for one, other in (("a.flow", "b.flow"), ("a.flow", "a.x")):
        seen = [sites[path[0]][path[2:]] for path in (one, other)]
        assert ranked(draws(result, one), draws(result, other)) == pytest.approx(ranked(*seen), abs=0.03)
    assert np.quantile(result["concentration"], levels) == pytest.approx(np.quantile(mixed(sites), levels), rel=0.06)
    flows = draws(result, "a.flow")
    assert flows.mean() == pytest.approx(sites["a"]["flow"].mean(), rel=0.02)
    assert flows.min() < sites["a"]["flow"].min() and flows.max() > sites["a"]["flow"].max()


@expects('by more than chance, for flow at "b"')
def test_a_gap_is_filled_from_the_other_site():
    flows = streams()["a"]["flow"]
    # The gauge at b misses every low flow, so its own samples overstate it by half.
    frame = table(
        {
            "a": {"flow": flows, "x": 0 * flows + 1},
            "b": {"flow": np.where(flows > 2.5, 2 * flows, np.nan), "x": 0 * flows + 1},
        }
    )
    result = run(monitored(frame))
    assert np.median(draws(result, "b.flow")) == pytest.approx(2 * np.median(flows), rel=0.03)
    assert draws(result, "b.flow").mean() == pytest.approx(2 * flows.mean(), rel=0.03)
    assert ranked(draws(result, "a.flow"), draws(result, "b.flow")) > 0.98


def by_season(frame, summer, winter):
    noise = np.random.default_rng(3).lognormal(0, 0.1, len(frame))
    return frame.assign(x=noise * np.where(frame["date"].dt.month.isin([5, 6, 7, 8, 9]), summer, winter))


@expects("sampled unevenly")
def test_a_season_keeps_its_values_and_its_share_of_the_year():
    frame = by_season(table(streams()), 10, 1)
    # Winter is sampled a third as often.
    frame = frame[(frame["x"] > 5) | (frame.index % 208 % 3 == 0)]
    result = run(monitored(frame, sited("a")))
    is_summer, values = np.isin(result["month"], [5, 6, 7, 8, 9]), draws(result, "a.x")
    assert is_summer.mean() == pytest.approx(153 / 365, abs=0.01)
    assert np.mean((values > 3) == is_summer) > 0.985
    assert values.mean() == pytest.approx((10 * 153 + 212) / 365, rel=0.04)


def test_non_detects_are_drawn_below_their_limit():
    sites = streams(400)
    truth = sites["a"]["x"]
    sites["a"]["x"] = ["<1.1" if each < 1.1 else f"{each:.4f}" for each in truth]
    values = draws(run(monitored(table(sites))), "a.x")
    assert np.mean(values < 1.1) == pytest.approx(np.mean(truth < 1.1), abs=0.02)
    assert np.quantile(values, [0.1, 0.3]) == pytest.approx(np.quantile(truth, [0.1, 0.3]), rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_the_censored_fit_is_scipys(seed):
    values = np.random.default_rng(seed).normal(3, 2, 40)
    sides, limits = np.select([values < 3 + seed / 3, values > 6], [-1, 1]), values.clip(3 + seed / 3, 6)
    data = stats.CensoredData(limits[sides == 0], left=limits[sides < 0], right=limits[sides > 0])
    assert most_likely(limits, sides)[:2] == pytest.approx(stats.norm.fit(data), rel=1e-3)


def test_a_quarterly_series_keeps_its_season_and_every_month_is_drawn():
    frame = table(streams(190))
    frame["x"] = np.exp(np.cos(2 * np.pi * frame["date"].dt.day_of_year / 365) + 0.1 * np.log(frame["x"]))
    rare = frame[(frame["site"] == "a") | (frame.index % 13 == 1)]
    result = run(monitored(rare))
    for month in (1, 7):
        truth = frame["x"][(frame["site"] == "b") & (frame["date"].dt.month == month)].median()
        assert np.median(draws(result, "b.x")[result["month"] == month]) == pytest.approx(truth, rel=0.1)
    months = run(monitored(rare, sited("b")))["month"]
    assert np.bincount(months)[1:] / len(months) == pytest.approx(1 / 12, rel=0.12)


def test_spikes_among_non_detects_add_no_load_that_was_never_seen():
    sites, generator = streams(120), np.random.default_rng(1)
    truth = np.where(generator.random(120) < 0.08, 8, 0.2) * generator.lognormal(0, 0.3, 120)
    sites["a"]["x"] = ["<0.5" if each < 0.5 else f"{each:.3f}" for each in truth]
    values = draws(run(monitored(table(sites, 30))), "a.x")
    assert np.mean(truth * (truth > 0.5)) < values.mean() < np.maximum(truth, 0.5).mean()


def test_a_gap_keeps_a_jump_that_no_line_fits():
    sites = streams(600)
    truth = np.where(sites["a"]["flow"] > 5, 2, 0.3) * sites["b"]["x"] ** 0.2
    sites["a"]["x"] = np.where(np.arange(600) % 4, np.nan, truth)
    values = draws(run(monitored(table(sites), sited("a"))), "a.x")
    assert np.quantile(values, [0.5, 0.9]) == pytest.approx(np.quantile(truth, [0.5, 0.9]), rel=0.12)


@expects("sampled unevenly")
def test_an_intensive_year_counts_as_one_year():
    frame = table({"a": streams(1826)["a"]}, 2)
    is_intensive = frame["date"].dt.year == 2023
    frame["x"] *= np.where(is_intensive, 5, 1)
    values = draws(run(monitored(frame[is_intensive | (frame.index % 15 == 0)], sited("a"))), "a.x")
    assert values.mean() == pytest.approx(frame["x"].mean(), rel=0.08)


def test_a_dry_stream_is_dry_as_often():
    sites = streams()
    sites["b"]["flow"] = np.maximum(sites["b"]["flow"] - 1, 0)
    flows = draws(run(monitored(table(sites))), "b.flow")
    assert np.mean(flows == 0) == pytest.approx(np.mean(sites["b"]["flow"] == 0), abs=0.01)


def test_a_daily_gauge_in_another_file_joins_monthly_samples():
    days = pd.date_range("2019-01-01", periods=1461)
    flows = np.exp(0.8 * scores(np.random.default_rng(2), 1, len(days), 0.5)[0])
    gauge = pd.DataFrame({"Date": days, "Discharge (L/s)": 1000 * flows})
    samples = pd.DataFrame({"site": "a", "date": days[::30], "x (ug/L)": 1000 / flows[::30]})
    result = run(monitored([samples, {"file": gauge, "site": "a", "columns": {"flow": "Discharge"}}], sited("a")))
    assert draws(result, "a.flow").mean() == pytest.approx(flows.mean(), rel=0.08)
    assert np.quantile(draws(result, "a.flow") * draws(result, "a.x"), [0.05, 0.95]) == pytest.approx(1, rel=0.1)


@expects('by more than chance, for flow at "a"')
def test_every_day_of_a_daily_series_counts_and_a_round_has_its_own_days_flow():
    days = pd.date_range("2019-01-07", periods=1092)
    flows = np.random.default_rng(2).lognormal(0, 0.8, len(days)) * (days.day_of_week < 5)
    gauge = pd.DataFrame({"site": "b", "date": days, "flow": flows})
    samples = pd.DataFrame({"site": "a", "date": days[::7], "flow": 3 * flows[::7], "x": flows[::7] % 1 + 1})
    river = monitored([samples, gauge], sited("a"), sited("b", x=1))
    inside = contents(river).river
    assert inside.random_inputs["inflow.b.flow"].on_rounds[inside.record.round_of(days[::7].values)] == pytest.approx(
        flows[::7]
    )
    assert np.mean(draws(run(river), "b.flow") == 0) == pytest.approx(2 / 7, abs=0.01)


def test_a_loggers_daily_cycle_is_not_averaged_in_silence():
    hours = pd.date_range("2020-01-01", periods=366 * 4, freq="6h")
    frame = pd.DataFrame({"site": "a", "date": hours, "x": 8 + np.cos(hours.hour * np.pi / 12) + hours.month / 9})
    assert "Averaged by day" in " ".join(stress.check(monitored(frame, sited("a", flow=1))))


@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
def test_typed_inputs_can_follow_a_record(sampling):
    ties = [(["a.flow", "works.flow"], 0.6), (["works.x", "b.flow"], -0.5), (["works.x", "works.flow"], -0.3)]
    correlations = [{"between": [f"inflow.{each}" for each in pair], "value": value} for pair, value in ties]
    works = inflow("works", flow=lognormal(0.2, 0.05), x=lognormal(9, 3))
    result = run(
        monitored(
            table(streams()), sited("a"), sited("b"), works, correlation=correlations, run={"sampling": sampling}
        ),
        2**15,
    )
    for pair, value in ties:
        found = np.corrcoef([stats.norm.ppf(stats.rankdata(draws(result, each)) / (2**15 + 1)) for each in pair])[0, 1]
        assert found == pytest.approx(value, abs=0.02)
    assert (draws(result, "works.x").mean(), draws(result, "works.x").std()) == pytest.approx((9, 3), rel=0.02)


def test_a_record_is_scaled_stored_and_permitted(tmp_path):
    table(streams()).rename(columns={"flow": "flow (m3/s)", "x": "x (mg/L)"}).to_csv(tmp_path / "s.csv", index=False)
    river = monitored(
        str(tmp_path / "s.csv"), standard=LIMIT, seasons={"dry": [7, 8], "wet": [*range(1, 7), *range(9, 13)]}
    )
    result = stress.run(river, realisations=4000, seed=1, output=tmp_path / "r.nc").load()
    (tmp_path / "s.csv").unlink()
    for again in (stress.load(tmp_path / "r.nc"), stress.Model.from_dict(river.to_dict())):
        assert same_bits(run(again, 4000)[["concentration"]], result[["concentration"]])
    before, stored = draws(result, "b.x"), stress.load(result)
    assert draws(run(stored.with_values({"inflow.b.x.factor": 0.5}), 4000), "b.x") == pytest.approx(before / 2)
    assert draws(run(stored.with_values({"inflow.b.x.mean": "300 ug/L"})), "b.x").mean() == pytest.approx(0.3, rel=0.01)
    seasonal = stored.with_values({"inflow.b.x.factor": {"by_season": {"dry": 0.1, "wet": 1}}})
    assert draws(run(seasonal, 4000), "b.x") == pytest.approx(
        before * np.where(np.isin(result["month"], [7, 8]), 0.1, 1)
    )
    permitted = stress.run(stress.permit(stored, "b", "x", realisations=20_000))
    assert stress.exceedance(permitted)["probability"].item() == pytest.approx(0.1, abs=1e-3)


def test_the_order_of_entries_and_a_station_change_nothing():
    frame = table(streams() | {"c": streams(seed=2)["a"]}).sample(frac=0.9, random_state=1)
    first = run(monitored(frame), 500)
    second = run(monitored(frame.sort_index(), sited("b"), sited("a"), station=[sited("c")]), 500)
    assert np.array_equal(draws(first, "a.x"), draws(second, "a.x"))


def balanced(extra, *entries, **keys):
    sites = streams()
    sites["gauge"] = {"flow": sites["a"]["flow"] + sites["b"]["flow"] + extra(sites), "x": mixed(sites)}
    ungauged = sited("ungauged", site="b", flow="balance", diffuse=True)
    keys = {"station": [sited("gauge")]} | keys
    return monitored(table(sites), sited("a"), sited("b"), ungauged, *entries, **keys), sites["gauge"]["flow"]


@pytest.mark.parametrize(
    ("entries", "keys", "wanted"),
    [
        ([], {}, 2),
        ([inflow("works", flow=0.5, x=1)], {}, 1.5),
        ([inflow("works", flow=1.5, gauged_flow=0.5, x=1)], {}, 1.5),
        ([inflow("works", at=6000, flow=0.5, x=1)], {"station": [sited("gauge", at=4320)]}, 4),
        ([], {"withdrawal": [{"name": "intake", "reach": "main", "at": 8000, "flow": 0.3}]}, 2.3),
    ],
)
def test_ungauged_inflow_closes_the_gauge(entries, keys, wanted):
    river, _ = balanced(lambda _: 2, *entries, **keys)
    assert draws(run(river, 200), "ungauged.flow") == pytest.approx(wanted, rel=1e-5)


@expects("as recorded")
def test_a_balance_follows_the_flow_and_keeps_through_a_scenario():
    half = {"name": "leat", "reach": "main", "at": 8640, "share": 0.2}
    river, gauged = balanced(lambda sites: sites["a"]["flow"] / 2, inflow("works", flow=0.01, x=1), withdrawal=[half])
    result, levels = run(river), [0.1, 0.5, 0.9]
    assert np.quantile(result["station_flow"], levels) == pytest.approx(np.quantile(gauged, levels), rel=0.06)
    drier = run(river.with_values({"inflow.a.flow.factor": 0.5}))
    assert np.array_equal(draws(drier, "ungauged.flow"), draws(result, "ungauged.flow"))
    assert "give it gauged_flow" in " ".join(stress.check(river.with_values({"inflow.works.flow": 0.02})))


def test_an_interval_that_a_stations_own_samples_belie_warns():
    sites = streams()
    keys = {"station": [sited("gauge")], "standard": [{"constituent": "x", "max": 1.2, "allowed": 0.1}]}
    right, wrong = (monitored(table(sites | {"gauge": {"x": each * mixed(sites)}}), **keys) for each in (1, 1.5))
    assert not stress.uncertainty(right, seed=1, realisations=500, rivers=50).attrs["warnings"]
    with pytest.warns(stress.StressWarning, match="far more or less often than the model: x at gauge"):
        stress.uncertainty(wrong, seed=1, realisations=500, rivers=50)


def test_a_scenario_that_the_balance_cancels_warns():
    before, after = (balanced(lambda _: 2, inflow("works", flow=flow, x=1))[0] for flow in (0.5, 1))
    with pytest.warns(stress.StressWarning, match="balance of inflow.ungauged.flow differs"):
        stress.compare_scenarios(before, after, realisations=50)


def test_a_stream_that_is_scaled_from_its_neighbour():
    beck = inflow("beck", flow={"site": "a", "factor": 0.2}, x=1)
    assert "give it gauged_flow" in stress.check(balanced(lambda sites: 1 + sites["a"]["flow"] / 5, beck)[0])[0]
    river, _ = balanced(
        lambda sites: 1 + sites["a"]["flow"] / 5, beck | {"gauged_flow": streams()["a"]["flow"].mean() / 5}
    )
    assert draws(run(river, 200), "ungauged.flow") == pytest.approx(1, rel=0.01)


@expects("no discharge", "as no flow")
def test_a_discharge_that_stops_is_permitted_while_it_runs():
    sites = streams()
    is_on = sites["b"]["flow"] > 2
    running = sites["b"]["x"][is_on].mean()
    sites["b"] = {"flow": np.where(is_on, sites["b"]["flow"].astype(str), "no discharge"), "x": is_on * sites["b"]["x"]}
    answer = stress.permit(monitored(table(sites), standard=LIMIT), "b", "x", realisations=20_000, seed=1)
    assert answer["present_mean"].item() == pytest.approx(running, rel=0.05)
    assert np.mean(draws(stress.run(answer), "b.flow") > 0) == pytest.approx(is_on.mean(), abs=0.015)


@expects("more enters above a gauge")
@pytest.mark.parametrize("mean", [0, -0.5])
def test_a_gauge_that_errs_or_loses_water_is_closed_without_bias(mean, tmp_path):
    errors = np.random.default_rng(4).normal(mean, 0.25, 208)
    river, gauged = balanced(lambda sites: errors * sites["a"]["flow"], standard=LIMIT)
    assert "taken out at the gauge" in " ".join(stress.check(river))
    result, levels = run(river), [0.05, 0.5, 0.9]
    assert result["station_flow"].mean() == pytest.approx(gauged.mean(), rel=0.025)
    assert np.quantile(result["station_flow"], levels) == pytest.approx(np.quantile(gauged, levels), rel=0.08)
    # The loss takes the river's own water, so the mixture is that of what entered.
    flows, values = (
        np.array([draws(result, f"{name}.{key}") for name in ("a", "b", "ungauged")]) for key in ("flow", "x")
    )
    assert result["station_concentration"].values.ravel() == pytest.approx(
        (flows * values).sum(0) / flows.sum(0), rel=1e-5
    )
    assert "withdrawal" not in river.to_dict()
    stored = stress.run(river, realisations=500, seed=1, output=tmp_path / "r.nc").load()
    assert same_bits(run(stress.load(tmp_path / "r.nc"), 500)[["station_flow"]], stored[["station_flow"]])
    permitted = stress.run(stress.permit(river, "b", "x", realisations=4000))
    assert stress.exceedance(permitted)["probability"].item() == pytest.approx(0.1, abs=1e-3)


@expects("holds the river at its hands-off flow", "more enters above a gauge")
@pytest.mark.parametrize("error", [0, 0.03])
def test_a_gauge_that_is_held_at_a_hands_off_flow_does_not_hide_the_ungauged_inflow(error):
    sites, generator = streams(), np.random.default_rng(2)
    ungauged = 0.5 * sites["a"]["flow"] * generator.lognormal(0, 0.15, 208)
    natural = sites["a"]["flow"] + ungauged
    left = np.maximum(natural - 3, np.minimum(natural, 2))
    sites["gauge"] = {"flow": left * generator.lognormal(0, error, 208), "x": mixed(sites)}
    sites["intake"] = {"flow": natural - left, "x": mixed(streams())}
    intake = {"name": "intake", "reach": "main", "at": 8000, "flow": 3, "hands_off": 2}
    inflows = sited("a"), sited("ungauged", site="b", flow="balance", at=100)
    river = monitored(table(sites), *inflows, withdrawal=[intake], station=[sited("gauge")])
    measured = river.with_values({"withdrawal.intake.flow": {"site": "intake"}})
    assert "hands-off" in " ".join(stress.check(river)) and "hands-off" not in " ".join(stress.check(measured))
    for each in (river, measured):
        found = contents(each).river.random_inputs["inflow.ungauged.flow"].on_rounds
        assert found[left == 2].mean() == pytest.approx(ungauged[left == 2].mean(), rel=0.06)


@expects("measured on different days")
@pytest.mark.parametrize("late", [2, 3])
def test_flashy_streams_that_are_sampled_days_apart_warn_and_each_cure_ties_them(late):
    z = scores(np.random.default_rng(1), 2, 1456, 0.6)
    a, b = np.exp(1 + 0.7 * z[0]), np.exp(0.7 * (0.9 * z[0] + 0.19**0.5 * z[1]))
    frame = table({"a": {"flow": a[::7], "x": 1}, "b": {"flow": b[late::7], "x": 2}}, late={"b": late})
    assert "a permit may be too loose" in " ".join(stress.check(monitored(frame)))
    daily = table({"a": {"flow": a}}, 1)
    gauged = monitored([frame.assign(flow=frame["flow"].where(frame["site"] == "b")), daily])
    fits = [sited(name, flow={"dist": "lognormal", "file": frame, "site": name, "column": "flow"}) for name in "ab"]
    for river in (gauged, monitored(frame, *fits, catchment={"flow_correlation": 0.9})):
        assert not stress.check(river)
        result = run(river, 10_000)
        assert ranked(draws(result, "a.flow"), draws(result, "b.flow")) == pytest.approx(ranked(a, b), abs=0.04)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: frame[frame["date"].dt.month.isin([6, 7, 8])], "no round in Jan, Feb, Mar, Apr, May, Sep"),
        (lambda frame: frame[(frame["site"] == "a") | (frame.index % 52 == 3)], "Under 10 rounds"),
        (lambda frame: frame[(frame["site"] == "a") == (frame["date"].dt.year < 2022)], "seldom or never measured"),
        (lambda frame: frame.assign(x=frame["x"] * np.where(frame["date"].dt.year < 2022, 4, 1)), "Halved or doubled"),
        (lambda frame: frame.assign(x="<2"), "spread evenly under their limit"),
    ],
)
def test_a_thin_record_warns(change, words):
    assert words in " ".join(stress.check(monitored(change(table(streams())))))


def test_what_acts_on_a_standard_is_not_dropped_in_silence():
    frame = table({"a": {"flow": [1, 2] * 30, "do": [8, 9] * 30, "bod": [3, 4] * 30}})
    river = monitored(frame, sited("a"), substance={}, standard=[{"constituent": "do", "min": 5, "allowed": 0.1}])
    assert 'monitoring.constituents = ["do", "bod"]' in " ".join(stress.check(river))
    assert "bod" in contents(river.with_values({"monitoring.constituents": ["do", "bod"]})).river.constituents


@pytest.mark.parametrize(
    ("inflows", "keys", "words"),
    [
        ([sited("c")], {}, 'inflow.c.flow: there is no site "c"'),
        ([sited("a")], {"standard": [{"constituent": "bod", "max": 1}]}, 'no bod at "a", but only flow'),
        ([sited("a", flow="balance")], {}, "needs a [[station]] below it"),
        ([sited("a", x={"sd": 3})], {}, 'has no "sd"'),
        ([sited("a")], {"time": {"duration": 60, "output_step": 60}}, "belongs to a steady model"),
        (
            [sited("a")],
            {"correlation": [{"between": ["inflow.a.x", "inflow.a.flow"], "value": 0.5}]},
            "ties them already",
        ),
        (
            [sited("a")],
            {"environment": {"temperature": {"site": "a", "column": "flow"}}},
            "that column of the record in m3/s",
        ),
    ],
)
def test_faults_are_named(inflows, keys, words):
    with pytest.raises(stress.InputError) as raised:
        monitored(table(streams(30)), *inflows, **keys)
    assert words in str(raised.value)


def test_a_record_needs_dates_and_a_stored_one_changes_as_its_file_would():
    with pytest.raises(stress.InputError, match="has no dates"):
        monitored(table(streams(30)).drop(columns="date"))
    stored = stress.Model.from_dict(monitored(table(streams(60))).to_dict())
    assert "inflow.a.x" not in contents(stored.with_values({"monitoring.constituents": []})).river.random_inputs
    with pytest.raises(stress.InputError, match="from cannot apply"):
        stored.with_values({"monitoring.from": "2020-06-01"})


def test_a_site_needs_a_record_and_an_older_substance_keeps_its_name():
    assert "name its file with [monitoring]" in faults(inflow=[sited("a")])
    older = model(substance={"site": {}}, inflow=[inflow(site=lognormal(2, 1))])
    assert list(contents(older).river.random_inputs) == ["inflow.river.site"]


@expects("drawn independently")
def test_independent_river_flows_warn_and_one_line_ties_them():
    flows = {"river": lognormal(5, 4), "beck": lognormal(2, 2), "works": lognormal(1, 0.3)}
    river = model(
        reach=[reach(tanks=1)],
        inflow=[inflow(name, flow=flow, bod=1) for name, flow in flows.items()],
        rates={"bod_decay": 0.1},
    )
    (warning,) = stress.check(river)
    assert "inflow.river.flow, inflow.beck.flow." in warning and "catchment.flow_correlation = 0.9" in warning
    tied = river.with_values({"catchment.flow_correlation": 0.9})
    assert not stress.check(tied) and not stress.check(river.with_values({"catchment.flow_correlation": 0}))
    logarithms = np.log([draws(run(tied), f"{name}.flow") for name in flows])
    assert np.corrcoef(logarithms)[0, 1:] == pytest.approx([0.9, 0], abs=0.02)


def test_whole_rows_are_matched_within_a_few_days():
    sites = streams(12)
    frame = table(sites, late={"b": 1})
    flows = {
        name: {"dist": "empirical", "file": frame, "site": name, "column": "flow", "together": "week"} for name in sites
    }
    drawn = model(inflow=[inflow(name, flow=flow) for name, flow in flows.items()]).to_dict()["inflow"]
    assert [each["flow"]["values"] for each in drawn] == [pytest.approx(each["flow"]) for each in sites.values()]


def test_with_no_record_a_tables_site_is_a_remark():
    rows = pd.DataFrame({"name": ["river"], "reach": ["main"], "flow": [1], "site": ["by the mill"]})
    assert "is ignored" in stress.check(model(inflow=[], tables={"inflow": rows}))[0]


@expects("more enters above a gauge", "not an independent test")
def test_the_thames():
    """On the samples that it was built from, so this guards the reading and the drawing, and is no test of skill."""
    from benchmarks.thames_skill import thames

    result = stress.run(stress.Model.from_dict(thames(outside_data("thames/samples-2009-2013.csv"))))
    low, high = np.quantile(result["station_flow"].sel(station="Runnymede"), [0.05, 0.95])
    assert (low, high) == pytest.approx((14, 181), rel=0.1)
    assert stress.compare(result)["inside"].mean() > 0.84
