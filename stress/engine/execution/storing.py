"""A run whose result goes to a file, from the start or from where an earlier try stopped."""

import json
import logging
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr

from stress.engine.execution.job import Job
from stress.engine.execution.progress import Progress
from stress.engine.execution.request import Request
from stress.errors import InputError
from stress.results.storage import opening
from stress.results.storage.destination import Checkpoint, Destination
from stress.results.storage.netcdf import Draft, is_readable, lay_out, write_whole
from stress.saving import require_replaceable

_LOG = logging.getLogger("stress")
# A checkpoint holds this total once the file is laid out: the number of realisations that it has room for.
_ROOM = "room"
_SPACE_MARGIN = 1.05


def run_to_file(
    request: Request, make_job: Callable[[Request], Job], destination: Destination, resume: bool
) -> xr.Dataset:
    saved = destination.read_checkpoint()
    earlier = (saved.run if saved else _finished_run(destination)) if resume else {}
    request = request.seeded(earlier.get("seed"))
    job, identity = make_job(request), request.identity()
    start = Checkpoint(identity, 0, {})
    if saved and resume:
        start = _resumable(saved, start, destination)
    elif saved:
        _LOG.warning("Starting again, in place of an unfinished run that --resume would have carried on.")

    if saved or earlier != identity:
        require_replaceable(destination.name, destination.path)
        try:
            if request.is_single or request.summary:
                if not start.done:
                    destination.discard()
                result = job.in_memory(Progress(destination, start))
                write_whole(result.assign_attrs(request=json.dumps(identity)), destination.draft)
            else:
                _stream(job, destination, start)
            destination.publish()
        except (OSError, RuntimeError) as error:
            if not isinstance(error, OSError) and not str(error).startswith("NetCDF"):
                raise
            raise destination.failure(error) from error

    return opening.open(destination.path)


def _resumable(saved: Checkpoint, fresh: Checkpoint, destination: Destination) -> Checkpoint:
    changed = [name for name, value in fresh.run.items() if saved.run.get(name) != value]
    if changed:
        raise InputError(
            f"{destination.name}: cannot be resumed: the {' and the '.join(changed)} changed since it began. "
            "Undo the change, or leave out --resume to start again."
        )
    if _ROOM in saved.totals and not is_readable(destination.draft):
        _LOG.warning("The unfinished file cannot be read, so the run starts again.")
        return fresh
    _LOG.warning(f"Resuming after {saved.done:,} finished realisations.")
    return saved


def _finished_run(destination: Destination) -> dict[str, Any]:
    """What identifies the run that wrote the result now in place, if there is one."""
    try:
        with opening.open(destination.path) as earlier:
            return dict(json.loads(earlier.attrs.get("request", "{}")))
    except InputError:
        return {}


def _stream(job: Job, destination: Destination, start: Checkpoint) -> None:
    plan, is_laid_out = job.plan, _ROOM in start.totals
    count, kept = (int(start.totals[_ROOM]), {}) if is_laid_out else job.ensemble_size(Progress(destination, start))
    destination.require_space(round(_SPACE_MARGIN * count * plan.bytes_per_realisation))
    if not is_laid_out:
        destination.discard()
        fixed = job.fixed(count, plan.at_means.tallies).assign_attrs(request=json.dumps(start.run))
        lay_out(destination.draft, plan.frame, fixed, count, plan.widest_batch)
        start = Checkpoint(start.run, 0, kept | {_ROOM: np.array(count)})
    progress = Progress(destination, start)
    with closing(Draft(destination.draft, plan.frame)) as draft:
        job.compute(progress, count, draft.write, draft.flush)
        draft.finish(plan.frame.tallied(progress.totals), job.warnings(progress))
