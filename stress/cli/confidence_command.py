"""The command that asks how sure the verdicts are."""

from typing import Annotated

import typer

import stress
from stress.cli.flags import (
    Changes,
    Format,
    ModelFile,
    Quiet,
    Reaches,
    Scheduler,
    Seed,
    Stations,
    TableFormat,
    Workers,
    connect,
    load_model,
)
from stress.cli.printing import print_table
from stress.cli.verdict_tables import print_classes, print_with_classes
from stress.report.confidence_wording import confidence_guide, confidence_line
from stress.report.wording import verdict_rows

_FIGURES = [f"{name}{end}" for name in ("probability", "value") for end in ("", "_lower", "_upper")]
_TERMS = (
    "confidence_of_failure",
    "verdict",
    "standard_constituent",
    "side",
    "limit",
    "standard_units",
    "statistic",
    "allowed",
)


def uncertainty(
    model: ModelFile,
    confidence: Annotated[float, typer.Option(help="The confidence of the intervals.")] = 0.9,
    reach: Reaches = None,
    station: Stations = None,
    place: Annotated[str | None, typer.Option(metavar="KIND", help="Answer by reach or by station.")] = None,
    realisations: Annotated[int | None, typer.Option("-n", "--realisations", help="How many of each river.")] = None,
    rivers: Annotated[int | None, typer.Option(help="How many possible rivers.")] = None,
    seed: Seed = None,
    changes: Changes = None,
    workers: Workers = None,
    table_format: TableFormat = Format.table,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Give the confidence that each standard fails, allowing for few samples and calibrated values."""
    from stress.results.view import place_of

    with connect(scheduler) as client:
        answer = stress.uncertainty(
            load_model(model, changes),
            confidence,
            reach=reach or None,
            station=station or None,
            place=place,
            realisations=realisations,
            rivers=rivers,
            seed=seed,
            workers=workers,
            client=client,
            progress=not quiet,
        )
    place, rows = place_of(answer), verdict_rows(answer)
    if table_format is not Format.table:
        print_with_classes(
            answer,
            rows,
            [place, "standard", *_FIGURES, *_TERMS, *["judged_at"] * ("judged_at" in answer)],
            table_format,
        )
    elif rows:
        lines = [confidence_line(row, place) for row in rows]
        print_table(lines, list(lines[0]))
        print_classes(answer, "Confidence of each class:")
        print(f"\n{confidence_guide(answer.attrs)}")
