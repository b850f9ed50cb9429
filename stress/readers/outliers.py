"""Samples that cannot be right, or that lie very far from the rest."""

import re

import numpy as np
from numpy.typing import NDArray

from stress.errors import listed
from stress.readers.cells import EXACT
from stress.readers.options import option
from stress.readers.samples import Samples

# Wide enough for the air as well as for water.
_POSSIBLE = {"degC": (-60, 60), "degF": (-76, 140), "pH units": (0, 14)}
_OXYGEN = re.compile(r"(?i)o?d\.?o\.?|o2|(?:diss\w*\.?[ _])?oxygen(?:,? diss\w*)?|sauerstoff|용존산소")
_TWO_CLUSTERS, _LONE = 100, 10  # times


def doubts_of_values(samples: Samples, *, may_jump: bool) -> list[str]:
    """Each names the rows. With `may_jump`, as a series or several places may, only what is impossible counts."""
    found = []
    unit = samples.unit or ("pH units" if samples.series.name.casefold() == "ph" else "")
    low, high = _POSSIBLE.get(unit, (-np.inf, np.inf))
    if unit == "mg/L" and _OXYGEN.fullmatch(samples.series.name):  # or it is a percentage of saturation
        low, high = 0, 30
    if (is_odd := (samples.values < low) | (samples.values > high)).any():
        found.append(_told(samples, is_odd, f"it is not between {low} and {high} {unit}"))
    elif not may_jump:
        found += _far_apart(samples)
    return found


def _far_apart(samples: Samples) -> list[str]:
    """Two clusters, as when some are in another unit; or a very few that would rule the mean."""
    usable = (samples.sides == EXACT) & (samples.values > 0)
    values = np.sort(samples.values[usable])
    if len(values) < 5:
        return []
    gaps = values[1:] / values[:-1]
    cut = int(gaps.argmax())
    if gaps[cut] < max(_TWO_CLUSTERS, values[cut] / values[0], values[-1] / values[cut + 1]):
        few = len(values) // 50 + 1
        cut = len(gaps) - few + int(gaps[-few:].argmax())
        # Counts and storm flows spread widely by nature.
        if len(values) < 10 or gaps[cut] < max(_LONE, values[cut] / values[len(values) // 10]):
            return []
    are_high = 2 * cut + 2 >= len(values)
    is_odd = usable & ((samples.values > values[cut]) == are_high)
    return [_told(samples, is_odd, f"it is {gaps[cut]:,.0f} times {'above' if are_high else 'below'} all the rest")]


def _told(samples: Samples, is_odd: NDArray[np.bool_], cause: str) -> str:
    column = samples.series.column
    # The most extreme first, since only a few are shown.
    distances = abs(samples.values[is_odd] - np.median(samples.values))
    rows = samples.rows[is_odd][np.argsort(-distances, kind="stable")].tolist()
    found = f"row {listed((column.table.row_numbers[row] for row in rows), 5)} is used, though {cause}"
    cure = "If it is in another unit, write that after the number; if it is wrong, mend it or state"
    return f"{samples.label}: {found}. {cure} {option('missing', column.texts[rows[0]])}."
