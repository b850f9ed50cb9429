"""The intervals of a transient run. The flow and the weather are worked out once in each."""

import numpy as np
from numpy.typing import NDArray

from stress.model.description import Description
from stress.model.transport import Time
from stress.results.transient import output_times

LONGEST_STEP = 900.0  # s, wherever reactions or a changing flow set the accuracy
_MOST_AUTOMATIC_INTERVALS = 20_000
MOST_INTERVALS = 5_000_000


def longest_interval(river: Description, time: Time) -> float:
    if not river.flow_varies:
        return min(time.step or np.inf, LONGEST_STEP) if river.weather else np.inf
    if time.step:
        return min(time.step, LONGEST_STEP) if river.weather else time.step
    # Four intervals to the briefest stretch of any series, unless that is a near-vertical edge in a long run.
    briefest = min(np.diff(series.times).min(initial=np.inf) for series in river.flow_series)
    return float(min(LONGEST_STEP / 3, max(briefest / 4, time.duration / _MOST_AUTOMATIC_INTERVALS)))


def intervals(time: Time, longest: float) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """The times between intervals, and each one's number among the output times, or -1."""
    outputs = output_times(time)
    parts = np.maximum(np.ceil(np.diff(outputs) / longest - 1e-9), 1).astype(int)
    marks = np.insert(np.cumsum(parts), 0, 0)
    moments = np.full(marks[-1] + 1, -1, np.int32)
    moments[marks] = np.arange(len(outputs))
    return np.interp(np.arange(len(moments)), marks, outputs), moments
