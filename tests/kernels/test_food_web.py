"""The food web, against hand-worked rates and the conservation of elements."""

import numpy as np
import pytest

import stress
from channels import creek, once, transient
from support import expects, lognormal

STOCKS = {"benthic_algae": 1.8, "insects": 0.4, "benthic_animals": 0.5, "fish": 1, "organic_sediment": 20}
WATER = {
    "chlorophyll": 50,
    "zooplankton": 0.1,
    "detritus": 1,
    "do": 8,
    "ammonia": 0.1,
    "nitrate": 0.9,
    "dissolved_p": 0.05,
}
DAY = 86400


def box(duration, rates, depth=2, ecology=None, **keys):
    return transient(
        duration,
        duration / 10,
        substance={},
        inflow=[],
        reach=[creek(tanks=1, depth=depth)],
        initial=WATER | {"alkalinity": 50, "inorganic_carbon": 13, "inorganic_solids": 4, "bod": 2, "tds": 90},
        rates={"reaeration": 0} | rates,
        ecology={f"{name}_initial": stock for name, stock in STOCKS.items()} | (ecology or {}),
        **keys,
    )


@expects("When the run ends", "has no rate")
def test_each_pools_rate_of_change():
    result = once(box(1, {"light_extinction": 0}, environment={"light": 100}))
    expected = {"chlorophyll": -0.04171 * 50, "zooplankton": 0.01917, "detritus": -0.13963, "ammonia": 0.01079}
    expected |= {"nitrate": -0.04449, "dissolved_p": -0.00505, "inorganic_carbon": -0.18954, "do": 0.79299}
    expected |= {"alkalinity": 0.19752, "inorganic_solids": -1, "tds": 0}
    water, bed = ((each[-1, 0] - each[0, 0]) * DAY for each in (result["deterministic"], result["deterministic_bed"]))
    assert water.sel(constituent=list(expected)).values == pytest.approx(list(expected.values()), rel=1e-4, abs=1e-5)
    assert bed.sel(bed_state=list(STOCKS)).values == pytest.approx(
        [0.95891, 0.00328, -0.00674, 0.00174, 0.20953], abs=1e-5
    )
    bulk = result["deterministic"][0, 0].sel(constituent=["tss", "toc"])
    assert bulk.values == pytest.approx([4 + 2.1, 0.45 * 2.1 + 0.375 * 2])


@expects("A budget is out")
@pytest.mark.parametrize("depth", [2, 0.05])
def test_a_closed_box_conserves_carbon_nitrogen_and_phosphorus(depth):
    rates = {
        "algae_growth": 1,
        "algae_respiration": 0.1,
        "algae_settling": 0.2,
        "bod_decay": 0.3,
        "ammonia_oxidation": 0.3,
    }
    rates |= {"nitrite_oxidation": 1, "organic_n_hydrolysis": 0.2, "organic_p_decay": 0.2, "plant_photosynthesis": 0}
    sun = {"weather": {"latitude": 37.5, "longitude": 127}, "time": {"start": "1981-04-01"}}
    river = box(120 * DAY, rates, depth, {"benthic_algae_growth": 0.4, "fish_growth": lognormal(0.03, 0.02)}, **sun)
    result = once(river.with_values({"initial.inorganic_carbon": 400, "initial.alkalinity": 1600}))
    water, bed = result["deterministic"][:, 0], result["deterministic_bed"][:, 0].sum("bed_state") / depth
    for names, share in ((["toc", "inorganic_carbon"], 0.45), (["total_n"], 0.08), (["total_p"], 0.012)):
        total = water.sel(constituent=names).sum("constituent") + share * bed
        np.testing.assert_allclose(total, total[0].item(), rtol=1e-10)
    assert abs(result["deterministic_bed"][-1] / result["deterministic_bed"][0] - 1).max() > 0.2
    assert min(water.min(), result["deterministic_bed"].min()) >= 0


@expects("When the run ends", "has no rate")
def test_wild_coefficients_leave_nothing_negative():
    keys = ("zooplankton_growth", "fish_growth", "benthic_algae_growth", "detritus_settling", "organic_sediment_decay")
    result = stress.run(
        box(5 * DAY, {"reaeration": 1}, 0.1, dict.fromkeys(keys, lognormal(30, 100))), realisations=64, seed=1
    )
    assert min(result["concentration"].min(), result["bed"].min()) >= 0
