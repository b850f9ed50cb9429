"""The variables of a steady result."""

from dataclasses import replace

import numpy as np

from stress.model.description import Description
from stress.model.schema.entries import Station
from stress.model.values.months import MONTH
from stress.results.frame import (
    DRAW,
    DRY_REALISATIONS,
    FAILURE_VARIABLES,
    READINGS,
    SHORT_REALISATIONS,
    Frame,
    Variable,
    applying,
    common_labels,
    labelled,
    station_labels,
)
from stress.results.seasonal import months_label


def _at_stations(name: str, dims: tuple[str, ...], long_name: str, units: str = "") -> Variable:
    name, twin = f"station_{name}", f"deterministic_station_{name}"
    return Variable(
        name, ("station", *dims), long_name, units, summarised=True, deterministic=twin, may_be_dry=not units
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
    # It must follow `worst`: see `Frame.judged_rows`.
    _at_stations("worst", ("standard",), "concentration that the standard limits, at the station"),
    _at_stations("concentration", ("constituent",), "concentration at the station"),
    _at_stations("flow", (), "flow at the station", "m3 s-1"),
    Variable(MONTH, (), "month, from 1 for January; 0 at mean inputs", "1", "i4"),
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
    Variable("station_dry_realisations", ("station",), "realisations in which it was dry", "1"),
]


def stated_stations(river: Description) -> list[Station]:
    """Unlike a transient model, a steady one has none unless it states them."""
    return river.stations if river.of(Station) else []


def steady_frame(river: Description) -> Frame:
    names, stations = [reach.name for reach in river.reaches], stated_stations(river)
    applies = np.zeros((len(names), len(river.standards)), bool)
    for column, standard in enumerate(river.standards):
        holders = [each.reach for each in stations if standard.stations and standard.applies_at(each.reach, each.name)]
        applies[[river.network.number[name] for name in holders or standard.reaches or names], column] = True
    labels = common_labels(river, "reach", applies).assign_coords(
        labelled(reach=names, length=np.array([reach.length for reach in river.reaches]))
    )
    if stations:
        coordinates, applies = station_labels(river)
        coordinates |= labelled(standard_place=["station" if each.stations else "reach" for each in river.standards])
        labels = labels.assign_coords(coordinates).assign(station_applies=applying("station", applies))
    if any(months := [months_label(river.months_of(each)) for each in river.standards]):
        labels = labels.assign_coords(labelled(standard_months=months))
    if river.output.profile:
        owners = [reach.name for reach in river.reaches for _ in range(reach.tanks)]
        ends = np.concatenate([np.linspace(0, reach.length, reach.tanks + 1)[1:] for reach in river.reaches])
        labels = labels.assign_coords(labelled(tank=np.arange(len(ends), dtype="i4"), tank_reach=owners, tank_end=ends))
    is_kept = {each.name: river.is_routed for each in (*READINGS, *FAILURE_VARIABLES) if each.name != "flow"} | {
        "residence_factor": river.has_random_residence,
        "profile": river.output.profile,
        "ice_heat": "temperature" in river.constituents,
        "depth_profile": river.is_routed and river.output.profile,
        MONTH: MONTH in river.random_inputs,
    }
    is_kept |= {each.name: bool(stations) for each in (*VARIABLES, *TALLIES) if "station" in each.dims}
    return Frame(labels, *([each for each in some if is_kept.get(each.name, True)] for some in (VARIABLES, TALLIES)))
