"""A line's length: the file's own, since lines are often simplified, unless the drawing shows it to be wrong."""

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
_SLACK, _ROUNDING = 0.15, 30.0  # a share and m, of which a length must be out by both
_MOST_SIMPLIFIED = 2.5  # times shorter than the river


def column_fault(stated: Numbers, drawn: Numbers, stretch: Numbers) -> str:
    """Why no length in the column can be believed, if so. `stretch` is that of Web Mercator at each line."""
    if not (both := (stated > 0) & (drawn > 0)).any():
        return ""
    ratios, stretch = stated[both] / drawn[both], stretch[both]
    if np.mean((abs(ratios / stretch - 1) < 0.01) & (stretch > 1.03)) > 0.8:
        return "seems to be measured in Web Mercator"
    return "" if 0.85 < np.median(ratios) < 1.25 else "does not fit the lines"


def misfits(stated: Numbers, drawn: Numbers) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The lines whose stated length is stale, and those that simplifying may have left so far short of it.

    Simplifying shortens many lines a little. Clipping or splitting changes a few, and leaves the others exact.
    """
    both = (stated > 0) & (drawn > 0)
    differs = both & (abs(stated - drawn) > np.maximum(_SLACK * drawn, _ROUNDING))
    is_simplified = (both & (stated > 1.02 * drawn) & (stated < 1.25 * drawn)).sum() > both.sum() / 3
    excused = differs & is_simplified & (stated > drawn) & (stated < _MOST_SIMPLIFIED * drawn)
    return differs & ~excused, excused
