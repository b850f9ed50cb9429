"""Samples from a file: picked out, and matched with those taken at the same time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError, shown
from stress.model.record.rounds import Rounds, usual_interval
from stress.model.samples.sample_units import in_one_unit, is_out_of_reach
from stress.readers.cells import BELOW, Reading, amount_of
from stress.readers.choosing import named, narrowed, select
from stress.readers.monitoring import find_series, names_determinands
from stress.readers.options import ROW_OPTIONS, FileOptions
from stress.readers.picking import RowChoice
from stress.readers.pooling import check_alike
from stress.readers.roles import holds_results
from stress.readers.samples import Samples, SampleSeries, read_samples
from stress.readers.table import Column, Table

# The keys that pick samples from a table and say how to read them.
_NAMING = ("column", "determinand", "site", "qualifier", "unit")
_FEW_DAYS = 4
SELECTORS = (*_NAMING, "detection_limit", "time_column", *ROW_OPTIONS)


def names_in(selectors: Mapping[str, Any]) -> list[str]:
    """The headings that these ask for, which help to find a file's header."""
    return [str(selectors[key]) for key in ("column", "determinand", "time_column") if selectors.get(key) is not None]


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], FileOptions]:
    """Keywords, as those that pick samples and those that say how the file is written. Python's `from` is `from_`."""
    given = {"from" if key == "from_" else key: value for key, value in options.items() if value is not None}
    selectors = {key: given.pop(key) for key in ("time_column", *ROW_OPTIONS) if key in given}
    return selectors, FileOptions.checked(given)


def pick_samples(table: Table, selectors: Mapping[str, Any], *, changes_in_time: bool = False) -> Samples:
    """Those of one determinand at one site, all of one kind and in one unit."""
    given = {key: str(selectors[key]) for key in _NAMING if selectors.get(key) is not None}
    name, qualifier = given.get("determinand", given.get("column")), given.get("qualifier")
    values = table.column(given["column"]) if {"column", "determinand"} <= set(given) else None
    everything = find_series(table, values=values, qualifier=qualifier)
    if name and not values and (column := _column_of_results(table, everything, name)):
        everything = find_series(table, values=column, qualifier=qualifier)
    picked = narrowed(everything, RowChoice.checked(selectors))
    if name and named(everything, name) and not named(picked, name):
        raise InputError(f"{table.name}: has no {shown(name)} in the rows picked by where, from, to and months.")
    series = select(table, picked, name, given.get("site"))
    limit, is_spare = read_limit(selectors.get("detection_limit")), partial(is_out_of_reach, given.get("unit", ""))
    samples = read_samples(series, limit, is_series=changes_in_time, is_spare=is_spare)
    if not len(samples.values):
        cause = f"has no values: each of its {len(series.rows):,} rows is empty or unusable"
        raise InputError(" ".join([f"{samples.label} {cause}.", *samples.notes]))
    try:
        samples = in_one_unit(samples, given.get("unit"))
    except InputError:
        # If the rows are of several determinands, no advice on units can cure it.
        if len(set(samples.units.tolist())) > 1 and not series.roles["determinand"]:
            check_alike(samples, changes_in_time=changes_in_time)
        raise
    return samples.noting(*check_alike(samples, changes_in_time=changes_in_time))


def _column_of_results(table: Table, everything: list[SampleSeries], name: str) -> Column | None:
    """The column of this name, if it was not taken for one of results, or its rows are of several determinands."""
    found = named(everything, name)
    if found and (found[0].roles["determinand"] or not names_determinands(table)):
        return None
    column = table.find(name)
    return column if column and holds_results(column) else None


def read_limit(raw: object) -> Reading | None:
    if raw is None:
        return None
    amount = amount_of(raw)
    if amount is None or not amount.values.get(".", 0) > 0:
        raise InputError(f'detection_limit: found {shown(raw)}; it must be a number above 0, or such as "5 ug/L".')
    return Reading(amount.values["."], BELOW, amount.unit)


def match_samples(group: Sequence[Samples]) -> list[Samples]:
    """Each cut down to the occasions that all share, in one order: rows of a wide table, or else times, days or rounds.

    Several on one occasion are averaged, and stay a limit only if all of them are.
    """
    first = group[0].series
    # Two readings of one file are one table.
    one_table = all(each.series.table.rows == first.table.rows for each in group)
    if one_table and not first.roles.get("determinand") and len({each.series.site for each in group}) == 1:
        occasions: list[NDArray[Any]] = [each.rows for each in group]
    else:
        times = [each.series.timing.local(any_order=one_table)[each.rows] for each in group]
        days = [each.astype("datetime64[D]") for each in times]
        times = times if one_table else _in_one_zone(group, times)
        occasions = max([times, days, *_by_round(days)], key=lambda each: len(_shared(each)))
    shared = _shared(occasions)
    return [_on(shared, samples, own) for samples, own in zip(group, occasions, strict=True)]


def _by_round(days: list[NDArray[Any]]) -> Iterator[list[NDArray[Any]]]:
    """The sampling round of each, where neighbouring sites are visited a few days apart."""
    if all(len(each) > 1 and not np.isnat(each).any() and usual_interval(each) > _FEW_DAYS for each in days):
        rounds = Rounds.of(days)
        is_brief = rounds.lasts - rounds.firsts <= np.timedelta64(_FEW_DAYS, "D")
        yield [np.where(is_brief[own := rounds.holding(each)], rounds.days[own], each) for each in days]


def _in_one_zone(group: Sequence[Samples], times: list[NDArray[Any]]) -> list[NDArray[Any]]:
    """In UTC, if every one of them says how far it is from that."""
    found = []
    for samples, own in zip(group, times, strict=True):
        offsets = None if np.isnat(own).any() else samples.series.timing.offsets(samples.rows.tolist())
        if offsets is None:
            return times
        found.append(own - offsets.astype("timedelta64[s]"))
    return found


def _shared(occasions: Sequence[NDArray[Any]]) -> NDArray[Any]:
    shared = np.unique(occasions[0])
    for own in occasions:
        shared = shared[np.isin(shared, own)]
    return shared[~np.isnat(shared)] if shared.dtype.kind == "M" else shared


def _on(shared: NDArray[Any], samples: Samples, occasions: NDArray[Any]) -> Samples:
    present = np.isin(occasions, shared)
    samples = samples.take(present)
    _, firsts, places, counts = np.unique(occasions[present], True, True, True)
    values, sides = (np.bincount(places, each, len(counts)) / counts for each in (samples.values, samples.sides))
    return replace(samples.take(firsts), values=values, sides=np.array([math.trunc(side) for side in sides], np.int64))
