"""Real channels as the kernels take them: how their ends meet, and what holds the water at each."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.hydraulics.mesh import Course, Mesh
from stress.engine.hydraulics.section_plan import plan_sections
from stress.engine.planning.inputs import Slots, records
from stress.engine.planning.signal_plan import SignalTable
from stress.model.schema.channels import Outlet
from stress.model.schema.series import Series
from stress.model.values.distributions import mean_of
from stress_kernels.hydraulics import momentum


def plan_network(
    mesh: Mesh, courses: list[Course], entries: list[dict[str, Any]], slot: Slots, signal: SignalTable
) -> momentum.ChannelNetwork:
    river, outlets = mesh.river, {outlet.reach: outlet for outlet in mesh.river.outlets}
    places, operations = _plan_elimination(courses)
    firsts = {each.order: number for number, each in reversed(list(enumerate(courses)))}
    for number, (entry, course) in enumerate(zip(entries, courses, strict=True)):
        reach, below, weir = mesh.reaches[course.order], mesh.below[course.order], course.weir
        entry |= {key: slot(getattr(reach, key) or 0.0) for key in ("manning", "slope", "bed")}
        entry |= {"first_point": course.first + number, "is_surveyed": reach.name in river.sections_of}
        entry["is_headwater"] = mesh.is_headwater[course.order] and firsts[course.order] == number
        entry |= {
            f"{row}_{column}": places[entry[row], entry[column]] for row, column in product(("head", "tail"), repeat=2)
        }
        ends_reach, bed = course.end == mesh.end_cell[course.order], river.beds[reach.name]
        is_on_step = not course.is_below_step if ends_reach else courses[number + 1].is_below_step
        step = bed.step if is_on_step else 0.0
        entry |= {"has_bed": is_on_step and reach.bed is not None, "has_step": bool(step) and not weir}
        entry["below"] = (firsts[below[0]] if below else -1) if ends_reach else number + 1
        if course.is_below_step:
            entry |= {"is_surveyed": False, "slope": slot(0.0)}
        if weir:
            # A height counts from the lower bed, and the kernel adds it to this course's own.
            height = mean_of(weir.height) - step if step > 0 else weir.height
            entry |= {"has_weir": True, "has_crest": weir.crest is not None}
            entry |= {"crest": slot(height if weir.crest is None else weir.crest)}
            entry |= {"has_width": weir.width is not None, "width": slot(weir.width or 0.0)}
        elif entry["below"] < 0:
            entry |= _outlet(outlets.get(reach.name), signal)
    return momentum.ChannelNetwork(
        records(momentum.COURSE, entries),
        plan_sections(mesh, courses, slot),
        operations,
        inertia=float(river.method != "diffusion"),
        has_loops=bool(river.network.splits),
        is_steady=not river.flow_varies,
        draws_from_pool=river.method != "backwater" and any(outlet.stage is not None for outlet in river.outlets),
    )


def _outlet(outlet: Outlet | None, signal: SignalTable) -> dict[str, Any]:
    if outlet and outlet.rating:
        flows, stages = outlet.rating.flows, outlet.rating.stages
        curve = Series.model_construct(times=flows, values=stages, interpolation="linear")
        return {
            "outlet": momentum.RATING,
            "signal": signal(curve),
            "lowest_rated": flows[0],
            "highest_rated": flows[-1],
        }
    if outlet and outlet.stage is not None:
        return {"outlet": momentum.STAGE, "signal": signal(outlet.stage)}
    return {"outlet": momentum.NORMAL_DEPTH}


def _plan_elimination(courses: list[Course]) -> tuple[dict[tuple[int, int], int], NDArray[np.void]]:
    """Gaussian elimination of the nodes' sparse system, as steps that a kernel can follow in every lane.

    Returns the workspace row of each entry of the matrix too. Row n, before those, is node n's right-hand side.
    """
    nodes = 1 + max(max(each.head, each.tail) for each in courses)
    entries: dict[tuple[int, int], int] = {}
    linked: list[set[int]] = [set() for _ in range(nodes)]

    def entry(row: int, column: int) -> int:
        linked[row].add(column)
        return entries.setdefault((row, column), nodes + len(entries))

    for ends in ((each.head, each.tail) for each in courses):
        for row in ends:
            for column in ends:
                entry(row, column)
    # Taken from the headwaters down, a tree's nodes add no entries.
    last_use = {each.head: order for order, each in enumerate(courses)}
    remaining, forward, backward = set(range(nodes)), [], []
    for node in sorted(remaining, key=lambda node: last_use.get(node, len(courses))):
        remaining.remove(node)
        later = sorted(linked[node] & remaining)
        forward += [(target, entry(node, node), -1) for target in (node, *(entry(node, column) for column in later))]
        for row in later:
            forward += [(row, entry(row, node), node)]
            forward += [(entry(row, column), entry(row, node), entry(node, column)) for column in later]
        backward += [(node, entry(node, column), column) for column in later]
    return entries, np.array(forward + backward[::-1], momentum.OPERATION)
