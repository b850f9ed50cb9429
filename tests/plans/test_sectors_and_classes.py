"""Apportionment by sector, and the confidence of each class."""

import json

import pytest
from scipy import stats
from typer.testing import CliRunner

import stress
from stress.cli import app
from support import document, inflow, lognormal, model, reach, save

INFLOWS = [
    inflow(x=1),
    inflow("town", x=8, sector="sewage"),
    inflow("village", "lower", x=4, sector="sewage"),
    inflow("fields", "lower", x=3, diffuse=True, sector="farms"),
]
SECTORS = {"substance": {"x": {}}, "reach": [reach(), reach("lower")], "inflow": INFLOWS}
CLASSES = {"high": 0.5, "good": 1.0, "poor": 2.0}


def test_a_sectors_share_is_that_of_its_inflows_together():
    shares = stress.apportion(model(**SECTORS), "x", by="sector", deterministic=True)["share"].sel(reach="lower")
    assert shares.to_series().to_dict() == pytest.approx(
        {"farms": 3 / 16, "sewage": 12 / 16, "other inflows": 1 / 16, "bed": 0}
    )
    apart = stress.apportion(model(**SECTORS), "x", by="sector", inflow="town", deterministic=True)
    assert apart["share"].sel(reach="lower", source=["town", "sewage"]).values == pytest.approx([8 / 16, 4 / 16])
    with pytest.raises(stress.InputError, match="no inflow has a sector"):
        stress.apportion(model(**SECTORS | {"inflow": INFLOWS[:1]}), by="sector")


def test_the_command_and_the_report_give_sectors(tmp_path):
    keys = SECTORS | {"standard": [{"constituent": "x", "max": 1, "allowed": 0.1}]}
    done = CliRunner().invoke(app, ["apportion", str(save(tmp_path, document(**keys))), "--by", "sector"])
    assert "sewage" in done.stdout
    stress.write_report(stress.run(model(**keys), deterministic=True), page := tmp_path / "page.html")
    assert "By sector, at the outlet, the largest share of x comes from sewage" in page.read_text("utf-8")


def classed(value, name="x", **terms):
    standard = {"constituent": name, "classes": CLASSES} | terms
    return {"substance": {"x": {}}, "inflow": [inflow(**{name: value})], "standard": [standard]}


@pytest.mark.parametrize(
    ("value", "side", "name"),
    [
        (0.5, "max", "high"),
        (0.7, "max", "good"),
        (3, "max", "worse than poor"),
        (0.7, "min", "high"),
        (3, "min", "poor"),
    ],
)
def test_a_place_is_in_the_best_class_whose_limit_it_meets(value, side, name):
    found = stress.exceedance(stress.run(model(**classed(value, allowed=0.1, **{side: 1})), deterministic=True))
    assert found["in_class"].item() == name
    assert found["class_confidence"].sel({"class": name}).item() == found["class_confidence"].sum() == 1


def test_the_confidence_of_a_class_is_students_for_a_mean():
    result = stress.run(model(**classed(lognormal(1, 0.5), max=1, statistic="mean")), realisations=50, seed=1)
    values = result["worst"].values.ravel().astype(float)
    expected = stats.ttest_1samp(values, 1.0, alternative="greater").pvalue
    assert stress.exceedance(result)["class_confidence"].values.ravel()[:2].sum() == pytest.approx(expected, abs=1e-5)


def test_a_reach_is_in_the_class_of_its_worst_station():
    keys = classed(0.4, max=1, allowed=0.1, stations=["top", "foot"])
    keys["inflow"].append(inflow("works", at=4000, x=1.2))
    keys["station"] = [{"name": "top", "reach": "main", "at": 0}, {"name": "foot", "reach": "main"}]
    river = model(**keys)
    with pytest.warns(stress.StressWarning, match="No input says"):
        doubted = [stress.uncertainty(river, place=place) for place in ("reach", "station")]
    result = stress.run(river, realisations=100)
    for by_reach, by_station in (doubted, [stress.exceedance(result, place=each) for each in ("reach", "station")]):
        assert (by_reach["in_class"].item(), by_station["in_class"].values.ravel().tolist()) == (
            "good",
            ["high", "good"],
        )


def test_fewer_samples_spread_the_confidence_over_more_classes(tmp_path):
    def confidence(samples):
        keys = classed(lognormal(0.55, 0.3) | {"samples": samples}, max=1, allowed=0.1)
        path = save(tmp_path, document(**keys, run={"seed": 1}))
        (row,) = json.loads(CliRunner().invoke(app, ["uncertainty", str(path), "--format", "json"]).stdout)
        shares = [row[f"class_confidence.{name}"] for name in (*CLASSES, "worse than poor")]
        assert (row["in_class"], sum(shares)) == ("good", pytest.approx(1))
        assert sum(shares[2:]) == pytest.approx(row["confidence_of_failure"])
        return shares

    assert 0.3 < confidence(12)[1] < 0.7 < 0.95 < confidence(2000)[1]
