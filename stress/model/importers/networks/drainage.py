"""Lines that have their nodes, as reaches: in order, with their splits, and the water that each gains and loses."""

import graphlib
import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from stress.errors import InputError, listed
from stress.model.importers.networks.flowlines import Flowline, counted
from stress.model.places.chart import runs_upstream

SHORTEST = 50.0  # m
RUNOFF = 300.0  # mm a year
AREA_PER_KM = 1.0  # km2 that drain to each km of line
MINOR_SHARE = 0.1
LEAST_FLOW = 1e-6  # m3/s
_SLIGHT = 0.005  # a fall in flow, or a gap in the catchment, that rounding may have made


@dataclass(eq=False)
class Waterway:
    """A reach to be. Flows are means, in m3/s."""

    line: Flowline
    below: "Waterway | None" = None
    above: list["Waterway"] = field(default_factory=list)
    main: "Waterway | None" = None  # for a minor branch, the one from whose head it takes its `share`
    branches: list["Waterway"] = field(default_factory=list)
    share: float = 0.0
    at_head: float = 0.0  # what enters there from outside the network
    along: float = 0.0
    loss: float = 0.0  # the share that leaves at its end
    flow: float = 0.0  # at its end
    is_measured: bool = False  # its flow is the file's
    moved: float = 0.0  # m by which its mouth has moved, as short lines were joined


def courses_of(lines: list[Flowline], label: str, notes: list[str]) -> list[Waterway]:
    """Each comes after all that its water comes from."""
    leaving, arriving = by_node(lines, "head"), by_node(lines, "foot")
    nodes, looped = _nodes_in_order(leaving, label)
    if looped:
        notes.append(f"Left out, as they would take water round in a loop: {counted(looped)}.")
    starting: dict[Hashable, list[Waterway]] = {}
    for node in (each for each in nodes if leaving.get(each)):
        rivers = {line.river for line in arriving.get(node, ())} - {""}
        own = sorted(leaving[node], key=lambda line: _lesser(line, rivers))
        main, *branches = starting[node] = list(map(Waterway, own))
        for branch in branches if node in arriving or not main.line.is_minor else ():
            branch.main = main
            main.branches.append(branch)
    courses = [course for each in starting.values() for course in each]
    for course in courses:
        if course.line.foot in starting:
            course.below = starting[course.line.foot][0]
            course.below.above.append(course)
    if len(outlets := [each.line.name for each in courses if not each.below]) > 1:
        notes.append(f"The network has several outlets: {counted(outlets)}. If one should flow on, mend its link.")
    return courses


def by_node(lines: Iterable[Flowline], end: str) -> dict[Hashable, list[Flowline]]:
    found = defaultdict[Hashable, list[Flowline]](list)
    for line in lines:
        found[getattr(line, end)].append(line)
    return dict(found)


def _lesser(line: Flowline, rivers: set[str]) -> tuple[object, ...]:
    return line.is_minor, -_known(line.flow), line.river not in rivers, -_known(line.whole_area), line.length, line.name


def _known(number: float) -> float:
    return 0.0 if math.isnan(number) else number


def _nodes_in_order(leaving: dict[Hashable, list[Flowline]], label: str) -> tuple[list[Hashable], list[str]]:
    """A loop is opened where one of its lines leaves a split, so it makes no false outlet. `leaving` loses it."""
    looped: list[str] = []
    while True:
        feet = {node: [line.foot for line in lines] for node, lines in leaving.items()}
        try:
            return list(graphlib.TopologicalSorter(feet).static_order())[::-1], looped
        except graphlib.CycleError as error:
            ring = error.args[1][::-1]
            own = [next(line for line in leaving[node] if line.foot == foot) for node, foot in pairwise(ring)]
        choices = [line for line in own if len(leaving[line.head]) > 1]
        if not choices or len(looped) == 200:
            names = listed(line.name for line in own)
            raise InputError(f"{label}: the river runs in a loop through {names}. Mend the links of those lines.")
        cut = max(choices, key=lambda line: _lesser(line, set()))
        leaving[cut.head].remove(cut)
        looped.append(cut.name)


def upstream_of(outlets: list[Flowline], lines: list[Flowline]) -> list[Flowline]:
    arriving, kept, waiting = by_node(lines, "foot"), set(outlets), list(outlets)
    while waiting:
        waiting += (new := [line for line in arriving.get(waiting.pop().head, ()) if line not in kept])
        kept.update(new)
    return [line for line in lines if line in kept]


def add_water(courses: list[Waterway], notes: list[str]) -> None:
    """So that each line's mean flow is the file's, or else follows its catchment."""
    areas, runoff, falls, unknown = _areas(courses), _runoff(courses), [], []
    has_flows = any(course.line.flow > 0 for course in courses)
    for course, (own, outside) in zip(courses, areas, strict=True):
        line, main = course.line, course.main or course
        if not course.main:
            _divide(course)
        whole = sum(each.flow for each in main.above) + main.at_head
        arriving = whole * (course.share if course.main else 1 - sum(each.share for each in course.branches))
        # A flow of 0 below a flowing line is a gap in the data. Believed, it would take every load out of the river.
        course.is_measured = line.flow > 0 or (line.flow == 0 and arriving == 0)
        gain = line.flow - arriving if course.is_measured else runoff * (own + outside)
        unknown += [line.name] * (has_flows and not course.is_measured)
        if gain < -_SLIGHT * arriving:
            course.loss = -gain / arriving
            falls.append(course)
        elif gain >= LEAST_FLOW:
            is_spring = not course.above and not course.main
            # At a split below other lines, water at the head would be doubtful: before the split, or after it?
            share = outside / (own + outside) if outside and not (course.branches and course.above) else 0.0
            course.at_head = gain * (max(share, 0.5) if is_spring else share)
            course.along = gain - course.at_head
        if course.branches and not course.above and not course.is_measured:
            arriving -= course.at_head * sum(each.share for each in course.branches)
        course.flow = (arriving + course.at_head + course.along) * (1 - course.loss)
    if not has_flows:
        notes.append(_assumed_flows(courses))
        if over := [e.line.name for e in courses if not e.below and e.flow > 1.02 * runoff * e.line.whole_area > 0]:
            notes.append(
                f"More land drains to {counted(over)} than the file's area upstream, so the flow there may be too "
                "high. The areas do not add up along the lines as they are joined."
            )
    if unknown:
        notes.append(f"ASSUMED: the flow follows the catchment where the file has none, in {counted(unknown)}.")
    if falls:
        names = [each.line.name for each in sorted(falls, key=lambda each: -each.loss)]
        notes.append(
            f"The file's flow falls, by up to {100 * max(each.loss for each in falls):.2g} %, in {counted(names)}. "
            "Each has a withdrawal of that share, though it may only be an adjustment to a gauge."
        )
    if clipped := [course.line.name for course, (_, outside) in zip(courses, areas, strict=True) if outside]:
        notes.append(f"Water from {sum(each for _, each in areas):,.4g} km2 beyond the file enters {counted(clipped)}.")


def _divide(main: Waterway) -> None:
    """With flows, a minor branch takes only what the main one lacks, and the rest of its water is its own."""
    arriving = sum(each.flow for each in main.above)
    spare = max(arriving - main.line.flow, 0.0)
    for branch in main.branches:
        if math.isnan(main.line.flow + branch.line.flow):
            branch.share = min(MINOR_SHARE, 0.5 / len(main.branches))
        elif arriving:
            spare -= (taken := min(branch.line.flow, spare))
            branch.share = math.floor(1e4 * taken / arriving) / 1e4


def _areas(courses: list[Waterway]) -> list[tuple[float, float]]:
    """The km2 that drain to each line itself, and that drain to its head from beyond the file."""
    found = []
    for course in courses:
        line = course.line
        # Both branches of a split count all that lies above it, so below one this can only be too small.
        added = line.whole_area - sum(each.line.whole_area for each in course.above)
        added = 0.0 if (course.main or line.is_minor) and not math.isnan(added) else added
        if math.isnan(line.own_area):
            found.append((AREA_PER_KM * line.length / 1000 if math.isnan(added) else max(added, 0.0), 0.0))
        else:
            outside = added - line.own_area
            found.append((line.own_area, outside if outside > _SLIGHT * line.whole_area + 0.1 else 0.0))
    return found


def _runoff(courses: list[Waterway]) -> float:
    """In m3/s from a km2."""
    known = [each.line for each in courses if each.line.flow > 0 and each.line.whole_area > 0 and not each.main]
    return statistics.median([line.flow / line.whole_area for line in known] or [RUNOFF * 1000 / (365.25 * 86400)])


def _assumed_flows(courses: list[Waterway]) -> str:
    has_areas = any(each.line.own_area >= 0 or each.line.whole_area >= 0 for each in courses)
    source = "its catchment areas" if has_areas else f"{AREA_PER_KM:g} km2 for each km of line, as it has no areas"
    total = sum(each.flow for each in courses if not each.below)
    return (
        f"ASSUMED: every flow. None is read from the file, so they are {RUNOFF:g} mm of runoff a year from {source}. "
        f"That gives {total:.4g} m3/s in all; scale the inflows to a gauge before you trust any verdict. "
        "A column of mean flows is read if it is named flow_m3s or flow_cfs."
    )


def join_short(courses: list[Waterway], notes: list[str]) -> list[Waterway]:
    """A short line becomes the end of the reach above, or else the start of the one below. Length and water stay."""
    gone = set[Waterway]()
    for course in courses:
        if course.line.length >= SHORTEST or course.main or course.branches or course.loss:
            continue
        host, below = max(course.above, key=lambda each: each.flow, default=None), course.below
        others = [each for each in course.above if each is not host]
        can_move = below and all(each.moved + course.line.length < SHORTEST for each in others)
        if host and not host.loss and not course.at_head and (can_move or not others):
            _absorb(host, course, [host, course])
            host.flow, host.moved = course.flow - sum(each.flow for each in others), course.moved
            for each in course.above:
                each.below, each.moved = below, each.moved + course.line.length * (each is not host)
            if below:
                below.above = [*(each for each in below.above if each is not course), *course.above]
        elif not host and below and below.above == [course] and not below.branches:
            _absorb(below, course, [course, below])
            below.above, below.at_head = [], below.at_head + course.at_head
        else:
            continue
        gone.add(course)
    if gone:
        names = [each.line.name for each in courses if each in gone]
        notes.append(f"Joined to a neighbour, as they are under {SHORTEST:g} m long: {counted(names)}.")
    return [course for course in courses if course not in gone]


def _absorb(host: Waterway, short: Waterway, downstream: list[Waterway]) -> None:
    drawn = [each.line.points for each in downstream if each.line.points is not None]
    host.line.points = np.concatenate(drawn) if drawn else None
    host.line.length += short.line.length
    host.line.joined += [short.line.name, *short.line.joined]
    host.along += short.along


def turn_downstream(courses: list[Waterway]) -> None:
    """The links are believed, and not the direction in which a line was drawn."""
    for course in courses:
        if (points := course.line.points) is not None:
            above, below = (
                [each.line.points for each in others if each and each.line.points is not None]
                for others in ((course.main or course).above, [course.below])
            )
            course.line.points = points[::-1] if runs_upstream(points, above, below) else points
