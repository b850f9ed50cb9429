"""Commands that write something to look at."""

import inspect
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import stress
from stress.cli.file_flags import Columns, Sites, TimeColumn, TimeZero, reading_options, reads_observations
from stress.cli.flags import (
    Confidence,
    Constituent,
    Months,
    PlaceFlag,
    Reaches,
    ResultFile,
    Season,
    Standard,
    Stations,
    month_numbers,
    open_result,
)
from stress.cli.printing import say
from stress.cli.process import import_array_libraries
from stress.errors import InputError

Observations = Annotated[Path | None, typer.Option(metavar="FILE", help="Observations to set beside the result.")]
_CHOICES = {"reach", "station", "standard", "constituent", "variable"}


class PlotKind(StrEnum):
    profile = "profile"
    breakthrough = "breakthrough"
    arrival = "arrival"
    hydrograph = "hydrograph"
    exceedance = "exceedance"
    distribution = "distribution"
    seasons = "seasons"
    verdicts = "verdicts"
    map = "map"
    sensitivity = "sensitivity"
    apportionment = "apportionment"
    convergence = "convergence"
    reliability = "reliability"


@reads_observations
def report(
    context: typer.Context,
    result: ResultFile,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="The page. Default: the result's name with .html, here.")
    ] = None,
    confidence: Confidence = 0.95,
    observations: Observations = None,
    column: Columns = None,
    site: Sites = None,
    time_column: TimeColumn = None,
    time_zero: TimeZero = None,
) -> None:
    """Write one HTML page with the verdicts, plots, causes, warnings and inputs."""
    from stress.cli.second_core import SecondCore

    with SecondCore(needed := "stress.report.page") as second:
        import_array_libraries(needed)
        with open_result(result) as opened:
            from stress.report.page import write_page

            observed = _read_observed(observations, opened, context)
            page = write_page(opened, output or f"{result.stem}.html", observed, confidence, second.share)
            say(f"Wrote {page}.")


def export(
    result: ResultFile,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A .xlsx, .gpkg or .geojson file. Default: RESULT.xlsx, here.")
    ] = None,
    months: Months = None,
    season: Season = None,
    confidence: Confidence = 0.95,
) -> None:
    """Write the verdicts and percentiles of each reach and station, for a spreadsheet or a GIS."""
    with open_result(result) as opened:
        when: dict[str, Any] = {"months": month_numbers(months), "season": season}
        say(f"Wrote {stress.export(opened, output or f'{result.stem}.xlsx', confidence=confidence, **when)}.")


def _read_observed(file: Path | None, result: Any, context: typer.Context) -> Any:
    options = reading_options(context, result.model)
    if file is None:
        if any(options.values()):
            raise InputError("--column, --site and the like say how to read --observations, which is not given.")
        return None
    return stress.read_observations(file, result.model, **options)


@reads_observations
def plot(
    context: typer.Context,
    kind: Annotated[PlotKind, typer.Argument(metavar="KIND", help=f"One of: {', '.join(PlotKind)}.")],
    result: ResultFile,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A .png, .svg or .pdf file. Default: RESULT-KIND.png, here.")
    ] = None,
    reach: Reaches = None,
    station: Stations = None,
    place: PlaceFlag = None,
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
    time_column: TimeColumn = None,
    time_zero: TimeZero = None,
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
    given |= {"station": station or None, "place": place}
    given |= {"variable": variable, "observations": observations}
    choice, draw = {key: name for key, name in given.items() if name is not None}, getattr(stress.plot, kind)
    taken = set(inspect.signature(draw).parameters)
    taken |= _CHOICES if "choice" in taken else set()
    if unused := [key for key in choice if key not in taken]:
        raise InputError(*(f"--{key}: the {kind} plot does not take it." for key in unused))
    output = output or Path(f"{result.stem}-{kind}.png")

    with open_result(result) as opened:
        if (observed := _read_observed(observations, opened, context)) is not None:
            choice["observations"] = observed

        def on(ax: Any) -> None:
            draw(Origin(opened.model, opened) if kind is PlotKind.apportionment else opened, ax=ax, **choice)

        save(output, check_output(output, opened.files, PICTURE_FORMATS), lambda: render(on, output.suffix[1:].lower()))
        say(f"Wrote {output}.")
