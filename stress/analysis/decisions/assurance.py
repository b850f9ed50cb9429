"""A permit that meets the standards with a stated confidence, given how little is known of the inputs."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from stress.analysis.decisions.permit_search import Bracket, Search
from stress.analysis.uncertainty.nesting import Nesting
from stress.errors import InputError, shown
from stress.model.model import Model, contents
from stress.results.verdicts import signed_limits

_TOLERANCE, _PASSES, _STEPS_OUT = 1e-3, 10, 8


class Assured(NamedTuple):
    found: Bracket | None
    cell: tuple[int, int]  # the checkpoint and standard that set the limit, or that rule one out
    confidence: float  # of compliance there, at the limit or else with the strictest quality
    warnings: list[str]


def check_assurance(model: Model, confidence: float) -> None:
    if isinstance(confidence, bool) or not isinstance(confidence, float | int) or not 0.5 <= confidence <= 0.99:
        raise InputError(f"confidence_of_compliance: found {shown(confidence)}; it must be from 0.5 to 0.99.")
    if not contents(model).river.estimated:
        cure = "Give a distribution its number of samples, as in samples = 36, or mark a value with uncertain = true"
        raise InputError(f"confidence_of_compliance: no input says how well it is known. {cure}.")


def assure(search: Search, plain: Bracket, confidence: float, realisations: int | None) -> Assured:
    """From the permit that takes the inputs as known. Each standard must be met with that confidence at each place."""
    from scipy.optimize import brentq

    nesting = Nesting(search.trials.model, realisations, None, search.settings.seed, search.trials.crew, search.paths)
    nesting.require_time(_PASSES)
    heeded = search.heeded[nesting.cells]
    cells = np.transpose(nesting.cells)[heeded].tolist()
    signs, limits = (each.values[nesting.cells[1]][heeded] for each in signed_limits(nesting.trials.labels))
    tried: dict[float, tuple[np.ndarray, np.ndarray]] = {}

    def excess(factor: float) -> float:
        """By how much the worst standard is missed, as a share of its limit. At most 0 just where all are met."""
        if factor not in tried:
            figures = nesting.figures(dict.fromkeys(search.paths, factor), search.months)
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of places that are always dry
                values = np.nanquantile(figures.value[1:, heeded] * signs, confidence, axis=0, method="inverted_cdf")
                sure = 1 - np.nan_to_num(np.nanmean(figures.fails[1:, heeded], axis=0))
            margins = np.nan_to_num((values - limits) / np.where(limits, abs(limits), 1), nan=-1)
            tried[factor] = np.where(sure >= confidence - 1e-9, margins.clip(max=-1e-12), margins.clip(1e-12)), sure
        return float(tried[factor][0].max())

    def outcome(found: Bracket | None, factor: float) -> Assured:
        worst = int(tried[factor][0].argmax())
        return Assured(found, tuple(cells[worst]), float(tried[factor][1][worst]), nesting.sampling_warnings())

    good, bad = search.rungs[0], plain.good
    for _ in range(_STEPS_OUT if plain.bad is not None else 0):
        if excess(bad) <= 0:
            good, bad = bad, bad * (0.5 if search.is_floor else 2)
    if excess(bad) <= 0:
        return outcome(Bracket(bad, None), bad)
    # Where some of a discharge helps, none at all may fail though a moderate cut does not.
    between = () if search.is_floor else (bad / 2, bad / 4, bad / 16)
    good = next((each for each in (good, *between) if excess(each) <= 0), math.nan)
    if math.isnan(good):
        return outcome(None, min(tried, key=excess))
    brentq(excess, good, bad, xtol=1e-12, rtol=_TOLERANCE)
    sign = -1 if search.is_floor else 1
    good = sign * max(sign * each for each in tried if excess(each) <= 0)
    bad = sign * min(sign * each for each in tried if sign * each > sign * good)
    return outcome(Bracket(good, bad), good)
