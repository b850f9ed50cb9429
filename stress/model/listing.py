"""What a model states, as tables of text in which a long list of numbers is summarised."""

from collections.abc import Iterator
from typing import Any

from stress.errors import listed
from stress.model.description import Description
from stress.model.schema.entries import KINDS
from stress.model.schema.fields import leaves
from stress.model.schema.river import Reach
from stress.model.values.distributions import Distribution, mean_of
from stress.model.values.other_units import kept_unit

_LONGEST_LIST = 8


def input_tables(river: Description, most: int) -> Iterator[tuple[str, list[dict[str, str]], int]]:
    """Each table's title, its first `most` rows, and how many it has."""
    settings: dict[str, str] = {}
    for key, part in river.parts().items():
        if key in KINDS:
            yield KINDS[key].plural.capitalize(), [_cells(entry, "") for entry in part[:most]], len(part)
        elif key == "monitoring":
            settings[key] = f"{listed(part.constituents) or 'flows'} at {len(part.samples):,} sites"
        else:
            settings |= _cells(part, f".{key}")
    if settings:
        rows = [{"path": path, "value": text} for path, text in settings.items()]
        yield "Rates and settings", rows[:most], len(rows)


def _cells(entry: Any, prefix: str) -> dict[str, str]:
    """A random value of a list is shown within the list, and needs no column of its own."""
    stated = dict(leaves(entry, prefix))
    if isinstance(entry, Reach) and entry.line:
        stated[".line"] = f"{entry.line.count(',') + 1:,} points"
    return {
        path[1:]: f"{_text(value)} {kept_unit(value)}".removesuffix(" ")
        for path, value in stated.items()
        if not isinstance(stated.get(path.rpartition(".")[0]), list)
    }


def _text(value: Any) -> str:
    if isinstance(value, Distribution) and isinstance(names := value.as_stated(), list):
        return f"one of {', '.join(names)}"
    value = list(value) if isinstance(value, tuple) else value
    if not isinstance(value, list):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    if len(value) <= _LONGEST_LIST or isinstance(value[0], str):
        return ", ".join(map(_text, value))
    means, random = [mean_of(each) for each in value], sum(isinstance(each, Distribution) for each in value)
    return f"{len(value):,} values from {min(means):.6g} to {max(means):.6g}" + f", {random} of them random" * bool(
        random
    )
