"""STREAM and STRESS: pass blocks of realisations down a network of mixed tanks."""

from enum import auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress_kernels.hydraulics.channel import CHANNEL_FIELDS, LEAST_FLOW, mean_depth, velocity_and_depth
from stress_kernels.processes.carbonate import balance_carbon
from stress_kernels.processes.heat import HEAT_CAPACITY, WeatherSignals, expose, observe_sky
from stress_kernels.processes.kinetics import Processes, react
from stress_kernels.processes.site import Sites, enter_site, set_hydraulics
from stress_kernels.processes.tank import Thermal, derive, take_heat
from stress_kernels.random.generator import substream, uniform
from stress_kernels.rows import DRY, FIRST_SUBSTANCE, SECONDS_PER_DAY, Numbered, Water
from stress_kernels.slots import Inputs, read, slot_fields
from stress_kernels.steady.entry_effects import FALL, JOIN, TAKE, Entries, admit, fall, mix, take, water_set
from stress_kernels.vector.compiler import inlined, kernel, subroutine
from stress_kernels.vector.elementary import clamp, exp, log, normal_quantile
from stress_kernels.vector.lanes import (
    Lanes,
    Record,
    Rows,
    Words,
    as_rows,
    count_from,
    count_true,
    lane_count,
    load,
    load_words,
    maximum,
    multiply_add,
    pinned,
    splat_mask,
    sqrt,
    store,
    where,
)

FIXED, NORMAL, LOGNORMAL = range(3)

# Fields that name a physical quantity hold its slot.
REACH = np.dtype(
    [("key", "u8"), ("tank_length", "f8"), *CHANNEL_FIELDS]
    + slot_fields("number", "tanks", "first_tank", "site", "formula", "first_leg", "end_leg")
    + slot_fields("water", "is_headwater", "joins")  # its set of Water rows, and that which it is mixed into, or 0
    + slot_fields("first_diffuse", "end_diffuse", "first_loss", "end_loss")  # among the diffuse entries
    + slot_fields("residence", "per_tank", "spread_in_seconds", "spread", "score")
    + slot_fields("backwater")  # the row of the draws with its first tank's area, and next its depth; or -1
)
# Some actions, and then whole tanks from `position`, or else a `part` of that tank: an entry cuts its tank in two.
LEG = np.dtype([("part", "f8"), *slot_fields("first_action", "end_action", "position", "tanks")])


class SteadyRiver(NamedTuple):
    reaches: NDArray[np.void]  # REACH, each after all that its water comes from
    legs: NDArray[np.void]
    actions: NDArray[np.void]
    diffuse: NDArray[np.int32]  # the numbers of each reach's diffuse inflows, and then of its diffuse withdrawals
    entries: Entries
    standards: NDArray[np.void]
    sites: Sites
    weather: WeatherSignals
    constants: NDArray[np.float64]
    recorded: NDArray[np.int32]  # the water rows that go into the result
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
    dry: NDArray[np.int64]
    short: NDArray[np.int64]


class SteadyWorkspace(NamedTuple):
    site: NDArray[np.float64]
    factors: NDArray[np.float64]
    sky: NDArray[np.float64]
    waters: NDArray[np.float64]  # sets of Water rows
    tank: NDArray[np.float64]  # Tank rows
    worst: NDArray[np.float64]  # a row for each standard
    short: NDArray[np.float64]  # and for each withdrawal


class Tank(Numbered):
    mean_time = auto()
    deepest = auto()
    wet = auto()  # the part of a whole tank that this is, or 0 if it is dry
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
def _empty(water: Rows, rows: int) -> None:
    for row in range(rows):
        water[row] = 0.0


@subroutine
def _follow_flow(
    flow: Lanes, site: Rows, tank: Rows, reach: Record, passed: int, processes: Processes, inputs: Inputs
) -> None:
    """Work out everything that depends on the flow, after `passed` tanks and parts of them in the reach."""
    tank[Tank.wet] = where(flow > LEAST_FLOW, 1.0, 0.0)
    # No time passes in a dry tank, so any flow will do for it.
    flow = where(flow > LEAST_FLOW, flow, 1.0)
    if reach["backwater"] >= 0:
        velocity = flow / read(inputs, reach["backwater"] + 2 * passed)
        depth = read(inputs, reach["backwater"] + 2 * passed + 1)
    else:
        velocity, tank[Tank.deepest] = velocity_and_depth(reach, inputs, flow, tank[Tank.deepest], passed > 0)
        depth = mean_depth(reach, inputs, tank[Tank.deepest])
    set_hydraulics(site, processes, reach["formula"], flow, velocity, depth, read(inputs, reach["manning"]))
    tank[Tank.mean_time] = reach["tank_length"] / SECONDS_PER_DAY / velocity
    if reach["residence"] != FIXED and (passed == 0 or reach["spread_in_seconds"]):
        spread = read(inputs, reach["spread"])
        if reach["spread_in_seconds"]:
            spread /= tank[Tank.mean_time] * SECONDS_PER_DAY
        tank[Tank.spread] = sqrt(log(multiply_add(spread, spread, 1.0))) if reach["residence"] == LOGNORMAL else spread


@inlined
def _look(water: Rows, worst: Rows, standards: NDArray[np.void]) -> None:
    is_wet = water[Water.flow] > LEAST_FLOW
    for number in range(len(standards)):
        badness = standards[number]["sign"] * water[standards[number]["row"]]
        worst[number] = where(is_wet, maximum(badness, worst[number]), worst[number])


@inlined
def _record_water(output: SteadyOutput, first: int, column: int, water: Rows, recorded: NDArray[np.int32]) -> None:
    is_wet = water[Water.flow] > LEAST_FLOW
    for entry in range(len(recorded)):
        _record(output, first + entry, column, where(is_wet, water[recorded[entry]], DRY))


@subroutine
def _act(
    river: SteadyRiver, leg: Record, water: Rows, site: Rows, waters: Rows, worst: Rows, short: Rows, inputs: Inputs
) -> None:
    entries, processes, offered = river.entries, river.processes, water[Water.flow]
    for action in river.actions[leg["first_action"] : leg["end_action"]]:
        if action["kind"] == FALL:
            fall(water, site, entries.weirs[action["entry"]], processes, inputs)
        elif action["kind"] == JOIN:
            admit(water, waters, site, entries, action["entry"], processes, inputs)
        elif action["kind"] == TAKE:
            offered = water[Water.flow] if entries.withdrawals[action["entry"]]["renews"] else offered
            take(water, waters, short, entries, action["entry"], offered, 1.0, processes, inputs)
        else:
            if river.derives_in_every_tank:
                derive(water, site, processes, False)
            _look(water, worst, river.standards)


@inlined
def _residence_factor(
    tank: Rows, reach: Record, position: int, index: Words, draws: NDArray[np.float64], column: int
) -> Lanes:
    if reach["per_tank"]:
        score = normal_quantile(uniform(substream(reach["key"], position), index))
    else:
        score = load(draws, reach["score"], column)
    spread = tank[Tank.spread]
    if reach["residence"] == LOGNORMAL:
        return exp(spread * multiply_add(spread, -0.5, score))
    # Clipping both tails keeps the time positive and its mean unchanged.
    tank[Tank.clipped_draws] += where(abs(spread * score) > 1.0, 1.0, 0.0)
    return clamp(multiply_add(spread, score, 1.0), 0.0, 2.0)


@kernel("the steady solver")
def solve(
    river: SteadyRiver,
    draws: NDArray[np.float64],
    numbers: NDArray[np.int64],
    count: int,
    random_residence: bool,
    workspace: SteadyWorkspace,
    output: SteadyOutput,
) -> None:
    """Run the realisations with the first `count` of `numbers`, whose inputs are the columns of `draws`.

    Without `random_residence` each tank keeps its mean time, which is STREAM.
    """
    processes, entries, layout = river.processes, river.entries, output.layout
    site, factors = as_rows(workspace.site), as_rows(workspace.factors)
    tank, worst, short = as_rows(workspace.tank), as_rows(workspace.worst), as_rows(workspace.short)
    sky, has_weather = as_rows(workspace.sky), len(river.weather.entries) > 0
    water_rows = FIRST_SUBSTANCE + processes.substances
    waters = as_rows(workspace.waters)
    lateral = water_set(waters, 1, processes)
    recorded, standards = len(river.recorded), len(river.standards)

    for column in range(0, count, lane_count()):
        inputs, index = pinned(Inputs(river.constants, draws, column)), load_words(numbers, column)
        in_run = count_from(column) < count
        _empty(tank, _TANK_ROWS)
        _empty(short, len(output.short))
        thermal = Thermal(river.sites, factors, inputs, river.weather.method)
        if has_weather:
            observe_sky(sky, river.weather, inputs, 0, 0.0, 0.0)
        current_site = -1

        for order in range(len(river.reaches)):
            reach = river.reaches[order]
            number = reach["number"]
            water = water_set(waters, reach["water"], processes)
            if reach["is_headwater"]:
                _empty(water, water_rows)
            if reach["site"] != current_site:
                enter_site(site, factors, river.sites, reach["site"], current_site, inputs, processes)
                if has_weather:
                    expose(site, sky, river.weather, True)
                current_site = reach["site"]

            has_diffuse = reach["end_diffuse"] > reach["first_diffuse"]
            has_losses = reach["end_loss"] > reach["first_loss"]
            if has_diffuse:
                _empty(lateral, water_rows)
                for entry in river.diffuse[reach["first_diffuse"] : reach["end_diffuse"]]:
                    admit(lateral, waters, site, entries, entry, processes, inputs)
                lateral[Water.flow] /= reach["tanks"]

            tank[Tank.total_time] = tank[Tank.total_mean_time] = 0.0
            for standard in range(standards):
                worst[standard] = -np.inf
            ever_anoxic = ever_capped = ever_dry = splat_mask(False)
            passed, is_balanced = 0, False
            for leg in river.legs[reach["first_leg"] : reach["end_leg"]]:
                if leg["end_action"] > leg["first_action"]:
                    _act(river, leg, water, site, waters, worst, short, inputs)
                    is_balanced = False
                part, flow_changed = leg["part"], True
                for position in range(leg["position"], leg["position"] + leg["tanks"]):
                    if has_diffuse:
                        mix(water, lateral, part * lateral[Water.flow], entries.carried)
                    if flow_changed:
                        _follow_flow(water[Water.flow], site, tank, reach, passed, processes, inputs)
                        ever_dry |= tank[Tank.wet] == 0.0
                        tank[Tank.wet] *= part
                        flow_changed = has_diffuse or has_losses or reach["backwater"] >= 0

                    time = tank[Tank.mean_time] * tank[Tank.wet]
                    tank[Tank.total_mean_time] += time
                    if random_residence and reach["residence"] != FIXED:
                        time *= _residence_factor(tank, reach, position, index, draws, column)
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
                    is_balanced = True

                    for loss in range(reach["first_loss"], reach["end_loss"]):
                        entry, share = river.diffuse[loss], part / reach["tanks"]
                        take(water, waters, short, entries, entry, water[Water.flow], share, processes, inputs)
                        is_balanced &= not entries.withdrawals[entry]["evaporates"]
                    if river.derives_in_every_tank:
                        derive(water, site, processes, is_balanced)
                    _look(water, worst, river.standards)
                    if layout.profile >= 0:
                        first = layout.profile + (reach["first_tank"] + position) * recorded
                        _record_water(output, first, column, water, river.recorded)
                    passed += 1

            derive(water, site, processes, is_balanced)
            _record_water(output, layout.concentration + number * recorded, column, water, river.recorded)
            if layout.profile >= 0:
                first = layout.profile + (reach["first_tank"] + reach["tanks"] - 1) * recorded
                _record_water(output, first, column, water, river.recorded)
            for standard in range(standards):
                value = where(worst[standard] > -np.inf, river.standards[standard]["sign"] * worst[standard], DRY)
                _record(output, layout.worst + number * standards + standard, column, value)
            _record(output, layout.flow + number, column, water[Water.flow])
            was_wet = tank[Tank.total_mean_time] > 0.0
            time = where(was_wet, tank[Tank.total_time] * SECONDS_PER_DAY, DRY)
            _record(output, layout.travel_time + number, column, time)
            if layout.residence_factor >= 0:
                factor = where(was_wet, tank[Tank.total_time] / tank[Tank.total_mean_time], 1.0)
                _record(output, layout.residence_factor + number, column, factor)
            output.anoxic[number] += count_true(ever_anoxic & in_run)
            output.capped[number] += count_true(ever_capped & in_run)
            output.dry[number] += count_true((ever_dry | ~(water[Water.flow] > LEAST_FLOW)) & in_run)
            if reach["joins"]:
                mix(water_set(waters, reach["joins"], processes), water, water[Water.flow], entries.carried)

        for number in range(len(output.short)):
            tank[Tank.short_withdrawals] += short[number]
            output.short[number] += count_true((short[number] > 0.0) & in_run)
        if layout.ice_heat >= 0:
            _record(output, layout.ice_heat, column, tank[Tank.ice_heat])
        _record(output, layout.anoxic_tanks, column, tank[Tank.anoxic_tanks])
        _record(output, layout.capped_tanks, column, tank[Tank.capped_tanks])
        _record(output, layout.clipped_draws, column, tank[Tank.clipped_draws])
        _record(output, layout.short_withdrawals, column, tank[Tank.short_withdrawals])
