"""Replace each reference to a file in a model's document by what the file holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from stress.model.faults import Faults, entry_path
from stress.model.sources import Sources

_DEEPEST = 6


class Reference(NamedTuple):
    """A table of the document that has a `file`. A resolver puts its meaning at `holder[key]`."""

    path: str
    holder: dict[str, Any]
    key: str

    @property
    def stated(self) -> Mapping[str, Any]:
        return self.holder[self.key]


# It is given all the references of its kind, so that it can treat some as a group. It records its faults.
Resolver = Callable[[list[Reference], set[str], Sources, Faults], None]


def _resolver(stated: Mapping[str, Any]) -> Resolver | None:
    """Each kind of reference is told apart here. One of no known kind is left for the schema to refuse."""
    if "dist" in stated:
        from stress.model.sampled import resolve_distributions

        return resolve_distributions
    return None


def resolve_files(document: Mapping[str, Any], sources: Sources, faults: Faults) -> dict[str, Any]:
    """A copy with its [tables] expanded and its files read. Raises InputError if any cannot be."""
    resolved = _copy(document, _DEEPEST)
    if "tables" in resolved:
        from stress.model.tables import expand_tables

        expand_tables(resolved, sources, faults)
    kinds = defaultdict(list)
    typed_groups = set()
    for reference in _inner_tables(resolved, ""):
        if "file" in reference.stated:
            kinds[_resolver(reference.stated)].append(reference)
        elif "together" in reference.stated:
            typed_groups.add(str(reference.stated["together"]))
    for resolver, references in kinds.items():
        if resolver:
            resolver(references, typed_groups, sources, faults)
    faults.raise_any()
    return resolved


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
