"""A weir where the bed steps, on whichever reach it is written, and what is said of weirs and of high beds."""

import numpy as np
import pytest

import stress
from channels import SOLVERS, assert_budgets_close, at_end, brook, intake, once, series, station
from support import inflow

FOOT, HEAD = {"reach": "main", "at": 5000}, {"reach": "below", "at": 0}
SATURATION, CRITICAL, NORMAL = 9.092, (0.01 / 9.81) ** (1 / 3), 0.2730  # at 20 C, and for 1 m3/s
RISING = SOLVERS["dynamic"] | {
    "time": {"duration": "12 h", "output_step": "6 h"},
    "inflow": [inflow(flow=series([0, 3600], [0.8, 1]), do=2)],
}


def stepped(weir, lower=3.5, **keys):
    """The upper bed ends at 10 m, and the lower starts 4 m above `lower`."""
    shape = {"slope": 0.001, "tanks": 20}
    reaches = [brook(length=5000, bed=10, **shape), brook("below", length=4000, bed=lower, **shape)]
    defaults = {"rates": {"reaeration": 0}, "reach": reaches, "inflow": [inflow(flow=1, do=2)]}
    places = [station(4000), station(4000, "below")]
    return stress.Model.from_dict(defaults | {"weir": [{"name": "w", **weir}], "station": places} | keys)


def aerated(drop):
    return SATURATION - (SATURATION - 2) / (1 + 0.3806 * drop * (1 - 0.098 * drop) * (1 + 0.046 * 20))


@pytest.mark.parametrize("place", [FOOT, HEAD])
@pytest.mark.parametrize("crest", [{}, {"crest": 10.5}])
@pytest.mark.parametrize("solver", [{}, SOLVERS["dynamic"], RISING])
def test_a_weir_on_a_step_aerates_by_the_whole_drop(place, crest, solver):
    result = once(stepped(place | crest | {"height": 3}, **solver))
    assert at_end(result, "do")[-1] == pytest.approx(aerated(10.5 + 1.5 * CRITICAL - 7.5 - NORMAL), abs=0.03)
    if solver:
        assert_budgets_close(result, 1e-7)


@pytest.mark.parametrize("height", [4, 2, {"dist": "uniform", "min": 3.5, "max": 4.5}])
def test_a_weir_at_a_waterfall_builds_no_pool(height):
    foot, head = (once(stepped(place | {"height": height}, lower=2)) for place in (FOOT, HEAD))
    assert foot["deterministic_travel_time"][0] == pytest.approx(5000 * 10 * NORMAL, rel=0.02)
    np.testing.assert_allclose(foot["deterministic_travel_time"], head["deterministic_travel_time"], rtol=1e-4)
    assert at_end(foot, "do")[-1] == pytest.approx(at_end(head, "do")[-1], rel=1e-4)


@pytest.mark.parametrize("step", [2.5, 0, -0.5])
def test_either_reach_gives_one_answer_on_surveyed_beds_of_two_widths(step):
    levels = {"main": (15, 10, 10), "below": (10 - step, 6 - step, 25)}
    keys = {
        "reach": [{"name": name, "length": 5000, "tanks": 20, "manning": 0.035} for name in levels],
        "outlet": [{"reach": "below", "stage": 7 - step}],
        "section": [
            {"reach": name, "at": at, "bed": bed, "width": width}
            for name, (*beds, width) in levels.items()
            for at, bed in zip((0, 5000), beds, strict=True)
        ],
    }
    foot, head = (once(stepped(place | {"height": 3}, **keys)) for place in (FOOT, HEAD))
    np.testing.assert_allclose(foot["deterministic_travel_time"], head["deterministic_travel_time"], rtol=1e-4)
    assert at_end(foot, "do")[-1] == pytest.approx(at_end(head, "do")[-1], rel=1e-4)
    assert at_end(foot, "do")[-1] > aerated(2)


def test_a_tributary_falls_over_its_weir_into_the_main_river():
    shape = {"slope": 0.001, "tanks": 20, "length": 5000}
    reaches = [brook(bed=10, to="below", **shape), brook("side", to="below", **shape), brook("below", bed=1, **shape)]
    inflows = [inflow(flow=1, do=2), inflow("side", "side", flow=1, do=2)]
    result = once(stepped(FOOT | {"height": 3}, reach=reaches, inflow=inflows))
    assert at_end(result, "do") == pytest.approx([aerated(3), 2, (aerated(3) + 2) / 2], abs=0.01)


@pytest.mark.parametrize(
    ("weir", "keys", "words"),
    [
        (FOOT | {"at": 4990}, {}, "stands 10 m above a fall of 2.5 m.*at = 5000"),
        (
            {"reach": "below", "at": 4000},
            {"outlet": [{"reach": "below", "rating": {"flows": [0, 9], "stages": [0, 5]}}]},
            "a fall into",
        ),
        (FOOT | {"height": {"dist": "uniform", "min": 3, "max": 4}}, {}, "crest stays at its mean"),
        (FOOT, {"withdrawal": [intake(at=5000, share=0.8)]}, "weir.w and withdrawal.intake.*has been aerated"),
    ],
)
def test_a_weir_that_may_not_act_as_meant_is_warned_of(weir, keys, words):
    with pytest.warns(stress.StressWarning, match=words):
        once(stepped({"height": 3} | weir, **keys))


def test_a_high_bed_asks_for_an_elevation():
    keys = {"reach": [brook(bed=1800)], "inflow": [inflow(flow=1, do="saturation")]}
    with pytest.warns(stress.StressWarning, match="up to 1800 m.*24 % too high"):
        once(stress.Model.from_dict(keys))
    result = once(stress.Model.from_dict(keys | {"environment": {"elevation": 1800}}))
    assert at_end(result, "do") == pytest.approx([7.27], abs=0.01)
