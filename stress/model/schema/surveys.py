"""The geometry of a surveyed cross section."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stress.model.schema.channels import Section


def survey_parts(section: Section) -> list[NDArray[np.float64]]:
    """The channel and any flood plains beyond its banks, each as ramps in order of depth.

    A ramp is a depth, and what is added above it: to the top width at once and for each metre, then likewise to the
    wetted perimeter. Above the ends of the survey the banks are taken as vertical.
    """
    assert section.stations and section.elevations
    points = [
        (station, elevation - section.lowest)
        for station, elevation in zip(section.stations, section.elevations, strict=True)
    ]
    left, right = section.banks or (points[0][0], points[-1][0])
    for bank in (left, right):
        if bank not in section.stations:
            place = int(np.searchsorted(section.stations, bank)) + (bank == right and left not in section.stations)
            (x0, z0), (x1, z1) = points[place - 1 : place + 1]
            points.insert(place, (bank, z0 + (z1 - z0) * (bank - x0) / (x1 - x0)))

    parts: defaultdict[int, defaultdict[float, NDArray[np.float64]]] = defaultdict(
        lambda: defaultdict(lambda: np.zeros(4))
    )
    for (x0, z0), (x1, z1) in pairwise(points):
        middle, across, rise = (x0 + x1) / 2, x1 - x0, abs(z1 - z0)
        ramps = parts[(middle >= left) + (middle > right)]
        # Nearly level ground counts as level, as its steep ramps would cancel poorly.
        if rise <= 1e-6 * across:
            ramps[min(z0, z1)] += (across, 0, across, 0)
        else:
            ramp = np.array([0, across, 0, np.hypot(across, rise)]) / rise
            ramps[min(z0, z1)] += ramp
            ramps[max(z0, z1)] -= ramp
    parts[min(parts)][points[0][1]] += (0, 0, 0, 1)
    parts[max(parts)][points[-1][1]] += (0, 0, 0, 1)
    return [np.array([[depth, *ramps[depth]] for depth in sorted(ramps)]) for ramps in parts.values()]


def loses_conveyance(section: Section) -> bool:
    """Whether the section carries markedly less at some depth than at a smaller one, as over a wide flood plain."""
    parts = survey_parts(section)
    corners = np.unique(np.concatenate([ramps[:, 0] for ramps in parts]))
    depths, conveyance = np.sort(np.concatenate([corners, corners + 1e-3]))[:, None], 0.0
    for depth, width, widening, perimeter, lengthening in (ramps.T for ramps in parts):
        above = np.maximum(depths - depth, 0)
        area = (above * (width + widening * above / 2)).sum(axis=1).clip(min=0)
        wetted = ((above > 0) * (perimeter + lengthening * above)).sum(axis=1).clip(min=1e-12)
        conveyance = conveyance + area ** (5 / 3) / wetted ** (2 / 3)
    return bool((conveyance < 0.8 * np.maximum.accumulate(conveyance)).any())
