"""The intervals and steps of a transient run. The flow and the weather are worked out once in each."""

import numpy as np
from numpy.typing import NDArray

from stress.model.description import Description
from stress.model.schema.series import Series
from stress.model.schema.transport import Time
from stress.model.values.distributions import mean_of
from stress.results.transient_frame import output_times

LONGEST_STEP = 900.0  # s, wherever reactions or a changing flow set the accuracy
_MOST_AUTOMATIC_INTERVALS = 20_000
_STEPS_A_PULSE = 20
MOST_INTERVALS = 5_000_000


def longest_interval(river: Description, time: Time) -> float:
    if not river.flow_varies:
        return min(time.step or np.inf, LONGEST_STEP) if river.weather else np.inf
    if time.step:
        return min(time.step, LONGEST_STEP) if river.weather else time.step
    # Four intervals to the briefest stretch of any series, unless that is a near-vertical edge in a long run.
    briefest = min(np.diff(series.times).min(initial=np.inf) for series in river.flow_series)
    return float(min(LONGEST_STEP / 3, max(briefest / 4, time.duration / _MOST_AUTOMATIC_INTERVALS)))


def briefest_held_pulse(river: Description) -> float:
    """Seconds: a pulse's area over its height. Much disperses in and out again at a held inlet, and the two balance
    only if the steps and the cells follow the pulse."""
    widths = [np.inf]
    for inflow in (each for each in river.inflows if each.boundary == "concentration"):
        for series in (each for each in inflow.quality.values() if isinstance(each, Series)):
            pulse = abs(np.array([mean_of(value) for value in series.values]) - mean_of(series.values[-1]))
            widths += [pulse[:-1] @ np.diff(series.times) / pulse.max()] if pulse.any() else []
    return float(min(widths))


def longest_step(river: Description, time: Time, reacts: bool) -> float:
    for_pulses = max(briefest_held_pulse(river) / _STEPS_A_PULSE, time.duration / _MOST_AUTOMATIC_INTERVALS)
    return time.step or min(LONGEST_STEP if reacts else time.duration, for_pulses)


def intervals(time: Time, longest: float) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """The times between intervals, and each one's number among the output times, or -1."""
    outputs = output_times(time)
    parts = np.maximum(np.ceil(np.diff(outputs) / longest - 1e-9), 1).astype(int)
    marks = np.insert(np.cumsum(parts), 0, 0)
    moments = np.full(marks[-1] + 1, -1, np.int32)
    moments[marks] = np.arange(len(outputs))
    return np.interp(np.arange(len(moments)), marks, outputs), moments
