"""Which random inputs are drawn in step, and which flows are a river's."""

import math
from collections.abc import Iterable, Mapping, Sequence

from stress.model.record.recorded import ROUNDS
from stress.model.schema.entries import Correlation
from stress.model.values.distributions import Distribution

RIVER_CV = 0.5  # a works' flow varies less


def follows_weather(flow: object) -> bool:
    if not isinstance(flow, Distribution) or not flow.mean:
        return False
    if flow.family == "lognormal":
        return (flow.mean - flow.location) * math.sqrt(math.expm1(flow.shape**2)) > 0.999 * RIVER_CV * flow.mean
    return flow.together == ROUNDS or float(flow.stated.get("sd") or flow.sd) >= RIVER_CV * flow.mean


def linked_groups(inputs: Mapping[str, Distribution], pairs: Iterable[Sequence[str]]) -> list[list[str]]:
    """The inputs, joined wherever a chain of these pairs links them or they draw the same row of samples."""
    leaders, firsts = {path: path for path in inputs}, dict[str, str]()

    def leader(path: str) -> str:
        while leaders[path] != path:
            leaders[path] = leaders[leaders[path]]
            path = leaders[path]
        return path

    rows = [[firsts.setdefault(each.together, path), path] for path, each in inputs.items() if each.together]
    for first, second in (pair for pair in (*pairs, *rows) if pair[0] in inputs and pair[1] in inputs):
        leaders[leader(second)] = leader(first)
    groups: dict[str, list[str]] = {}
    for path in inputs:
        groups.setdefault(leader(path), []).append(path)
    return list(groups.values())


def apart(inputs: Mapping[str, Distribution], ties: Iterable[Correlation], flows: Sequence[str]) -> list[list[str]]:
    """These flows, in groups that nothing links. Each group and the list keep their order, but a record is first."""
    groups = linked_groups(inputs, [each.between for each in ties])
    group_of, found = {path: number for number, group in enumerate(groups) for path in group}, dict[int, list[str]]()
    for path in sorted(flows, key=lambda path: inputs[path].together != ROUNDS):
        found.setdefault(group_of[path], []).append(path)
    return list(found.values())


def can_be_tied(flow: Distribution) -> bool:
    return flow.together in ("", ROUNDS)
