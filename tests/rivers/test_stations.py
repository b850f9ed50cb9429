"""A steady model's values at its stations."""

import numpy as np
import pytest

import stress
from support import expects, inflow, lognormal, model, reach, same_bits, stream

pytestmark = expects("Too few tanks", "Far outside", "Temperature only mixes", "At the same distance")


def stations(*distances, on="main"):
    return [{"name": f"{on} {at}", "reach": on, "at": at} for at in distances]


def at_stations(result, constituent):
    return result["deterministic_station_concentration"].sel(constituent=constituent).values


def test_a_station_has_the_water_of_its_own_distance():
    result = stream(
        substance={"x": {"decay": 0.5, "theta": 1}},
        inflow=[inflow(x=10)],
        station=[*stations(2160, 0, 864, 8000), {"name": "end", "reach": "main"}],
    )
    tanks = np.array([2.5, 0, 1, 8000 / 864, 10])
    assert at_stations(result, "x") == pytest.approx(10 / 1.05 ** (tanks // 1) / (1 + 0.05 * (tanks % 1)), rel=1e-12)
    assert result["station_at"].values.tolist() == [2160, 0, 864, 8000, 8640]
    assert set(result["station_reach"].values) == {"main"}


@pytest.mark.parametrize("at", [0, 1000, 1728, 8640])
def test_at_the_distance_of_an_entry_it_is_just_below_it(at):
    result = stream(
        substance={"x": {}},
        inflow=[inflow(x=10), inflow("works", at=at, flow=3, x=2)],
        withdrawal=[{"name": "intake", "reach": "main", "at": at, "flow": 0.5}],
        station=stations(at, *[at - 1] * (at > 0)),
    )
    assert at_stations(result, "x") == pytest.approx([4, 10][: 1 + (at > 0)])
    assert result["deterministic_station_flow"].values == pytest.approx([3.5, 1][: 1 + (at > 0)])


def test_diffuse_water_is_counted_as_far_as_the_station():
    keys = {"substance": {"x": {}}, "station": stations(1000, 4320)}
    share = np.array([1000, 4320]) / 8640
    gaining = stream(inflow=[inflow(x=10), inflow("seep", diffuse=True, flow=2, x=1)], **keys)
    assert at_stations(gaining, "x") == pytest.approx((10 + 2 * share) / (1 + 2 * share))
    loss = {"name": "sun", "reach": "main", "diffuse": True, "flow": 0.5, "by": "evaporation"}
    losing = stream(inflow=[inflow(x=10)], withdrawal=[loss], **keys)
    assert losing["deterministic_station_flow"].values == pytest.approx(1 - 0.5 * share)
    assert at_stations(losing, "x") == pytest.approx(10 / (1 - 0.5 * share))


def test_a_station_can_be_dry_where_no_tank_is():
    river = model(
        substance={"x": {}},
        inflow=[inflow(diffuse=True, x=lognormal(1, 0.1))],
        station=stations(0, 100),
        standard=[{"constituent": "x", "max": 5, "allowed": 0.1}],
    )
    for summary in (False, True):
        with pytest.warns(stress.StressWarning, match="station main 0 in 100 of 100"):
            result = stress.run(river, realisations=100, seed=1, summary=summary)
        assert stress.exceedance(result, place="station")["verdict"].values.ravel().tolist() == ["dry", "pass"]
        assert np.isnan(stress.percentiles(result, 50, place="station")["value"].values.ravel()).tolist() == [1, 0]


def random_river(seed):
    """Its reaches have 40 tanks of 216 m."""
    random = np.random.default_rng(seed)
    quality = {"bod": lognormal(4, 1), "do": 8, "ammonia": lognormal(0.5, 0.1), "nitrate": 2}
    if seed % 2:
        quality |= {"temperature": lognormal(15, 2), "alkalinity": 100, "ph": 7.5}
    inflows = [inflow("head", "upper", flow=lognormal(2, 0.3), **quality)]
    inflows += [inflow(f"works {n}", "main", at=float(random.uniform(0, 8640)), **quality) for n in range(2)]
    inflows += [inflow("seep", "main", diffuse=True, **quality)] * (seed % 3 == 0)
    return {
        "reach": [reach("upper", tanks=40, to="main"), reach(tanks=40, width=20, slope=0.0002, manning=0.04)],
        "inflow": inflows,
        "withdrawal": [{"name": "loss", "reach": "upper", "diffuse": True, "flow": 0.2}] * (seed % 3 == 1),
        "rates": {"bod_decay": 0.4, "ammonia_oxidation": 0.3, "nitrite_oxidation": 1},
        "residence_time": {"cv": 0.2, "distribution": "lognormal"},
        "standard": [{"constituent": "do", "min": 5, "allowed": 0.1}],
    }


@pytest.mark.parametrize("seed", range(6))
def test_a_station_is_a_cut_in_the_tank_that_changes_no_other_number(seed):
    keys, random = random_river(seed), np.random.default_rng(seed)
    places = [*stations(*random.uniform(0, 8640, 3), 216 * 33, on="upper"), *stations(*random.uniform(0, 8640, 3))]
    places += [{"name": name, "reach": name} for name in ("upper", "main")]

    def run(**more):
        return stress.run(model(**keys | more), realisations=20, seed=seed)

    plain, result = run(), run(station=places)
    assert same_bits(plain, result.drop_dims("station").drop_vars("standard_place"))
    assert np.array_equal(result["station_concentration"][-2:], result["concentration"])
    assert np.array_equal(result["station_flow"][-2:], result["flow"])
    assert np.array_equal(result["station_worst"][:, 0], result["station_concentration"].sel(constituent="do"))
    for place in places[:7:2]:
        # An intake of next to nothing cuts the tank, and the station then needs no part of one.
        cut = {"name": "cut", "reach": place["reach"], "at": place["at"], "flow": 1e-12}
        there = run(station=[place], withdrawal=[*keys["withdrawal"], cut])["station_concentration"][0]
        assert there.values == pytest.approx(result["station_concentration"].sel(station=place["name"]).values, 1e-5)


def test_a_backwater_keeps_its_readings_at_the_outlets():
    keys = {
        "substance": {"x": {"decay": 1}},
        "reach": [reach(tanks=20, width=20, slope=0.0002, manning=0.04, bed=0)],
        "outlet": [{"name": "weir", "reach": "main", "stage": 3}],
        "inflow": [inflow(flow=20, x=10)],
        "output": {"profile": True},
    }
    plain, result = stream(**keys), stream(station=stations(432, 648, 864), **keys)
    assert same_bits(plain, result.drop_dims("station").drop_vars("standard_place"))
    first, second = plain["deterministic_profile"].values[:2, 0]
    assert at_stations(result, "x") == pytest.approx([first, 2 / (1 / first + 1 / second), second])
