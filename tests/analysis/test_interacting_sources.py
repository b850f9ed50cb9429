"""Shares where many sources interact."""

import itertools
import re

import numpy as np
import pytest
import xarray as xr

import stress
from stress.analysis.causes import interactions
from stress.analysis.causes.shapley import share_bits
from support import inflow, lognormal, model, reach

pytestmark = pytest.mark.filterwarnings("ignore::stress.StressWarning")
LOADS = {"lake": {"chlorophyll": 5}, "farm": {"nitrate": 20}, "works": {"dissolved_p": 2}}
BROOK = {"length": 40_000, "tanks": 20, "velocity": 0.15, "depth": 1}


def brook(others=0, loaded=LOADS, drains=0, joins="main", **keys):
    """Its algae need all three sources. The `drains` carry next to nothing, and the `others` enter another reach."""
    flows = {"lake": lognormal(2, 0.5), "farm": 0.2, "works": 0.2}
    inflows = [
        inflow(name, "brook", flow=flow, **LOADS[name] if name in loaded else {}) for name, flow in flows.items()
    ]
    inflows += [inflow(f"d{number}", "brook", flow=1e-9, nitrate=1) for number in range(drains)]
    inflows += [
        inflow(f"x{number}", flow=0.1, chlorophyll=1, nitrate=5, dissolved_p=0.5) for number in range(others + 1)
    ]
    return model(
        run={"seed": 1, "realisations": 16},
        rates={"algae_growth": 2.5, "algae_respiration": 0.1},
        reach=[reach("brook", to=joins, **BROOK), reach(tanks=2)],
        inflow=inflows,
        **keys,
    )


def shares(river, **where):
    answer = stress.apportion(river, "chlorophyll", **where or {"reach": "brook"})
    return answer["share"].squeeze().sel(source=list(LOADS)).values, answer.attrs


@pytest.fixture(scope="module")
def exact():
    """From plain runs with each set of the three."""

    def level(loaded):
        return stress.run(brook(loaded=loaded))["concentration"].sel(reach="brook", constituent="chlorophyll").mean()

    levels = {frozenset(each): level(each).item() for size in range(4) for each in itertools.combinations(LOADS, size)}
    parts = dict.fromkeys(LOADS, 0.0)
    for order, count in itertools.product(itertools.permutations(LOADS), range(3)):
        parts[order[count]] += levels[frozenset(order[: count + 1])] - levels[frozenset(order[:count])]
    return np.array(list(parts.values())) / sum(parts.values())


@pytest.mark.parametrize("others", [0, 6, 40])
def test_a_place_that_few_sources_reach_is_exact(others, exact):
    found, about = shares(brook(others))
    assert found == pytest.approx(exact, abs=1e-5)
    assert "every order" in about["method"]


def test_so_it_is_in_time_beside_a_separate_river():
    keys = {"time": {"duration": 7200, "output_step": 3600}, "dispersion": 0, "joins": ""}
    keys["station"] = [{"name": "end", "reach": "brook", "at": 40_000}]
    few, many = (shares(brook(others, **keys), deterministic=True)[0] for others in (0, 6))
    assert many == pytest.approx(few, abs=1e-6)


def test_too_few_orders_are_told_with_their_error_and_do_not_depend_on_other_sources(exact, monkeypatch):
    monkeypatch.setattr(interactions, "_MOST_PAIRS", 16)
    found, about = shares(brook(drains=5))
    told = re.search(
        r"chlorophyll are uncertain by up to about (.*) percentage points at reach brook", about["warnings"]
    )
    assert 2 < 100 * abs(found - exact).max() < float(told[1]) < 20
    assert shares(brook(20, drains=5))[0] == pytest.approx(found, abs=1e-9)


def test_identical_works_get_like_shares(monkeypatch):
    monkeypatch.setattr(interactions, "_SECONDS_IF_SLIGHT", 0)
    works = [inflow(f"w{number}", flow=0.04, dissolved_p=2, nitrate=10) for number in range(12)]
    river = model(
        rates={"algae_growth": 3, "algae_respiration": 0.1},
        reach=[reach(**BROOK)],
        inflow=[inflow(flow=2, chlorophyll=10, nitrate=2, dissolved_p=0.002), *works],
    )
    answer = stress.apportion(river, "chlorophyll", deterministic=True)
    found = answer["share"].values[0, 1:13]
    assert found == pytest.approx(found.mean(), abs=0.01)
    assert "uncertain" not in answer.attrs["warnings"]


def test_groups_of_realisations_and_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(interactions, "_MOST_PAIRS", 8)
    monkeypatch.setattr(interactions, "_LEAST_GROUP", 4)
    one, two = (stress.apportion(brook(6), "chlorophyll", workers=workers) for workers in (1, 2))
    xr.testing.assert_identical(one, two)
    np.testing.assert_allclose(one["contribution"].sum("source"), one["total"], rtol=1e-9)


def test_sources_that_share_a_place_never_share_a_bit():
    groups = [tuple(sorted(np.random.default_rng(seed).choice(20, 7, replace=False).tolist())) for seed in range(30)]
    plans = share_bits(groups)
    assert sorted(group for _, served in plans for group in served) == sorted(groups)
    assert all({bits[each] for each in group} == set(range(7)) for bits, served in plans for group in served)
