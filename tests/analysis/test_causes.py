"""Apportionment and sensitivity."""

import numpy as np
import pytest
import xarray as xr

import stress
from stress.analysis.causes import interactions
from support import CASES, STARTER, expects, inflow, lognormal, model, reach


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def summed(sds, correlation=(), **keys):
    """The nitrate downstream is the mean of the inflows'. Their BOD plays no part."""
    inflows = [inflow(name, nitrate=normal(100, sd), bod=normal(100, 1)) for name, sd in sds.items()]
    ties = [{"between": [f"inflow.{a}", f"inflow.{b}"], "value": value} for a, b, value in correlation]
    return model(reach=[reach(tanks=1)], inflow=inflows, correlation=ties, run={"seed": 1}, **keys)


@expects("Too few tanks")
def test_shares_match_a_worked_case():
    """One tank of one day and 1 m: (inflows + bed) / (1 + decay). It is worst where the inflows meet."""
    river = model(
        substance={"x": {"decay": 1, "release": 2}},
        reach=[reach(tanks=1)],
        inflow=[inflow(flow=3, x=4), inflow("bed", x={"dist": "uniform", "min": 0, "max": 40})],
        standard=[{"constituent": "x", "max": 10.5, "allowed": 0.1}],
    )
    found = stress.apportion(river, "x", realisations=50_000, seed=1).sel(reach="main")
    assert list(found["source"].values) == ["river", "bed", "bed*"]
    assert found["contribution"].values == pytest.approx([1.5, 2.5, 1], rel=0.01)
    assert found["failing_contribution"].values == pytest.approx([1.5, 35 / 8, 1], rel=0.01)
    assert not found["nonlinear"]


@expects("Too few tanks")
def test_oxygen_is_apportioned_as_a_deficit():
    river = model(
        reach=[reach(tanks=1)],
        rates={"reaeration": 1, "bod_decay": 1, "sediment_oxygen_demand": 1},
        inflow=[inflow(do="saturation", bod=4), inflow("works", do=0, bod=0)],
    )
    found = stress.apportion(river, "do", deterministic=True)
    assert found["contribution"].values[0] == pytest.approx([0.5, 9.0924 / 4, 0.5], rel=1e-4)


@expects("Leave tanks out", "taken as 0", "turns anoxic", "too many sources interact")
@pytest.mark.parametrize("works", [0, 8])
def test_shares_sum_to_the_total_with_algae_and_anoxia(works, monkeypatch):
    monkeypatch.setattr(interactions, "_MOST_PAIRS", 8)
    document = stress.load(CASES / "two-rivers.toml").to_dict()
    document["inflow"] += [inflow(f"w{n}", "brook", flow=0.05, do=0, bod=lognormal(200, 150)) for n in range(works)]
    document["environment"]["temperature"] = normal(22, 2)
    result = stress.run(stress.Model.from_dict(document), realisations=64, seed=1)
    names = list(result["constituent"].values)
    found = stress.apportion(result, names)
    assert found["nonlinear"].sel(constituent=["chlorophyll", "chloride"]).values.tolist() == [True, False]
    assert "Shapley" in found.attrs["method"]
    np.testing.assert_allclose(found["contribution"].sum("source"), found["total"], rtol=1e-9, atol=1e-12)
    expected = result["concentration"].mean("realisation").drop_sel(constituent="do")
    np.testing.assert_allclose(found["total"].drop_sel(constituent="do"), expected, rtol=1e-5)


def test_failing_shares_are_over_the_results_own_failing_realisations():
    result = stress.run(STARTER, realisations=2000)
    found, town = stress.apportion(result, "ammonia").sel(reach="town"), result.sel(reach="town")
    failing = town["concentration"].sel(constituent="ammonia")[town["worst"].sel(standard="ammonia") > 0.6]
    assert found["failing_realisations"] == failing.size
    assert found["failing_total"] == pytest.approx(failing.mean().item(), rel=1e-5)
    assert found["failing_share"].sum() == pytest.approx(1)
    joined = stress.apportion(result, "ammonia", inflow="works", workers=1).sel(reach="town")
    assert joined["share"].sel(source="other inflows") == pytest.approx(found["share"].sel(source="river").item())
    stream = stress.run(STARTER, deterministic=True)
    np.testing.assert_allclose(stress.apportion(stream, "bod")["total"], stream["deterministic"].sel(constituent="bod"))


@expects("has no rate")
def test_an_input_that_only_moves_with_a_cause_has_no_effect():
    river = summed({"a": 3, "b": 1}, [("a.nitrate", "a.bod", 0.9)])
    found = stress.sensitivity(stress.run(river, realisations=20_000), constituent="nitrate")
    assert list(found["input"].values[:2]) == ["inflow.a.nitrate", "inflow.b.nitrate"]
    assert found["effect"].values == pytest.approx([0.9, 0.1, 0, 0], abs=0.01)
    assert found["association"].sel(input="inflow.a.bod") == pytest.approx(0.81 * 0.9, abs=0.01)


@expects("has no rate")
def test_a_cause_that_correlation_hides_is_found():
    river = summed({"a": 2, "b": 1}, [("a.nitrate", "b.nitrate", -0.8)])
    found = stress.sensitivity(stress.run(river, realisations=20_000), constituent="nitrate")
    hidden = found.sel(input="inflow.b.nitrate")
    assert hidden["effect"] == pytest.approx(1 / 1.8, rel=0.05)
    assert hidden["correlation"] < 0 < hidden["direction"]


@expects("Too few tanks")
@pytest.mark.parametrize("per", ["tank", "reach", "river"])
def test_residence_time_is_ranked_among_the_inputs(per):
    river = model(
        reach=[reach("above", length=50_000), reach(tanks=2), reach("below")],
        residence_time={"cv": 0.3, "per": per},
        rates={"bod_decay": 1},
        inflow=[
            inflow(reach="above", bod=0),
            inflow("works", bod=normal(100, 4)),
            inflow("x", "below", bod=normal(5, 1)),
        ],
        run={"seed": 1, "realisations": 4000},
    )
    ranked = stress.sensitivity(stress.run(river), reach="main")
    indices = stress.sobol_indices(river, reach="main", samples=4096)
    assert ranked["input"][0] == indices["input"][0] == "residence_time"
    assert ranked["effect"][0] == pytest.approx(indices["first"][0].item(), abs=0.04)
    assert ranked["effect"].sel(input="inflow.x.bod") == 0


def test_verdicts_may_be_by_station():
    result = stress.run(STARTER, realisations=500).drop_vars(["residence_factor", "length"])
    by_station = result.rename(reach="station")
    assert stress.sensitivity(by_station).attrs["station"] == "town"
    xr.testing.assert_equal(stress.convergence(by_station), stress.convergence(result))
    xr.testing.assert_equal(stress.failure_anywhere(by_station), stress.failure_anywhere(result))


def test_sobol_indices_match_a_product_of_two_inputs():
    """One tank holds release / depth, a product of independent factors with squared cvs 1/3 and 1/4."""
    river = model(
        substance={"x": {"release": {"dist": "uniform", "min": 0, "max": 2}}},
        reach=[reach(tanks=1, depth=lognormal(1, 0.5))],
        inflow=[inflow(flow=lognormal(1, 0.2))],
    )
    found, whole = stress.sobol_indices(river, seed=0), 1 / 3 + 1 / 4 + 1 / 12
    assert list(found["input"].values) == ["substance.x.release", "reach.main.depth", "inflow.river.flow"]
    for name, expected in (("first", [1 / 3, 1 / 4, 0]), ("total", [1 / 3 + 1 / 12, 1 / 4 + 1 / 12, 0])):
        expected = np.array(expected) / whole
        assert found[name].values == pytest.approx(expected, abs=0.01)
        assert ((found[f"{name}_lower"] <= expected + 1e-9) & (expected - 1e-9 <= found[f"{name}_upper"])).all()
    xr.testing.assert_identical(found, stress.sobol_indices(river, seed=0, workers=1))


@expects("has no rate")
def test_sobol_takes_correlated_inputs_as_one():
    river = summed({"a": 1, "b": 1, "c": 1}, [("a.nitrate", "b.nitrate", 0.5)])
    with pytest.warns(stress.StressWarning, match="taken together"):
        found = stress.sobol_indices(river, constituent="nitrate", samples=4096)
    assert found["first"].sel(input="inflow.a.nitrate + inflow.b.nitrate") == pytest.approx(0.75, abs=0.01)


def test_what_has_no_spread_is_refused():
    fixed = model(inflow=[inflow(nitrate=1)])
    for ask, expected in [
        (lambda: stress.sensitivity(stress.run(fixed)), "every input of this model is fixed"),
        (lambda: stress.sensitivity(stress.run(STARTER, realisations=100, summary=True)), "summary"),
        (lambda: stress.sobol_indices(fixed), "0 independent random inputs"),
        (lambda: stress.apportion(model()), "nothing to apportion"),
    ]:
        with pytest.raises(stress.InputError, match=expected):
            ask()


@expects("Correlated inputs", "Far outside")
def test_inputs_drawn_by_whole_rows_stay_together():
    """The works' load is 2 or 4, where independent draws would average 3.75."""
    rows = {"dist": "empirical", "together": "works"}
    works = inflow("works", flow=rows | {"values": [1, 2]}, nitrate=rows | {"values": [4, 1]})
    standard = {"constituent": "nitrate", "max": 1, "statistic": "mean"}
    river = model(inflow=[inflow(flow=1e-9, nitrate=0), works], standard=[standard], run={"seed": 1})
    indices = stress.sobol_indices(river, samples=1024)
    assert indices["first"].sel(input="inflow.works.flow + inflow.works.nitrate") == pytest.approx(1, abs=0.01)
    permit = stress.permit(river, "works", "nitrate", realisations=5000)
    assert permit["present_load"] == pytest.approx(3 * 86.4)
    assert stress.run(permit)["worst"].mean() == pytest.approx(1, rel=1e-4)
