"""Replace each reference to a file in a model's document by what the file holds."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from stress.errors import InputError
from stress.model.faults import Faults, entry_path
from stress.model.files.dated_series import in_seconds, read_logged, start_of
from stress.model.files.linked_files import LinkedFiles, Reference

_DEEPEST = 8


def resolve_files(document: Mapping[str, Any], sources: LinkedFiles, faults: Faults) -> dict[str, Any]:
    """A copy with its [tables] expanded and its files read. Raises InputError if any cannot be."""
    resolved = _copy(document, _DEEPEST)
    if "tables" in resolved:
        from stress.model.files.entry_tables import expand_tables

        expand_tables(resolved, sources, faults)
    start, sampled, typed_groups = start_of(resolved), [], set()
    for reference in _inner_tables(resolved, ""):
        stated = reference.stated
        try:
            if "file" in stated and "dist" in stated:
                sampled.append(reference)
            elif "file" in stated:
                reference.holder[reference.key] = read_logged(stated, start, sources)
            elif "together" in stated:
                typed_groups.add(str(stated["together"]))
            elif isinstance(stated.get("times"), list | tuple):
                reference.holder[reference.key]["times"] = [in_seconds(time, start) for time in stated["times"]]
        except InputError as error:
            faults.add_all(reference.path, error)
        except ValueError as error:
            faults.add(reference.path, str(error))
    _date_spills(resolved.get("spill"), start, faults)
    if sampled:
        from stress.model.files.sampled_inputs import resolve_distributions

        resolve_distributions(sampled, typed_groups, sources, faults)
    faults.raise_any()
    return resolved


def _date_spills(spills: object, start: datetime | None, faults: Faults) -> None:
    for row, spill in enumerate(spills if isinstance(spills, list) else ()):
        if isinstance(spill, dict) and "start" in spill:
            try:
                spill["start"] = in_seconds(spill["start"], start)
            except ValueError as error:
                faults.add(f"{entry_path('spill', spill, row)}.start", str(error))


def _copy(value: Any, depth: int) -> Any:
    if depth and isinstance(value, Mapping):
        return {key: _copy(each, depth - 1) for key, each in value.items()}
    if depth and isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        return [_copy(each, depth - 1) for each in value]
    return value


def _inner_tables(table: dict[str, Any], path: str, depth: int = _DEEPEST - 1) -> Iterator[Reference]:
    for key, value in table.items() if depth else ():
        if isinstance(value, dict):
            yield Reference(f"{path}{key}", table, key)
            yield from _inner_tables(value, f"{path}{key}.", depth - 1)
        elif isinstance(value, list) and not path:
            for row, entry in enumerate(value):
                if isinstance(entry, dict):
                    yield from _inner_tables(entry, f"{entry_path(key, entry, row)}.", depth - 1)
