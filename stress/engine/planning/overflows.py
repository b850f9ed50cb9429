"""An overflow's inputs describe it while it runs, so the sampler draws them again once it knows every score."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from stress.model.values.copula import Regression
from stress.model.values.distributions import Distribution
from stress.model.values.intermittent import Intermittent


class Redraw(NamedTuple):
    path: str
    flow: str  # the path of the overflow's flow
    runs: float
    leaning: float  # the correlation of their scores


def redraws(random: Mapping[str, Distribution], regressions: Mapping[str, Regression]) -> Iterator[Redraw]:
    """`regressions` must hold each overflow's flow."""
    places = {path: place for place, path in enumerate(regressions)}
    for flow, each in random.items():
        if not isinstance(each, Intermittent) or each.qualities is None:
            continue
        yield Redraw(flow, flow, each.runs, 1.0)
        of_flow, paths = _noises(flow, regressions, places), (flow.removesuffix("flow") + key for key in each.qualities)
        for path in (path for path in paths if path in random and not random[path].together):
            own = _noises(path, regressions, places) if path in regressions else {}
            leaning = sum(weight * of_flow.get(name, 0.0) for name, weight in own.items())
            if leaning or isinstance(random[path], Intermittent):
                yield Redraw(path, flow, each.runs, leaning)


def _noises(path: str, regressions: Mapping[str, Regression], places: Mapping[str, int]) -> dict[str, float]:
    """The weight of each input's own noise in this one's score."""
    waiting, found = {path: 1.0}, {}
    while waiting:
        last = regressions[max(waiting, key=places.__getitem__)]
        weight = waiting.pop(last.path)
        found[last.path] = weight * last.own_weight
        for other, share in last.weights.items():
            waiting[other] = waiting.get(other, 0.0) + weight * share
    return found
