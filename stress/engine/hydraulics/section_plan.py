"""Cross sections as the kernels take them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.engine.hydraulics.mesh import Course, Mesh
from stress.engine.planning.inputs import Slots, records
from stress.model.schema.channels import Section
from stress.model.schema.river import Reach
from stress.model.schema.surveys import survey_parts
from stress_kernels.hydraulics import sections


def plan_sections(mesh: Mesh, courses: list[Course], slot: Slots) -> sections.Sections:
    """A point for each face of each course. Between sections, shapes are blended at equal depth above the bed."""
    points: list[dict[str, Any]] = []
    shapes: list[dict[str, Any]] = []
    parts: list[NDArray[np.float64]] = []

    def add_shape(shape: Reach | Section, is_wide: bool) -> None:
        first = len(parts)
        if isinstance(shape, Section) and shape.stations:
            parts.extend(survey_parts(shape))
        trapezoid = {"width": slot(shape.width or 0.0), "side_slope": slot(shape.side_slope), "is_wide": is_wide}
        shapes.append(trapezoid | {"first_part": first, "end_part": len(parts)})

    for number, course in enumerate(courses):
        reach, start, first = mesh.reaches[course.order], mesh.first_cell[course.order], len(shapes)
        faces = mesh.faces[course.order].places[course.first - start : course.end - start + 1]
        surveyed = mesh.river.sections_of.get(reach.name, [])
        for section in surveyed:
            add_shape(section, reach.wide)
        if not surveyed:
            add_shape(reach, reach.wide)
            # A stated bed is that at the reach's very end.
            end = reach.length if number + 1 < len(courses) and courses[number + 1].is_below_step else faces[-1]
            points += [{"shape": first, "other": first, "level": end - at} for at in faces]
            continue
        places = [section.at for section in surveyed]
        levels = np.interp(faces, places, [section.lowest for section in surveyed])
        for level, position in zip(levels, np.interp(faces, places, range(len(places))).round(9), strict=True):
            above = min(int(position), len(places) - 2)
            points.append(
                {"shape": first + above, "other": first + above + 1, "weight": position - above, "level": level}
            )
    ramps = np.ascontiguousarray(np.vstack([np.zeros((0, 5)), *parts])).view(sections.RAMP).ravel()
    first_ramp = np.cumsum([0, *map(len, parts)], dtype=np.int32)
    return sections.Sections(records(sections.POINT, points), records(sections.SHAPE, shapes), first_ramp, ramps)
