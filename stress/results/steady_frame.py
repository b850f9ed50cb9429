"""The variables of a steady result."""

from dataclasses import replace

import numpy as np
import xarray as xr

from stress.model.description import Description
from stress.model.values.distributions import mean_of
from stress.results.frame import (
    DRAW,
    FAILURE_VARIABLES,
    READINGS,
    SHORT_REALISATIONS,
    Frame,
    Variable,
    common_labels,
    label,
)

_VARIABLES = [
    Variable(
        "concentration",
        ("reach", "constituent"),
        "concentration at the reach's outlet",
        summarised=True,
        deterministic="deterministic",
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
    ),
    Variable(
        "worst",
        ("reach", "standard"),
        "concentration in the reach's worst tank",
        summarised=True,
        deterministic="deterministic_worst",
    ),
    Variable("anoxic_tanks", (), "tanks that ran out of oxygen", "1", "i4"),
    Variable("capped_tanks", (), "tanks too long for the algal growth in them", "1", "i4"),
    Variable("clipped_draws", (), "tanks whose residence time was clipped", "1", "i4"),
    Variable("short_withdrawals", (), "withdrawals that found too little water", "1", "i4"),
]
_RESIDENCE_FACTOR = Variable("residence_factor", ("reach",), "travel time over its mean at the same flow", "1")
_PROFILE = Variable(
    "profile",
    ("tank", "constituent"),
    "concentration in the tank",
    summarised=True,
    deterministic="deterministic_profile",
)
_DEPTH_PROFILE = Variable("depth_profile", ("tank",), "depth", "m", deterministic="deterministic_depth_profile")
_TALLIES = [
    Variable("anoxic_realisations", ("reach",), "realisations in which the reach ran out of oxygen", "1"),
    Variable("capped_realisations", ("reach",), "realisations in which algal growth was capped in the reach", "1"),
    SHORT_REALISATIONS,
]


def steady_frame(river: Description) -> Frame:
    names = [reach.name for reach in river.reaches]
    applies = np.zeros((len(names), len(river.standards)), bool)
    for column, standard in enumerate(river.standards):
        applies[[river.network.number[name] for name in standard.reaches or names], column] = True
    labels = common_labels(river, "reach", applies).assign_coords(
        reach=label("reach", names, "reach"),
        length=("reach", [reach.length for reach in river.reaches], {"long_name": "length of the reach", "units": "m"}),
    )
    variables = list(_VARIABLES)
    if any(mean_of(river.local_residence_time(reach).spread) > 0 for reach in river.reaches):
        variables.append(_RESIDENCE_FACTOR)
    if river.output.profile:
        variables.append(_PROFILE)
        labels = labels.assign_coords(_tank_labels(river))
    if "temperature" in river.constituents:
        variables.append(Variable("ice_heat", (), "heat added to hold the water at 0 C", "W", summarised=True))
    if river.is_routed:
        variables += [replace(each, dims=("reach",)) for each in READINGS if each.name != "flow"]
        variables += [_DEPTH_PROFILE] * river.output.profile + FAILURE_VARIABLES
    return Frame(labels, [*variables, DRAW], _TALLIES)


def _tank_labels(river: Description) -> dict[str, xr.Variable]:
    owners = [reach.name for reach in river.reaches for _ in range(reach.tanks)]
    ends = np.concatenate([np.linspace(0, reach.length, reach.tanks + 1)[1:] for reach in river.reaches])
    return {
        "tank": xr.Variable("tank", np.arange(len(ends), dtype="i4"), {"long_name": "tank, from 0", "units": "1"}),
        "tank_reach": label("tank", owners, "reach that holds the tank", "tank_reach"),
        "tank_end": xr.Variable(
            "tank", ends, {"long_name": "distance of the tank's outlet down its reach", "units": "m"}
        ),
    }
