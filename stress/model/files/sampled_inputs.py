"""Distributions that a model takes from a file of samples: fitted on loading, or resampled as they are."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from stress.errors import InputError, listed, shown
from stress.model.faults import Faults
from stress.model.files.linked_files import FilesRead, Reference
from stress.model.samples.sample_units import as_quantity, with_hinted_unit
from stress.model.samples.selection import SELECTORS, match_samples, names_in, pick_samples
from stress.model.values.distributions import KNOWLEDGE_KEYS, AwaitingUnit
from stress.model.values.quantities import Quantity
from stress.readers.monitoring import read_monitoring
from stress.readers.options import FILE_OPTIONS
from stress.readers.samples import Samples
from stress.readers.spelling import split_unit

_LISTED = ("empirical", "interpolated")
_FAMILIES = ("lognormal", "normal", *_LISTED)
_KEPT_KEYS = ("dist", "min", "max", "together", *KNOWLEDGE_KEYS)


def resolve_distributions(
    references: list[Reference], typed_groups: set[str], files: FilesRead, faults: Faults
) -> None:
    """`typed_groups` are the values of `together` among the inputs that list their own values."""
    names = [name for each in references for name in names_in(each.stated)]
    found: dict[int, Samples] = {}
    groups = defaultdict(list)
    for number, reference in enumerate(references):
        try:
            found[number] = _read(reference.stated, names, files)
            if "together" in reference.stated:
                groups[str(reference.stated["together"])].append(number)
        except InputError as error:
            faults.add_all(reference.path, error)
    for name, members in groups.items():
        try:
            if name in typed_groups:
                cause = "some list their values and some read a file, so their rows cannot be matched"
                raise InputError(f"of the inputs with together = {shown(name)}, {cause}. Give all from files.")
            found.update(zip(members, _whole_rows(name, [found[number] for number in members], files), strict=True))
        except InputError as error:
            faults.add_all(references[members[0]].path, error)
    for number, samples in found.items():
        reference = references[number]
        kept = {key: reference.stated[key] for key in _KEPT_KEYS if key in reference.stated}
        reference.holder[reference.key] = AwaitingUnit(
            kept, partial(_parameters, reference.path, reference.stated, samples, files), samples.unit
        )


def _read(stated: Mapping[str, Any], names: list[str], files: FilesRead) -> Samples:
    if stated["dist"] not in _FAMILIES:
        raise InputError(f"found dist = {shown(stated['dist'])}; from a file it is one of {listed(_FAMILIES)}.")
    table = files.table(stated, (*_KEPT_KEYS, *SELECTORS), lambda file, options: read_monitoring(file, options, *names))

    def pick() -> Samples:
        samples = pick_samples(table, stated)
        if stated["dist"] in _LISTED and samples.sides.any():
            from stress.model.samples.likelihood import fill_limits

            return fill_limits(samples)
        return samples

    return stated["file"].remember(_question(stated), pick)


def _question(stated: Mapping[str, Any]) -> str:
    return repr([stated.get(key) for key in ("dist", *SELECTORS, *FILE_OPTIONS)])


def _whole_rows(name: str, group: list[Samples], files: FilesRead) -> list[Samples]:
    matched = match_samples(group)
    count, most = len(matched[0].values), max(len(samples.values) for samples in group)
    if not count:
        raise InputError(f"the inputs with together = {shown(name)} were never all sampled within a few days.")
    if count < most:
        found = f"{count:,} occasions have a value for every input, where one has {most:,} samples"
        files.notes.append(f"together = {shown(name)}: {found}. Only those are drawn.")
    lost = (len(each.values) - count for each in group)
    return [
        replace(each, left_out=each.left_out + Counter({"unmatched, or averaged into one occasion": own}))
        for each, own in zip(matched, lost, strict=True)
    ]


def _parameters(
    path: str, stated: Mapping[str, Any], samples: Samples, files: FilesRead, quantity: Quantity
) -> dict[str, Any]:
    found = with_hinted_unit(samples, quantity)
    number = quantity.converted if split_unit(found.unit)[0] else float
    samples = as_quantity(found, quantity)
    if stated["dist"] in _LISTED:
        files.account(path, samples, found.unit, float(samples.values.mean()), quantity)
        listing = {"values": list(map(number, samples.values.tolist()))}
        if stated["dist"] == "interpolated":
            # Each sample stands in the middle of its equal share and the ends are level, which keeps their mean.
            values, count = sorted(listing["values"]), len(samples.values)
            middles = [(place + 0.5) / count for place in range(count)]
            listing = {"values": [values[0], *values, values[-1]], "probabilities": [0.0, *middles, 1.0]}
        return listing | _count(stated, samples)
    from stress.model.samples.likelihood import doubts, estimate

    fitted = stated["file"].remember((_question(stated), quantity), lambda: estimate(samples, stated["dist"]))
    files.account(path, samples.noting(*doubts(samples, fitted)), found.unit, fitted.mean, quantity)
    return {"mean": number(fitted.mean), "sd": number(fitted.sd)} | _count(stated, samples)


def _count(stated: Mapping[str, Any], samples: Samples) -> dict[str, int]:
    """How many independent samples they are worth."""
    from stress.model.samples.serial import worth

    if len(samples.values) < 2 or stated.get("uncertain"):
        return {}
    return {"samples": worth(samples)}
