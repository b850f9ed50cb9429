"""[catchment]'s default correlations, and an entry's own, against the same typed one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stress
from stress.engine.planning.inputs import draw, plan_sampler
from stress.model.model import contents
from support import faults, inflow, lognormal, model

CATCHMENT = {
    "flow_correlation": 1,
    "discharge_correlation": 0.6,
    "temperature_correlation": -0.5,
    "river_quality_correlation": {"salinity": -0.3},
    "discharge_quality_correlation": {"salinity": 0.4},
}
SALT = lognormal(1, 0.5)


def river(catchment=CATCHMENT, correlation=(), **changes):
    inflows = {
        "river": {"flow": lognormal(9, 3)},
        "brook": {"flow": lognormal(2, 2), "at": 100},
        "works": {"flow": lognormal(1, 0.3), "at": 200},
        "dairy": {"flow": lognormal(0.5, 0.1), "at": 300},
    }
    return {
        "catchment": catchment,
        "environment": {"temperature": {"dist": "normal", "mean": 12, "sd": 2}},
        "inflow": [inflow(name, salinity=SALT) | keys | changes.get(name, {}) for name, keys in inflows.items()],
        "correlation": list(correlation),
    }


def drawn(keys):
    """The correlation of the draws' normal scores, as a function of two short paths."""
    description, copula, *_ = contents(model(**keys))
    draws = draw(plan_sampler(description.random_inputs, copula, "random", 1, 20_000), 0, 20_000)
    table = np.corrcoef(stats.norm.ppf((stats.rankdata(draws, axis=1) - 0.5) / draws.shape[1]))
    rows = [path.partition(".")[2] for path in description.random_inputs]
    return lambda first, second: pytest.approx(table[rows.index(first), rows.index(second)], abs=0.02)


def test_the_defaults_tie_everything_to_one_river_flow():
    between = drawn(river())
    assert between("river.flow", "brook.flow") == 1
    assert between("brook.flow", "works.flow") == 0.6
    assert between("works.flow", "dairy.flow") == 0.36
    assert between("river.flow", "temperature") == -0.5
    assert between("brook.flow", "brook.salinity") == -0.3
    assert between("works.flow", "works.salinity") == 0.4
    assert between("river.flow", "works.salinity") == 0.24


def test_an_inflows_own_come_first_and_so_does_a_typed_one():
    typed = {"between": ["inflow.river.flow", "inflow.dairy.salinity"], "value": -0.7}
    own = {"works": {"correlation": {"flow": -0.2, "salinity": 0}}, "river": {"correlation": {"flow": 0.5}}}
    between = drawn(river(correlation=[typed], **own))
    assert between("brook.flow", "river.flow") == 0.5
    assert between("brook.flow", "works.flow") == -0.2
    assert between("works.flow", "works.salinity") == 0
    assert between("river.flow", "dairy.salinity") == -0.7


def test_a_marked_discharge_is_no_river_and_a_fixed_flow_is_the_limit_of_a_steady_one():
    between = drawn(river(brook={"discharge": True}, works={"flow": 1}))
    assert between("river.flow", "brook.flow") == 0.6
    assert between("river.flow", "works.salinity") == 0.24


@pytest.mark.parametrize(("works", "dairy", "expected"), [(0.6, 0.6, 1), (0.6, 0, 0.8), (0, 0.6, 0.8), (1, 0.6, 0.6)])
def test_discharges_together_share_what_the_river_leaves(works, dairy, expected):
    own = {"works": {"correlation": {"flow": works}}, "dairy": {"correlation": {"flow": dairy}}}
    between = drawn(river(CATCHMENT | {"discharges_together": True}, **own))
    assert between("works.flow", "dairy.flow") == expected
    assert between("river.flow", "works.flow") == works
    assert between("river.flow", "dairy.flow") == dairy


def test_one_inflows_quality_may_follow_anothers():
    between = drawn(river(dairy={"quality_follows": "works"}))
    assert between("works.salinity", "dairy.salinity") == 1
    assert between("works.flow", "works.salinity") == 0.4


def test_a_column_and_a_change_say_what_a_typed_key_does():
    typed = model(**river(dairy={"correlation": {"flow": 0.1, "salinity": -0.2}}))
    numbers = {"at": 300, "flow_mean": 0.5, "flow_sd": 0.1, "salinity_mean": 1, "salinity_sd": 0.5}
    row = {"name": "dairy", "reach": "main", **numbers, "flow_correlation": 0.1, "salinity_correlation": -0.2}
    tabled = model(**river() | {"inflow": river()["inflow"][:3], "tables": {"inflow": pd.DataFrame([row])}})
    changes = {"inflow.dairy.correlation.flow": 0.1, "inflow.dairy.correlation.salinity": -0.2}
    for other in (tabled, model(**river()).with_values(changes), stress.Model.from_dict(typed.to_dict())):
        assert contents(other).copula == contents(typed).copula


def test_thousands_of_inflows_each_lean_on_at_most_two_inputs():
    works = [inflow(f"w{number}", at=1 + number, flow=lognormal(0.01, 0.002), salinity=SALT) for number in range(2000)]
    keys = river(CATCHMENT | {"discharges_together": True})
    copula = contents(model(**keys | {"inflow": keys["inflow"] + works})).copula
    assert (len(copula), max(len(each.weights) for each in copula)) == (4009, 2)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            river(works={"correlation": {"salt": 0.3}}),
            "inflow.works.correlation.salt: is not its flow or a constituent",
        ),
        (river(works={"correlation": {"flow": 1.5}}), "inflow.works.correlation.flow: found 1.5"),
        (river(works={"correlation": 0.5}), "it must be a table"),
        (river({"river_quality_correlation": {"amonia": 0.3}}), 'Did you mean "ammonia"'),
        (river(works={"quality_follows": "diary"}), 'there is no inflow "diary"'),
        (river(works={"quality_follows": "works"}), "name an inflow that follows none"),
    ],
)
def test_a_faulty_correlation_is_refused(keys, said):
    assert said in faults(**keys)
