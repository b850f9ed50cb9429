"""Commands that write something to look at."""

import inspect
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import stress
from stress.cli.options import Confidence, Constituent, Reach, ResultFile, Standard, open_result
from stress.cli.printing import say
from stress.errors import InputError


class Kind(StrEnum):
    profile = "profile"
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
) -> None:
    """Write one HTML page with the verdicts, plots, causes, warnings and inputs."""
    with open_result(result) as opened:
        say(f"Wrote {stress.write_report(opened, output or f'{result.stem}.html', confidence=confidence)}.")


def plot(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help=f"One of: {', '.join(Kind)}.")],
    result: ResultFile,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A .png, .svg or .pdf file. Default: RESULT-KIND.png, here.")
    ] = None,
    reach: Reach = None,
    standard: Standard = None,
    constituent: Constituent = None,
    start: Annotated[str | None, typer.Option(metavar="REACH", help="Where a profile starts.")] = None,
    end: Annotated[str | None, typer.Option(metavar="REACH", help="Where a profile ends.")] = None,
) -> None:
    """Draw one plot of a result."""
    from stress.report.pictures import render
    from stress.report.saving import save

    given = {"reach": reach, "standard": standard, "constituent": constituent, "start": start, "end": end}
    choice, draw = {key: name for key, name in given.items() if name is not None}, getattr(stress.plot, kind)
    taken = set(inspect.signature(draw).parameters)
    taken |= {"reach", "standard", "constituent"} if "choice" in taken else set()
    if unused := [key for key in choice if key not in taken]:
        raise InputError(*(f"--{key}: the {kind} plot does not take it." for key in unused))
    output = output or Path(f"{result.stem}-{kind}.png")

    with open_result(result) as opened:

        def on(ax: Any) -> None:
            draw(stress.apportion(opened, constituent) if kind is Kind.apportionment else opened, ax=ax, **choice)

        save(output, (".png", ".svg", ".pdf"), opened, lambda: render(on, output.suffix[1:].lower()))
        say(f"Wrote {output}.")
