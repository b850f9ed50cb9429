"""Commands that write something to look at."""

import inspect
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import stress
from stress.cli.flags import (
    Confidence,
    Constituent,
    Reaches,
    ResultFile,
    Standard,
    Stations,
    open_result,
    read_pairs,
    read_sites,
)
from stress.cli.printing import say
from stress.errors import InputError

Observations = Annotated[Path | None, typer.Option(metavar="FILE", help="Observations to set beside the result.")]
Columns = Annotated[list[str] | None, typer.Option(metavar="CONSTITUENT=NAME", help="As for compare. May be repeated.")]
Sites = Annotated[list[str] | None, typer.Option(metavar="SITE=PLACE", help="As for compare. May be repeated.")]
_CHOICES = {"reach", "station", "standard", "constituent", "variable"}


class PlotKind(StrEnum):
    profile = "profile"
    breakthrough = "breakthrough"
    arrival = "arrival"
    hydrograph = "hydrograph"
    exceedance = "exceedance"
    distribution = "distribution"
    verdicts = "verdicts"
    sensitivity = "sensitivity"
    apportionment = "apportionment"
    convergence = "convergence"


def report(
    result: ResultFile,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The page. Default: the result's name with .html, here.")
    ] = None,
    confidence: Confidence = 0.95,
    observations: Observations = None,
    column: Columns = None,
    site: Sites = None,
) -> None:
    """Write one HTML page with the verdicts, plots, causes, warnings and inputs."""
    with open_result(result) as opened:
        observed = _read_observed(observations, opened, column, site)
        page = stress.write_report(
            opened, output or f"{result.stem}.html", observations=observed, confidence=confidence
        )
        say(f"Wrote {page}.")


def _read_observed(file: Path | None, result: Any, columns: list[str] | None, sites: list[str] | None) -> Any:
    if file is None:
        if columns or sites:
            raise InputError("--column and --site say how to read --observations, which is not given.")
        return None
    known = result.names(result.place)
    return stress.read_observations(
        file, result.model, columns=read_pairs("--column", columns), sites=read_sites(sites, known)
    )


def plot(
    kind: Annotated[PlotKind, typer.Argument(metavar="KIND", help=f"One of: {', '.join(PlotKind)}.")],
    result: ResultFile,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A .png, .svg or .pdf file. Default: RESULT-KIND.png, here.")
    ] = None,
    reach: Reaches = None,
    station: Stations = None,
    standard: Standard = None,
    constituent: Constituent = None,
    start: Annotated[str | None, typer.Option(metavar="REACH", help="Where a profile starts.")] = None,
    end: Annotated[str | None, typer.Option(metavar="REACH", help="Where a profile ends.")] = None,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as stage in a hydrograph, or arrival_time in sensitivity.")
    ] = None,
    observations: Observations = None,
    column: Columns = None,
    site: Sites = None,
) -> None:
    """Draw one plot of a result."""
    from stress.report.plots.pictures import PICTURE_FORMATS, render
    from stress.results.loading import Origin
    from stress.saving import check_output, save

    given: dict[str, Any] = {
        "reach": reach or None,
        "standard": standard,
        "constituent": constituent,
        "start": start,
        "end": end,
    }
    given |= {"station": station or None}
    given |= {"variable": variable, "observations": observations}
    choice, draw = {key: name for key, name in given.items() if name is not None}, getattr(stress.plot, kind)
    taken = set(inspect.signature(draw).parameters)
    taken |= _CHOICES if "choice" in taken else set()
    if unused := [key for key in choice if key not in taken]:
        raise InputError(*(f"--{key}: the {kind} plot does not take it." for key in unused))
    output = output or Path(f"{result.stem}-{kind}.png")

    with open_result(result) as opened:
        if (observed := _read_observed(observations, opened, column, site)) is not None:
            choice["observations"] = observed

        def on(ax: Any) -> None:
            draw(Origin(opened.model, opened) if kind is PlotKind.apportionment else opened, ax=ax, **choice)

        save(output, check_output(output, opened.files, PICTURE_FORMATS), lambda: render(on, output.suffix[1:].lower()))
        say(f"Wrote {output}.")
