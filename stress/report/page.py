"""One self-contained HTML page about a result."""

import warnings
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

import jinja2
import xarray as xr

from stress.analysis.arguments import place_of, require_dimensions
from stress.errors import InputError, StressWarning, warn
from stress.readers.table import TableSource
from stress.report.plots.observed import read
from stress.report.saving import save
from stress.report.sections.cause_section import cause_section
from stress.report.sections.forecast_section import budget_section, forecast_section
from stress.report.sections.observation_section import observation_section
from stress.report.sections.plot_section import plot_section
from stress.report.sections.record_sections import input_section, reproduction_section, warning_section
from stress.report.sections.study import Block, Study
from stress.report.sections.verdict_section import verdict_section
from stress.results.loading import load
from stress.results.storage import opening
from stress.results.transient_frame import output_times
from stress.results.verdicts import CONFIDENCE, check_confidence
from stress.version import __version__

# In the order of the page. A section that yields nothing is left out.
SECTIONS: dict[str, Callable[[Study], Iterable[Block]]] = {
    "Verdicts": verdict_section,
    "Forecast": forecast_section,
    "Plots": plot_section,
    "Observations": observation_section,
    "Causes": cause_section,
    "Mass budget": budget_section,
    "Warnings": warning_section,
    "Inputs": input_section,
    "How to reproduce it": reproduction_section,
}


def write_report(
    result: xr.Dataset | str | PathLike[str],
    output: str | PathLike[str],
    *,
    observations: "TableSource | None" = None,
    confidence: float = CONFIDENCE,
) -> Path:
    """Write one HTML page that needs no other file: verdicts, plots, causes, warnings, inputs and how to reproduce it.

    Args:
        result: a result of any kind, or its file.
        output: the page. An earlier one is replaced only once the new one is complete.
        observations: a file or a DataFrame, to be drawn on the plots and set beside the result as `compare` does.
        confidence: of the intervals.
    """
    if isinstance(result, str | PathLike):
        with opening.open(result) as opened:
            return write_report(opened, output, observations=observations, confidence=confidence)
    check_confidence(confidence)
    place = place_of(result, "A report")
    require_dimensions(result, "A report", "constituent", "time", "carried", "term", "input", "realisation")
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", StressWarning)
        observed = read(observations, result)
    warn(notes := [str(each.message) for each in raised if each.category is StressWarning])
    study = Study(result, load(result), confidence, observed, opening.stored_warnings(result) + notes)
    places = study.river.stations if place == "station" else study.river.reaches
    if result["applies"].shape != (len(places), len(study.river.standards)):
        raise InputError(f"A report speaks for the whole river, so it needs every {place} and standard of the result.")
    if study.river.time and result.sizes["time"] != len(output_times(study.river.time)):
        raise InputError("A report speaks for the whole run, so it needs every time of the result.")
    if result.attrs["program_version"] != __version__:
        versions = f"The result is from STRESS {result.attrs['program_version']}, and this page from {__version__}"
        study.warnings.append(f"{versions}, which ran the model again for the profiles and the shares.")
    study.warnings += study.cut_short
    if not study.is_whole:
        study.warnings.append(f"This page covers {study.realisations:,} of the run's {result.attrs['realisations']:,}.")
    return save(output, (".html", ".htm"), result, lambda: _page(study).encode())


def _page(study: Study) -> str:
    sections = {}
    for title, section in SECTIONS.items():
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", StressWarning)
            sections[title] = list(section(study))
        study.warnings += [str(each.message) for each in raised if each.category is StressWarning]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stress.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["columns"] = lambda rows: list(dict.fromkeys(key for row in rows for key in row))
    size = f"{study.realisations:,} realisations, seed {study.result.attrs['seed']}"
    return environment.get_template("page.html").render(
        title=study.result.attrs["title"],
        subtitle="One run at mean inputs" if study.kind == "deterministic" else size,
        version=__version__,
        sections={title: blocks for title, blocks in sections.items() if blocks},
    )
