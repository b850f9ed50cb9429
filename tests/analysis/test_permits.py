"""Permits and scenarios."""

import itertools
import re

import numpy as np
import pytest

import stress
from stress.analysis.decisions.scenarios import paired_interval
from support import STARTER, expects, inflow, lognormal, model, reach, read_case, rqp_model

UNIFORM = {"dist": "uniform", "min": 0, "max": 20}


def mixing(works=UNIFORM, river=1.0, standard=None, **keys):
    """Half river and half works, so the nitrate downstream is their mean."""
    standard = {"constituent": "nitrate", **(standard or {"max": 5.0, "allowed": 0.1})}
    inflows = [inflow(nitrate=river), inflow("works", nitrate=works)]
    return model(reach=[reach(tanks=1)], inflow=inflows, standard=[standard], run={"seed": 1}, **keys)


@pytest.mark.parametrize(
    "case", [row for row in read_case("rqp.csv") if row["mode"] != "forward"], ids=lambda row: row["case"]
)
def test_permits_match_rqp_and_just_meet_the_standard_on_a_fresh_seed(case):
    by_mean = case["mode"] == "back_mean"
    standard = {"constituent": "x", "max": float(case["target"])}
    standard |= {"statistic": "mean"} if by_mean else {"allowed": 0.1}
    answer = stress.permit(rqp_model(case, standard=[standard]), "works", "x", seed=1)
    assert answer["mean"] == pytest.approx(float(case["rqp_eff_mean"]), rel=0.02)
    assert answer["sd"] == pytest.approx(float(case["rqp_eff_sd"]), rel=0.02)
    fresh = stress.exceedance(stress.run(answer, seed=2, realisations=20_000))
    assert fresh["verdict"].item() == "undecided"


@pytest.mark.parametrize("present", [2, 200])
def test_a_permit_tightens_or_loosens_to_the_known_answer(present):
    answer = stress.permit(mixing(UNIFORM | {"max": present}), "works", "nitrate", realisations=50_000)
    found = [answer[name].item() for name in ("mean", "sd", "p95", "load")]
    assert found == pytest.approx([5, 10 / 12**0.5, 9.5, 5 * 86.4], rel=0.005)
    assert ("may rise" if present == 2 else "must fall") in answer.attrs["message"]


def test_the_permits_interval_covers_the_truth():
    answers = [
        stress.permit(mixing(UNIFORM | {"max": 10}), "works", "nitrate", realisations=400, seed=seed, confidence=0.7)
        for seed in range(20)
    ]
    assert 12 <= sum(bool(each["mean_lower"] <= 5 <= each["mean_upper"]) for each in answers) < 20


@expects("truncated at")
@pytest.mark.parametrize(
    "works",
    [
        {"dist": "lognormal", "mean": 8, "p95": 20, "shift": 1, "max": 25},
        {"dist": "normal", "mean": 8, "sd": 6},
        {"dist": "triangular", "min": 1, "mode": 3, "max": 20},
        {"dist": "empirical", "values": [1, 2, 4, 9, 30]},
    ],
    ids=lambda works: works["dist"],
)
@expects("after truncation")
def test_the_figures_describe_the_distribution_that_is_permitted(works):
    river = mixing(works, standard={"max": 2.0, "statistic": "mean"})
    answer = stress.permit(river, "works", "nitrate", realisations=20_000)
    draws = stress.run(answer, realisations=300_000)["draw"].values.astype(float)
    expected = [draws.mean(), draws.std(), np.quantile(draws, 0.95)]
    assert [answer[name].item() for name in ("mean", "sd", "p95")] == pytest.approx(expected, rel=0.01)
    assert answer["mean_lower"] < 3 < answer["mean_upper"]


@expects("taken as 0")
def test_a_load_counts_the_correlation_of_flow_and_quality():
    works = inflow("works", flow=lognormal(1, 0.5), nitrate=lognormal(10, 5))
    river = model(
        inflow=[inflow(), works],
        correlation=[{"between": ["inflow.works.flow", "inflow.works.nitrate"], "value": 0.8}],
        standard=[{"constituent": "nitrate", "max": 3, "allowed": 0.1}],
    )
    answer = stress.permit(river, "works", "nitrate", realisations=40_000, seed=1)
    assert answer["present_load"] == pytest.approx(864 * 1.25**0.8, rel=0.01)


@expects("Too few tanks", "turns anoxic")
@pytest.mark.parametrize("constituent", ["bod", "ammonia"])
def test_an_oxygen_standard_limits_what_takes_oxygen(constituent):
    answer = stress.permit(STARTER, "works", constituent, standard="oxygen", realisations=2000)
    at_permit = stress.run(answer)
    assert stress.exceedance(at_permit)["probability"].sel(standard="oxygen").max() == 0.1
    path = f"inflow.works.{constituent}"
    weaker = stress.load(answer).with_values(
        {path: lognormal(1.01 * answer["mean"].item(), 1.01 * answer["sd"].item())}
    )
    assert stress.exceedance(stress.run(weaker))["probability"].sel(standard="oxygen").max() > 0.1


def test_a_failing_standard_that_the_discharge_does_not_cause_is_set_aside():
    with pytest.warns(stress.StressWarning, match='set aside: "ammonia"'):
        answer = stress.permit(STARTER, "works", "bod", realisations=2000)
    assert (answer.attrs["standard"], answer.attrs["reach"]) == ("mean BOD", "town")


@expects("one realisation past its limit")
def test_fixed_discharges_are_cut_by_one_share():
    inflows = [inflow(nitrate=0), inflow("a", nitrate=10), inflow("b", diffuse=True, nitrate=20)]
    river = model(inflow=inflows, standard=[{"constituent": "nitrate", "max": 5}])
    answer = stress.permit(river, ["a", "b"], "nitrate")
    assert answer["mean"].values == pytest.approx([5, 10], rel=1e-4)
    assert list(answer["sd"]) == [0, 0]


@expects("No limit on", "one realisation past its limit")
def test_an_oxygen_permit_is_the_least_that_will_serve():
    inflows = [inflow(do=8), inflow("works", do=1)]
    river = model(inflow=inflows, rates={"reaeration": 0}, standard=[{"constituent": "do", "min": 6}])
    assert stress.permit(river, "works", "do")["mean"] == pytest.approx(4, rel=1e-4)
    assert stress.permit(river.with_values({"standard.do.min": 3}), "works", "do").attrs["outcome"] == "unlimited"


def test_no_limit_can_succeed_where_the_river_already_fails():
    with pytest.warns(stress.StressWarning, match='No limit on nitrate in works can succeed.*reach "main"'):
        answer = stress.permit(mixing(river=11.0), "works", "nitrate", realisations=200)
    assert answer.attrs["outcome"] == "impossible"
    assert answer[["mean", "sd", "p95", "load"]].to_array().isnull().all()


def test_bad_requests_for_a_permit_are_refused():
    for arguments, expected in [
        ((STARTER, "wroks", "bod"), 'Did you mean "works"'),
        ((STARTER, "works", "nitrate"), "inflow.works.nitrate: is 0.0, which cannot be scaled"),
        ((STARTER, "river", "do"), "saturation"),
        ((STARTER, "works", "total_n"), "its parts"),
        ((stress.run(STARTER, realisations=50), "works", "bod"), "at least 100"),
        ((stress.run(STARTER, realisations=300).isel(realisation=slice(200)), "works", "bod"), "200 of its 300"),
    ]:
        with pytest.raises(stress.InputError, match=expected):
            stress.permit(*arguments)
    with pytest.raises(stress.InputError, match="no standard downstream"):
        stress.permit(STARTER, "works", "bod", reach="upper", realisations=100)
    with pytest.raises(stress.InputError, match="hours"):
        stress.permit(STARTER, "works", "bod", realisations=2 * 10**9, workers=1)


def test_scenarios_are_compared_pair_by_pair():
    before = stress.load(STARTER).with_values({"run.realisations": 3000})
    after = before.with_values({"inflow.works.ammonia": lognormal(4.5, 2.7)})
    change, (was, now) = stress.compare_scenarios(before, after), map(stress.run, (before, after))
    judged = stress.exceedance(now)
    np.testing.assert_allclose(change["probability_after"], judged["probability"])
    np.testing.assert_array_equal(change["verdict_after"], judged["verdict"])
    difference = (now["concentration"].astype(float) - was["concentration"]).mean("realisation")
    np.testing.assert_allclose(change["concentration_change"], difference, atol=1e-12)
    town = change.sel(reach="town", standard="ammonia")
    alone = judged.sel(reach="town", standard="ammonia")
    assert town["probability_upper"] < 0
    assert town["probability_upper"] - town["probability_lower"] < (alone["upper"] - alone["lower"]) / 1.5


@expects("cannot pair")
@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
def test_a_new_inflow_leaves_the_other_random_numbers_paired(sampling):
    keys = {"reach": [reach("top"), reach()], "run": {"sampling": sampling, "seed": 1}}
    inflows = [inflow(reach="top", nitrate=UNIFORM)]
    change = stress.compare_scenarios(
        model(inflow=inflows, **keys), model(inflow=[inflow("new", nitrate=UNIFORM), *inflows], **keys)
    )
    top = change.sel(reach="top", constituent="nitrate")
    assert top["concentration_lower"] == top["concentration_upper"] == 0


@pytest.mark.parametrize("chances", [(0.05, 0.02), (0.0, 0.1), (0.002, 0.0)])
def test_the_interval_on_a_change_of_probability_covers(chances):
    gained, lost, _ = np.random.default_rng(1).multinomial(1000, [*chances, 1 - sum(chances)], 20_000).T
    lower, upper = paired_interval(gained, lost, 1000, 0.95)
    assert np.mean((lower <= chances[0] - chances[1]) & (chances[0] - chances[1] <= upper)) > 0.945


def test_the_interval_on_a_change_of_mean_covers():
    """Each of 300 separate rivers is one trial."""

    def rivers(most):
        names = list(map(str, range(300)))
        inflows = [inflow(name, name, nitrate=UNIFORM | {"max": most}) for name in names]
        return model(reach=[reach(name, tanks=1, to="") for name in names], inflow=inflows)

    change = stress.compare_scenarios(rivers(20), rivers(22), seed=1, confidence=0.8).sel(constituent="nitrate")
    covered = (change["concentration_lower"] <= 1) & (change["concentration_upper"] >= 1)
    assert covered.mean() == pytest.approx(0.8, abs=0.05)


def with_a_beck(mean, tied=0.6, **keys):
    """A tributary of the starter's last reach, whose flow follows the river's."""
    written = stress.load(STARTER).to_dict()
    written["inflow"].append(inflow("beck", "lower", flow=lognormal(mean, 4), do=9, bod=1, ammonia=0.05) | keys)
    written["correlation"].append({"between": ["inflow.river.flow", "inflow.beck.flow"], "value": tied})
    return stress.Model.from_dict(written)


@pytest.mark.parametrize("sampling", ["random", "lhs", "sobol"])
@expects("cannot pair")
def test_a_change_downstream_changes_nothing_upstream_whatever_the_mean_flows(sampling):
    rivers = [stress.load(STARTER), with_a_beck(4.8), with_a_beck(5.1), with_a_beck(50)]
    rivers = [each.with_values({"run.sampling": sampling, "run.realisations": 512}) for each in rivers]
    fixed = rivers[-1].with_values({"inflow.beck.flow": 50})
    for before, after in [*itertools.permutations(rivers, 2), (rivers[-1], fixed), (fixed, rivers[-1])]:
        answer = stress.compare_scenarios(before, after)
        assert not answer[["concentration_change", "worst_change"]].sel(reach=["upper", "town"]).to_array().any()
        if sampling != "sobol":
            alone = stress.exceedance(stress.run(before))["probability"]
            np.testing.assert_array_equal(answer["probability_before"], alone)


def test_a_scenario_keeps_its_own_correlations_and_says_what_is_unpaired():
    before, after = with_a_beck(50), with_a_beck(4, -0.8)
    with pytest.warns(stress.StressWarning, match="not on common random numbers: inflow.river.flow, inflow.works.flow"):
        found = stress.compare_scenarios(before, after, realisations=40_000)["worst_after"]
    np.testing.assert_allclose(found, stress.exceedance(stress.run(after, realisations=40_000))["mean"], rtol=0.02)


@expects("Too few tanks", "uncertain by over")
@pytest.mark.parametrize("constituent", ["do", "ammonia"])
def test_the_safe_mean_passes(constituent):
    river = stress.load(STARTER).with_values({"standard.oxygen.min": 7.3, "run.realisations": 2000})
    standard = "oxygen" if constituent == "do" else "ammonia"
    safe = stress.permit(river, "works", constituent, standard=standard)["safe_mean"].item()
    at_safe = river.with_values(
        {f"inflow.works.{constituent}": safe if constituent == "do" else lognormal(safe, 0.6 * safe)}
    )
    assert (stress.exceedance(stress.run(at_safe))["verdict"].sel(standard=standard) == "pass").all()


@expects("Too few tanks", "turns anoxic")
def test_too_few_tanks_for_a_permit_are_named_with_what_they_cost():
    def permitted(tanks):
        river = stress.load(STARTER).with_values({"reach.town.tanks": tanks, "reach.lower.tanks": tanks})
        return stress.permit(river, "works", "bod", standard="oxygen", realisations=2000)

    with pytest.warns(stress.StressWarning, match=r"Too few tanks in reach \w+ \(\w+\).*permit"):
        coarse = permitted(2)
    told = float(re.search(r"permit would be about (\d+) % lower", coarse.attrs["warnings"])[1])
    assert told == pytest.approx(100 * (1 - permitted(400)["mean"] / coarse["mean"]), abs=3)


@expects("Too few tanks")
def test_a_permit_that_is_set_at_the_outfall_does_not_depend_on_the_tanks():
    rivers = (stress.load(STARTER).with_values({"reach.town.tanks": tanks, "inflow.works.at": 0}) for tanks in (2, 400))
    few, many = (stress.permit(each, "works", "ammonia", realisations=2000)["mean"].item() for each in rivers)
    assert few == pytest.approx(many, rel=1e-4)


@expects("uncertain by over")
def test_a_permit_says_when_its_figures_cannot_simply_be_typed_in():
    river = stress.load(STARTER).with_values({"inflow.works.ammonia": {"dist": "normal", "mean": 4, "sd": 3, "min": 0}})
    with pytest.warns(stress.StressWarning, match="after truncation"):
        stress.permit(river, "works", "ammonia", realisations=400)
    with pytest.warns(stress.StressWarning, match="no safe_mean"):
        stress.permit(
            stress.load(STARTER).with_values({"standard.ammonia.allowed": 0.005}), "works", "ammonia", realisations=400
        )
