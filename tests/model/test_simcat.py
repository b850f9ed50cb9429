"""Imported decks against SIMCAT's own answers."""

import warnings

import numpy as np
import pytest

import stress
from support import CASES, read_case

NAMES = {"CL": "cl", "BOD": "bod", "AMM": "ammonia", "PO4": "po4", "Ammonia": "ammonia", "Phosphate": "po4"}
ML_A_DAY = 86.4


def imported(case, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stress.StressWarning)
        stress.import_model(CASES / "simcat" / case / f"{case}.dat", folder / "model.toml")
    return stress.load(folder / "model.toml")


def worst_errors(result, case):
    """In the means and in the 90th percentiles, oxygen apart."""
    errors = []
    for row in (row for row in read_case(f"simcat/{case}/answers.csv") if row["determinand"] != "DO"):
        place = result.sel(station=row["feature"])
        is_flow = row["determinand"] == "flow"
        own = place.station_flow * ML_A_DAY if is_flow else place.station_concentration.loc[NAMES[row["determinand"]]]
        errors.append([own.mean().item() / float(row["mean"]) - 1, own.quantile(0.9).item() / float(row["p90"]) - 1])
    return np.abs(errors).max(axis=0)


@pytest.mark.filterwarnings("ignore:A withdrawal fell short")
@pytest.mark.parametrize("case", ["plain", "branching", "monthly", "intermittent", "nonparametric"])
def test_the_river_is_simcats(tmp_path, case):
    assert (worst_errors(stress.run(imported(case, tmp_path)), case) < [0.03, 0.05]).all()


def test_each_month_is_simcats(tmp_path):
    result = stress.run(imported("monthly", tmp_path))
    means = result.station_concentration.sel(station="Alder works").groupby(result["month"]).mean()
    for name in ("AMM", "PO4"):
        expected = [float(row[f"{name}_mean"]) for row in read_case("simcat/monthly/months.csv")]
        # SIMCAT has 400 shots in a month.
        assert means.sel(constituent=NAMES[name]).values == pytest.approx(expected, rel=0.08)


def test_the_permits_and_the_river_at_them_are_simcats(tmp_path):
    stress.plan(imported("permits", tmp_path), method="downstream", output=tmp_path / "planned.toml")
    assert (worst_errors(stress.run(tmp_path / "planned.toml"), "permits") < [0.03, 0.05]).all()
    inflows = {each["name"]: each for each in stress.load(tmp_path / "planned.toml").to_dict()["inflow"]}
    for row in read_case("simcat/permits/permits.csv"):
        own = inflows[row["feature"]][NAMES[row["determinand"]]]
        assert (own["mean"], own["sd"]) == pytest.approx((float(row["permit_mean"]), float(row["permit_sd"])), rel=0.03)
