"""Equivalents and moles become the right mass, and a fit's line never loses its unit."""

import numpy as np
import pytest
from sheets import VALUES, fitted, loaded, saved, sheet, warned_by

import stress
from support import inflow, model, stream

MEAN = np.mean(VALUES)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "unit", "stated", "key", "weight"),
    [
        ("NO3-", "ueq/L", None, "nitrate", 0.014007),
        ("NO3-", "ueq/L", "ueq/L as NO3", "nitrate", 0.014007),
        ("Nitrate-N", "µEq/l", None, "nitrate", 0.014007),
        ("Nitrite", "ueq/L", None, "nitrite", 0.014007),
        ("NH4+", "meq/L", None, "ammonia", 14.007),
        ("Alkalinity", "meq/L", None, "alkalinity", 50.04),
        ("Cl-", "ueq/L", None, "salt", 0.03545),
        ("Sulphate", "meq/L", None, "salt", 48.03),
        ("NO3-", "umoles/L", "umoles/L as NO3", "nitrate", 0.014007),
    ],
)
def test_a_line_and_a_file_give_the_same_mass(name, unit, stated, key, weight):
    content, options = sheet(f"Date,{name} ({unit})", VALUES), {"unit": stated} if stated else {}
    line = fitted(content, name, **options)[0].distribution
    for value in (line, {"dist": "lognormal", "file": "data.csv", "column": name, **options}):
        given = {key: value} | ({"ph": 7} if key == "alkalinity" else {})
        river = model(inflow=[inflow(**given)], substance={"salt": {}})
        assert river.to_dict()["inflow"][0][key]["mean"] == pytest.approx(MEAN * weight, rel=2e-4)


def test_observations_in_equivalents():
    path, result = saved(sheet("Date,reach,nitrate (ueq/L)", "main", VALUES)), stream(inflow=[inflow(nitrate=1)])
    observed, _ = warned_by(lambda: stress.read_observations(path, result))
    assert observed.value.mean() == pytest.approx(MEAN * 0.014007)


@pytest.mark.parametrize("unit", ["ueq/L", "NTU", "%", "PSU", "cells/mL", "MPN", "widgets/L", "ug-at/L as NO3"])
def test_a_line_keeps_any_unit(unit):
    line = fitted(sheet("Date,x", VALUES), "x", unit=unit)[0].distribution
    assert line["mean"] == f"4 {unit}"
    with pytest.raises(stress.InputError, match="unit"):
        model(inflow=[inflow(bod=line)])


@pytest.mark.parametrize(("key", "unit"), [("ph", "pH units"), ("salinity", "PSU"), ("x", "NTU"), ("x", "ueq/L")])
def test_a_model_takes_the_line_of_a_scale(key, unit):
    line = fitted(sheet("Date,x", VALUES), "x", unit=unit)[0].distribution
    river = model(inflow=[inflow(**{"alkalinity": 50, "ph": 7, key: line})], substance={"x": {"unit": unit}})
    assert river.to_dict()["inflow"][0][key]["mean"] == MEAN


def test_an_ion_of_unknown_charge_is_refused_with_advice():
    content = sheet("Date,PO4 (ueq/L)", VALUES)
    assert "its line keeps that" in fitted(content, "PO4")[1]
    with pytest.raises(stress.InputError, match="molar mass over the ion's charge"):
        loaded(content, "dissolved_p", "PO4")


def test_a_fitted_mean_far_from_the_samples_gives_both():
    results = ["<0.001"] * 3 + [2, 3, 4, 5, 6] * 4
    found, warned = fitted("BOD (mg/L)\n" + "\n".join(map(str, results)))
    assert f"fitted mean of {found.mean:.3g} mg/L, but the samples' own mean is {80 / 23:.3g}." in warned
    assert "own mean" not in fitted("BOD (mg/L)\n" + "\n".join(map(str, ["<2", *results[3:]])))[1]
