"""One request carried out: its realisations computed, and kept in memory, in a file or as summaries."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import psutil
import xarray as xr

from stress.engine.ensemble import Plan
from stress.engine.execution.precision import reason_to_stop, rounds
from stress.engine.execution.progress import Progress, progress_bar
from stress.engine.execution.request import Request
from stress.engine.execution.summariser import Summariser
from stress.engine.execution.workers import Cores, Receiver, Task
from stress.engine.solver import Batch, Totals, add_tallies
from stress.errors import InputError
from stress.model.model import contents
from stress.model.schema.river import MOST_REALISATIONS
from stress.results.frame import provenance
from stress.results.storage.destination import describe_bytes
from stress_kernels.vector.lanes import LANES

MOST_CORE_DAYS = 100
_SUMMARY_TASK_SECONDS = 0.25
# A total that says why a run to a precision stopped short of it.
_SHORTFALL = "shortfall"
_LARGEST_CHUNK = 2**30  # bytes


class Job:
    def __init__(self, request: Request, cores: Cores, chunk_size: int | None, show: bool) -> None:
        assert request.seed is not None
        self.request, self.plan = request, Plan(request.model, request.seed, request.realisations)
        self._seed, self._cores, self._chunk_size, self._show = request.seed, cores, chunk_size, show
        days = request.realisations * self.plan.ensemble.solver.seconds_per_realisation / 86400
        self._most = min(MOST_REALISATIONS, math.ceil(request.realisations * MOST_CORE_DAYS / days))
        if days > MOST_CORE_DAYS and not request.is_single and request.precision is None:
            found = f"{request.realisations:,} of this model would take one core about {days:,.0f} days"
            raise InputError(f"realisations: {found}; the limit is {MOST_CORE_DAYS}.")
        # Run first, so that a river that cannot be solved is refused before any long work.
        self._deterministic = self.plan.run_at_means(cores.workers)

    def in_memory(self, progress: Progress) -> xr.Dataset:
        request, frame = self.request, self.plan.frame
        if request.is_single:
            batch = self.plan.at_means if request.only is None else self.plan.ensemble.simulate(request.only, 1)
            values = frame.ensemble(batch.table.astype(np.float32), request.only or 0)
            progress.done, progress.totals = 1, batch.tallies
        elif request.summary:
            values = self._summarise(progress).dataset(self.plan, progress.totals)
        else:
            count, progress.totals = self.ensemble_size(Progress())
            values = self._whole_ensemble(progress, count)
        result = self.fixed(request.realisations if request.is_single else progress.done, progress.totals)
        result = result.drop_dims("input") if request.summary else result
        return result.merge(values).assign_attrs(warnings=self.warnings(progress))

    def ensemble_size(self, first_pass: Progress) -> tuple[int, Totals]:
        """Room is made before it is filled, so a size that depends on precision is found by a first pass.

        Also returns the totals that the second pass starts from.
        """
        if self.request.precision is None:
            return self.request.realisations, {}
        self._summarise(first_pass)
        return first_pass.done, {_SHORTFALL: first_pass.totals[_SHORTFALL]}

    def fixed(self, realisations: int, totals: Totals) -> xr.Dataset:
        """All of the result that has no value for each realisation."""
        attributes = provenance(self.request.model, self.request.kind, self._seed, realisations)
        if self.plan.river is not contents(self.request.model).river:
            attributes["tanks"] = json.dumps(self.plan.river.tanks)
        return self._deterministic.merge(self.plan.frame.tallied(totals)).assign_attrs(attributes)

    def warnings(self, progress: Progress) -> str:
        lines = [*self.plan.warnings(progress.totals, progress.done), str(progress.totals.get(_SHORTFALL, ""))]
        return "\n".join(filter(None, lines))

    def compute(
        self,
        progress: Progress,
        count: int,
        keep: Callable[[int, Any], None],
        flush: Callable[[], None] | None = None,
        task: Task | None = None,
    ) -> None:
        """Give `keep` each batch's first realisation and table, from where `progress` stands up to `count`."""

        def receive(start: int, width: int, batch: Batch) -> None:
            keep(start, batch.table)
            add_tallies(progress.totals, batch.tallies)
            progress.advance(width, flush)

        starts = self._starts(progress, count, self.plan.batch_size, LANES)
        size = min(starts.step, count) * self.plan.bytes_per_realisation
        if size > _LARGEST_CHUNK:
            found = f"a chunk of {starts.step:,} takes {describe_bytes(size)}"
            raise InputError(f"chunk_size: {found}; the limit is {describe_bytes(_LARGEST_CHUNK)}.")
        self._run(task or self.plan.ensemble.simulate, starts, size, receive)

    def _whole_ensemble(self, progress: Progress, count: int) -> xr.Dataset:
        needed = count * self.plan.bytes_per_realisation
        if needed > psutil.virtual_memory().available / 2:
            raise InputError(
                f"realisations: {count:,} of them need {describe_bytes(needed)}, over half of the free memory. "
                'Stream them to a file with output="result.nc", or keep only summaries with summary=True.'
            )
        table = np.empty((self.plan.frame.height, count), np.float32)

        def keep(start: int, part: Any) -> None:
            table[:, start : start + part.shape[1]] = part

        def simulate_and_keep(start: int, width: int) -> Batch:
            batch = self.plan.ensemble.simulate(start, width)
            keep(start, batch.table)
            return batch._replace(table=table[:, :0])

        # Threads copy their own batches in, or the one that receives them would hold the others up.
        self.compute(progress, count, keep, task=None if self._cores.client else simulate_and_keep)
        return self.plan.frame.ensemble(table, 0)

    def _summarise(self, progress: Progress) -> Summariser:
        summariser, precision = Summariser.for_plan(self.plan), self.request.precision
        most = min(self.request.realisations, self._most)
        usual = math.ceil(_SUMMARY_TASK_SECONDS / self.plan.ensemble.solver.seconds_per_realisation)
        # Each grain adds a row of sums to the task's result.
        usual = min(usual, summariser.grain * summariser.bins // 4)

        def receive(_: int, width: int, part: Any) -> None:
            summariser.add(progress.totals, part)
            progress.advance(width)

        for goal in rounds(summariser.grain, most) if precision else [most]:
            if goal >= progress.done:
                starts = self._starts(progress, goal, usual, summariser.grain)
                self._run(summariser, starts, summariser.result_bytes, receive)
                if precision:
                    judged = summariser.judged(self.plan.frame.labels, progress.totals, goal)
                    if (reason := reason_to_stop(judged, precision, most, most == self._most)) is not None:
                        progress.totals[_SHORTFALL] = np.array(reason)
                        break
        return summariser

    def _starts(self, progress: Progress, count: int, usual: int, multiple: int) -> range:
        size = self._chunk_size or min(usual, math.ceil((count - progress.done) / self._cores.total()))
        return range(progress.done, count, max(math.ceil(size / multiple), 1) * multiple)

    def _run(self, task: Task, starts: range, result_bytes: int, receive: Receiver) -> None:
        with progress_bar(starts.stop, starts.start, self._show) as bar:

            def receive_and_show(start: int, count: int, result: Any) -> None:
                receive(start, count, result)
                bar.update(count)

            self._cores.run(task, starts, result_bytes, receive_and_show)
