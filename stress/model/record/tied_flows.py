"""Typed flows that are correlated with the record, and so were higher in some of its rounds than in others."""

from collections import defaultdict

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from stress.model.description import Description
from stress.model.record.recorded import Recorded
from stress.model.samples.serial import Array
from stress.model.values.distributions import Distribution, normal_scores

_SCORES, _NODES = np.linspace(-5, 5, 81), 15


def tied_flows(river: Description) -> dict[str, Array]:
    """By path, what is expected of each in each row, as a share of its month's mean."""
    assert river.record and river.record.table
    inputs, ties, found = river.random_inputs, defaultdict[str, dict[str, float]](dict), {}
    filled = {path: each.column.filled for path, each in inputs.items() if isinstance(each, Recorded) and each.column}
    for tie in river.ties:
        for path, other in (tie.between, tie.between[::-1]):
            is_typed_flow = path.endswith(".flow") and path in inputs and not isinstance(inputs[path], Recorded)
            if is_typed_flow and other in filled:
                ties[path][other] = tie.value
    nodes, shares = hermegauss(_NODES)
    for path, partners in ties.items():
        scores = np.array([normal_scores(filled[each]) for each in partners])
        expected = np.linalg.lstsq(scores @ scores.T / scores.shape[1], list(partners.values()))[0] @ scores
        own = expected[:, None] + max(1 - expected.var(), 0) ** 0.5 * nodes
        found[path], parts = np.ones(len(expected)), inputs[path].parts or (inputs[path],) * 12
        for part in (each for each in dict.fromkeys(parts) if isinstance(each, Distribution) and each.mean):
            rows = np.array([each is part for each in parts])[river.record.table.months - 1]
            flows = np.interp(own[rows], _SCORES, part.quantiles(ndtr(_SCORES))) @ shares / shares.sum()
            found[path][rows] = flows / part.mean
    return found
