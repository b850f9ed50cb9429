"""Permits where more of a discharge can help a standard."""

import pytest

import stress
from stress.model.model import contents
from stress.model.processes.influence import may_help
from support import STARTER, inflow, lognormal, model, reach

pytestmark = pytest.mark.filterwarnings("ignore::stress.StressWarning")
ALGAE = {"algae_growth": 3, "algae_respiration": 0.1, "reaeration": 0.8, "bod_decay": 0.3}
LONG = {"length": 60_000, "tanks": 30, "velocity": 0.2, "depth": 1}


def rare_blooms(phosphate, seed):
    """One day in 200 has high BOD and algae. Some phosphate then saves the oxygen, and more is respired below."""

    def rare(usual, bad):
        return {"dist": "empirical", "values": [usual] * 199 + [bad], "together": "days"}

    return model(
        run={"seed": seed, "realisations": 3000},
        rates=ALGAE,
        reach=[reach(**LONG), reach("dark", rates={"algae_growth": 0, "algae_respiration": 0.2}, **LONG)],
        inflow=[
            inflow(flow=2, do=9, bod=rare(2, 30), nitrate=5, chlorophyll=rare(0, 20), dissolved_p=0.001),
            inflow("works", flow=0.3, do=8, dissolved_p=phosphate),
        ],
        standard=[{"constituent": "do", "min": 4.6, "allowed": 0.002, "reaches": ["dark"]}],
    )


def breaches(river):
    return stress.exceedance(stress.run(river))["probability"].max().item()


@pytest.mark.parametrize(("present", "seed"), [(0.5, 1), (0.5, 2), (4000, 1), (1e-5, 1)])
def test_help_on_rare_days_is_found(present, seed):
    answer = stress.permit(rare_blooms(present, seed), "works", "dissolved_p")
    assert answer.attrs["outcome"] == "limit"
    mean = answer["mean"].item()
    assert breaches(rare_blooms(0.999 * mean, seed)) == 0 < breaches(rare_blooms(1.001 * mean, seed)) - 0.002
    assert ("fail now" in answer.attrs["warnings"]) == (present < 0.01)


def nitrate_between(least, most=None, **statistic):
    """Half river and half works, which has 1 mg/L."""
    limits = {"least": {"min": least}} | ({"most": {"max": most}} if most else {})
    standards = [{"name": name, "constituent": "nitrate", **each, **statistic} for name, each in limits.items()]
    return model(inflow=[inflow(nitrate=0), inflow("works", nitrate=1)], standard=standards)


@pytest.mark.parametrize("statistic", [{"allowed": 0.1}, {"statistic": "mean"}])
def test_a_range_far_narrower_than_a_step_is_found(statistic):
    answer = stress.permit(nitrate_between(700, 720, **statistic), "works", "nitrate")
    assert answer["mean"] == pytest.approx(1440, rel=1e-4)
    assert stress.permit(nitrate_between(720, 700, **statistic), "works", "nitrate").attrs["outcome"] == "impossible"


def test_no_need_of_a_limit_does_not_hide_a_need_of_the_discharge():
    failing, passing = (stress.permit(nitrate_between(least), "works", "nitrate") for least in (1.5, 0.2))
    assert failing.attrs["outcome"] == passing.attrs["outcome"] == "unlimited"
    assert "fail now, and are met only if the nitrate rises by 200." in failing.attrs["warnings"]
    assert "A much stricter limit on nitrate would fail" in passing.attrs["warnings"]


@pytest.mark.parametrize(("present", "most", "is_aside"), [(10, 200, False), (0.1, 200, False), (10, 5, True)])
def test_only_a_standard_that_fails_at_the_permit_is_said_to_be_set_aside(present, most, is_aside):
    """Nitrate feeds the algae that take up the phosphate."""
    river = model(
        run={"seed": 1, "realisations": 200},
        rates=ALGAE,
        reach=[reach(**LONG), reach("end", length=100)],
        inflow=[inflow(flow=lognormal(2, 0.1), chlorophyll=5, dissolved_p=0.2), inflow("works", nitrate=present)],
        standard=[
            {"name": "algae", "constituent": "chlorophyll", "max": most, "allowed": 0.1, "reaches": ["end"]},
            {"name": "nitrate", "constituent": "nitrate", "max": 5, "allowed": 0.1, "reaches": ["end"]},
            {"name": "phosphate", "constituent": "dissolved_p", "max": 0.12, "allowed": 0.1, "reaches": ["end"]},
        ],
    )
    answer = stress.permit(river, "works", "nitrate")
    found = stress.exceedance(stress.run(answer))["probability"].sel(reach="end", standard="phosphate")
    assert (found > 0.1) == is_aside == ('at this permit were set aside: "phosphate"' in answer.attrs["warnings"])
    assert "whatever" not in answer.attrs["warnings"]


def test_plain_pollutants_help_nothing():
    river = contents(stress.load(STARTER)).river
    assert not any(any(may_help(river, name, by_anoxia=True)) for name in ("bod", "ammonia", "do"))
