"""The variables of a steady result."""

from dataclasses import replace

import numpy as np

from stress.model.description import Description
from stress.results.frame import (
    DRAW,
    DRY_REALISATIONS,
    FAILURE_VARIABLES,
    READINGS,
    SHORT_REALISATIONS,
    Frame,
    Variable,
    common_labels,
    labelled,
)

VARIABLES = [
    Variable(
        "concentration",
        ("reach", "constituent"),
        "concentration at the reach's outlet",
        summarised=True,
        deterministic="deterministic",
        may_be_dry=True,
    ),
    Variable(
        "flow", ("reach",), "flow at the reach's outlet", "m3 s-1", summarised=True, deterministic="deterministic_flow"
    ),
    Variable(
        "travel_time",
        ("reach",),
        "time to pass through the reach",
        "s",
        summarised=True,
        deterministic="deterministic_travel_time",
        may_be_dry=True,
    ),
    Variable(
        "worst",
        ("reach", "standard"),
        "worst concentration in the reach",
        summarised=True,
        deterministic="deterministic_worst",
        may_be_dry=True,
    ),
    Variable("anoxic_tanks", (), "tanks that ran out of oxygen", "1", "i4"),
    Variable("capped_tanks", (), "tanks too long for the algal growth in them", "1", "i4"),
    Variable("clipped_draws", (), "tanks whose residence time was clipped", "1", "i4"),
    Variable("short_withdrawals", (), "withdrawals that found too little water", "1", "i4"),
    Variable("residence_factor", ("reach",), "travel time over its mean at the same flow", "1"),
    Variable(
        "profile",
        ("tank", "constituent"),
        "concentration in the tank",
        summarised=True,
        deterministic="deterministic_profile",
        may_be_dry=True,
    ),
    Variable("ice_heat", (), "heat added to hold the water at 0 C", "W", summarised=True),
    *(replace(each, dims=("reach",)) for each in READINGS if each.name != "flow"),
    Variable("depth_profile", ("tank",), "depth", "m", deterministic="deterministic_depth_profile"),
    *FAILURE_VARIABLES,
    DRAW,
]
TALLIES = [
    Variable("anoxic_realisations", ("reach",), "realisations in which the reach ran out of oxygen", "1"),
    Variable("capped_realisations", ("reach",), "realisations in which algal growth was capped in the reach", "1"),
    SHORT_REALISATIONS,
    replace(DRY_REALISATIONS, dims=("reach",)),
]


def steady_frame(river: Description) -> Frame:
    names = [reach.name for reach in river.reaches]
    applies = np.zeros((len(names), len(river.standards)), bool)
    for column, standard in enumerate(river.standards):
        applies[[river.network.number[name] for name in standard.reaches or names], column] = True
    labels = common_labels(river, "reach", applies).assign_coords(
        labelled(reach=names, length=np.array([reach.length for reach in river.reaches]))
    )
    if river.output.profile:
        owners = [reach.name for reach in river.reaches for _ in range(reach.tanks)]
        ends = np.concatenate([np.linspace(0, reach.length, reach.tanks + 1)[1:] for reach in river.reaches])
        labels = labels.assign_coords(labelled(tank=np.arange(len(ends), dtype="i4"), tank_reach=owners, tank_end=ends))
    is_kept = {each.name: river.is_routed for each in (*READINGS, *FAILURE_VARIABLES) if each.name != "flow"} | {
        "residence_factor": river.has_random_residence,
        "profile": river.output.profile,
        "ice_heat": "temperature" in river.constituents,
        "depth_profile": river.is_routed and river.output.profile,
    }
    return Frame(labels, [each for each in VARIABLES if is_kept.get(each.name, True)], TALLIES)
