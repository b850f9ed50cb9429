"""Plans where one constituent becomes another, and what is said when a plan falls short."""

import pytest

import stress
from support import inflow, lognormal, model, reach

pytestmark = pytest.mark.filterwarnings("ignore::stress.StressWarning")
METHODS = pytest.mark.parametrize("method", ["downstream", "equal"])
# So quick that all the ammonia is nitrate by the end of each reach.
NITRIFYING = {
    "rates": {"ammonia_oxidation": 40, "nitrite_oxidation": 40},
    "reach": [reach("main", to="lower", length=20_000, velocity=0.1), reach("lower", length=20_000, velocity=0.1)],
}


def works(name, reach="main", **keys):
    return inflow(name, reach, **{"at": 0, "flow": 0.25, "discharge": True} | keys)


def mean_limit(constituent, limit, **keys):
    return {"name": constituent, "constituent": constituent, "max": limit, "statistic": "mean"} | keys


def plan(method="downstream", **keys):
    return stress.plan(model(**keys), method, workers=1)


@METHODS
def test_the_ammonia_that_becomes_nitrate_is_cut_for_it(method):
    inflows = [inflow(nitrate=2), works("town", ammonia=25, nitrate=3)]
    answer = plan(method, **NITRIFYING, inflow=inflows, standard=[mean_limit("nitrate", 3)])
    assert answer["met"].all()
    assert answer["mean"].sel(constituent=["ammonia", "nitrate"]).values[0] == pytest.approx([6.25, 0.75], rel=1e-3)


@METHODS
def test_a_cause_is_left_alone_where_that_costs_little(method):
    inflows = [inflow(nitrate=2), works("town", ammonia=1, nitrate=30)]
    answer = plan(method, **NITRIFYING, inflow=inflows, standard=[mean_limit("nitrate", 3)])
    assert answer["mean"].sel(constituent=["ammonia", "nitrate"]).values[0] == pytest.approx([1, 6], rel=1e-3)


def test_a_lower_works_is_not_starved_by_the_nitrate_of_the_one_above():
    inflows = [inflow(nitrate=2), works("a", ammonia=4, nitrate=20), works("b", "lower", ammonia=4, nitrate=20)]
    standards = [mean_limit("nitrate", 3.5), mean_limit("ammonia", 1, reaches=["main"])]
    fields = inflow("fields", "lower", at=100, flow=0.25, nitrate=6.9, discharge=False)
    answer = plan(**NITRIFYING, inflow=[*inflows, fields], standard=standards)
    assert answer["met"].all()
    assert answer["mean"].sum() == pytest.approx((3.5 * 1.75 - 2 - 0.25 * 6.9) / 0.25, rel=1e-3)
    assert answer["mean"].sel(inflow="b", constituent="nitrate") > 1


@METHODS
@pytest.mark.parametrize(("river", "is_unsavable"), [(7.5, False), (5, True)])
def test_a_river_that_aerated_effluent_would_save_is_not_unsavable(method, river, is_unsavable):
    town = works("town", do=lognormal(1, 0.1), bod=5, correlation={"do": 0.3})
    keys = {"rates": {"bod_decay": 0.1}, "run": {"realisations": 100}, "catchment": {"flow_correlation": 1}}
    standard = {"constituent": "do", "min": 7, "statistic": "mean"}
    town |= {"flow": lognormal(0.25, 0.01)}
    answer = plan(method, **keys, inflow=[inflow(do=river), town], standard=[standard])
    assert (answer["met"].item(), answer["unsavable"].item()) == (False, is_unsavable)
    assert ("Other sources must be cut" if is_unsavable else "bring more oxygen") in answer["reason"].item()


def in_series(*standards, upper=10, **keys):
    stations = [{"name": name, "reach": "main", "at": at} for name, at in (("a", 2000), ("b", 6000))]
    inflows = [inflow(x=0.5), works("a", at=2000, x=upper), works("b", at=6000, x=10)]
    return plan(substance={"x": {}}, inflow=inflows, station=stations, standard=list(standards), **keys)


def test_a_works_with_no_station_is_cut_for_the_station_below():
    answer = in_series(mean_limit("x", 1, stations=["b"]))
    assert answer["mean"].values.ravel() == pytest.approx([2, 2], rel=1e-3)


def test_what_other_permits_could_meet_is_not_called_impossible():
    answer = in_series(mean_limit("x", 1, stations=["b"]), mean_limit("x", 3, stations=["a"], name="loose"))
    assert answer["outcome"].values.ravel().tolist() == ["limit", "unmet"]
    assert not answer["unsavable"].any()


def test_good_quality_does_not_loosen_a_better_works():
    keys = {"substance": {"x": {}}, "achievable": {"x": {"good": 5}}, "standard": [mean_limit("x", 1)]}
    assert plan(inflow=[inflow(x=2), works("town", x=0.5)], **keys)["mean"].item() == 0.5


def test_a_permit_of_nearly_nothing_is_warned_of():
    answer = plan(substance={"x": {}}, inflow=[inflow(x=0.5), works("town", x=1000)], standard=[mean_limit("x", 1)])
    assert 'under 1 % of the present quality: x at "town"' in answer.attrs["warnings"]


def test_an_option_that_changes_a_flow_does_not_keep_its_load_in_silence():
    def with_option(**keys):
        option = {"name": "close", "inflow": "town", "cost": 5, "set": keys}
        inflows = [inflow(x=0.5), works("town", x="216 kg/d")]
        return plan("least-cost", substance={"x": {}}, inflow=inflows, standard=[mean_limit("x", 1)], option=[option])

    with pytest.raises(stress.InputError, match=r"option\.close\.set: it stops the flow .* such as x = 0"):
        with_option(flow=0)
    assert with_option(flow=0, x=0)["met"].all()
    assert 'stays as it is: "close"' in with_option(flow=0.1).attrs["warnings"]
