"""The variables of a transient result."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stress.model.description import Description
from stress.model.processes.constituents import Constituent
from stress.model.schema.transport import Time
from stress.model.values.units import per_gram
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

BUDGET_TERMS = ("initial", "inflow", "spilled", "outflow", "withdrawn", "reacted", "final")
_SERIES, _PEAKS, _LIMITS = ("time", "station", "constituent"), ("station", "constituent"), ("station", "standard")


def _twinned(name: str, dims: tuple[str, ...], long_name: str, units: str = "") -> Variable:
    return Variable(name, dims, long_name, units, summarised=True, deterministic=f"deterministic_{name}")


_VARIABLES = [
    Variable("concentration", _SERIES, "concentration in the channel", summarised=True, deterministic="deterministic"),
    _twinned("peak", _PEAKS, "highest concentration"),
    _twinned("peak_time", _PEAKS, "time of the highest concentration", "s"),
    _twinned("worst", _LIMITS, "worst concentration at any time"),
    replace(_twinned("arrival_time", _LIMITS, "time when the limit is first broken", "s"), may_be_never=True),
    _twinned("time_above_limit", _LIMITS, "time for which the limit is broken", "s"),
    Variable("mass_budget", ("term", "carried"), "mass over the whole run", deterministic="deterministic_mass_budget"),
    Variable("mass_error", ("carried",), "mass unaccounted for, as a share of all that moved", "1", summarised=True),
    Variable("water_error", (), "water unaccounted for, as a share of that in the river", "1", summarised=True),
    Variable("anoxic", (), "1 if the river ran out of oxygen", "1", "i4"),
    Variable("steps", (), "time steps taken", "1", "i4"),
    *FAILURE_VARIABLES,
]
_ICE_HEAT = Variable("ice_heat", (), "heat added to hold the water at 0 C", "J", summarised=True)
_BED_ERROR = Variable(
    "bed_error", (), "share of the bed's sediment or phosphorus unaccounted for", "1", summarised=True
)
_BED = Variable("bed", ("time", "station", "bed_state"), "state of the bed", deterministic="deterministic_bed")
_STORED = _twinned("storage_concentration", _SERIES, "concentration in the storage zone")
_SORBED = _twinned("sorbed", _SERIES, "concentration on the bed, in the constituent's unit times m3/kg")


def output_times(time: Time) -> NDArray[np.float64]:
    """From 0 to the duration, whose last step may be a short one."""
    steps = int(np.ceil(time.duration / time.output_step - 1e-9))
    return np.append(np.arange(max(steps, 1)) * time.output_step, time.duration)


def budget_unit(constituent: Constituent) -> tuple[str, float]:
    """The unit of its mass budget, and how many of those one of its own makes in a m3."""
    if constituent.name == "temperature":
        return "MJ", 4.186
    count = per_gram(constituent.quantity.unit)
    return ("kg", 1e-3 / count) if count else (f"{constituent.quantity.unit} m3", 1.0)


def transient_frame(river: Description, time: Time) -> Frame:
    stations, carried = river.stations, river.carried
    applies = np.array(
        [[each.applies_at(place.reach, place.name) for each in river.standards] for place in stations], bool
    )
    units = [budget_unit(each)[0] for each in carried]
    clock = {"long_name": "time from the start", "units": "s"} | ({"start": time.start} if time.start else {})
    labels = common_labels(river, "station", applies).assign_coords(
        time=("time", output_times(time), clock),
        station=label("station", [each.name for each in stations], "station"),
        station_reach=label(
            "station", [each.reach for each in stations], "reach that holds the station", "station_reach"
        ),
        station_at=("station", [each.at for each in stations], {"long_name": "distance down its reach", "units": "m"}),
        term=label("term", list(BUDGET_TERMS), "term of the mass budget"),
        carried=label("carried", [each.name for each in carried], "constituent that moves with the water"),
        carried_units=label("carried", units, "units of the mass budget", "carried_units"),
    )
    variables = list(_VARIABLES)
    variables += [
        replace(each, dims=("time", "station")) for each in READINGS if river.is_routed or each.name != "stage"
    ]
    variables += [_ICE_HEAT] * ("temperature" in river.constituents) + [_BED_ERROR] * (river.sediment is not None)
    if states := river.bed_states:
        variables.append(_BED)
        labels = labels.assign_coords(
            bed_state=label("bed_state", list(states), "state of the bed"),
            bed_units=label("bed_state", list(states.values()), "units of the bed's state", "bed_units"),
        )
    if river.output.storage:
        variables += [_STORED] * river.has_storage + [_SORBED] * bool(river.sorbing)
    return Frame(labels, [*variables, DRAW], [SHORT_REALISATIONS])
