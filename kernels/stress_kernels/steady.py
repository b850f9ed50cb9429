"""STREAM and STRESS: pass blocks of realisations down a network of mixed tanks."""

from enum import auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel import CHANNEL_FIELDS, LEAST_FLOW, SINK_FIELDS, velocity_and_depth, withdraw
from stress_kernels.processes.carbonate import balance_carbon, carbon_from_ph
from stress_kernels.processes.heat import HEAT_CAPACITY, WeatherSignals, expose, observe_sky
from stress_kernels.processes.kinetics import Processes, react
from stress_kernels.processes.oxygen import WEIR_FIELDS, below_weir, saturation
from stress_kernels.processes.site import Sites, enter_site, set_hydraulics
from stress_kernels.processes.tank import Thermal, derive, take_heat, water_temperature
from stress_kernels.random.generator import substream, uniform
from stress_kernels.rows import FIRST_SUBSTANCE, SECONDS_PER_DAY, Numbered, Site, Water
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.vector.compiler import inlined, kernel, subroutine
from stress_kernels.vector.elementary import TINY, clamp, exp, log, normal_quantile
from stress_kernels.vector.lanes import (
    LANES,
    Lanes,
    Record,
    Rows,
    Words,
    as_rows,
    count_from,
    count_true,
    load,
    maximum,
    multiply_add,
    rows_from,
    splat_mask,
    sqrt,
    store,
    where,
)

FIXED, NORMAL, LOGNORMAL = range(3)

# Fields that name a physical quantity hold its slot.
REACH = np.dtype(
    [("key", "u8"), ("tank_length", "f8"), *CHANNEL_FIELDS]
    + slot_fields("number", "tanks", "first_tank", "site", "formula")
    + slot_fields("level", "is_headwater", "joins")  # branches that wait for a confluence are kept on a stack
    + slot_fields("residence", "per_tank", "spread_in_seconds", "spread", "score")
    + slot_fields("backwater")  # the row of the draws with its first tank's area, and next its depth; or -1
)
# Each list below is in the order met, counts tanks in that order, and ends with an entry that is never met.
# A weir's boundary is its reach's place in the order plus the tanks above it, so that a reach's two ends differ.
INFLOW = np.dtype(slot_fields("tank", "flow", "saturated", "has_ph", "ph"))
WITHDRAWAL = np.dtype([*SINK_FIELDS, *slot_fields("tank", "flow")])
WEIR = np.dtype([*WEIR_FIELDS, *slot_fields("boundary")])


class Inflows(NamedTuple):
    entries: NDArray[np.void]  # INFLOW; a diffuse one is listed under its reach's first tank
    quality: NDArray[np.int32]  # (entry, carried row)


class SteadyRiver(NamedTuple):
    reaches: NDArray[np.void]  # REACH, each straight after the last of those that feed it
    points: Inflows
    diffuse: Inflows
    withdrawals: NDArray[np.void]
    weirs: NDArray[np.void]
    standards: NDArray[np.void]
    sites: Sites
    weather: WeatherSignals
    constants: NDArray[np.float64]
    carried: NDArray[np.int32]  # the water rows in use
    recorded: NDArray[np.int32]  # and those that go into the result
    processes: Processes
    derives_in_every_tank: bool


class SteadyLayout(NamedTuple):
    """The first row of each variable in the output table, or -1 to leave an optional one out."""

    concentration: int
    flow: int
    travel_time: int
    worst: int
    anoxic_tanks: int
    capped_tanks: int
    clipped_draws: int
    short_withdrawals: int
    residence_factor: int
    profile: int
    ice_heat: int


class SteadyOutput(NamedTuple):
    """One of the two tables is empty: ensembles are kept in single precision, STREAM in double."""

    single: NDArray[np.float32]
    double: NDArray[np.float64]
    layout: SteadyLayout
    # How many realisations met each trouble, by reach or by withdrawal.
    anoxic: NDArray[np.int64]
    capped: NDArray[np.int64]
    short: NDArray[np.int64]


class SteadyWorkspace(NamedTuple):
    site: NDArray[np.float64]
    factors: NDArray[np.float64]
    sky: NDArray[np.float64]
    waters: NDArray[np.float64]  # a set of Water rows each for one inflow, the diffuse ones, and every level
    tank: NDArray[np.float64]  # Tank rows
    worst: NDArray[np.float64]  # a row for each standard
    short: NDArray[np.float64]  # and for each withdrawal


class Tank(Numbered):
    mean_time = auto()
    spread = auto()  # the cv, or the sd of the logarithm
    total_time = auto()
    total_mean_time = auto()
    anoxic_tanks = auto()
    capped_tanks = auto()
    clipped_draws = auto()
    short_withdrawals = auto()
    ice_heat = auto()


_TANK_ROWS = len(Tank)


@inlined
def _record(output: SteadyOutput, row: int, column: int, value: Lanes) -> None:
    if output.single.size:
        store(output.single, row, column, value)
    else:
        store(output.double, row, column, value)


@subroutine
def _mix(water: Rows, joining: Rows, carried: NDArray[np.int32]) -> None:
    total = water[Water.flow] + joining[Water.flow]
    inverse = 1.0 / (total + TINY)
    kept, added = water[Water.flow] * inverse, joining[Water.flow] * inverse
    water[Water.flow] = total
    for entry in range(len(carried)):
        row = carried[entry]
        water[row] = multiply_add(kept, water[row], added * joining[row])


@subroutine
def _empty(water: Rows, rows: int) -> None:
    for row in range(rows):
        water[row] = 0.0


@subroutine
def _admit(
    water: Rows,
    incoming: Rows,
    site: Rows,
    inflows: Inflows,
    entry: int,
    carried: NDArray[np.int32],
    processes: Processes,
    inputs: Inputs,
) -> None:
    incoming[Water.flow] = read(inputs, inflows.entries[entry]["flow"])
    for position in range(len(carried)):
        incoming[carried[position]] = read(inputs, inflows.quality[entry, position])
    if inflows.entries[entry]["saturated"]:
        incoming[Water.do] = saturation(water_temperature(incoming, site, processes), site[Site.elevation])
    if inflows.entries[entry]["has_ph"]:
        ph, temperature = read(inputs, inflows.entries[entry]["ph"]), water_temperature(incoming, site, processes)
        incoming[Water.inorganic_carbon] = carbon_from_ph(ph, incoming[Water.alkalinity], temperature)
    _mix(water, incoming, carried)


@inlined
def _fall(water: Rows, site: Rows, weir: Record, processes: Processes, inputs: Inputs) -> None:
    water[Water.do] = below_weir(water[Water.do], water_temperature(water, site, processes), site, weir, inputs)


@subroutine
def _follow_flow(
    flow: Lanes,
    site: Rows,
    tank: Rows,
    reach: Record,
    position: int,
    processes: Processes,
    inputs: Inputs,
) -> None:
    """Work out everything that depends on the flow."""
    flow = maximum(flow, LEAST_FLOW)
    if reach["backwater"] >= 0:
        velocity = flow / read(inputs, reach["backwater"] + 2 * position)
        depth = read(inputs, reach["backwater"] + 2 * position + 1)
    else:
        velocity, depth = velocity_and_depth(reach, inputs, flow, site[Site.depth], position > 0)
    set_hydraulics(site, processes, reach["formula"], flow, velocity, depth, read(inputs, reach["manning"]))

    tank[Tank.mean_time] = reach["tank_length"] / SECONDS_PER_DAY / velocity
    if reach["residence"] != FIXED and (position == 0 or reach["spread_in_seconds"]):
        spread = read(inputs, reach["spread"])
        if reach["spread_in_seconds"]:
            spread /= tank[Tank.mean_time] * SECONDS_PER_DAY
        tank[Tank.spread] = sqrt(log(multiply_add(spread, spread, 1.0))) if reach["residence"] == LOGNORMAL else spread


@inlined
def _residence_time(
    tank: Rows, reach: Record, position: int, index: Words, draws: NDArray[np.float64], column: int
) -> Lanes:
    if reach["per_tank"]:
        score = normal_quantile(uniform(substream(reach["key"], position), index))
    else:
        score = load(draws, reach["score"], column)
    spread = tank[Tank.spread]
    if reach["residence"] == LOGNORMAL:
        return tank[Tank.mean_time] * exp(spread * multiply_add(spread, -0.5, score))
    # Clipping both tails keeps the time positive and its mean unchanged.
    tank[Tank.clipped_draws] += where(abs(spread * score) > 1.0, 1.0, 0.0)
    return tank[Tank.mean_time] * clamp(multiply_add(spread, score, 1.0), 0.0, 2.0)


@kernel("the steady solver")
def solve(
    river: SteadyRiver,
    draws: NDArray[np.float64],
    start: int,
    count: int,
    random_residence: bool,
    workspace: SteadyWorkspace,
    output: SteadyOutput,
) -> None:
    """Run `count` realisations from `start`, whose inputs are the columns of `draws`.

    Without `random_residence` each tank keeps its mean time, which is STREAM.
    """
    processes, carried, layout = river.processes, river.carried, output.layout
    site, factors = as_rows(workspace.site), as_rows(workspace.factors)
    tank, worst, short = as_rows(workspace.tank), as_rows(workspace.worst), as_rows(workspace.short)
    sky, has_weather = as_rows(workspace.sky), len(river.weather.entries) > 0
    water_rows = FIRST_SUBSTANCE + processes.substances
    incoming = as_rows(workspace.waters)
    lateral = rows_from(incoming, water_rows)
    recorded, standards = len(river.recorded), len(river.standards)

    for column in range(0, count, LANES):
        inputs, index = Inputs(river.constants, draws, column), count_from(start + column)
        in_run = index < start + count
        _empty(tank, _TANK_ROWS)
        _empty(short, len(output.short))
        thermal = Thermal(river.sites, factors, inputs, river.weather.method)
        if has_weather:
            observe_sky(sky, river.weather, inputs, 0, 0.0, 0.0)
        current_site = -1
        passed = point = diffuse = withdrawal = weir = 0

        for order in range(len(river.reaches)):
            reach = river.reaches[order]
            number = reach["number"]
            water = rows_from(lateral, (1 + reach["level"]) * water_rows)
            if reach["is_headwater"]:
                _empty(water, water_rows)
            if reach["site"] != current_site:
                enter_site(site, factors, river.sites, reach["site"], current_site, inputs, processes)
                if has_weather:
                    expose(site, sky, river.weather, True)
                current_site = reach["site"]

            has_diffuse = river.diffuse.entries[diffuse]["tank"] == passed
            if has_diffuse:
                _empty(lateral, water_rows)
                while river.diffuse.entries[diffuse]["tank"] == passed:
                    _admit(lateral, incoming, site, river.diffuse, diffuse, carried, processes, inputs)
                    diffuse += 1
                lateral[Water.flow] /= reach["tanks"]

            tank[Tank.total_time] = tank[Tank.total_mean_time] = 0.0
            for standard in range(standards):
                worst[standard] = -np.inf
            ever_anoxic = ever_capped = splat_mask(False)
            flow_changed = True

            for position in range(reach["tanks"]):
                while river.weirs[weir]["boundary"] == order + passed:
                    _fall(water, site, river.weirs[weir], processes, inputs)
                    weir += 1
                while river.points.entries[point]["tank"] == passed:
                    _admit(water, incoming, site, river.points, point, carried, processes, inputs)
                    point += 1
                    flow_changed = True
                if has_diffuse:
                    _mix(water, lateral, carried)
                if flow_changed or has_diffuse or reach["backwater"] >= 0:
                    flow = water[Water.flow]
                    _follow_flow(flow, site, tank, reach, position, processes, inputs)
                    flow_changed = False

                time = tank[Tank.mean_time]
                tank[Tank.total_mean_time] += time
                if random_residence and reach["residence"] != FIXED:
                    time = _residence_time(tank, reach, position, index, draws, column)
                tank[Tank.total_time] += time

                if processes.heat:
                    water[Water.ice_warming] = 0.0
                    take_heat(water, site, current_site, time, thermal, processes)
                    tank[Tank.ice_heat] += HEAT_CAPACITY * water[Water.flow] * water[Water.ice_warming]
                anoxic, capped = react(water, site, time, processes)
                if processes.carbon:
                    balance_carbon(water, site, time)
                if count_true(anoxic | capped):
                    tank[Tank.anoxic_tanks] += where(anoxic, 1.0, 0.0)
                    tank[Tank.capped_tanks] += where(capped, 1.0, 0.0)
                    ever_anoxic |= anoxic
                    ever_capped |= capped

                if river.derives_in_every_tank or position == reach["tanks"] - 1:
                    derive(water, site, processes, True)
                for standard in range(standards):
                    watched = river.standards[standard]
                    worst[standard] = maximum(watched["sign"] * water[watched["row"]], worst[standard])
                if layout.profile >= 0:
                    first = layout.profile + (reach["first_tank"] + position) * recorded
                    for entry in range(recorded):
                        _record(output, first + entry, column, water[river.recorded[entry]])

                while river.withdrawals[withdrawal]["tank"] == passed:
                    sink = river.withdrawals[withdrawal]
                    water[Water.flow] = withdraw(water[Water.flow], read(inputs, sink["flow"]), sink, inputs, short)
                    withdrawal += 1
                    flow_changed = True
                passed += 1

            for entry in range(recorded):
                _record(output, layout.concentration + number * recorded + entry, column, water[river.recorded[entry]])
            for standard in range(standards):
                value = river.standards[standard]["sign"] * worst[standard]
                _record(output, layout.worst + number * standards + standard, column, value)
            _record(output, layout.flow + number, column, water[Water.flow])
            _record(output, layout.travel_time + number, column, tank[Tank.total_time] * SECONDS_PER_DAY)
            if layout.residence_factor >= 0:
                factor = tank[Tank.total_time] / tank[Tank.total_mean_time]
                _record(output, layout.residence_factor + number, column, factor)
            output.anoxic[number] += count_true(ever_anoxic & in_run)
            output.capped[number] += count_true(ever_capped & in_run)

            while river.weirs[weir]["boundary"] == order + passed:
                _fall(water, site, river.weirs[weir], processes, inputs)
                weir += 1
            if reach["joins"]:
                _mix(rows_from(water, -water_rows), water, carried)

        for number in range(len(output.short)):
            tank[Tank.short_withdrawals] += short[number]
            output.short[number] += count_true((short[number] > 0.0) & in_run)
        if layout.ice_heat >= 0:
            _record(output, layout.ice_heat, column, tank[Tank.ice_heat])
        _record(output, layout.anoxic_tanks, column, tank[Tank.anoxic_tanks])
        _record(output, layout.capped_tanks, column, tank[Tank.capped_tanks])
        _record(output, layout.clipped_draws, column, tank[Tank.clipped_draws])
        _record(output, layout.short_withdrawals, column, tank[Tank.short_withdrawals])
