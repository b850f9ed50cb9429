"""From the correlations that a user states to a recipe for drawing normal scores that have them.

Pairs not stated are conditionally independent: the maximum-determinant completion (Dempster 1972). Inputs whose
partners are all tied to each other are peeled off one by one, so the usual stars and chains need no large matrix.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.errors import listed, shown, suggestion
from stress.model.description import Description
from stress.model.faults import Faults
from stress.model.record.recorded import Recorded
from stress.model.values.distributions import Distribution, normal_scores
from stress.model.values.months import MONTH

MOST_PARTNERS = 100  # inputs in one group that are all tied to each other
MOST_IN_RINGS = 1500  # inputs and correlations together
_TOLERANCE = 1e-9

Graph = dict[str, dict[str, float]]


class Regression(NamedTuple):
    """score = own_weight * noise + the sum of weight * the score of each earlier input."""

    path: str
    own_weight: float
    weights: dict[str, float]


class Pairing(NamedTuple):
    """How to draw a scenario so that it meets the same weather as the model that it is compared with."""

    copula: list[Regression]
    ghosts: list[str]  # inputs that only the other model has, drawn for those that follow them
    unpaired: list[str]  # inputs of both whose draws still differ, since their correlations do


def plan_copula(river: Description, faults: Faults, *, with_means: bool = False) -> list[Regression]:
    """The correlated inputs in the order to draw them. Only `uncertainty` draws the errors of their means."""
    graph = _read_graph(river, faults, with_means=True)
    means = {path for path in graph if path not in river.random_inputs}
    try:
        if means and not with_means:
            _regressions(graph, _ranked(river, graph), _recorded(river, graph))
            graph = _read_graph(river, Faults(""))
        return _regressions(graph, _ranked(river, graph), _recorded(river, graph))
    except ValueError as error:
        faults.add("correlation", str(error))
        return []


def pair_copula(river: Description, leader: Description, leading: list[Regression]) -> Pairing:
    """The order of drawing follows the mean flows, so a scenario takes its leader's order, not its own."""
    graph, theirs = _read_graph(river, Faults("")), _read_graph(leader, Faults(""))
    ghosts = _harmless_ghosts(theirs, graph, river.random_inputs)
    for ghost in ghosts:
        for partner, value in theirs[ghost].items():
            graph.setdefault(ghost, {})[partner] = graph.setdefault(partner, {})[ghost] = value
    shared = [path for path in leader.random_inputs if path in river.random_inputs]
    own = _ranked(river, [path for path in graph if path not in ghosts])
    ranked = dict.fromkeys([*_ranked(leader, theirs), *sorted(shared), *own])
    copula = _regressions(graph, [path for path in ranked if path in graph], _recorded(river, graph))

    recipes, differing = {each.path: each for each in leading}, set[str]()
    if river.record and leader.record and not np.array_equal(river.record.days, leader.record.days):
        differing.update(_recorded(river, shared))
    drawn = {each.path for each in copula}
    alone = [Regression(path, 1.0, {}) for path in shared if path not in drawn]
    for each in (*alone, *copula):
        if each != recipes.get(each.path, Regression(each.path, 1.0, {})) or not differing.isdisjoint(each.weights):
            differing.add(each.path)
    return Pairing(copula, ghosts, [path for path in shared if path in differing])


def _harmless_ghosts(theirs: Graph, graph: Graph, inputs: Collection[str]) -> list[str]:
    """Those of the leader's own inputs that would tie together none of ours that are not so tied already."""
    waiting, ghosts = {path for path in theirs if path not in inputs}, list[str]()
    while waiting:
        group, touched = [waiting.pop()], set[str]()
        for ghost in group:
            group += [partner for partner in theirs[ghost] if partner in waiting]
            waiting.difference_update(theirs[ghost])
            touched.update(partner for partner in theirs[ghost] if partner in inputs)
        pairs = combinations(touched, 2)
        if all(other in theirs[one] and graph.get(one, {}).get(other) == theirs[one][other] for one, other in pairs):
            ghosts += group
    return sorted(ghosts)


def _ranked(river: Description, paths: Iterable[str]) -> list[str]:
    """The largest flow is drawn first, so that adding a works leaves every other input's draws as they were."""
    flows = river.mean_flows
    return sorted(paths, key=lambda path: (-flows[path] if path in flows else 1, path))


def _regressions(graph: Graph, ranked: list[str], recorded: list[str]) -> list[Regression]:
    """What is `recorded` has its score from the record, so it comes first and leans on nothing."""
    rank = {path: place for place, path in enumerate(dict.fromkeys([*recorded, *ranked]))}
    peeled = _peel(graph, rank, set(recorded))
    rings = _complete_rings(graph, sorted(graph, key=rank.__getitem__)) if len(graph) > len(recorded) else []
    return [Regression(path, 1.0, {}) for path in recorded] + rings[len(recorded) :] + peeled[::-1]


def _mean_of(river: Description, path: str) -> Distribution | None:
    """The input whose mean this path names, if it does."""
    return None if path in river.random_inputs else river.random_inputs.get(path.removesuffix(".mean"))


def _faults_of_means(river: Description, paths: list[str]) -> Iterator[str]:
    for path in paths:
        if whole := _mean_of(river, path):
            if not any("standard_error" in getattr(each, "stated", ()) for each in whole.parts or [whole]):
                yield f'{shown(path)} has no standard_error. To correlate the input itself, leave out ".mean"'
        elif not river.random_inputs[path].is_uncertain:
            yield f"{shown(path)} varies, and a mean can be correlated only with a mean or an uncertain value"


def _read_graph(river: Description, faults: Faults, *, with_means: bool = False) -> Graph:
    graph: Graph = defaultdict(dict)
    for row, correlation in enumerate(river.ties):
        where, (first, second) = f"correlation number {row + 1}", correlation.between
        means = [path for path in correlation.between if _mean_of(river, path)]
        if means and not with_means:
            continue
        unknown = [path for path in correlation.between if path not in river.random_inputs and path not in means]
        for path in unknown:
            if any(path == stated for stated, _ in river.values()):
                faults.add(where, f"{shown(path)} is a fixed number; only distributions can be correlated")
            else:
                faults.add(where, f"{shown(path)} is not a random input. {suggestion(path, river.random_inputs)}")
        if unknown:
            continue
        for fault in _faults_of_means(river, correlation.between) if means else ():
            faults.add(where, fault)
        if MONTH in (first, second):
            faults.add(where, "the month cannot be correlated; give the input by month or by season")
        elif first != second and all(isinstance(river.random_inputs.get(path), Recorded) for path in (first, second)):
            faults.add(where, f"{first} and {second} both come from the record, which ties them already")
        elif first == second:
            faults.add(where, f"names {shown(first)} twice")
        elif graph[first].get(second, correlation.value) != correlation.value:
            faults.add(where, f"{first} and {second} are already correlated, at {graph[first][second]:g}")
        else:
            graph[first][second] = graph[second][first] = correlation.value
    # The record fixes how its own inputs go together.
    if (recorded := _recorded(river, graph))[1:]:
        scores = [normal_scores(np.array(river.random_inputs[path].samples)) for path in recorded]
        found = np.nan_to_num(np.corrcoef(scores)).round(12)
        for (row, first), (column, second) in combinations(enumerate(recorded), 2):
            graph[first][second] = graph[second][first] = float(found[row, column])
    return dict(graph)


def _recorded(river: Description, paths: Iterable[str]) -> list[str]:
    return sorted(path for path in paths if isinstance(river.random_inputs.get(path), Recorded))


def _contradiction(paths: list[str]) -> ValueError:
    return ValueError(f"the correlations among {listed(paths)} contradict each other: no data could show them all")


def _peel(graph: Graph, rank: dict[str, int], kept: set[str]) -> list[Regression]:
    """Remove from `graph` each input whose partners are all tied to each other, the last in rank first."""
    ready: list[tuple[int, str]] = []
    queued = set(kept)

    def consider(path: str) -> None:
        partners = graph[path]
        if path not in queued and all(
            first == second or second in graph[first] for first in partners for second in partners
        ):
            if len(partners) >= MOST_PARTNERS:
                raise ValueError(f"{path} is in a group of over {MOST_PARTNERS} inputs that are all tied to each other")
            queued.add(path)
            heapq.heappush(ready, (-rank[path], path))

    for path in graph:
        consider(path)
    peeled = []
    while ready:
        _, path = heapq.heappop(ready)
        peeled.append(_regress(path, sorted(graph[path], key=rank.__getitem__), graph))
        for partner in graph.pop(path):
            del graph[partner][path]
        for partner in peeled[-1].weights:
            consider(partner)
    return peeled


def _matrix(paths: list[str], graph: Graph) -> NDArray[np.float64]:
    return np.array([[1.0 if row == column else graph[row].get(column, 0.0) for column in paths] for row in paths])


def _regress(path: str, partners: list[str], graph: Graph) -> Regression:
    wanted = np.array([graph[path][partner] for partner in partners])
    weights = wanted
    if len(partners) > 1:
        among = _matrix(partners, graph)
        weights = np.linalg.lstsq(among, wanted, rcond=1e-12)[0]
        if np.abs(among @ weights - wanted).max() > _TOLERANCE:
            raise _contradiction([*partners, path])
    unexplained = 1 - float(weights @ wanted)
    if unexplained < -_TOLERANCE:
        raise _contradiction([*partners, path])
    return Regression(path, math.sqrt(max(unexplained, 0)), dict(zip(partners, weights.tolist(), strict=True)))


def _complete_rings(graph: Graph, paths: list[str]) -> list[Regression]:
    """What cannot be peeled: rings of four or more inputs."""
    if not paths:
        return []
    if len(paths) + sum(map(len, graph.values())) // 2 > MOST_IN_RINGS:
        raise ValueError(f"over {MOST_IN_RINGS:,} inputs and correlations lie on rings; tie them to one flow instead")
    pairs = [(row, column) for row, column in combinations(range(len(paths)), 2) if paths[column] in graph[paths[row]]]
    precision = _precision_matrix(_matrix(paths, graph), pairs)
    if precision is None:
        raise _contradiction(paths)
    recipe = np.linalg.inv(np.linalg.cholesky(np.linalg.inv(precision)))
    return [
        Regression(path, 1 / row[place], {paths[earlier]: -row[earlier] / row[place] for earlier in range(place)})
        for place, (path, row) in enumerate(zip(paths, recipe.tolist(), strict=True))
    ]


def _precision_matrix(stated: NDArray[np.float64], pairs: list[tuple[int, int]]) -> NDArray[np.float64] | None:
    """Minimise trace(stated K) - ln det K over K that is 0 off `pairs`, by damped Newton steps. None if unbounded."""
    size = len(stated)
    rows, columns = np.array([*zip(range(size), range(size), strict=True), *pairs]).T
    precision = np.eye(size)
    for _ in range(500):
        if np.sum(stated * precision) <= 0 or precision.max() > 1e9:
            return None
        covariance = np.linalg.inv(precision)
        gradient = 2 * (stated - covariance)[rows, columns]
        if np.abs(gradient).max() < _TOLERANCE:
            return precision
        straight = covariance[np.ix_(rows, rows)] * covariance[np.ix_(columns, columns)]
        crossed = covariance[np.ix_(rows, columns)] * covariance[np.ix_(columns, rows)]
        try:
            step = np.linalg.solve(2 * (straight + crossed), -gradient)
        except np.linalg.LinAlgError:
            return None
        change = np.zeros((size, size))
        change[rows, columns] = step / (1 + math.sqrt(abs(gradient @ step)))
        precision = precision + change + change.T
    return None
