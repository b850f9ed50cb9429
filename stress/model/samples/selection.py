"""Samples from a file: picked out, put in one unit, and matched with those taken at the same time."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError, shown
from stress.model.values.quantities import Quantity
from stress.model.values.units import convert, is_unit, mass_ratio
from stress.readers.cells import BELOW, Reading, amount_of
from stress.readers.monitoring import find_series, select
from stress.readers.options import option
from stress.readers.samples import Samples, read_samples
from stress.readers.spelling import join_unit, split_unit
from stress.readers.table import Table

# The keys that pick samples from a table and say how to read them.
SELECTORS = ("column", "determinand", "site", "qualifier", "unit", "detection_limit")
_NAMES_AN_ION = re.compile(r"(?i)\b(?:no[23]|nh[34]|po4|(?:ortho)?phosphate|ammonium)")


def pick_samples(table: Table, selectors: Mapping[str, Any]) -> Samples:
    """Those of one determinand at one site, all in one unit."""
    given = {key: str(selectors[key]) for key in SELECTORS if selectors.get(key) is not None}
    values = given.get("column") if "determinand" in given else None
    everything = find_series(table, values=values, qualifier=given.get("qualifier"))
    series = select(table, everything, given.get("determinand", given.get("column")), given.get("site"))
    samples = read_samples(series, read_limit(selectors.get("detection_limit")))
    if not len(samples.values):
        raise InputError(f"{samples.label} has no values: each of its {len(series.rows):,} rows is empty or unusable.")
    return in_one_unit(samples, given.get("unit"))


def read_limit(raw: object) -> Reading | None:
    if raw is None:
        return None
    amount = amount_of(raw)
    if amount is None or not amount.values.get(".", 0) > 0:
        raise InputError(f'detection_limit: found {shown(raw)}; it must be a number above 0, or such as "5 ug/L".')
    return Reading(amount.values["."], BELOW, amount.unit)


def in_one_unit(samples: Samples, unit: str | None = None) -> Samples:
    """`unit` is that of any bare number, and the rest are converted to it. By default it is their commonest."""
    found = {text: split_unit(text) for text in dict.fromkeys(samples.units.tolist())}
    bases = {basis for _, basis in found.values()}
    plain, basis = split_unit(unit or samples.unit)
    if not (unit and basis):
        basis = next(iter(sorted(bases & {"N", "P"})), split_unit(samples.unit)[1])
    for text, (own, own_basis) in found.items():
        lacks_unit = not own and not unit and any(other for other, _ in found.values())
        if lacks_unit or (not own_basis and len(bases) > 1 and not (unit and split_unit(unit)[1])):
            other = next(each for each in found if each != text)
            cause = f"is in {shown(text)}" if own else "has no unit"
            cure = f"Mend it, or state {option('unit', other)} for all such"
            raise samples.fault(
                samples.units.tolist().index(text), f"{cause}, but others are in {shown(other)}. {cure}"
            )
    if unit and len(found) == 1 and (own := split_unit(samples.unit)[0]) not in ("", plain) and not is_unit(own):
        note = f"{samples.label}: {shown(own)} is no known unit, and is taken to be {plain}."
        relabelled = np.full(len(samples.units), join_unit(plain, split_unit(samples.unit)[1]))
        samples = replace(samples, units=relabelled, notes=[*samples.notes, note])
    target = join_unit(plain, basis)
    if len(found) > 1:
        samples = _without_repeats(samples, target)
        samples = replace(samples, notes=[*samples.notes, f"{samples.label}: mixed units were converted to {target}."])
    return converted(samples, plain, basis)


def _without_repeats(samples: Samples, preferred: str) -> Samples:
    """Agencies report one sample twice, as in ft3/s and in m3/s, and it must count once."""
    if not samples.series.roles.get("date") or not samples.series.roles.get("determinand"):
        return samples
    times = samples.series.dates(samples.rows.tolist(), any_order=True)
    is_preferred = samples.units == preferred
    repeats = ~is_preferred & np.isin(times, times[is_preferred]) & ~np.isnat(times)
    if not repeats.any():
        return samples
    note = f"{samples.label}: left out {repeats.sum():,} that repeat a sample in another unit."
    return replace(samples.take(~repeats), notes=[*samples.notes, note])


def converted(samples: Samples, unit: str, basis: str) -> Samples:
    """A bare number is taken to be in `unit` already. With no `basis`, each keeps its own."""
    values = samples.values.copy()
    for text in dict.fromkeys(samples.units.tolist()):
        (own, own_basis), chosen = split_unit(text), samples.units == text
        try:
            ratio = mass_ratio(own_basis or basis, basis or own_basis)
            if own not in ("", unit) or ratio != 1:
                values[chosen] = [convert(value * ratio, own or unit, unit) for value in values[chosen].tolist()]
        except ValueError as error:
            cure = "" if is_unit(own) else f". If it is spelt oddly, state {option('unit', 'mg/L')}"
            raise samples.fault(int(chosen.argmax()), f"{error}{cure}") from None
    return replace(samples, values=values, units=np.full(len(values), join_unit(unit, basis)))


def as_quantity(samples: Samples, quantity: Quantity) -> Samples:
    """In a model's unit, and within its range."""
    unit, basis = split_unit(quantity.unit)
    basis = quantity.basis or basis
    if basis in ("N", "P") and not split_unit(samples.unit)[1] and _NAMES_AN_ION.search(samples.series.name):
        note = f"{samples.label} is taken to be counted as {basis}. If it is not, say so in its unit: mg/L as NO3."
        samples = replace(samples, notes=[*samples.notes, note])
    samples = converted(samples, unit, basis)
    outside = (samples.values < quantity.lowest) | (samples.values > quantity.highest)
    if outside.any():
        index = int(outside.argmax())
        raise samples.fault(index, f"found {samples.values[index]:g}; it must be {quantity.describe_range()}")
    return samples


def match_samples(group: Sequence[Samples]) -> list[Samples]:
    """Each cut down to the occasions that all share, in one order: rows of a wide table, or else times, or else days.

    Several on one occasion are averaged, and stay a limit only if all of them are.
    """
    first = group[0].series
    # Two readings of one file are one table.
    one_table = all(each.series.table.rows == first.table.rows for each in group)
    if one_table and not first.roles.get("determinand") and len({each.series.site for each in group}) == 1:
        occasions: list[NDArray[Any]] = [each.rows for each in group]
    else:
        times = [each.series.dates(each.rows.tolist(), any_order=one_table) for each in group]
        days = [each.astype("datetime64[D]") for each in times]
        occasions = times if len(_shared(times)) >= len(_shared(days)) else days
    shared = _shared(occasions)
    return [_on(shared, samples, own) for samples, own in zip(group, occasions, strict=True)]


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
