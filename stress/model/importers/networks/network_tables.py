"""The rows that a network's model has, with what the file lacks assumed and labelled."""

import math
from collections.abc import Iterator

from stress.errors import listed
from stress.model.importers.networks.drainage import LEAST_FLOW, MINOR_SHARE, Waterway
from stress.model.importers.networks.flowlines import counted
from stress.model.importers.networks.ground import Ground
from stress.model.importers.networks.point_layers import Row

LOW_FLOW = 0.2  # the flow exceeded 95 % of the time, as a share of the mean
# As a Q^b of the mean flow: rough world averages, after Leopold and Maddock (1953) and Moody and Troutman (2002).
_DEPTH, _VELOCITY = (0.27, 0.4), (0.5, 0.1)
# The powers of the flow that they follow at one place, from Leopold and Maddock.
_DEPTH_POWER, _VELOCITY_POWER = 0.4, 0.34
_TRICKLE = 1e-3  # m3/s; a line with less has the channel of one with this much


def _short(number: float, digits: int = 4) -> float:
    return float(f"{number:.{digits}g}")


def reach_row(course: Waterway, ground: Ground) -> Row:
    line, flow = course.line, max(course.flow, _TRICKLE)
    velocity = line.velocity if line.velocity > 0 else _VELOCITY[0] * flow ** _VELOCITY[1]
    return {
        "name": line.name,
        "to": course.below.line.name if course.below else "(none)",
        "length (m)": max(round(line.length, 1), 0.1),
        "velocity_a": _short(velocity / flow**_VELOCITY_POWER),
        "velocity_b": _VELOCITY_POWER,
        "depth_a": _short(_DEPTH[0] * flow ** (_DEPTH[1] - _DEPTH_POWER)),
        "depth_b": _DEPTH_POWER,
        "description": "; ".join(filter(None, [line.river, f"joined by {listed(line.joined)}" * bool(line.joined)])),
        "source": "depth assumed" if line.velocity > 0 else "depth and velocity assumed",
        "line": "" if line.points is None else ground.text(line.points),
    }


def inflow_rows(course: Waterway) -> Iterator[Row]:
    name = course.line.name
    source = "spread assumed" if course.is_measured else "mean and spread assumed"
    for label, flow in (("head", course.at_head), ("along", course.along)):
        if flow >= LEAST_FLOW:
            flows = {"flow_mean (m3/s)": _short(flow, 5), "flow_q95 (m3/s)": _short(LOW_FLOW * flow, 5)}
            diffuse = "yes" if label == "along" else "no"
            yield {
                "name": f"{label} {name}",
                "reach": name,
                "diffuse": diffuse,
                **flows,
                "discharge": "no",
                "source": source,
            }
    if not (course.above or course.main or max(course.at_head, course.along) >= LEAST_FLOW):
        yield {"name": f"head {name}", "reach": name, "flow (m3/s)": 0, "discharge": "no", "source": "no water"}


def branch_rows(course: Waterway) -> Iterator[Row]:
    if course.main:
        name = course.line.name
        yield {"name": f"branch {name}", "reach": name, "from": f"split to {name}", "discharge": "no"}


def withdrawal_rows(course: Waterway) -> Iterator[Row]:
    name = course.line.name
    if course.main:
        source = "from the file" if course.is_measured else "share assumed"
        place = {"reach": course.main.line.name, "at (m)": 0}
        yield {"name": f"split to {name}", **place, "share": course.share, "source": source}
    if course.loss:
        place = {"reach": name, "at (m)": max(round(course.line.length, 1), 0.1)}
        yield {"name": f"loss from {name}", **place, "share": _short(course.loss, 5), "source": "from the file"}


def assumptions(courses: list[Waterway]) -> Iterator[str]:
    yield (
        f"ASSUMED: the spread of flow. Each inflow is lognormal with a Q95 of {LOW_FLOW:g} times its mean, and all "
        "rise and fall as one. Low flows decide permits, so set flow_q95 from a gauge. A headwater has half its flow "
        "at its head."
    )
    yield (
        f"ASSUMED: every depth, as {_DEPTH[0]:g} Q^{_DEPTH[1]:g} m at the mean flow Q. Depth follows the day's flow to "
        f"the power {_DEPTH_POWER:g}, and velocity to the power {_VELOCITY_POWER:g}."
    )
    if unknown := [each.line.name for each in courses if not each.line.velocity > 0]:
        rule = f"{_VELOCITY[0]:g} Q^{_VELOCITY[1]:g} m/s at the mean flow Q"
        yield f"ASSUMED: the velocity, as {rule}, in {counted(unknown)}."
    if lakes := [each.line.name for each in courses if each.line.is_lake]:
        yield f"Lakes are taken as rivers, so water passes far too quickly through {counted(lakes)}."
    if tidal := [each.line.name for each in courses if each.line.is_tidal]:
        yield f"The tide is not carried over, in {counted(tidal)}."
    branches = [each for each in courses if each.main]
    if guessed := [each.line.name for each in branches if math.isnan(each.line.flow)]:
        rule = f"a minor branch takes {100 * MINOR_SHARE:g} % of the water at its split"
        yield f"ASSUMED: {rule}, in {counted(guessed)}. Set each share in the table of withdrawals."
    if idle := [each.line.name for each in branches if not each.share]:
        yield (
            f"The file sends no water down the minor branch of a split, in {counted(idle)}. A discharge there is "
            "hardly diluted until you set its share in the table of withdrawals."
        )
    if dry := [each.line.name for each in courses if not each.flow]:
        yield f"Dry, as the file gives them no flow and no catchment: {counted(dry)}."
