"""Distributions given as a table, with straight lines between its values."""

import numpy as np
import pytest
from scipy import stats

import stress
from stress.engine.planning.inputs import draw, plan_sampler
from stress.model.values.distributions import can_be_zero, read_value
from stress.model.values.quantities import FLOW

TABLE = {"dist": "interpolated", "values": [1, 2, 2, 10], "probabilities": [0, 0.5, 0.75, 1]}


def river(dye, **others):
    return stress.Model.from_dict(
        {
            "run": {"realisations": 4000, "seed": 1, "sampling": "lhs"},
            "substance": {"dye": {}},
            "reach": [{"name": "r", "length": 100, "tanks": 1, "velocity": 1, "depth": 1}],
            "inflow": [{"name": "works", "reach": "r", "flow": {"dist": "uniform", "min": 1, "max": 2}, "dye": dye}],
            "standard": [{"constituent": "dye", "max": 3.4, "allowed": 0.1}],
        }
        | others
    )


def test_its_moments_and_truncation_have_their_closed_forms():
    whole = read_value(TABLE, FLOW)
    assert (whole.mean, whole.quantile(0.9)) == pytest.approx((0.75 + 0.5 + 1.5, 6.8))
    assert whole.sd**2 == pytest.approx(0.5 * 7 / 3 + 0.25 * 4 + 0.25 * 124 / 3 - 2.75**2)
    assert read_value(TABLE | {"min": 2, "max": 6}, FLOW).mean == pytest.approx((0.25 * 2 + 0.125 * 4) / 0.375)
    even = read_value({"dist": "interpolated", "values": ["0 L/s", 0, "500 L/s"]}, FLOW)
    assert (even.mean, can_be_zero(even), can_be_zero(whole)) == (pytest.approx(0.125), True, False)


@pytest.mark.parametrize("count", [2, 3, 4, 7, 16, 17, 500])
def test_the_sampler_draws_the_tables_own_quantiles(count):
    random = np.random.default_rng(count)
    values, levels = np.sort(random.integers(0, 99, count)), [0, *np.sort(random.random(count - 2)), 1]
    table = read_value({"dist": "interpolated", "values": values.tolist(), "probabilities": levels}, FLOW)
    even = read_value({"dist": "uniform", "min": 0, "max": 1}, FLOW)
    found, shares = (draw(plan_sampler({"x": each}, [], "random", 1, 640), 0, 640)[0] for each in (table, even))
    assert found == pytest.approx(np.interp(shares, levels, values))


def test_it_is_correlated_permitted_and_uncertain_like_any_other():
    tie = {"between": ["inflow.works.flow", "inflow.works.dye"], "value": 1}
    result = stress.run(river(TABLE, correlation=[tie]))
    dye, flow = result["concentration"].values.ravel(), result["flow"].values.ravel()
    assert dye == pytest.approx(np.interp(flow - 1, TABLE["probabilities"], TABLE["values"]), rel=1e-4)
    found = stress.permit(river(TABLE), "works", "dye")
    assert found["mean"].item() == pytest.approx(2.75 / 2, rel=0.01)


def test_a_table_of_a_lognormal_is_about_as_uncertain_as_the_lognormal():
    values = stats.lognorm(0.5).ppf(np.linspace(0.001, 0.999, 400)).tolist()
    shapes = {"dist": "interpolated", "values": values}, {"dist": "lognormal", "mean": 1.133, "sd": 0.604}
    table, curve = (stress.uncertainty(river(each | {"samples": 24})) for each in shapes)
    for name in ("value_lower", "value_upper"):
        assert table[name].values == pytest.approx(curve[name].values, rel=0.08)


def test_from_a_file_it_keeps_the_samples_mean(tmp_path):
    (tmp_path / "dye.csv").write_text("dye (mg/L)\n4\n1\n2\n9\n3\n5\n2\n6\n7\n1\n")
    stated = river({"dist": "interpolated", "file": str(tmp_path / "dye.csv"), "column": "dye"}).to_dict()
    assert read_value(stated["inflow"][0]["dye"], FLOW).mean == pytest.approx(4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": [10, 2, 2, 1]}, "number 2 is below the one before"),
        ({"values": [1]}, "two values or more"),
        ({"values": [1, 2]}, "2 values and 4 probabilities"),
        ({"probabilities": [0.05, 0.5, 0.75, 1]}, "must rise from 0 to 1"),
        ({"probabilities": [0, 50, 75, 100]}, "probabilities: found 50"),
        ({"min": 11}, "almost no chance"),
    ],
)
def test_a_faulty_table_is_refused(change, cause):
    with pytest.raises(stress.InputError, match=cause):
        river(TABLE | change)
