"""Every analysis, on loads, diffuse stretches, overflows, releases and ratings relative to the mean flow."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stress
from support import document, expects, inflow, lognormal, model, reach, save

SALT = {"substance": {"salt": {}}}
RIVER = inflow(flow=lognormal(1, 0.6), salt=0)
KG_A_DAY = 86.4  # in 1 m3/s at 1 mg/L
RELATIVE = {"velocity": {"at_mean_flow": 0.1, "b": 0.5}}


def standard(limit=1, allowed=0.1):
    return [{"constituent": "salt", "max": limit, "allowed": allowed}]


def notes(river):
    with pytest.warns(stress.StressWarning) as caught:
        stress.run(river, realisations=32, seed=1)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("keys", "unit", "length"),
    [({"at": 900}, "kg/d", 1), ({"diffuse": True, "at": 1000, "until": 5000}, "kg/d/km", 4)],
)
def test_a_load_is_permitted_as_a_load(keys, unit, length):
    works = inflow("works", flow=0, salt=lognormal(f"50 {unit}", f"20 {unit}"), **keys)
    answer = stress.permit(model(**SALT, inflow=[RIVER, works], standard=standard()), "works", "salt", seed=1)
    of_river, of_load = np.log(1.36), np.log(1.16)
    wanted = KG_A_DAY / np.exp((of_river - of_load) / 2 + stats.norm.ppf(0.9) * (of_river + of_load) ** 0.5)
    assert (answer["load"].item(), length * answer["mean"].item()) == pytest.approx((wanted, wanted), rel=0.01)
    assert (answer["mean"].units, answer["load"].units) == (unit, "kg/d")
    assert answer["present_load"] == pytest.approx(50 * length)
    assert stress.load(answer).to_dict()["inflow"][1]["salt"]["mean"].endswith(f" {unit}")


def test_a_permit_counts_the_load_of_a_flow_for_each_length():
    land = inflow("land", diffuse=True, until=2000, flow="0.05 m3/s/km", salt=5)
    answer = stress.permit(model(**SALT, inflow=[inflow(salt=0), land], standard=standard()), "land", "salt")
    assert (answer["mean"].item(), answer["load"].item()) == pytest.approx((11, 1.1 * KG_A_DAY), rel=1e-4)


def test_a_load_and_a_concentration_cannot_share_a_permit():
    river = model(**SALT, inflow=[RIVER, inflow("a", salt="9 kg/d"), inflow("b", salt=3)], standard=standard())
    with pytest.raises(stress.InputError, match="given in different ways"):
        stress.permit(river, ["a", "b"], "salt")


@pytest.mark.parametrize("unit", ["mg/L", "kg/d"])
def test_an_overflow_is_permitted_as_it_is_while_it_runs(unit):
    storm = inflow("storm", flow=1, runs=0.1, salt=lognormal(f"30 {unit}", f"15 {unit}"))
    ties = [{"between": ["inflow.storm.flow", "inflow.storm.salt"], "value": 0.7}]
    river = model(**SALT, inflow=[inflow(salt=0), storm], correlation=ties, standard=standard(allowed=0.05))
    answer = stress.permit(river, "storm", "salt", seed=1)
    # Half of its running time may fail, so its median is twice the limit.
    mean = 2 * 1.25**0.5
    assert answer["mean"].item() == pytest.approx(mean * (KG_A_DAY if unit == "kg/d" else 1), rel=0.02)
    assert answer["load"].item() == pytest.approx(0.1 * mean * KG_A_DAY, rel=0.03)
    assert "while it runs" in answer.attrs["message"]


def test_an_overflow_that_no_standard_or_river_can_see_is_named():
    keys = {**SALT, "inflow": [RIVER, inflow("storm", flow=0.1, runs=0.05, salt=9)]}
    found = notes(model(**keys, standard=standard()))
    assert 'Overflow "storm" runs no more often than standard "salt" may be broken' in found
    assert "Nothing ties inflow.storm.flow to a river flow" in found
    stress.run(model(**keys, standard=standard(allowed=0.01), catchment={"flow_correlation": 0.6}), realisations=32)


def test_an_overflow_keeps_its_correlation_when_its_flow_is_set():
    storm = inflow("storm", flow=lognormal(1, 1), runs=0.2, salt=9)
    ties = [{"between": ["inflow.storm.flow", "inflow.river.flow"], "value": 0.7}]
    changed = model(**SALT, inflow=[RIVER, storm], correlation=ties).with_values({"inflow.storm.flow": 0.3})
    assert changed.to_dict()["correlation"] == ties


def catchment(**more):
    return model(
        substance={"salt": {"decay": 0.5}},
        reach=[reach(**RELATIVE), reach("low", **RELATIVE)],
        catchment={"flow_correlation": 0.7},
        inflow=[
            RIVER | {"salt": 0.2},
            inflow("works", at=900, flow=0.1, salt=lognormal("40 kg/d", "9 kg/d") | {"samples": 12}),
            inflow("land", diffuse=True, at=864, until=4320, flow=0, salt="2 kg/d/km"),
            inflow("storm", "low", flow=lognormal(0.3, 0.1) | {"samples": 12}, runs=0.3, salt="90 kg/d"),
            {"name": "dam", "reach": "low", "at": 6000, "top_up_to": 0.8, "salt": 0.5},
        ],
        standard=standard(),
        **more,
    )


def test_each_share_is_what_a_run_loses_without_that_source():
    def mean(river):
        return stress.run(river, realisations=256, seed=2)["concentration"].values[-1, 0].mean(dtype=float)

    river = catchment()
    shares = stress.apportion(river, "salt", realisations=256, seed=2)["contribution"].sel(reach="low")
    for name in ("works", "land", "storm", "dam"):
        lost = mean(river) - mean(river.with_values({f"inflow.{name}.salt": 0}))
        assert shares.sel(source=name).item() == pytest.approx(lost, rel=1e-4)


@expects("Dry along some of its length")
def test_a_load_on_a_dry_bed_is_not_lost():
    river = model(
        **SALT,
        reach=[reach("ditch"), reach()],
        inflow=[inflow(salt=0), inflow("yard", "ditch", flow=0, salt="86.4 kg/d")],
    )
    assert stress.run(river, deterministic=True)["deterministic"].values[-1] == pytest.approx(1)
    assert stress.apportion(river, "salt", deterministic=True)["contribution"].sel(
        reach="main", source="yard"
    ) == pytest.approx(1)


@expects("Dry along some of its length")
def test_a_load_on_a_dry_bed_has_its_share_among_many_that_interact():
    drains = [inflow(f"drain {number}", at=800 * number, flow=0, salt="8.64 kg/d") for number in range(11)]
    river = model(
        substance={"salt": {"decay": 1e-4, "floor": 0.5}},
        reach=[reach("ditch"), reach()],
        inflow=[inflow(salt=0), inflow("yard", "ditch", flow=0, salt="86.4 kg/d"), *drains],
    )
    shares = stress.apportion(river, "salt", deterministic=True)["contribution"].sel(reach="main")
    assert shares.sel(source=["yard", "drain 0", "drain 9"]).values == pytest.approx([1, 0.1, 0.1], rel=1e-3)


@pytest.mark.parametrize(("load", "matters"), [("400 kg/d", False), (lognormal("400 kg/d", "400 kg/d"), True)])
def test_an_overflows_flow_stands_for_whether_it_runs_in_a_ranking(load, matters):
    storm = inflow("storm", flow=0.01, runs=0.3, salt=load)
    result = stress.run(model(**SALT, inflow=[inflow(salt=1), storm]), realisations=2000, seed=1)
    effect = stress.sensitivity(result, constituent="salt")["effect"]
    assert 3 * effect.sel(input="inflow.storm.salt") < effect.sel(input="inflow.storm.flow") < 1.01
    assert (effect.sel(input="inflow.storm.salt") > 0.05) == matters


def test_what_is_not_known_of_an_overflow_leaves_it_dry_between_storms():
    storm = inflow("storm", flow={"dist": "normal", "mean": 1, "sd": 0.3, "samples": 4}, runs=0.2, salt=50)
    river = model(**SALT, inflow=[inflow(salt=0), storm], standard=standard(0.001, 0.1))
    answer = stress.uncertainty(river, seed=1)
    assert answer["probability_upper"].item() == pytest.approx(0.2, abs=0.03)
    assert answer["value_lower"] < 0.95 * answer["value"] < answer["value_upper"]


def test_a_load_is_as_uncertain_as_its_concentration():
    def found(mean, sd):
        works = inflow("works", flow=0.5, salt=lognormal(mean, sd) | {"samples": 9})
        answer = stress.uncertainty(model(**SALT, inflow=[RIVER, works], standard=standard()), seed=1)
        return [answer[name].item() for name in ("value_lower", "value", "value_upper")]

    assert found("86.4 kg/d", "43.2 kg/d") == pytest.approx(found(2, 1), rel=1e-4)


@expects("taken together as one")
def test_an_overflows_load_goes_with_its_flow_in_sobol_indices():
    river = model(**SALT, inflow=[inflow(salt=0), inflow("storm", flow=0, runs=0.3, salt="86.4 kg/d")])
    answer = stress.sobol_indices(river, constituent="salt", seed=1)
    assert answer["total"].values == pytest.approx([1], abs=0.05)


def test_a_change_of_flow_slows_the_river_once_its_old_mean_is_given():
    river = model(**SALT, reach=[reach(**RELATIVE)], inflow=[inflow(salt=1)], standard=standard(2))
    assert "give it gauged_flow" in notes(river.with_values({"inflow.river.flow": 0.25}))
    intake = {"name": "intake", "reach": "main", "flow": 0.75}
    with pytest.warns(stress.StressWarning, match="flow of withdrawal.intake moves the mean flow"):
        stress.compare_scenarios(river, stress.Model.from_dict(river.to_dict() | {"withdrawal": [intake]}))
    for changes in (
        {"inflow.river.flow": 0.25, "inflow.river.gauged_flow": 1},
        {"withdrawal": [intake | {"gauged_flow": 0}]},
    ):
        slowed = stress.run(river.with_values(changes), deterministic=True)
        assert slowed["deterministic_travel_time"].item() == pytest.approx(2 * 86400)
    closed = model(reach=[reach(**RELATIVE)], inflow=[inflow(), inflow("works", flow=0, gauged_flow=3)])
    assert stress.run(closed, deterministic=True)["deterministic_travel_time"].item() == pytest.approx(2 * 86400)


@expects("Nash-Sutcliffe")
def test_a_load_is_fitted_as_a_load():
    river = model(**SALT, inflow=[inflow(salt=0), inflow("land", diffuse=True, flow=0, salt="1 kg/d/km")])
    seen = pd.DataFrame({"reach": "main", "salt": [0.48, 0.52, 0.49, 0.51]})
    fitted = stress.calibrate(river, seen, ["inflow.land.salt"]).model.to_dict()["inflow"][1]["salt"]["mean"]
    assert (float(fitted.split()[0]), fitted.split()[1]) == (pytest.approx(5, rel=0.01), "kg/d/km")


def test_a_depth_that_was_never_given_is_not_compared():
    bare = {key: value for key, value in reach().items() if key != "depth"}
    river = model(reach=[bare])
    seen = stress.read_observations(pd.DataFrame({"reach": ["main"], "depth": [1.0]}), river, only="depth")
    with pytest.raises(stress.InputError, match="the reach gives no depth"):
        stress.compare(stress.run(river, deterministic=True), seen)


def test_tables_and_files_of_samples_may_hold_loads(tmp_path):
    (tmp_path / "reaches.csv").write_text(
        "name,length,tanks,velocity_at_mean_flow (km/d),velocity_b\nmain,8640,10,8.64,0.5\n"
    )
    (tmp_path / "land.csv").write_text(
        "name,reach,diffuse,at (km),until (km),flow (Ml/d/km),ammonia_mean (kg/d/km),ammonia_sd (kg/d/km)\n"
        "land,main,yes,1,3,43.2,43.2,10\n"
    )
    (tmp_path / "points.csv").write_text(
        "name,reach,flow,runs,top_up_to (Ml/d),ammonia (lb/d)\nstorm,main,0,0.5,,380.9588\ndam,main,,,43.2,\n"
    )
    (tmp_path / "loads.csv").write_text("ammonia (kg/d)\n" + "\n".join(["43.2", "129.6"] * 6))
    works = inflow("works", flow=0, ammonia={"dist": "empirical", "file": "loads.csv", "column": "ammonia"})
    tables = {"reach": "reaches.csv", "inflow": ["land.csv", "points.csv"]}
    keys = document(reach=[], inflow=[inflow(ammonia=0), works], rates={"ammonia_oxidation": 0}, tables=tables)
    with pytest.warns(stress.StressWarning, match=r"taken as 0: dam \(ammonia\)"):
        result = stress.run(save(tmp_path, keys), deterministic=True)
    assert result["deterministic"].sel(constituent="ammonia").item() == pytest.approx(3 / 2)
    assert result["deterministic_travel_time"].item() == pytest.approx(86400)
