"""Which reaches lie above and below which."""

from collections.abc import Iterable

from stress.model.description import Description
from stress.model.schema.fields import leaves


def below(river: Description, reaches: Iterable[str], *, by_channel: bool = False) -> list[str]:
    """These reaches and all that their water goes on to, in the order of flow. `by_channel` leaves out transfers."""
    network = river.network
    found = {network.number[name] for name in reaches}
    for number in network.order:
        if number in found:
            found.update(network.all_downstream(number), () if by_channel else network.transfers.get(number, ()))
    return [river.reaches[number].name for number in network.order if number in found]


def above(river: Description, reach: str) -> list[str]:
    """This reach and all that feed it, each after its own feeders."""
    network = river.network
    found = {network.number[reach]}
    for number in reversed(network.order):
        if found.intersection([*network.all_downstream(number), *network.transfers.get(number, ())]):
            found.add(number)
    return [river.reaches[number].name for number in network.order if number in found]


def longest_route(river: Description, through: str | None = None) -> list[str]:
    """The longest way from a headwater to an outlet, or the longest that passes through one reach."""
    network, lengths = river.network, dict[int, float]()
    for number in network.order:
        feeding = (lengths[feeder] for feeder in network.upstream[number])
        lengths[number] = river.reaches[number].length + max(feeding, default=0.0)
    head = max(lengths, key=lengths.__getitem__) if through is None else network.number[through]
    while network.upstream[head]:
        head = max(network.upstream[head], key=lengths.__getitem__)
    return below(river, [river.reaches[head].name], by_channel=True)


def inputs_elsewhere(river: Description, reach: str) -> set[str]:
    """The paths of the inputs that cannot touch a reach, since they belong below it or on another branch."""
    if river.time or river.is_routed:
        # Dispersion, tides and backwater all reach upstream.
        return set()
    feeding = set(above(river, reach))
    return {
        path
        for prefix, entry in river.named_entries()
        if getattr(entry, "reach", entry.name) not in feeding
        for path, _ in leaves(entry, prefix)
        if path in river.random_inputs
    }
