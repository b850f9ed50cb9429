"""One self-contained HTML page about a result."""

import warnings
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

import jinja2

from stress.errors import InputError, StressWarning, warn
from stress.readers.table import TableSource
from stress.report.plots.observed import read
from stress.report.sections.cause_section import cause_section
from stress.report.sections.forecast_section import budget_section, forecast_section
from stress.report.sections.observation_section import observation_section
from stress.report.sections.plot_section import plot_section
from stress.report.sections.record_sections import input_section, reproduction_section, warning_section
from stress.report.sections.study import Block, Study
from stress.report.sections.verdict_section import verdict_section
from stress.results.verdicts import CONFIDENCE, check_confidence
from stress.results.view import ResultSource, View
from stress.saving import check_output, save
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
    result: ResultSource,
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
    check_confidence(confidence)
    result = View.of(result, "A report", "constituent").as_modelled("A report")
    for dim in result.cut[:1]:
        whole = "run" if dim == "time" else "river"
        needed = "time" if dim == "time" else f"{result.place} and standard"
        raise InputError(f"A report speaks for the whole {whole}, so it needs every {needed} of the result.")
    path, about = check_output(output, result.files, (".html", ".htm")), result.data.attrs
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", StressWarning)
        observed = read(observations, result)
    warn(notes := [str(each.message) for each in raised if each.category is StressWarning])
    study = Study(result, confidence, observed, result.warnings + notes)
    if about["program_version"] != __version__:
        versions = f"The result is from STRESS {about['program_version']}, and this page from {__version__}"
        study.warnings.append(f"{versions}, which ran the model again for the profiles and the shares.")
    study.warnings += study.cut_short
    if not study.result.is_whole:
        study.warnings.append(f"This page covers {study.result.count:,} of the run's {about['realisations']:,}.")
    save(output, path, lambda: _page(study).encode())
    return Path(output)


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
    size = f"{study.result.count:,} realisations, seed {study.result.data.attrs['seed']}"
    return environment.get_template("page.html").render(
        title=study.result.data.attrs["title"],
        subtitle="One run at mean inputs" if study.result.is_deterministic else size,
        version=__version__,
        sections={title: blocks for title, blocks in sections.items() if blocks},
    )
