"""Sediment and phosphorus, against hand values, an exact solution, a separate prototype's tables and budgets."""

import functools

import numpy as np
import pytest
from scipy import stats

import stress
from channels import assert_budgets_close, canal, once, series, station, transient
from support import CONFIGS, expects, inflow, lognormal, same_bits

HOUR, DAY = 3600, 86400
TIMES = [DAY, 2 * DAY, 5 * DAY, 20 * DAY]
# Each is the outlet's dissolved phosphorus at TIMES, from a separate scalar program.
UPTAKE = [
    ({}, [0.178, 0.180, 0.186, 0.215]),
    ({"partition": 0.01}, [0.224, 0.572, 0.956, 1.000]),
    ({"partition": 5}, [0.176, 0.177, 0.180, 0.195]),
    ({"pore_exchange": 1e-7}, [0.976, 0.976, 0.976, 0.976]),
    ({"pore_exchange": 5e-5}, [0.0325, 0.0339, 0.0383, 0.0619]),
    ({"parent_fraction": 0.001}, [0.188, 0.279, 0.515, 0.948]),
    ({"parent_fraction": 0.1}, [0.178, 0.179, 0.182, 0.196]),
    ({"parent_thickness": 2}, [0.178, 0.179, 0.182, 0.196]),
    ({"parent_thickness": 0.1}, [0.180, 0.199, 0.257, 0.507]),
    ({"sorption_rate": 1e-6 * DAY}, None),
    ({"sorption_rate": 3e-5 * DAY}, None),
]
MIDDLE = {
    "partition": 2.5,
    "pore_exchange": 2.5e-5,
    "parent_fraction": 0.05,
    "parent_thickness": 1,
    "sorption_rate": 1.296,
}


def kim(**changes):
    return stress.load(CONFIGS / "sediment-phosphorus.toml").with_values(
        {key.replace("__", "."): value for key, value in changes.items()}
    )


def variants(cases, **changes):
    """All the cases in one ensemble, each as one realisation."""
    rows = [MIDDLE | case for case in cases]
    inputs = {
        f"sediment__{key}": {"dist": "empirical", "values": [row[key] for row in rows], "together": "case"}
        for key in MIDDLE
    }
    result = stress.run(kim(run__sampling="lhs", **inputs, **changes), realisations=len(rows)).isel(station=0)
    drawn = result["draw"].sel(input=[f"sediment.{key}" for key in MIDDLE]).values.T
    return [
        result.isel(realisation=int(np.isclose(drawn, list(row.values()), atol=0).all(axis=1).argmax())) for row in rows
    ]


@functools.cache
def uptake():
    return variants([case for case, _ in UPTAKE])


def at(result, name, time=20 * DAY):
    return (
        (
            result["bed"].sel(bed_state=name)
            if name in result["bed_state"]
            else result["concentration"].sel(constituent=name)
        )
        .sel(time=time)
        .values
    )


@expects("When the run ends")
def test_simulation_1():
    for result, (_, expected) in zip(uptake(), UPTAKE, strict=True):
        assert_budgets_close(result)
        assert result["bed_error"] < 1e-10
        if expected:
            np.testing.assert_allclose(at(result, "dissolved_p", TIMES), expected, rtol=0.02)
    middle, weak, strong, slow, fast, *_, thin, sluggish, quick = uptake()
    particulate = [at(each, "particulate_p") for each in (weak, middle, strong, sluggish, quick)]
    assert particulate == pytest.approx([0.0001, 0.0076, 0.0144, 0.0009, 0.0086], rel=0.02, abs=5e-5)
    stored = [at(each, "parent_p") for each in (weak, middle, slow, fast, thin)]
    assert stored == pytest.approx([1.575, 7.67, 0.16, 3.49, 91], rel=0.03)
    assert at(middle, "parent_pore_p") == pytest.approx(0.023, abs=5e-4)
    front = middle["concentration"].sel(constituent="dissolved_p")[:25]
    assert np.interp(front[-1] / 2, front[19:], front["time"][19:]) / HOUR == pytest.approx(21.4, abs=0.2)


@expects("When the run ends")
def test_the_exact_solution_without_sorption_is_approached_as_cells_shrink():
    def error(tanks):
        changes = {"sediment__sorption_rate": 0, "sediment__partition": 0.01, "reach__river__dispersion": 0}
        changes["station__outlet__at"] = 27_500
        result = once(kim(**changes, reach__river__tanks=tanks, time__duration="5 d", time__output_step="12 h"))
        found = result["deterministic"].sel(constituent="dissolved_p", station="outlet")[3:]
        exact = stats.ncx2.sf(
            2 * 2.5e-5 * 27_500 / 0.8, 2, 2 * 2.5e-5 * (found["time"] - 27_500 / 0.71369) / (0.25 + 1.325)
        )
        return abs(found / exact - 1).max().item()

    coarse, fine = error(28), error(220)
    assert fine < min(0.002, coarse / 4)


@expects("When the run ends")
def test_the_hand_values_of_the_flow_and_its_capacity():
    plenty = {"sediment__erosion": True, "sediment__adaptation_length": 20, "sediment__d50": 1e-3}
    result = once(kim(**plenty, time__duration="3 h")).isel(time=-1, station=0)
    assert result["deterministic_depth"].item() == pytest.approx(1.1209, rel=1e-4)
    assert result["deterministic_velocity"].item() == pytest.approx(0.7137, rel=1e-4)
    assert result["deterministic_bed"].sel(bed_state="active_thickness").item() == pytest.approx(5.70e-3, rel=2e-3)
    assert result["deterministic"].sel(constituent="tss").item() == pytest.approx(85.6, rel=2e-3)


@expects("When the run ends")
def test_simulation_2():
    results = variants(
        [{"parent_fraction": fraction} for fraction in (0.001, 0.05, 0.1)], sediment__erosion=True, time__duration="5 d"
    )
    assert [each["peak"].sel(constituent="tss").item() for each in results] == pytest.approx(
        [11.9, 65.1, 80.2], rel=0.03
    )
    assert [at(each, "dissolved_p", 2 * DAY) for each in results] == pytest.approx([0.276, 0.106, 0.049], rel=0.03)
    loading = 1000 * at(results[1], "particulate_p", [DAY, 5 * DAY]) / at(results[1], "tss", [DAY, 5 * DAY])
    assert loading == pytest.approx([0.23, 0.90], rel=0.03)


def test_simulation_3():
    result = once(kim(inflow__river__dissolved_p=0, sediment__parent_p=0.05)).isel(station=0, realisation=0)
    assert at(result, "dissolved_p", [DAY, 20 * DAY]) == pytest.approx([1.23e-4, 1.17e-4], rel=0.02)
    assert at(result, "parent_p") == pytest.approx(0.0487, rel=0.002)


def storm(**changes):
    flood = series(np.array([0, 6, 18, 40]) * HOUR, [3, 3, 60, 0.6])
    water = {"dissolved_p": 0.3, "cohesive_sediment": 200, "noncohesive_sediment": 150, "cohesive_p": 0.05}
    return transient(
        4 * DAY,
        2 * HOUR,
        substance={},
        reach=[canal("gaining", tanks=20), canal("losing", tanks=20)],
        inflow=[
            inflow(reach="gaining", flow=flood, **water),
            inflow("springs", "gaining", flow=0.3, diffuse=True, dissolved_p=0.05),
        ],
        withdrawal=[{"name": "aquifer", "reach": "losing", "diffuse": True, "flow": 0.4, "by": "seepage"}],
        sediment={
            "partition": lognormal(2.5, 2),
            "sorption_rate": lognormal(2, 2),
            "pore_exchange": 1e-6,
            "parent_p": 20,
            "deposition_stress": 0.4,
        },
        station=[station(1000, "gaining"), station(9000, "losing")],
    ).with_values(changes)


@expects("Too few cells", "has no rate", "taken as 0")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "sediment.sorption_rate": 1e6,
            "sediment.pore_exchange": 1,
            "sediment.adaptation_length": 1,
            "sediment.parent_thickness": 1e-3,
        },
        {
            "inflow.river.chlorophyll": 30,
            "inflow.river.nitrate": 2,
            "rates": {"algae_growth": 2, "algae_respiration": 0.2, "organic_p_decay": 0.3},
        },
    ],
    ids=["plain", "stiff", "with algae"],
)
@expects("steps are too long")
def test_budgets_close_through_a_flood_that_erodes_and_then_buries(changes):
    result = stress.run(storm(**changes), realisations=20, seed=1)
    assert_budgets_close(result)
    assert result["bed_error"].max() < 1e-10
    buried = result["bed"].sel(bed_state="buried_sediment")
    assert (buried.diff("time").min(["time", "station"]) < 0).all()
    assert (buried[-1] > 0).any("station").all()
    assert (
        min(result["concentration"].min(), result["bed"].drop_sel(bed_state=["buried_sediment", "buried_p"]).min()) >= 0
    )
    assert same_bits(
        result[["concentration", "bed"]].sel(realisation=[3]), stress.run(result, only=3)[["concentration", "bed"]]
    )


@expects("has no rate", "taken as 0")
def test_algae_and_sediment_share_one_pool_of_phosphorus():
    still_bed = {
        "sediment.erosion": False,
        "sediment.pore_exchange": 0,
        "inflow.river.flow": 3,
        "withdrawal.aquifer.flow": 0,
    }
    algae = {
        "inflow.springs.flow": 0,
        "inflow.river.chlorophyll": 50,
        "inflow.river.nitrate": 2,
        "rates": {"algae_growth": 3, "algae_respiration": 0.2},
    }
    found = once(storm(**still_bed, **algae))["deterministic"]
    np.testing.assert_allclose(found.sel(constituent="total_p")[-1], 0.3 + 0.05 + 0.012, rtol=1e-3)
    assert found.sel(constituent="particulate_p")[-1, -1] > 0.08
    assert found.sel(constituent="chlorophyll")[-1, -1] > 55


@pytest.mark.parametrize(("by", "expected"), [("intake", [1, 10]), ("seepage", [1, 20]), ("evaporation", [2, 20])])
def test_what_a_loss_of_water_leaves_behind(by, expected):
    keys = {
        "sediment": {"erosion": False},
        "inflow": [inflow(dissolved_p=1, cohesive_sediment=10)],
        "substance": {},
        "station": [],
    }
    result = once(
        transient(withdrawal=[{"name": "loss", "reach": "main", "diffuse": True, "flow": 0.5, "by": by}], **keys)
    )
    assert result["deterministic"][-1, 0].sel(constituent=["dissolved_p", "tss"]).values == pytest.approx(
        expected, rel=0.01
    )
    assert_budgets_close(result)


def test_the_beds_store_is_a_source_in_an_apportionment():
    river = kim(sediment__parent_p=400, reach__river__tanks=20, time__duration="2 d")
    shares = stress.apportion(river, "dissolved_p", deterministic=True)
    assert shares["total"].item() == pytest.approx(
        once(river)["deterministic_peak"].sel(constituent="dissolved_p").item(), rel=1e-3
    )
    assert 0.5 < shares["share"].sel(source="bed").item() < 0.95
