"""Fitting inputs to observations."""

import json

import numpy as np
import pandas as pd
import pytest

import stress
from channels import canal, creek, once, series, station, transient
from support import expects, inflow, lognormal, model, outside_data, reach, save
from synthetic import SAG, TRACER, censor, held, sag_model, sag_truth, tracer_model, tracer_truth, with_noise


@pytest.fixture(scope="module")
def sag():
    return sag_truth()


@pytest.fixture(scope="module")
def tracer():
    return tracer_truth()


def decay_samples(rate=0.5):
    """Ten tanks, which the water passes in a day."""
    tanks = np.arange(1, 11)
    return pd.DataFrame({"reach": "main", "at": 864 * (tanks - 0.5), "value": 10 / (1 + rate / 10) ** tanks}).assign(
        constituent="x"
    )


def decaying(**keys):
    return model(substance={"x": {"decay": 0.2}, "other": {}}, inflow=[inflow(x=10, other=1)], **keys)


def test_exact_data_give_the_parameters_back(sag, tracer):
    for river, exact, truth in ((sag_model(), sag, SAG), (tracer_model(), tracer, TRACER)):
        found = stress.calibrate(river, exact, list(truth))
        np.testing.assert_allclose(found.parameters["value"], list(truth.values()), rtol=1e-4)
        assert set(found.parameters["status"]) == {"identified"}
        assert not found.warnings


def test_a_start_whose_pulse_never_arrives(tracer):
    far = tracer_model().with_values({"reach.main.area": 25, "reach.main.dispersion": 0.01})
    np.testing.assert_allclose(
        stress.calibrate(far, tracer, list(TRACER)).parameters["value"], [2, 5, 0.8, 80], rtol=0.01
    )


@expects("cannot identify", "only a stand-in")
def test_a_run_at_mean_inputs_is_the_best_fit_though_bounds_cut_the_spread():
    observed = with_noise(decay_samples(), 2, sd=0.03)
    found = stress.calibrate(decaying(), observed, {"substance.x.decay": (0, 0.7), "substance.x.settling": (0, 0.7)})
    assert set(found.parameters["status"]) == {"not identified"}
    assert once(found.model)["deterministic"].values[0, 0] == pytest.approx(found.observations["modelled"].iloc[-1])


@expects("Nash-Sutcliffe")
def test_a_mean_has_students_interval():
    values = np.array([4.1, 3.7, 4.4, 4.0, 3.6, 4.3])
    found = stress.calibrate(decaying(), pd.DataFrame({"other": values}), "inflow.river.other")
    row, error = found.parameters.iloc[0], values.std(ddof=1) / 6**0.5
    assert [row["value"], row["standard_error"]] == pytest.approx([values.mean(), error], rel=1e-4)
    assert row["lower"] == pytest.approx(values.mean() - 2.5706 * error, rel=1e-4)


def test_intervals_hold_the_truth_and_are_not_padded(sag):
    fits = [stress.calibrate(sag_model(), with_noise(sag, seed, sd=0.2), list(SAG)) for seed in range(25)]
    assert np.mean([held(found, SAG) for found in fits]) >= 0.88
    values, errors = (np.array([each.parameters[key] for each in fits]) for key in ("value", "standard_error"))
    assert (errors.mean(axis=0) < 1.7 * values.std(axis=0)).all()


def test_correlated_noise_widens_the_intervals(tracer):
    white, *logged = (
        stress.calibrate(tracer_model(), with_noise(tracer, seed, sd=0.15, memory=memory), list(TRACER))
        for seed, memory in enumerate((0, 0.9, 0.9, 0.9, 0.9))
    )
    assert np.mean([held(found, TRACER) for found in logged]) >= 0.85
    widths = np.mean([found.parameters["standard_error"] for found in logged], axis=0)
    assert (widths > 2 * white.parameters["standard_error"]).all()


@expects("Leave tanks out")
def test_non_detects_are_limits_and_not_values():
    observed = censor(with_noise(decay_samples(4.0), 1, sd=0.02), 2.0)
    found = stress.calibrate(decaying(), observed, "substance.x.decay")
    naive = stress.calibrate(decaying(), observed.assign(censored=False), "substance.x.decay")
    assert found.parameters["value"].item() == pytest.approx(4.0, rel=0.01)
    assert naive.parameters["value"].item() < 3.6


@expects("Nash-Sutcliffe", "cannot identify", "only a stand-in")
def test_a_noisy_constituent_does_not_drown_a_precise_one(sag):
    noisy = with_noise(sag, 1, sd=np.where(sag["constituent"] == "do", 1.0, 0.002))
    assert stress.calibrate(sag_model(), noisy, list(SAG)).parameters["value"].iloc[0] == pytest.approx(0.6, rel=1e-3)


def test_what_the_data_cannot_identify_is_named_and_still_runs():
    observed = with_noise(decay_samples(), 2, sd=0.03)
    paths = ["substance.x.decay", "reach.main.velocity", "inflow.river.x", "inflow.river.other"]
    with pytest.warns(stress.StressWarning) as raised:
        found = stress.calibrate(decaying(), observed, paths)
    assert found.parameters["status"].tolist() == ["not identified", "not identified", "identified", "not identified"]
    said = " ".join(str(each.message) for each in raised)
    assert "made up for by reach.main.velocity" in said
    assert "inflow.river.other: near 1 mg/L it has no effect" in said
    # The two are drawn along the line on which they fit, so what was observed stays well predicted.
    result = stress.run(found.model, realisations=500, seed=1)
    assert result["draw"].sel(input="substance.x.decay").std() > 0.3 * found.parameters["value"].iloc[0]
    np.testing.assert_allclose(result["concentration"].sel(constituent="x"), 10 / 1.05**10, rtol=0.05)


@expects("Bounds cut", "Nash-Sutcliffe", "on its bound")
@pytest.mark.parametrize(("rate", "bounds", "end"), [(0.5, (0.1, "0.01 /h"), 0.24), (-0.02, None, 0.0)])
def test_a_parameter_on_its_bound(rate, bounds, end):
    found = stress.calibrate(decaying(), with_noise(decay_samples(rate), 3, sd=0.05), {"substance.x.decay": bounds})
    row = found.parameters.iloc[0]
    assert row["value"] == pytest.approx(end, abs=1e-5)
    assert row["status"] == "on a bound"
    assert "ended on its bound" in found.warnings[0]
    draws = stress.run(found.model, realisations=200, seed=1)["draw"]
    assert row["min"] <= draws.min() < draws.max() <= np.float32(row["max"])
    assert abs(draws - end).max() < 0.25


@expects("replaced by those of the fit")
def test_a_rate_that_the_model_leaves_out_and_an_input_that_was_correlated():
    pair = {"between": ["inflow.river.flow", "inflow.river.x"], "value": 0.5}
    river = model(substance={"x": {}}, inflow=[inflow(flow=lognormal(1, 0.3), x=lognormal(6, 1))], correlation=[pair])
    found = stress.calibrate(river, with_noise(decay_samples(), 4, sd=0.01), ["substance.x.decay", "inflow.river.x"])
    np.testing.assert_allclose(found.parameters["value"], [0.5, 10], rtol=0.01)
    assert [each["between"] for each in found.model.to_dict()["correlation"]] == [list(found.parameters.index)]
    draws = stress.run(found.model, realisations=4000, seed=1)["draw"].sel(input=list(found.parameters.index)).values
    np.testing.assert_allclose(draws.std(axis=1), found.parameters["standard_error"], rtol=0.05)
    assert np.corrcoef(draws)[0, 1] == pytest.approx(found.correlation.iloc[0, 1], abs=0.02)


def test_a_spill_is_found_from_samples_between_output_times():
    spill = {"name": "drum", "reach": "main", "at": 200, "constituent": "x", "mass": 12, "start": 700}
    truth = transient(output_step=10, reach=[creek(length=1500, tanks=60)], spill=[spill])
    exact = once(truth)["deterministic"][7::13, 0, 0]
    observed = pd.DataFrame({"time (min)": exact["time"] / 60, "x": exact})
    guess = truth.with_values({"time.output_step": 600, "spill.drum.mass": 3, "spill.drum.start": 0})
    found = stress.calibrate(guess, observed, ["spill.drum.mass", "spill.drum.start"])
    np.testing.assert_allclose(found.parameters["value"], [12, 700], rtol=2e-3)


def test_mannings_n_from_the_stages_of_a_backwater():
    def river(upper, lower, pieces=1):
        shape = {"width": 20, "slope": 5e-4, "length": 4000 / pieces, "tanks": 20 // pieces}
        reaches = [reach(f"{name}{at or ''}", manning=n, **shape) for name, n in (upper, lower) for at in range(pieces)]
        outlet = {"reach": reaches[-1]["name"], "stage": 2.0}
        return model(reach=reaches, inflow=[inflow(reach="upper", flow=30)], outlet=[outlet])

    # Cut into short reaches, the same river has the gauges at its outlets.
    stages = once(river(("upper", 0.028), ("lower", 0.045), 4))["deterministic_stage"].values
    observed = pd.DataFrame({"reach": np.repeat(["upper", "lower"], 4), "at": [1000, 2000, 3000, 4000] * 2})
    observed = with_noise(observed.assign(constituent="stage", value=stages), 5, sd=0.005)
    truth = {"reach.upper.manning": 0.028, "reach.lower.manning": 0.045}
    found = stress.calibrate(river(("upper", 0.06), ("lower", 0.02)), observed, list(truth))
    np.testing.assert_allclose(found.parameters["value"], list(truth.values()), rtol=0.01)
    assert all(held(found, truth))
    skill = stress.compare(stress.run(found.model, realisations=64, seed=1), observed)
    assert len(skill) == 8
    assert skill["rmse"].max() < 0.02


@expects("0 everywhere")
def test_mannings_n_from_the_stages_of_a_flood():
    truth = transient(
        duration="8 h",
        output_step="20 min",
        hydraulics={"method": "dynamic"},
        reach=[canal(tanks=20, manning=0.034)],
        inflow=[inflow(flow=series([0, 7200, 18_000], [10, 50, 10]))],
        station=[station(2000), station(7000)],
    )
    exact = once(truth)["deterministic_stage"].to_dataframe("value").reset_index()[["station", "time", "value"]]
    observed = with_noise(exact.assign(constituent="stage"), 6, sd=0.02)
    # At this start the flow is supercritical, so the search passes from one scheme to the other.
    found = stress.calibrate(truth.with_values({"reach.main.manning": 0.006}), observed, "reach.main.manning")
    assert found.parameters["value"].item() == pytest.approx(0.034, rel=0.01)
    assert all(held(found, {"reach.main.manning": 0.034}))
    rated = truth.with_values({"outlet": [{"reach": "main", "rating": {"flows": [0, 20], "stages": [1, 2]}}]})
    with pytest.raises(stress.InputError, match="leaves the outlet's rating"):
        stress.calibrate(rated, observed, {"reach.main.manning": (0.02, 0.04)})


@expects("ends before the run does", "has no constituent so named", "taken as 0")
@pytest.mark.parametrize("number", [2, 3])
def test_oak_creek(number):
    log = outside_data(f"tracer/oak_creek_reach{number}.csv")
    site = pd.read_csv(outside_data("tracer/oak_creek_reaches.csv"), index_col="reach").loc[number]
    above, length = pd.read_csv(log).dropna(subset="cl_up_mg_per_l"), 1.2 * site["length_m"]
    gain = 1.2 * (site["q_down_m3s"] - site["q_up_m3s"])
    head = series(above["time_s"], above["cl_up_mg_per_l"].clip(0))
    river = transient(
        duration=pd.read_csv(log)["time_s"].max(),
        output_step=5,
        reach=[creek(length=length, tanks=80, area=0.3, dispersion=0.1, storage={"area": 0.1, "exchange": 30})],
        inflow=[
            inflow(flow=site["q_up_m3s"], boundary="concentration", x=head),
            inflow("bank", diffuse=True, flow=gain),
        ],
        station=[station(site["length_m"])],
    )
    found = stress.calibrate(river, log, list(TRACER), columns={"x": "cl_down_mg_per_l"})
    assert set(found.parameters["status"]) == {"identified"}
    assert stress.compare(once(found.model), found.observations.drop(columns="modelled"))["nse"].item() > 0.98


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ([], "name from 1 to 40"),
        (["rates.bod_decy"], 'Did you mean "bod_decay"'),
        (["reach.mian.depth"], 'no reach "mian"'),
        (["reach.main.length"], "must be a fixed number"),
        (["reach.main.tanks"], "reach.main.tanks: cannot be fitted"),
        (["substance.x"], "is not one number"),
        ({"substance.x.decay": (2, 1)}, "must be below"),
        ({"substance.x.decay": ("1 m", 2)}, "cannot be converted"),
        ({"substance.x.decay": 3}, "must be a pair"),
        ([f"rates.{name}" for name in ("bod_decay", "bod_settling", "reaeration")], "for 3 parameters"),
    ],
)
def test_what_cannot_be_fitted_is_refused(parameters, cause):
    with pytest.raises(stress.InputError, match=cause):
        stress.calibrate(decaying(), decay_samples()[:3], parameters)


@expects("No unit was found")
def test_the_command_writes_a_model_that_runs(cli, tmp_path, sag):
    path = save(tmp_path, sag_model().to_dict())
    with_noise(sag, 7, sd=0.1).to_csv("seen.csv", index=False)
    arguments = ("calibrate", path, "seen.csv", "rates.bod_decay=0.01:", "rates.reaeration")
    done = cli(*arguments, "--format", "json")
    fitted = {row["path"]: row["value"] for row in json.loads(done.stdout)["parameters"]}
    assert fitted == pytest.approx(SAG, rel=0.05)
    assert "# Fitted bod_decay" in (tmp_path / "model-fitted.toml").read_text("utf-8")
    assert stress.load("model-fitted.toml").to_dict()["rates"]["bod_decay"]["mean"] == pytest.approx(0.6, rel=0.05)
    assert cli("run", "model-fitted.toml", "-n", 50).returncode == 0
    assert "identified" in cli(*arguments, "-o", "model-fitted.toml").stdout
    for extra, cause in (((), "already exists"), (("-o", path), "one of the inputs"), (("-o", "seen.csv"), "inputs")):
        refused = cli(*arguments, *extra)
        assert refused.returncode == 2
        assert cause in refused.stderr
