"""The parts of a line that is drawn in several."""

from typing import Any

import numpy as np
import shapely

from stress.model.places.chart import Points, steps


def parts_of(shape: Any) -> list[Points]:
    if shape is None or shape.geom_type not in ("LineString", "MultiLineString") or shape.is_empty:
        return []
    if shapely.get_num_geometries(shape) == 1:
        return [shapely.get_coordinates(shape)]
    return [shapely.get_coordinates(each) for each in shapely.get_parts(shapely.line_merge(shape))]


def end_to_end(parts: list[Points], scale: Points) -> tuple[list[Points], float]:
    """In order and all one way, which is that of the longest, with the m of the gaps between them."""
    if len(parts) < 2:
        return parts, 0.0
    first = int(np.argmax([steps(part, scale).sum() for part in parts]))
    ends, chain, gaps = np.array([part[[0, -1]] for part in parts]), [parts[first]], 0.0
    ends[first] = np.inf
    for _ in parts[1:]:
        tips = np.array([chain[0][0], chain[-1][-1]])
        distances = np.linalg.norm((ends - tips[:, None, None]) * scale, axis=-1)
        tip, row, end = np.unravel_index(distances.argmin(), distances.shape)
        chain.insert(len(chain) if tip else 0, parts[row][::-1] if tip == end else parts[row])
        gaps, ends[row] = gaps + float(distances.min()), np.inf
    return chain, gaps


def gap_between(upper: list[Points], lower: list[Points], scale: Points) -> float:
    """In m, from the nearest end of one line to any spot on another."""
    ends = shapely.multipoints(np.concatenate([part[[0, -1]] for part in upper]) * scale)
    return float(shapely.distance(ends, [shapely.linestrings(part * scale) for part in lower]).min())
