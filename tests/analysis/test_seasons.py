"""Standards, permits and causes for part of the year."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import stress
from records import monitored, sited, table
from spills import off_rating
from stress.engine.execution.progress import Progress
from support import expects, inflow, lognormal, model, reach, same_bits

SUMMER, WINTER = [6, 7, 8], [1, 2, 3, 4, 5, 9, 10, 11, 12]
SHARE = 92 / 365


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def by_season(summer, winter):
    return {"by_season": {"summer": summer, "winter": winter}}


def river(**keys):
    """Below the works x is half of it in summer, normal (10, 2), and a quarter in winter."""
    stated = {
        "substance": {"x": {}},
        "seasons": {"summer": SUMMER, "winter": WINTER},
        "inflow": [inflow(flow=by_season(1, 3), x=0), inflow("works", at=1000, x=normal(20, 4))],
        "station": [{"name": "ford", "reach": "main", "at": 3000}],
        "standard": [
            {"name": "summer", "constituent": "x", "max": 11, "allowed": 0.1, "season": "summer"},
            {"name": "winter", "constituent": "x", "max": 5.5, "statistic": "mean", "months": WINTER},
            {"name": "year", "constituent": "x", "max": 11, "allowed": 0.1, "stations": ["ford"]},
        ],
        "run": {"seed": 2, "realisations": 20_000},
    }
    return model(**stated | keys)


@pytest.fixture(scope="module")
def result():
    return stress.run(river())


def test_a_standard_is_judged_over_its_own_months(result):
    in_summer = result["month"].isin(SUMMER).values
    assert result["month"].dtype.kind == "i"
    assert np.array_equal(result["month"], result["draw"].sel(input="month"))
    values, judged = result["concentration"].values[0, 0], stress.exceedance(result).isel(reach=0)
    assert judged["verdict"].values.tolist() == ["fail", "pass", "pass"]
    assert judged["dry"].values.tolist() == [0, 0, 0]
    assert judged["probability"].values[[0, 2]] == pytest.approx(stats.norm.sf(0.5) * np.array([1, SHARE]), rel=0.06)
    exact = stats.binomtest(int((values[in_summer] > 11).sum()), int(in_summer.sum())).proportion_ci()
    assert (judged["lower"][0], judged["upper"][0]) == pytest.approx(tuple(exact))
    winter = values[~in_summer].astype(float)
    ends = stats.t.interval(0.95, len(winter) - 1, winter.mean(), stats.sem(winter))
    assert (judged["mean_lower"][1], judged["mean_upper"][1]) == pytest.approx(ends)
    for name, column in (("summer", "probability"), ("winter", "mean")):
        settled = stress.convergence(result, standard=name)["estimate"][-1]
        assert settled == pytest.approx(float(judged[column].sel(standard=name)))
    assert stress.failure_anywhere(result, standard="summer")["upper"] == pytest.approx(exact.high)
    assert stress.failure_anywhere(result)["probability"] == (values > 11).mean()
    assert stress.failing_length(result, standard="summer")["mean"] == pytest.approx(
        8640 * judged["probability"][0].item()
    )


def test_a_summary_agrees(result):
    summary = stress.run(result, summary=True)
    for place in ("reach", "station"):
        found, expected = (stress.exceedance(each, place=place) for each in (summary, result))
        assert found["verdict"].equals(expected["verdict"])
        for name in ("probability", "lower", "upper", "mean", "mean_lower", "dry"):
            assert found[name].values == pytest.approx(expected[name].values)
    for ask in (stress.failure_anywhere, stress.failing_length):
        assert ask(summary, standard="summer").get("probability") == ask(result, standard="summer").get("probability")
    for each in (summary, result):
        medians = stress.percentiles(each, 50, variable="worst")["value"].values[0, :2]
        assert medians == pytest.approx([10, 5], abs=0.1)
    with pytest.raises(stress.InputError, match=r"season: .* this is a summary"):
        stress.exceedance(summary, season="summer")
    precise = stress.exceedance(stress.run(river(), precision=0.01, summary=True, realisations=10**6))
    assert 0.008 < (precise["upper"] - precise["lower"])[0, 0] / 2 <= 0.01


@pytest.mark.parametrize("summary", [False, True])
def test_an_interrupted_run_resumes(result, summary, tmp_path, monkeypatch, caplog):
    advance, options = Progress.advance, {"summary": summary, "chunk_size": 4096}

    def interrupted(*arguments):
        advance(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Progress, "advance", interrupted)
        stress.run(result, output=tmp_path / "r.nc", **options)
    resumed = stress.run(result, output=tmp_path / "r.nc", resume=True, **options)
    assert "Resuming after" in caplog.text
    assert same_bits(resumed, stress.run(result, summary=summary))


def test_answers_for_part_of_the_year(result):
    judged = stress.exceedance(result, season="summer").isel(reach=0)
    assert judged["verdict"].values.tolist() == ["fail", "", "fail"]
    assert judged["probability"][0] == judged["probability"][2]
    assert judged.attrs["months"] == "Jun to Aug"
    assert stress.percentiles(result, 50, months=[12, 1], station="ford")["value"].item() == pytest.approx(5, abs=0.1)
    plain = stress.run(model(substance={"x": {}}, inflow=[inflow(x=lognormal(1, 1))]), realisations=10, seed=1)
    with pytest.raises(stress.InputError, match="has no months"):
        stress.percentiles(plain, months=[1])


def test_a_standard_with_no_realisation_in_its_months_is_undecided(result):
    judged = stress.exceedance(result.isel(realisation=(result["month"] == 1).values)).isel(reach=0, standard=0)
    assert (judged["verdict"], judged["lower"], judged["upper"], judged["dry"]) == ("undecided", 0, 1, 0)
    with pytest.warns(stress.StressWarning, match='No realisation falls in the months of standard "summer"'):
        stress.run(result, only=int((result["month"] == 1).argmax("realisation")))


def test_dry_months_are_told_from_those_out_of_season():
    flow = {"by_month": [0] * 6 + [1] * 6}
    with pytest.warns(stress.StressWarning, match="Dry"):
        runs = [stress.run(river(inflow=[inflow(flow=flow, x=12)]), summary=each) for each in (False, True)]
    for each in runs:
        judged = stress.exceedance(each).isel(reach=0)
        assert judged["dry"].values == pytest.approx([30 / 92, 151 / 273, 181 / 365], abs=0.02)
        assert judged["probability"].values.tolist() == [1, 1, 1]


def test_a_run_at_mean_inputs_says_that_it_has_no_month():
    with pytest.warns(stress.StressWarning, match="judged at the whole year's mean inputs"):
        once = stress.run(river(), deterministic=True)
    assert stress.exceedance(once)["mean"].values[0] == pytest.approx(20 / (1 + SHARE + 3 * (1 - SHARE)))


def test_a_permit_for_the_whole_year_meets_a_standard_in_its_months():
    answer = stress.permit(river(), "works", "x")
    assert answer.attrs["standard"] == "summer"
    assert answer["factor"] == pytest.approx(11 / stats.norm.ppf(0.9, 10, 2), rel=0.01)
    assert stress.exceedance(stress.run(answer))["probability"][0, 0] == pytest.approx(0.1, abs=3e-4)
    with pytest.raises(stress.InputError, match='fall in the months of standard "summer"'):
        stress.permit(river(), "works", "x", realisations=200)


def test_a_permit_for_some_months_leaves_the_others_alone(result):
    answer = stress.permit(result, "works", "x", season="winter", station="ford")
    assert (answer.attrs["standard"], answer.attrs["months"]) == ("winter", "Sep to May")
    assert (answer["mean"], answer["sd"], answer["load"]) == pytest.approx((22, 4.4, 22 * 86.4), rel=0.01)
    again, in_summer = stress.run(answer), result["month"].isin(SUMMER).values
    ratio = (again["concentration"] / result["concentration"]).values[0, 0]
    assert ratio == pytest.approx(np.where(in_summer, 1, answer["factor"]), rel=1e-4)
    both = stress.run(stress.permit(answer, "works", "x", season="summer"))
    assert np.array_equal(both["concentration"][..., ~in_summer], again["concentration"][..., ~in_summer])
    assert stress.exceedance(both)["probability"][0, 0] == pytest.approx(0.1, abs=3e-4)


def test_the_figures_of_a_permit_are_those_of_its_months():
    works = inflow("works", at=1000, flow=by_season(1, 2), x=by_season(lognormal(20, 4), 5))
    answer = stress.permit(river(inflow=[inflow(x=0), works]), "works", "x", months=SUMMER)
    assert (answer["present_mean"], answer["present_load"]) == pytest.approx((20, 20 * 86.4))
    assert answer["p95"] / answer["factor"] == pytest.approx(27.16, abs=0.01)
    whole = stress.permit(river(inflow=[inflow(x=0), works]), "works", "x")
    assert whole["present_load"] == pytest.approx(86.4 * (20 * SHARE + 10 * (1 - SHARE)), rel=0.01)


def test_the_figures_of_a_permit_leave_out_the_months_with_no_discharge():
    works = inflow("works", at=1000, flow=by_season(1, 0), x=by_season(lognormal(20, 4), 5))
    answer = stress.permit(river(inflow=[inflow(x=0), works]), "works", "x")
    assert (answer["present_mean"], answer["present_load"]) == pytest.approx((20, 20 * 86.4 * SHARE), rel=0.02)


@expects("uncertain by over")
def test_a_permit_for_some_months_gives_a_model_its_months():
    fixed = model(
        substance={"x": {}},
        inflow=[inflow(x=0), inflow("works", x=10)],
        standard=[{"constituent": "x", "max": 6, "statistic": "mean"}],
    )
    answer = stress.permit(fixed, "works", "x", months=SUMMER, seed=1, realisations=20_000)
    assert answer["mean"] == pytest.approx(10 + 2 / SHARE, rel=0.02)


def test_scenarios_and_shares_count_only_a_standards_months(result):
    after = stress.load(result).with_values({"inflow.works.x.mean": 18})
    answer, judged = stress.compare_scenarios(result, after).isel(reach=0), stress.exceedance(result).isel(reach=0)
    assert answer["probability_before"].values == pytest.approx(judged["probability"].values)
    assert answer["verdict_before"].values.tolist() == judged["verdict"].values.tolist()
    assert answer["worst_change"].values[:2] == pytest.approx([-1, -0.5], abs=1e-3)
    failing = stress.apportion(result, "x", standard="winter")["failing_realisations"]
    assert failing == ((result["concentration"][0, 0] > 5.5) & result["month"].isin(WINTER)).sum()


@expects("taken together")
def test_the_month_acts_through_its_inputs(result):
    ranked = stress.sensitivity(result, constituent="x")
    month = ranked.sel(input="month")
    assert (month["effect"], month["direction"]) == (0, 0)
    assert np.isnan(month["correlation"])
    assert month["association"] == pytest.approx(ranked["association"].sel(input="inflow.river.flow").item(), abs=0.01)
    assert stress.sensitivity(result, standard="summer")["effect"][0] == pytest.approx(1, abs=0.01)
    # The variance between the seasons, against that within them.
    between, within = 25 * SHARE * (1 - SHARE), 4 * SHARE + 1 - SHARE
    first = stress.sobol_indices(result, constituent="x", samples=4096)["first"]
    assert first.sel(input="inflow.river.flow + month") == pytest.approx(between / (between + within), abs=0.02)
    total = stress.sobol_indices(result, standard="summer", samples=1024)["total"]
    assert total.sel(input=["inflow.works.x", "inflow.river.flow + month"]).values == pytest.approx([1, 0], abs=0.02)


@expects("taken together")
def test_months_work_with_a_backwater_and_with_random_residence():
    channel = {
        "substance": {"x": {"decay": 1, "theta": 1}},
        "reach": [reach(tanks=100, width=20, slope=0.0002, manning=0.04, bed=0)],
        "outlet": [{"name": "weir", "reach": "main", "stage": 3}],
        "standard": [],
    }
    monthly = stress.run(river(inflow=[inflow(flow=by_season(20, 30), x=10)], **channel), realisations=40)
    fixed = [stress.run(river(inflow=[inflow(flow=each, x=10)], **channel), deterministic=True) for each in (20, 30)]
    expected = np.where(monthly["month"].isin(SUMMER), *(each["deterministic"].item() for each in fixed))
    assert monthly["concentration"].values[0, 0] == pytest.approx(expected, rel=1e-5)
    varied = river(substance=channel["substance"], residence_time={"cv": 0.2, "per": "river"}, reach=[reach(tanks=100)])
    total = stress.sobol_indices(varied, standard="summer", samples=2048)["total"]
    assert total.sel(input="inflow.works.x") == pytest.approx(1, abs=0.1)


def test_the_plot_and_the_report_go_month_by_month(result, tmp_path):
    ax = stress.plot.seasons(result, standard="year", ax=Figure().subplots())
    chances = np.array([bar.get_height() for bar in ax.containers[0]]) / 0.2
    assert chances == pytest.approx(np.isin(range(1, 13), SUMMER) * stats.norm.sf(0.5), abs=0.04)
    page = stress.write_report(stress.run(result, realisations=500), tmp_path / "page.html").read_text("utf-8")
    for words in ("in Jun to Aug", "Month by month", "Verdicts at stations", "main, at station ford"):
        assert words in page


@expects("realisations failed")
def test_only_the_unsolved_of_its_own_months_widen_a_standards_interval():
    stated = off_rating(False).to_dict()
    stated["inflow"][0]["flow"] = {"by_month": [30] * 6 + [lognormal(40, 10)] * 6}
    stated["standard"] = [
        stated["standard"][0] | {"name": str(first), "months": [first, first + 1]} for first in (1, 7)
    ]
    runs = [stress.run(stress.Model.from_dict(stated), realisations=400, summary=each) for each in (False, True)]
    for name, months in (("1", [1, 2]), ("7", [7, 8])):
        own = runs[0].isel(realisation=runs[0]["month"].isin(months).values)
        broken, lost = int((own["concentration"].sel(constituent="nitrate") > 2).sum()), int((own["failure"] > 0).sum())
        assert (lost > 0) == (name == "7")
        upper = stats.binomtest(broken + lost, own.sizes["realisation"]).proportion_ci().high
        for each in runs:
            judged = stress.exceedance(each).sel(standard=name).isel(reach=0)
            assert (judged["upper"], judged["dry"]) == pytest.approx((upper, 0))
            assert judged["mean_upper"].isnull() == (lost > 0)
        assert stress.convergence(runs[0], standard=name)["upper"][-1] == pytest.approx(upper)


def half_a_year():
    """A record with high flows from January to March, low ones to June, and nothing later."""
    random = np.random.default_rng(1)
    return table(
        {"a": {"flow": np.repeat([9, 2], [84, 91]) * random.lognormal(0, 0.2, 175), "x": np.ones(175)}}, every=1
    )


@pytest.mark.filterwarnings("ignore::stress.StressWarning")
def test_a_discharge_that_follows_a_record_has_the_figures_of_the_permits_months():
    stated = monitored(
        half_a_year(),
        sited("a"),
        inflow("works", x=lognormal(10, 4)),
        correlation=[{"between": ["inflow.a.flow", "inflow.works.x"], "value": -0.8}],
        standard=[{"constituent": "x", "max": 5, "allowed": 0.1, "months": [4, 5, 6]}],
    )
    answer = stress.permit(stated, "works", "x", months=[4, 5, 6], realisations=5000, seed=1)
    again = stress.run(answer)
    drawn = again["draw"].sel(input="inflow.works.x")[again["month"] > 3]
    assert answer["present_mean"] > 11.5
    assert (answer["mean"].item(), answer["load"].item()) == pytest.approx(
        np.array([1, 86.4]) * drawn.mean().item(), 1e-3
    )
    assert stress.exceedance(again)["probability"].item() == pytest.approx(0.1, abs=1e-3)
