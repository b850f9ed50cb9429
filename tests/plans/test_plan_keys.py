"""The keys that plans, sectors and classes read."""

import pytest

import stress
from support import document, expects, faults, inflow, lognormal, model, same_bits, save

INFLOWS = [inflow(ammonia=0.1), inflow("works", flow=0.1, ammonia=lognormal(8, 4), sector="sewage", discharge=True)]
FILTER = {"name": "filter", "inflow": "works", "cost": 5.0, "set": {"ammonia": lognormal(1.0, 0.6)}}
CLASSED = {"constituent": "ammonia", "max": 0.3, "allowed": 0.1, "classes": {"high": "200 ug/L", "good": 0.3}}


@expects("has no rate")
def test_options_and_bounds_change_no_draw_and_survive_in_a_result():
    run = {"realisations": 16, "seed": 1, "sampling": "sobol"}
    measured = model(inflow=INFLOWS, run=run, option=[FILTER], achievable={"ammonia": {"best": "500 ug/L"}})
    result = stress.run(measured)
    assert same_bits(result, stress.run(model(inflow=INFLOWS, run=run)))
    kept = stress.Model.from_dict(measured.with_values({"option.filter.cost": 7}).to_dict()).to_dict()
    assert kept["option"] == [FILTER | {"cost": 7}]
    assert kept["achievable"] == {"ammonia": {"best": pytest.approx(0.5)}}


def test_classes_are_read_in_the_unit_of_their_constituent():
    classes = model(inflow=INFLOWS, standard=[CLASSED]).to_dict()["standard"][0]["classes"]
    assert classes == pytest.approx({"high": 0.2, "good": 0.3})


def test_tables_give_options_sectors_and_discharges(tmp_path):
    (tmp_path / "options.csv").write_text("name,inflow,cost (EUR),ammonia_mean,ammonia_sd\nfilter,works,5,1,0.6\n")
    (tmp_path / "inflows.csv").write_text("name,reach,flow,ammonia,sector,discharge\nworks,main,1,8,sewage,yes\n")
    tables = {"option": "options.csv", "inflow": "inflows.csv"}
    read = stress.load(save(tmp_path, document(inflow=[], tables=tables))).to_dict()
    assert read["option"] == [FILTER]
    assert (read["inflow"][0]["sector"], read["inflow"][0]["discharge"]) == ("sewage", True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"option": [FILTER | {"inflow": "work"}]}, "option.filter.inflow: there is no inflow"),
        ({"option": [FILTER | {"set": {}}]}, "option.filter.set: is empty"),
        ({"option": [FILTER | {"set": {"at": 5}}]}, "option.filter.set.at: is not a key that an option can set"),
        ({"option": [FILTER | {"set": {"ammonia": -1}}]}, "option.filter.set.ammonia"),
        ({"option": [FILTER | {"set": {"coliform": 1}}]}, "option.filter.set.coliform: is not simulated"),
        ({"option": [FILTER | {"cost": -1}]}, "option.filter.cost"),
        ({"option": [FILTER | {"cost": "5 £m"}]}, "give the whole sum"),
        ({"option": [FILTER | {"cost": "5 £"}, FILTER | {"name": "lagoon", "cost": "5 $"}]}, "in one currency"),
        ({"achievable": {"amonia": {"best": 1}}}, "achievable.amonia: is not a known constituent"),
        ({"achievable": {"ammonia": {"best": 3, "worst": 1}}}, "best must be the lowest"),
        ({"achievable": {"do": {"best": 3}}}, "no permit to bound"),
        ({"standard": [CLASSED | {"classes": {"a": 1, "b": 1}}]}, "the same limit"),
    ],
)
def test_a_wrong_key_is_named(keys, words):
    assert words in faults(inflow=INFLOWS, **keys)
