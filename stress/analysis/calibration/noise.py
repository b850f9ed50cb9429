"""The covariance of a fit, when its residuals are neither independent nor equally large.

Along each series the noise is a mix of a white part and one that forgets exponentially. The mix and the memory are
estimated by restricted maximum likelihood, which allows for the fit having absorbed some of the noise.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage, optimize

Array = NDArray[np.float64]

FEWEST_FOR_MEMORY = 8  # residuals beyond the parameters
_EVIDENCE = 3.0  # in -2 ln likelihood, before residuals count as correlated
_FEWEST_IN_WINDOW = 11
_FLOORS = (0.02, 0.07, 0.25, 1.0, 10.0)  # the noise at the lowest value, beside its growth up to the highest


class Noise(NamedTuple):
    scatter: Array  # the covariance of slopes.T @ residuals
    independent: float  # how many independent residuals these are worth
    deviance: float


class _Correlation:
    """share * exp(-gap / memory) off the diagonal. The exponential's inverse is tridiagonal, so all costs O(n)."""

    def __init__(self, gaps: Array, share: float, memory: float) -> None:
        self.share, self.links = share, np.minimum(np.exp(-gaps / memory), 1 - 1e-7)
        scale = 1 / (1 - self.links**2)
        diagonal = np.append(1, scale) + np.append(scale - 1, 0)
        self._inverse = np.array([np.append(0, -self.links * scale), diagonal])

    def times(self, columns: Array) -> Array:
        return self.share * linalg.solveh_banded(self._inverse, columns) + (1 - self.share) * columns

    def deviance(self, basis: Array, residuals: Array) -> tuple[float, float]:
        """-2 ln of the restricted likelihood, and the variance that maximises it."""
        columns, (above, diagonal) = np.column_stack([basis, residuals]), self._inverse
        sharpened = diagonal[:, None] * columns
        sharpened[1:] += above[1:, None] * columns[:-1]
        sharpened[:-1] += above[1:, None] * columns[1:]
        factor = linalg.cholesky_banded((1 - self.share) * self._inverse + [[0], [self.share]])
        products = columns.T @ linalg.cho_solve_banded((factor, False), sharpened)
        freedom, inner = len(residuals) - basis.shape[1], np.linalg.slogdet(products[:-1, :-1])[1]
        variance = max(float(np.exp(np.linalg.slogdet(products)[1] - inner)) / freedom, 1e-300)
        spread = 2 * np.log(factor[1]).sum() + np.log1p(-(self.links**2)).sum()
        return float(spread + inner + freedom * np.log(variance)), variance


def _basis(slopes: Array) -> Array:
    norms = np.linalg.norm(slopes, axis=0)
    return linalg.orth(slopes / np.where(norms > 0, norms, 1), 1e-6)


def leverage(slopes: Array) -> Array:
    """The share of each observation's own noise that a fit absorbs."""
    return (_basis(slopes) ** 2).sum(axis=1)


def views_of_noise(
    slopes: Array, residuals: Array, gaps: Array, modelled: Array, groups: NDArray[np.intp]
) -> Iterator[Noise]:
    """As if it were of one size, as if it grew with the value, and as large as the residuals are at similar values.

    Rows are in order along their series, with `gaps` between them that are infinite from one series to the next.
    `groups` numbers their constituents. Too few residuals give no view.
    """
    fewest = slopes.shape[1] + FEWEST_FOR_MEMORY
    if len(residuals) >= fewest:
        yield estimate_noise(slopes, residuals, gaps, np.ones(len(residuals)))
    # A baseline that has no noise at all would make the rest seem quieter than it is.
    local = _local_sizes(slopes, residuals, modelled, groups)
    kept = np.flatnonzero(local > 0.03 * np.sqrt(np.mean(local**2)))
    if len(kept) >= fewest:
        noisy = slopes[kept], residuals[kept], np.add.reduceat(gaps[: kept[-1]], kept[:-1])
        yield estimate_noise(*noisy, local[kept])
        growing = (estimate_noise(*noisy, _growing_sizes(modelled, groups, floor)[kept]) for floor in _FLOORS)
        yield min(growing, key=lambda noise: noise.deviance)


def estimate_noise(slopes: Array, residuals: Array, gaps: Array, sizes: Array) -> Noise:
    """`sizes` are the residuals' relative standard deviations."""
    basis, residuals, scaled = _basis(slopes) / sizes[:, None], residuals / sizes, slopes * sizes[:, None]
    steps = gaps[np.isfinite(gaps) & (gaps > 0)]
    shortest = np.median(steps) / 3 if steps.size else 1.0
    span = max(steps.sum() / (1 + np.isinf(gaps).sum()), 3 * shortest)
    bounds = [(-3.0, 9.0), (np.log(shortest), np.log(span))]

    def correlation(setting: Array) -> _Correlation:
        return _Correlation(gaps, 1 / (1 + np.exp(-setting[0])), np.exp(setting[1]))

    def deviance(setting: Array) -> float:
        return correlation(setting).deviance(basis, residuals)[0]

    start = min(map(np.array, product([-1.0, 1.0, 4.0], np.linspace(*bounds[1], 7)[1:-1])), key=deviance)
    best = optimize.minimize(deviance, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-4, "ftol": 1e-6})
    chosen = _Correlation(gaps, 0.0, 1.0)
    if best.fun < chosen.deviance(basis, residuals)[0] - _EVIDENCE:
        chosen = correlation(best.x)
    least, variance = chosen.deviance(basis, residuals)
    # Satterthwaite's count, from the sum of all squared correlations.
    squared = _Correlation(gaps, chosen.share**2, np.exp(best.x[1]) / 2).times(np.ones((len(sizes), 1))).sum()
    scatter = variance * scaled.T @ chosen.times(scaled)
    return Noise(scatter, len(sizes) ** 2 / float(squared), least + 2 * np.log(sizes).sum())


def _growing_sizes(modelled: Array, groups: NDArray[np.intp], floor: float) -> Array:
    sizes = np.ones(len(modelled))
    for group in np.unique(groups):
        own = modelled[groups == group]
        rising = floor + (own - own.min()) / (np.ptp(own) or 1.0)
        sizes[groups == group] = rising / np.sqrt(np.mean(rising**2))
    return sizes


def _local_sizes(slopes: Array, residuals: Array, modelled: Array, groups: NDArray[np.intp]) -> Array:
    """The root mean square of the residuals where the model has similar values."""
    # The observations that matter most are fitted best, so their residuals understate their noise.
    sizes, residuals = np.zeros(len(residuals)), residuals / np.maximum(1 - leverage(slopes), 0.2)
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        members = members[np.argsort(modelled[members], kind="stable")]
        window = max(_FEWEST_IN_WINDOW, len(members) // 40)
        sizes[members] = np.sqrt(ndimage.uniform_filter1d(residuals[members] ** 2, window).clip(0))
    return sizes
