"""The months in which each standard is in force, and how many realisations fall in them.

Arrays over the months start at 0, which is that of a run at mean inputs. Every standard is in force then.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.model.values.months import YEAR, month_names


def months_label(months: Collection[int]) -> str:
    """As the coordinate `standard_months` has them. The whole year has none."""
    return "" if len(months) == len(YEAR) else " ".join(map(str, months))


def months_in(label: str) -> tuple[int, ...]:
    return tuple(map(int, label.split()))


def month_words(months: Collection[int]) -> str:
    """Such as "Nov to Feb, Jun"."""
    if len(months) in (0, len(YEAR)):
        return "all year"
    spans = []
    for first in (month for month in sorted(months) if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        spans.append(" to ".join(month_names([month]) for month in dict.fromkeys((first, last))))
    return ", ".join(spans)


def among(months: Collection[int]) -> NDArray[np.bool_]:
    """Over the months: whether it is one of these. With none named, all are."""
    return np.isin(np.arange(len(YEAR) + 1), (0, *(months or YEAR)))


def in_force(labels: xr.Dataset) -> NDArray[np.bool_]:
    """Over (standard, month)."""
    stated = labels["standard_months"].values if "standard_months" in labels else [""] * labels["limit"].size
    return np.array([among(months_in(each)) for each in np.ravel(stated)], bool).reshape(-1, len(YEAR) + 1)


def count_by_month(months: NDArray[Any], is_solved: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Over (all realisations or the unsolved, month)."""
    return np.stack([np.bincount(each, minlength=len(YEAR) + 1) for each in (months, months[~is_solved])])
