"""Run a model."""

from functools import partial
from os import PathLike
from typing import Any

import xarray as xr

from stress.engine.execution.job import Job
from stress.engine.execution.progress import Progress
from stress.engine.execution.request import Request, whole_argument
from stress.engine.execution.storing import run_to_file
from stress.engine.execution.workers import Cores
from stress.engine.rerun import mismatch
from stress.errors import InputError, warn
from stress.model.model import contents
from stress.model.schema.river import MOST_REALISATIONS
from stress.results.cut_short import cut_short
from stress.results.loading import ModelSource, origin
from stress.results.storage.destination import Destination
from stress.results.view import View


def run(
    model: ModelSource,
    *,
    realisations: int | None = None,
    seed: int | None = None,
    deterministic: bool = False,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    resume: bool = False,
    summary: bool | None = None,
    precision: float | None = None,
    only: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a model, or a model file, and return its result. Each of its warnings is raised as a StressWarning.

    Args:
        model: what `load` takes. A result runs again as the same kind of run, unless another is asked for.
        realisations: how many, in place of the model's. With `precision`, the most to run.
        seed: in place of the model's. With neither, a fresh one is drawn and recorded in the result.
        deterministic: run STREAM alone: once, with every input at its mean.
        output: a netCDF file to stream the result to. An earlier one is replaced only once the run is complete.
        workers: how many threads; one for each core by default.
        client: a dask.distributed Client to run on instead.
        chunk_size: about how many realisations make a task. Like `workers` and `client`, it never changes the result.
        resume: carry on an interrupted run to `output`.
        summary: keep counts, moments and quantiles in place of every realisation.
        precision: go on until every standard's interval is within this much either way, such as 0.001.
        only: run just this realisation, counted from 0.
        progress: show a bar in a terminal or a notebook.
    """
    source, notes = origin(model), []
    if source.result and not deterministic and only is None:
        if realisations is None and precision is None and not summary:
            deterministic, only = source.is_deterministic, source.result.only
        summary = source.result.is_summary if summary is None else summary
        if source.selection and only is None and realisations is None:
            notes.append(f"{source.selection}, and the whole run is run again.")
    notes += mismatch(source)
    request = Request.checked(source.model, realisations, seed, deterministic, bool(summary), precision, only)
    cores = Cores.checked(workers, client)
    chunk_size = whole_argument("chunk_size", chunk_size, 1, MOST_REALISATIONS)
    if resume and output is None:
        raise InputError("resume: needs the output of the run to carry on.")

    if output is None:
        result = Job(request.seeded(), cores, chunk_size, progress).in_memory(Progress())
    else:
        with Destination(output, contents(request.model).files) as destination:
            result = run_to_file(
                request, partial(Job, cores=cores, chunk_size=chunk_size, show=progress), destination, resume
            )
    view = View.of(result, "run")
    warn([*notes, *view.warnings, *cut_short(view)])
    return result
