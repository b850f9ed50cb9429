"""Keep only the summaries of a run: counts past each limit, moments and quantiles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stress.engine.ensemble import Ensemble, Plan
from stress.engine.solver import Totals, add_tallies
from stress.model.values.months import YEAR
from stress.results.frame import STATISTICS, labelled
from stress.results.seasonal import in_force
from stress.results.station_views import Checkpoints
from stress.results.verdicts import judge, signed_limits
from stress.results.view import MONTH_COUNTS
from stress_kernels.histograms import NO_VALUE, Histograms, add_batch, merge
from stress_kernels.vector.lanes import padded, workspace

_LOW_QUANTILES = (1e-5, 1e-4, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25)
QUANTILES = (*_LOW_QUANTILES, 0.5, *(round(1 - level, 5) for level in reversed(_LOW_QUANTILES)))
_MOST_BINS, _FEWEST_BINS, _BINS_IN_ALL = 4096, 64, 2**22
_LARGEST_GRAIN = 2048


@dataclass(frozen=True)
class Summariser:
    """A task that returns totals. Floating sums are kept by grain, so that they add in one order in every run."""

    ensemble: Ensemble
    grain: int
    rows: NDArray[np.int64]  # the table's row for each series
    centres: NDArray[np.float64]
    worst_rows: slice
    signs: NDArray[np.float32]  # (standard, 1)
    limits: NDArray[np.float32]  # times the signs
    counts_as_failure: NDArray[np.bool_]  # (checkpoint, standard)

    @classmethod
    def for_plan(cls, plan: Plan) -> "Summariser":
        frame, labels = plan.frame, plan.frame.labels
        rows = np.r_[tuple(frame.rows[variable.name] for variable in frame.variables if variable.summarised)]
        # Sums about the deterministic answer lose few digits, and none when a series is constant.
        centres = np.nan_to_num(plan.at_means.table[rows, 0]).astype(np.float32).astype(float)
        sign, limit = signed_limits(labels)
        return cls(
            plan.ensemble,
            min(plan.batch_size, _LARGEST_GRAIN),
            rows,
            centres,
            frame.judged_rows,
            sign.values[:, None],
            limit.values[:, None],
            Checkpoints.of(labels).binds & (labels["statistic"].values != "mean"),
        )

    @property
    def bins(self) -> int:
        return int(np.clip(1 << (_BINS_IN_ALL // len(self.rows)).bit_length() >> 1, _FEWEST_BINS, _MOST_BINS))

    @property
    def result_bytes(self) -> int:
        return 4 * self.bins * len(self.rows)

    def _empty(self) -> Histograms:
        series = len(self.rows)
        nothing = np.full(series, NO_VALUE, np.int32)
        return Histograms(np.zeros((series, self.bins), np.uint32), nothing, nothing * 0, nothing * 0)

    def __call__(self, start: int, count: int) -> tuple[Totals, NDArray[np.float64], Histograms]:
        firsts = range(start, start + count, self.grain)
        sums, histograms = np.zeros((len(firsts), len(self.rows), 3)), self._empty()
        space, spare = workspace(3), np.empty(self.bins, np.uint32)
        tallies: Totals = {}
        for first, grain_sums in zip(firsts, sums, strict=True):
            width = min(self.grain, start + count - first)
            table, batch_tallies = self.ensemble.simulate(first, width)
            broken = table[self.worst_rows].reshape(*self.counts_as_failure.shape, width) * self.signs > self.limits
            batch_tallies["exceedances"] = np.count_nonzero(broken, axis=-1)
            batch_tallies["failing_realisations"] = np.array(
                np.count_nonzero(broken[self.counts_as_failure].any(axis=0))
            )
            add_tallies(tallies, batch_tallies)
            table = (
                np.ascontiguousarray(table)
                if width == padded(width)
                else np.pad(table, ((0, 0), (0, padded(width) - width)))
            )
            add_batch(table, table.view(np.int32), width, self.rows, self.centres, space, spare, grain_sums, histograms)
        return tallies, sums, histograms

    def add(self, totals: Totals, part: tuple[Totals, NDArray[np.float64], Histograms]) -> None:
        tallies, sums, histograms = part
        add_tallies(totals, tallies)
        if "sums" not in totals:
            totals |= {"sums": np.zeros(sums.shape[1:]), **self._empty()._asdict()}
        for grain_sums in sums:
            totals["sums"] += grain_sums
        merge(_histograms(totals), histograms, np.empty(self.bins, np.uint32))

    def moments(self, totals: Totals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and sd of each series, over the realisations that have a value."""
        known, first, second = totals["sums"].T
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.centres + first / known, np.sqrt(np.maximum(second - first**2 / known, 0) / (known - 1))

    def judged(self, labels: xr.Dataset, totals: Totals, count: int) -> xr.Dataset:
        """At the checkpoints that bind."""
        points = Checkpoints.of(labels)
        labels = points.labels.copy(data={"applies": points.binds})
        tried, lost = totals["by_month"] @ in_force(labels).T if "by_month" in totals else (count, _failed(totals))
        chosen = (self.rows >= self.worst_rows.start) & (self.rows < self.worst_rows.stop)
        figures = [totals["exceedances"], *(moment[chosen] for moment in self.moments(totals))]
        figures.append(tried - lost - totals["sums"][chosen, 0].reshape(points.binds.shape))
        exceedances, mean, sd, dry = (
            labels["applies"].copy(data=each.reshape(labels["applies"].shape)) for each in figures
        )
        return judge(labels, exceedances, mean, sd, count, failed=_failed(totals), dry=dry, in_season=(tried, lost))

    def dataset(self, plan: Plan, totals: Totals) -> xr.Dataset:
        mean, sd = self.moments(totals)
        least, greatest, quantile, error = _order_statistics(_histograms(totals), totals["sums"][:, 0])
        statistics = dict(
            zip(STATISTICS, (totals["sums"][:, 0], mean, sd, least, greatest, quantile, error), strict=True)
        )
        counted = {"long_name": "realisations past the limit", "units": "1"}
        failing = {"long_name": "realisations past any percentile standard's limit anywhere", "units": "1"}
        applies, coordinates = plan.frame.labels["applies"], labelled(quantile=np.array(QUANTILES))
        variables: dict[str, Any] = {
            "exceedances": (applies.dims, totals["exceedances"][: len(applies)], counted),
            "failing_realisations": ((), totals["failing_realisations"], failing),
        }
        if len(at_stations := totals["exceedances"][len(applies) :]):
            variables["station_exceedances"] = (("station", "standard"), at_stations, counted)
        if "by_month" in totals:
            coordinates |= labelled(calendar_month=np.array(YEAR, "i4"))
            for (name, meaning), counts in zip(MONTH_COUNTS.items(), totals["by_month"], strict=True):
                variables[name] = ("calendar_month", counts[1:], {"long_name": meaning, "units": "1"})
        if "failures" in totals:
            variables["unsolved_realisations"] = (
                (),
                _failed(totals),
                {"long_name": "realisations that failed", "units": "1"},
            )
        for variable in (each for each in plan.frame.variables if each.summarised):
            rows = plan.frame.rows[variable.name]
            chosen = slice(*np.searchsorted(self.rows, [rows.start, rows.stop]))
            for name, values in statistics.items():
                variables[f"{variable.name}_{name}"] = (
                    variable.statistic_dims(name),
                    values[chosen].reshape(plan.frame.shape(variable) + values.shape[1:]),
                    variable.attributes(STATISTICS[name]) | ({"units": "1"} if name == "count" else {}),
                )
        return xr.Dataset(variables, coordinates)


def _failed(totals: Totals) -> int:
    return int(totals["failures"][1:].sum()) if "failures" in totals else 0


def _histograms(totals: Totals) -> Histograms:
    return Histograms(*(totals[name] for name in Histograms._fields))


def _order_statistics(histograms: Histograms, count: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
    """Each series' least and greatest values, and its value of rank ceil(level * count) with a bound on the error."""
    counts, lowest, highest, dropped = histograms
    series, bins = np.arange(len(counts)), counts.shape[1]
    lowest = np.minimum(lowest, highest)
    first_bin = lowest >> dropped
    ordered = np.take_along_axis(counts, (first_bin[:, None] + np.arange(bins, dtype=np.int32)) & (bins - 1), axis=1)
    up_to = ordered.cumsum(axis=1, dtype=np.int32)
    zeros = count - up_to[:, -1]

    def value(bits: NDArray[Any]) -> NDArray[np.float64]:
        return np.clip(bits, lowest, highest).astype(np.int32).view(np.float32).astype(float)

    quantiles, errors = np.zeros((2, len(counts), len(QUANTILES)))
    for column, level in enumerate(QUANTILES):
        rank = np.maximum(np.ceil((level * count).round(6)), 1) - zeros
        place = (up_to >= rank[:, None]).argmax(axis=1)
        low, high = value((first_bin + place) << dropped), value(((first_bin + place + 1) << dropped) - 1)
        share = 1 - (up_to[series, place] - rank + 0.5) / np.maximum(ordered[series, place], 1)
        quantiles[:, column] = np.where(rank > 0, low + share * (high - low), 0)
        errors[:, column] = np.where(rank > 0, np.maximum(share, 1 - share) * (high - low), 0)
    statistics = np.where(zeros > 0, 0, value(lowest)), value(highest), quantiles, errors
    return tuple(np.where(count > 0, each.T, np.nan).T for each in statistics)
