"""A dry place has no concentration, is counted, and neither passes nor fails."""

import numpy as np
import pandas as pd
import pytest

import stress
from channels import SOLVERS, assert_budgets_close, at_end, brook, intake, limit, once, series, station, traced
from support import expects, inflow, lognormal

HOUR = 3600
SOMETIMES = {"dist": "empirical", "values": [0, 1]}
pytestmark = expects("Dry along", "Dry for some", "When the run ends")


def winterbourne(solver="steady", flow=SOMETIMES, **keys):
    return traced(
        solver,
        run={"realisations": 400 if solver == "steady" else 128, "seed": 1},
        reach=[brook("upper", tanks=5), brook(tanks=10)],
        inflow=[inflow(reach="upper", flow=flow, x=lognormal(1, 0.3)), inflow("works", at=5000, flow=0.1, x=10)],
        standard=[
            limit(max=5),
            limit(name="strict", max=0.1),
            {"name": "mean", "constituent": "x", "max": 2, "statistic": "mean"},
        ],
        **keys,
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_works_below_a_dry_headwater_is_judged_undiluted(solver):
    with pytest.warns(stress.StressWarning, match=r"Dry .*upper in \d+ of"):
        result = stress.run(winterbourne(solver))
    flow, x = result["draw"].values
    upper, lower = result["worst"].values[:, 0]
    np.testing.assert_allclose(upper, np.where(flow > 0, x, np.nan), rtol=1e-5)
    np.testing.assert_allclose(lower, (flow * x + 1) / (flow + 0.1), rtol=1e-5)
    assert result["dry_realisations"][0] == (flow == 0).sum() > 0
    judged = stress.exceedance(result)
    assert judged["verdict"].values.tolist() == [["pass", "fail", "pass"], ["fail"] * 3]
    assert judged["probability"].values[:, :2].tolist() == [[0, 1], [(flow == 0).mean(), 1]]
    assert judged["dry"].values[:, 0].tolist() == [(flow == 0).mean(), 0]
    assert judged["mean"][0, 2] == pytest.approx(x[flow > 0].mean(), rel=1e-5)


@pytest.mark.parametrize("solver", ["steady", "in time"])
def test_a_summary_counts_the_dry_as_a_whole_run_does(solver):
    whole, summary = (stress.run(winterbourne(solver), summary=each) for each in (False, True))
    for name in ("probability", "upper", "mean_upper", "dry"):
        np.testing.assert_allclose(stress.exceedance(summary)[name], stress.exceedance(whole)[name], rtol=1e-6)
    found, binned = (stress.percentiles(each, [10, 90], variable="worst", method="rank") for each in (whole, summary))
    wet = whole["worst"][0, 0].dropna("realisation")
    assert found["value"][0, 0].values.tolist() == np.quantile(wet, [0.1, 0.9], method="inverted_cdf").tolist()
    np.testing.assert_allclose(binned["value"], found["value"], rtol=0.01)
    assert (binned["lower"] <= found["lower"]).all() and (binned["upper"] >= found["upper"]).all()


@expects("is dry are left out", "explain only", "Too few", "uncertain by over")
@pytest.mark.parametrize("solver", ["steady", "in time"])
@pytest.mark.parametrize("flow", [SOMETIMES, 0])
def test_every_analysis_copes_with_a_dry_place(solver, flow, tmp_path):
    river = winterbourne(solver, flow)
    result = stress.run(river)
    place = "reach" if solver == "steady" else "station"
    assert stress.exceedance(result)["verdict"][0, 0] == ("pass" if flow else "dry")
    assert stress.permit(river, "works", "x", standard="x")["mean"] == pytest.approx(5, rel=1e-4)
    totals = stress.apportion(result, "x")["total"]
    np.testing.assert_allclose(totals, result["worst"][:, 0].mean("realisation"), rtol=1e-5)
    change = stress.compare_scenarios(river, river.with_values({"inflow.river.flow": 1}))
    np.testing.assert_allclose(change["probability_before"], stress.exceedance(result)["probability"])
    assert change["probability_change"][1, 0] == -change["probability_before"][1, 0]
    assert stress.failure_anywhere(result)["probability"] == 1
    stress.write_report(result, tmp_path / "dry.html")
    if flow:
        upper = {place: "upper", "standard": "x"}
        assert stress.sensitivity(result, **upper)["input"][0] == "inflow.river.x"
        assert stress.convergence(result, **upper)["upper"][-1] == stress.exceedance(result)["upper"][0, 0]
        with pytest.raises(stress.InputError, match=r"is dry in .* has no value"):
            stress.sobol_indices(river, samples=64, **upper)
        observed = pd.DataFrame({place: ["upper"], "x": [1.0]} | ({"time": [HOUR]} if place == "station" else {}))
        assert stress.compare(result, observed)["modelled"].item() == pytest.approx(totals[0].item(), rel=1e-5)
    elif solver == "steady":
        assert stress.failing_length(result)["assessed"] == 10_000


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("amount", [{"share": 1}, {"flow": 1, "hands_off": 0}])
def test_an_intake_may_empty_the_river(solver, amount):
    inflows = [inflow(x=1), inflow("works", "last", at=10, flow=0.1, x=10)]
    reaches = [brook(), brook("empty"), brook("last")]
    result = once(traced(solver, reach=reaches, inflow=inflows, withdrawal=[intake(at=2000, **amount)]))
    np.testing.assert_allclose(at_end(result)[[0, 2]], [np.nan, 10], rtol=1e-6)


@expects("Too few")
@pytest.mark.parametrize("method", ["local", "diffusion", "dynamic"])
@pytest.mark.parametrize("shape", [{}, {"width": 0, "side_slope": 2}, {"slope": 0.02}])
def test_a_flood_runs_down_a_dry_bed_and_drains_away(method, shape):
    river = traced(
        time={"duration": "2 d", "output_step": HOUR},
        dispersion=1,
        hydraulics={"method": method},
        reach=[brook(**shape)],
        inflow=[inflow(flow=series([0, 2 * HOUR, 8 * HOUR], [0, 10, 0], "step"), x=3, do=8, bod=2)],
        rates={"bod_decay": 0.3, "sediment_oxygen_demand": 1},
        station=[station(0), station(5000)],
        standard=[limit("do", min=6)],
    )
    result = once(river)
    x = result["deterministic"].sel(constituent="x").values
    assert np.isnan(x[:3]).all()
    assert x[7] == pytest.approx([3, 3], rel=1e-9)
    assert result["deterministic_flow"][7].values == pytest.approx([10, 10], rel=0.02)
    assert (result["deterministic_time_dry"] >= 2 * HOUR).all()
    assert result["deterministic_worst"].min() > 6 and result["deterministic_peak"].sel(constituent="do").max() < 9.1
    assert result["deterministic_mass_budget"].sel(term="inflow", carried="x") == pytest.approx(648)
    assert_budgets_close(result, 1e-8)
