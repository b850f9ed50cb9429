"""Cut a line where a tributary or an outlet lies part of the way along it, and share its water among the pieces."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely import ops

from stress.model.importers.networks.drainage import by_node
from stress.model.importers.networks.flowlines import TOUCHING, WIDEST_GAP, Flowline, counted, piece
from stress.model.importers.networks.ground import Ground
from stress.model.places.snapping import FAR


def shapes_of(lines: list[Flowline], ground: Ground) -> Any:
    """In m."""
    return np.array([shapely.linestrings(line.drawn * ground.scale) for line in lines], object)


def cut(line: Flowline, nodes: Mapping[float, Hashable], ground: Ground) -> list[Flowline]:
    """At these new nodes, by their m from where it is drawn to start."""
    if not nodes:
        return [line]
    (shape,), pieces = shapes_of([line], ground), []
    stops = [(0.0, line.head), *sorted(nodes.items()), (shape.length, line.foot)]
    for number, ((start, head), (end, foot)) in enumerate(pairwise(stops), 1):
        points = shapely.get_coordinates(ops.substring(shape, start, end)) / ground.scale
        pieces.append(own := piece(line, number, points, (end - start) / shape.length))
        own.head, own.foot = head, foot
    return pieces


def join_part_way(lines: list[Flowline], ground: Ground, notes: list[str]) -> list[Flowline]:
    """The columns say which line a tributary enters, and the drawing says where."""
    drawn = [line for line in lines if line.points is not None]
    leaving, shapes = by_node(lines, "head"), dict(zip(drawn, shapes_of(drawn, ground), strict=True))
    links = [(line, own[0]) for line in drawn if len(own := leaving.get(line.foot, [])) == 1 and own[0] in shapes]
    if not links:
        return lines
    ends, theirs = (np.array([pair[side].drawn[[0, -1]] for pair in links]) * ground.scale for side in (0, 1))
    gaps = shapely.distance(shapely.points(ends), np.array([shapes[lower] for _, lower in links])[:, None])
    mouths = ends[np.arange(len(links)), 1 - gaps[:, ::-1].argmin(axis=1)]
    to_ends = np.linalg.norm(theirs - mouths[:, None], axis=-1)
    entering, apart, is_backwards = defaultdict[Flowline, dict[Flowline, float]](dict), [], {}
    for (upper, lower), (start, end), mouth, tips in zip(links, gaps.tolist(), mouths, to_ends.tolist(), strict=True):
        if (gap := min(start, end)) > FAR:
            apart.append(upper.name)
            continue
        if abs(start - end) > TOUCHING:
            is_backwards[upper] = start < end
        if min(tips) > 2 * gap + WIDEST_GAP:
            entering[lower][upper] = shapes[lower].project(shapely.points(mouth))
        else:
            entering[lower][upper] = shapes[lower].length * (tips[1] < tips[0])
    pieces, moved, guessed = {}, list[str](), []
    are_most_backwards = 2 * sum(is_backwards.values()) > len(is_backwards)
    for line, places in entering.items():
        length = shapes[line].length
        tips = sorted({0.0, length}.intersection(places.values()))
        is_turned = is_backwards.get(line, tips == [length] if len(tips) == 1 else are_most_backwards)
        places = {upper: length - at if is_turned else at for upper, at in places.items()}
        if not (
            places := {upper: round(min(at, length - TOUCHING)) for upper, at in places.items() if at > WIDEST_GAP}
        ):
            continue
        guessed += [line.name] * (line not in is_backwards and len(tips) != 1)
        line.points = line.drawn[::-1] if is_turned else line.drawn
        pieces[line] = places
    # Tributaries move first, as one that is cut itself hands its foot to its last piece.
    for line, places in pieces.items():
        for upper, at in places.items():
            upper.foot = line.name, at
            moved.append(upper.name)
    if moved:
        notes.append(f"Entering part of the way along the next line down, which is cut there: {counted(moved)}.")
    if guessed:
        way = "against" if are_most_backwards else "in"
        notes.append(f"ASSUMED: water flows {way} the drawn direction, as in most lines, in {counted(guessed)}.")
    if apart:
        notes.append(f"Ending over {FAR:g} m from the next line down, and taken to enter its head: {counted(apart)}.")
    return [
        each
        for line in lines
        for each in cut(line, {at: (line.name, at) for at in pieces.get(line, {}).values()}, ground)
    ]


def share_among_pieces(lines: list[Flowline]) -> None:
    """A line's flow and area upstream are those at its end, so a piece above a tributary has less."""
    arriving, leaving = by_node(lines, "foot"), by_node(lines, "head")
    for last in lines:
        if not last.whole or any(each.whole == last.whole for each in leaving.get(last.foot, ())):
            continue
        above, own, seen = dict[Flowline, list[Flowline]](), [last], {last}
        for line in own:
            above[line] = [each for each in arriving.get(line.head, ()) if each not in seen]
            seen.update(above[line])
            own += [each for each in above[line] if each.whole == last.whole]
        weights = {line: line.own_area if last.own_area > 0 else line.length for line in own}
        if last.own_area > 0:  # what drains from beyond the file is there from the first piece on
            inside = sum(each.whole_area for each in seen.difference(own)) + sum(weights.values())
            weights[own[-1]] += max(np.nan_to_num(last.whole_area - inside), 0.0)
        for key in ("flow", "whole_area"):
            if math.isnan(total := getattr(last, key)):
                continue
            entered, drained = dict[Flowline, float](), dict[Flowline, float]()
            for line in reversed(own):
                entered[line] = sum(entered.get(each, np.nan_to_num(getattr(each, key))) for each in above[line])
                drained[line] = weights[line] + sum(drained.get(each, 0.0) for each in above[line])
            gain = max(total - entered[last], 0.0) / (drained[last] or 1)
            for line in own[1:]:
                setattr(line, key, float(min(entered[line] + gain * drained[line], total)))
