"""Lay a model's channels and flows out as the flat arrays of the hydraulic kernels."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.hydraulics.flow_solver import FlowSolver
from stress.engine.hydraulics.mesh import Mesh
from stress.engine.hydraulics.section_plan import plan_sections
from stress.engine.planning.inputs import Slots, records
from stress.engine.planning.signal_plan import SignalTable
from stress.model.schema.entries import Withdrawal
from stress.model.schema.fields import Place
from stress.model.schema.river import Rating, Reach
from stress.model.schema.series import Series
from stress_kernels.hydraulics import channel, flow_table, local_flow, momentum


def plan_hydraulics(mesh: Mesh, slot: Slots, stations: list[Place], times: NDArray[np.float64]) -> FlowSolver:
    river, signal, uses_before = mesh.river, SignalTable(slot), slot.random_uses
    leaving = Counter(mesh.heads)
    courses = [
        {"cell_length": reach.length / reach.tanks, "first_cell": first, "cells": reach.tanks}
        | {"head": head, "tail": tail, "split": 1 / leaving[head]}
        for reach, first, head, tail in zip(mesh.reaches, mesh.first_cell, mesh.heads, mesh.tails, strict=True)
    ]
    channels = (_plan_network if river.is_routed else _plan_channels)(mesh, courses, slot, signal)
    sources = [
        entry | {"number": number}
        for number, inflow in enumerate(river.inflows)
        for entry in _cells(mesh, inflow, inflow.diffuse)
    ]
    sinks = []
    for number, withdrawal in sorted(enumerate(river.withdrawals), key=lambda pair: pair[1].at):
        fields = sink_fields(number, withdrawal, slot) | {"flow": signal(withdrawal.flow)}
        fields |= {"seeps": withdrawal.by == "seepage", "evaporates": withdrawal.by == "evaporation"}
        sinks += [fields | entry for entry in _cells(mesh, withdrawal, withdrawal.diffuse)]
    places = [
        {"cell": cell, "reach": mesh.order[station.reach]}
        | {"fraction": round(0.5 + (station.at - mesh.centre(cell)) / mesh.cell_length(cell), 9)}
        for station, cell in zip(stations, map(mesh.cell_of, stations), strict=True)
    ]
    inflows = np.array([signal(inflow.flow) for inflow in river.inflows], np.int32)
    works = flow_table.Waterworks(
        signal.pack(),
        inflows,
        records(flow_table.SOURCE, [*sorted(sources, key=lambda entry: entry["cell"]), {"cell": -1}]),
        records(flow_table.SINK, [*sorted(sinks, key=lambda entry: entry["cell"]), {"cell": -1}]),
        records(flow_table.PLACE, places),
        len(mesh.blends),
    )
    return FlowSolver(channels, works, mesh.nodes, len(river.withdrawals), times, slot.random_uses > uses_before)


def _cells(mesh: Mesh, place: Place, is_diffuse: bool) -> list[dict[str, Any]]:
    count = mesh.reaches[mesh.order[place.reach]].tanks if is_diffuse else 1
    return [{"cell": mesh.cell_of(place) + position, "share": 1 / count} for position in range(count)]


def sink_fields(number: int, withdrawal: Withdrawal, slot: Slots) -> dict[str, Any]:
    return {
        "number": number,
        "has_hands_off": withdrawal.hands_off is not None,
        "hands_off": slot(withdrawal.hands_off or 0.0),
    }


def channel_fields(zone: Reach, slot: Slots) -> dict[str, Any]:
    """The kernels' CHANNEL_FIELDS."""
    entry: dict[str, Any] = {
        key: slot(getattr(zone, key) or 0.0) for key in ("width", "side_slope", "slope", "manning")
    }
    for key, value in {"velocity": zone.velocity, "depth": zone.depth}.items():
        scale, exponent = (value.a, value.b) if isinstance(value, Rating) else (value or 1.0, 0.0)
        entry |= {f"{key}_a": slot(scale), f"{key}_b": slot(exponent)}
    given = channel.MANNING if zone.depth is None else channel.AREA if zone.velocity is None else channel.VELOCITY
    is_rated = isinstance(zone.velocity, Rating) or isinstance(zone.depth, Rating)
    return entry | {"given": given, "is_rated": is_rated, "area": slot(zone.area or 1.0), "is_wide": zone.wide}


def plan_blends(mesh: Mesh) -> tuple[NDArray[np.void], NDArray[np.int32]]:
    blends = [{"zone": zone, "weight": weight} for blend in mesh.blends for zone, weight in blend]
    return records(local_flow.BLEND, blends), np.cumsum([0, *map(len, mesh.blends)], dtype=np.int32)


def _plan_channels(mesh: Mesh, courses: list[dict[str, Any]], slot: Slots, signal: SignalTable) -> local_flow.Channels:
    gauges: list[dict[str, Any]] = []
    for course, reach in zip(courses, mesh.reaches, strict=True):
        course["first_gauge"] = len(gauges)
        for gauge in mesh.river.gauges_of.get(reach.name, []):
            gauges.append({"at": gauge.at, "flow": signal(gauge.flow), "area": signal(gauge.area)})
        course["end_gauge"] = len(gauges)
    zones = [channel_fields(zone, slot) | {"has_slope": zone.slope is not None} for zone in mesh.zones]
    return local_flow.Channels(
        records(local_flow.COURSE, courses),
        records(local_flow.ZONE_CHANNEL, zones),
        *plan_blends(mesh),
        mesh.kind_of,
        records(local_flow.GAUGE, gauges),
    )


def _plan_network(
    mesh: Mesh, courses: list[dict[str, Any]], slot: Slots, signal: SignalTable
) -> momentum.ChannelNetwork:
    river, outlets = mesh.river, {outlet.reach: outlet for outlet in mesh.river.outlets}
    entries, operations = _plan_elimination(mesh)
    for order, (course, reach) in enumerate(zip(courses, mesh.reaches, strict=True)):
        below, outlet = mesh.below[order], outlets.get(reach.name)
        course |= {key: slot(getattr(reach, key) or 0.0) for key in ("manning", "slope", "bed")}
        course |= {"first_point": course["first_cell"] + order, "is_surveyed": reach.name in river.sections_of}
        course |= {"has_bed": reach.bed is not None, "is_headwater": mesh.is_headwater[order]}
        course |= {"below": below[0] if below else -1, "outlet": momentum.JOINS if below else momentum.NORMAL_DEPTH}
        course |= {
            f"{row}_{column}": entries[course[row], course[column]]
            for row in ("head", "tail")
            for column in ("head", "tail")
        }
        if outlet and outlet.rating:
            flows, stages = outlet.rating.flows, outlet.rating.stages
            curve = Series.model_construct(times=flows, values=stages, interpolation="linear")
            course |= {
                "outlet": momentum.RATING,
                "signal": signal(curve),
                "lowest_rated": flows[0],
                "highest_rated": flows[-1],
            }
        elif outlet and outlet.stage is not None:
            course |= {"outlet": momentum.STAGE, "signal": signal(outlet.stage)}
    return momentum.ChannelNetwork(
        records(momentum.COURSE, courses),
        plan_sections(mesh, slot),
        operations,
        inertia=float(river.method != "diffusion"),
        has_loops=bool(river.network.splits),
        draws_from_pool=river.method != "backwater" and any(outlet.stage is not None for outlet in river.outlets),
    )


def _plan_elimination(mesh: Mesh) -> tuple[dict[tuple[int, int], int], NDArray[np.void]]:
    """Gaussian elimination of the nodes' sparse system, as steps that a kernel can follow in every lane.

    Returns the workspace row of each entry of the matrix too. Row n, before those, is node n's right-hand side.
    """
    entries: dict[tuple[int, int], int] = {}
    linked: list[set[int]] = [set() for _ in range(mesh.nodes)]

    def entry(row: int, column: int) -> int:
        linked[row].add(column)
        return entries.setdefault((row, column), mesh.nodes + len(entries))

    for ends in zip(mesh.heads, mesh.tails, strict=True):
        for row in ends:
            for column in ends:
                entry(row, column)
    # Taken from the headwaters down, a tree's nodes add no entries.
    last_use = {head: order for order, head in enumerate(mesh.heads)}
    remaining, forward, backward = set(range(mesh.nodes)), [], []
    for node in sorted(remaining, key=lambda node: last_use.get(node, len(mesh.heads))):
        remaining.remove(node)
        later = sorted(linked[node] & remaining)
        forward += [(target, entry(node, node), -1) for target in (node, *(entry(node, column) for column in later))]
        for row in later:
            forward += [(row, entry(row, node), node)]
            forward += [(entry(row, column), entry(row, node), entry(node, column)) for column in later]
        backward += [(node, entry(node, column), column) for column in later]
    return entries, np.array(forward + backward[::-1], momentum.OPERATION)
