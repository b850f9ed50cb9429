"""Permits for every discharge at once, in turn and by equal shares."""

import csv
import json

import pytest

import stress
from catchments import random_catchment
from support import CONFIGS, document, inflow, lognormal, model, outside_data, reach, save

pytestmark = pytest.mark.filterwarnings("ignore::stress.StressWarning")
MEAN = {"constituent": "x", "max": 1.0, "statistic": "mean"}


def works(name, at=0, reach="main", **keys):
    return inflow(name, reach, at=at, **{"flow": 0.25, "x": 10, "discharge": True} | keys)


def conservative(*inflows, river=0.5, **keys):
    """One m3/s of river, with nothing random unless `keys` bring it."""
    return {"substance": {"x": {}}, "inflow": [inflow(x=river), *inflows], "standard": [MEAN]} | keys


def means(keys, method="downstream", **options):
    answer = stress.plan(model(**keys), method, workers=1, **options)
    return answer["mean"].sel(constituent="x").to_series().to_dict(), answer


def test_works_in_series_each_take_what_is_left():
    found, answer = means(conservative(works("upper", 2000), works("lower", 6000)))
    assert found == pytest.approx({"upper": 3, "lower": 1}, rel=1e-3)
    assert answer["met"].all()
    assert (answer["verdict"] == "pass").all()


def test_equal_shares_is_one_cut_in_all():
    found, _ = means(conservative(works("upper", 2000), works("lower", 6000, x=30)), "equal")
    assert found == pytest.approx({"upper": 1, "lower": 3}, rel=1e-3)


@pytest.mark.parametrize(
    ("river", "bounds", "options", "mean", "outcome"),
    [
        (0.5, {"worst": 2.5}, {}, 2.5, "worst"),
        (0.5, {}, {"no_deterioration": True}, 2, "present"),
        (1.2, {"best": 0.5, "good": 1.5}, {}, 0.5, "best"),
        (2.0, {"best": 0.5, "good": 1.5}, {}, 1.5, "good"),
        (2.0, {}, {}, 2, "impossible"),
    ],
)
def test_a_permit_keeps_within_what_is_achievable(river, bounds, options, mean, outcome):
    keys = conservative(works("town", x=2), river=river, achievable={"x": bounds})
    keys |= {"station": [{"name": "below", "reach": "main", "at": 0}], "standard": [MEAN | {"stations": ["below"]}]}
    found, answer = means(keys, **options)
    assert (found["town"], answer["outcome"].item()) == (pytest.approx(mean), outcome)
    assert answer["met"].item() == (river < 1) != answer["unsavable"].item()
    assert ("Other sources must be cut" in answer["reason"].item()) == (river == 2)


@pytest.mark.parametrize("order", [1, -1])
def test_tributaries_share_a_stricter_river_whatever_their_order(order):
    branches = [reach("main", to="stem"), reach("brook", to="stem")][::order]
    keys = conservative(inflow("spring", "brook", x=0.5), works("a", 100), works("b", 100, "brook", x=30))
    found, _ = means(keys | {"reach": [*branches, reach("stem")], "standard": [MEAN | {"reaches": ["stem"]}]})
    assert found == pytest.approx({"a": 1.5, "b": 4.5}, rel=1e-3)


def test_a_load_and_its_bounds_are_those_of_its_concentration():
    keys = conservative(works("town", x="216 kg/d"))
    assert means(keys)[0]["town"] == pytest.approx(3 * 21.6, rel=1e-3)
    found, answer = means(keys | {"achievable": {"x": {"worst": 2}}})
    assert (found["town"], answer["units"].item()) == (pytest.approx(2 * 21.6), "kg/d")


def test_an_oxygen_sag_that_passes_the_next_works_is_shared_with_the_one_above():
    water = {"flow": 0.2, "do": 2, "bod": lognormal(60, 20), "ammonia": 5, "discharge": True}
    river = model(
        rates={"bod_decay": 0.5, "ammonia_oxidation": 0.3, "reaeration": 0.5},
        reach=[reach("main", length=2000), reach("lower", length=30_000)],
        inflow=[inflow(do=9, bod=1, ammonia=0.1), inflow("upper", **water), inflow("lower", "lower", **water)],
        standard=[{"constituent": "do", "min": 5, "allowed": 0.1}],
    )
    answer = stress.plan(river, realisations=200, seed=1, workers=1)
    assert (answer["outcome"] == "limit").all()
    assert answer["constituent"].values.tolist() == ["bod", "ammonia"]
    assert answer["mean"].sel(inflow="upper").values == pytest.approx(answer["mean"].sel(inflow="lower").values)
    assert stress.exceedance(stress.run(answer))["probability"].max() == pytest.approx(0.1)


def test_an_upper_works_does_not_take_the_dilution_that_a_lower_one_gives():
    fields = inflow("fields", at=8000, flow=0.25, x=2.5, discharge=False)
    found, _ = means(conservative(works("upper", 2000), works("lower", 6000), fields))
    assert found == pytest.approx({"upper": 1.25, "lower": 1.25}, rel=1e-3)


def test_a_model_with_a_record_is_written_whole(tmp_path):
    answer = stress.plan(CONFIGS / "mill-brook.toml", realisations=400, output=tmp_path / "planned.toml", workers=1)
    assert answer["met"].all()
    assert (answer["mean"] > 0.1 * answer["present_mean"]).all()
    assert stress.exceedance(stress.run(tmp_path / "planned.toml"))["probability"].max() == pytest.approx(0.1)
    assert "has been changed" not in answer.attrs["warnings"]


def test_simcats_two_works_in_series():
    with outside_data("simcat/permits/permits.csv").open() as file:
        theirs = list(csv.DictReader(file))
    answer = stress.plan(stress.import_model(outside_data("simcat/permits/permits.dat")), seed=1, realisations=30_000)
    for row in theirs:
        ours = answer.sel(
            inflow=row["feature"], constituent={"Ammonia": "ammonia", "Phosphate": "po4"}[row["determinand"]]
        )
        for figure in ("mean", "sd", "p95"):
            assert ours[figure].item() == pytest.approx(float(row[f"permit_{figure}"]), rel=0.03)


def random_plan(seed, method):
    keys = random_catchment(seed, reaches=7, strength=8)
    keys["inflow"] = [each | {"discharge": each["name"].startswith("w")} for each in keys["inflow"]]
    keys["seasons"] = {"summer": [5, 6, 7, 8, 9, 10], "winter": [11, 12, 1, 2, 3, 4]}
    keys["standard"][1] |= {"max": 1.5, "season": "summer"}
    keys["standard"][2] |= {"max": 6}
    return stress.plan(stress.Model.from_dict(keys), method, realisations=256, workers=1)


@pytest.mark.parametrize(("seed", "method"), [(0, "downstream"), (1, "downstream"), (2, "equal")])
def test_all_that_can_be_met_is_met_in_any_catchment(seed, method):
    answer = random_plan(seed, method)
    assert (answer["met"] | answer["unsavable"]).all()
    assert (answer["outcome"] == "limit").any()


def test_it_says_which_inflows_it_took_for_discharges():
    brooks = [inflow("brook", at=50, x=0.4), inflow("torrent", at=60, flow=lognormal(0.1, 0.1), x=2)]
    _, answer = means(conservative(*brooks, inflow("town", at=70, flow=0.2, x=9)), realisations=100)
    assert 'taken to be the discharges: "town".' in answer.attrs["warnings"]


def test_the_command_writes_a_model_that_gives_its_numbers(tmp_path, cli):
    keys = conservative(works("=town", 100, x=lognormal(10, 5)), run={"realisations": 500})
    path, planned = save(tmp_path, document(**keys)), tmp_path / "planned.toml"
    done = cli("plan", path, "--method", "equal", "-o", planned, "--format", "json")
    found = json.loads(done.stdout)
    (permit,) = found["permits"]
    assert (permit["inflow"], permit["constituent"], permit["sd"]) == ("=town", "x", pytest.approx(permit["mean"] / 2))
    assert stress.load(planned).to_dict()["inflow"][1]["x"]["mean"] == pytest.approx(permit["mean"])
    assert stress.exceedance(stress.run(planned))["mean"].item() == pytest.approx(1, rel=1e-4)
    assert stress.exceedance(stress.run(planned, seed=found["check_seed"]))["mean"].item() == found["check"][0]["mean"]
    assert found["check_seed"] != found["seed"]


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"time": {"duration": 3600, "output_step": 600}}, {}, "a plan needs a steady model"),
        ({"standard": []}, {}, "at least one"),
        ({}, {"method": "least-cost"}, "there are none"),
        ({}, {"method": "cheap"}, "there is no method"),
        ({"inflow": [inflow(x=1)]}, {}, "discharge = true"),
    ],
)
def test_what_cannot_be_planned_is_refused(keys, options, words):
    with pytest.raises(stress.InputError, match=words):
        stress.plan(model(**conservative(works("town")) | keys), **options)
