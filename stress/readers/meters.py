"""Readings of a meter that counts up, which are no samples of a flow."""

import re
from collections.abc import Mapping

import numpy as np

from stress.errors import InputError
from stress.readers.qualifiers import is_flow
from stress.readers.spelling import is_bulk, split_unit
from stress.readers.table import Column
from stress.readers.timing import Timing

_OF_A_TOTAL = re.compile(
    r"(?i)totali[sz]|cumul|kumul|(?<![a-z])(?:cum|accum)(?![a-z/])|running.total|to.date|z[aä]e?hlerstand|meterstand"
    r"|적산|누적"
)
_OF_A_METER = re.compile(r"(?i)meter|reading|counter|register|index|total|compteur|contador|z[aä]e?hler|지침")
_CURE = "Give a column of the differences between readings, each divided by the time between them"


def doubt_of_meter(
    label: str, name: str, unit: str, column: Column, values: Mapping[int, float], timing: Timing, *, is_series: bool
) -> list[str]:
    """Raises InputError if the heading and the values agree that they are a running total."""
    is_headed = _OF_A_TOTAL.search(f"{name} {column.title}")
    if len(values) < 3 or not (is_headed or is_flow(name, unit) or is_bulk(split_unit(unit)[0])):
        return []
    rows, own, days = list(values), np.array(list(values.values())), 0.0
    if timing.day and not timing.elapsed and timing.is_dated[rows].all():
        moments = timing.local(any_order=True)[rows]
        own, days = own[moments.argsort(kind="stable")], float(np.ptp(moments.astype("datetime64[D]").astype(int)))
    rises, falls = np.diff(own) > 0, np.diff(own) < 0
    # A meter is reset, rolls over or is misread now and then.
    if rises.sum() < 2 or falls.sum() > rises.sum() / (5 if is_headed else 20):
        return []
    # A river also rises for hours or days on end.
    is_long = rises.sum() >= (20 if is_series else 9) and days >= (14 if is_series else 7)
    if is_headed or (is_long and _OF_A_METER.search(name)):
        found = "keeps rising, and its heading suggests a meter's running total"
        raise InputError(f"{label} {found}. {_CURE}; or, if it is no total, rename it.")
    if np.allclose(np.diff(own, 2), 0):  # a ramp that someone has made up
        return []
    is_read_off = _OF_A_METER.search(name) and rises.sum() >= 4 and not is_series
    found = "its values keep rising, as a meter's running total does, and are used as they stand"
    return [f"{found}. If it is one: {_CURE[0].lower()}{_CURE[1:]}"] if is_long or is_read_off else []
