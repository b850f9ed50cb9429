"""A rating that is relative to the mean flow moves with that mean, which hides what a change in flow does to it."""

from collections.abc import Iterable, Iterator

from stress.errors import listed
from stress.model.description import Description
from stress.model.schema.entries import Flowing
from stress.model.schema.fields import plain

FLOW_KEYS = ("flow", "share", "runs", "top_up_to", "hands_off")
KEEP_CHANNEL = "To keep the channel as it is, give it gauged_flow, its mean flow before the change, which may be 0"


def setting_means(river: Description) -> dict[str, Flowing]:
    """By path, the entries whose own flows set a mean that some rating is relative to."""
    network, feeding = river.network, {number for number, each in enumerate(river.reaches) if each.is_relative}
    for number in reversed(network.order) if feeding else ():
        if feeding.intersection([*network.all_downstream(number), *network.transfers.get(number, ())]):
            feeding.add(number)
    flowing = ((path, each) for path, each in river.named_entries() if isinstance(each, Flowing)) if feeding else ()
    return {path: each for path, each in flowing if each.gauged_flow is None and network.number[each.reach] in feeding}


def after_edits(river: Description, edited: Iterable[str]) -> Iterator[str]:
    paths = {".".join(keys[:end]) for keys in (each.split(".") for each in edited) for end in range(3, len(keys) + 1)}
    yield from _moved(path for path in setting_means(river) if any(f"{path}.{key}" in paths for key in FLOW_KEYS))


def between_scenarios(before: Description, after: Description) -> Iterator[str]:
    def flows(entry: Flowing | None) -> list[object]:
        return [plain(getattr(entry, key, None)) for key in FLOW_KEYS]

    were, are = dict(before.named_entries()), dict(after.named_entries())
    changed = (path for path in setting_means(after) if flows(were.get(path)) != flows(are[path]))
    yield from _moved([*changed, *(path for path in setting_means(before) if path not in are)])


def _moved(paths: Iterable[str]) -> Iterator[str]:
    if names := listed(paths, 5):
        yield (
            f"A change in the flow of {names} moves the mean flow that at_mean_flow refers to, which hides its "
            f"effect on velocity and depth. {KEEP_CHANNEL}."
        )
