"""Commands that ask why the river is as it is."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import stress
from stress.cli.options import (
    Changes,
    Confidence,
    Constituent,
    Format,
    ModelFile,
    Reach,
    Reaches,
    Realisations,
    ResultFile,
    Seed,
    Standard,
    TableFormat,
    Workers,
    load_model,
    open_result,
)
from stress.cli.printing import print_rows, print_table, rows_of, say

if TYPE_CHECKING:
    import xarray as xr

_SHORT_TABLE, _SHORT_RANKING = 60, 12


def apportion(
    model: ModelFile,
    constituent: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated. Default: those with a standard.")
    ] = None,
    reach: Reaches = None,
    inflow: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Keep only this inflow apart. May be repeated.")
    ] = None,
    standard: Annotated[str | None, typer.Option(metavar="NAME", help="The standard that defines failing.")] = None,
    realisations: Realisations = None,
    seed: Seed = None,
    deterministic: Annotated[bool, typer.Option("--deterministic", help="Apportion the run at mean inputs.")] = False,
    changes: Changes = None,
    workers: Workers = None,
    table_format: TableFormat = Format.table,
) -> None:
    """Print each inflow's and the bed's share of a constituent at each reach, overall and when it fails."""
    from stress.analysis.apportionment import worst_reach
    from stress.analysis.arguments import some_of
    from stress.engine.trials import is_deterministic

    loaded = load_model(model, changes)
    reaches = some_of("reach", reach, (each["name"] for each in loaded.to_dict()["reach"])) if reach else slice(None)
    answer = stress.apportion(
        loaded,
        constituent or None,
        inflow=inflow or None,
        standard=standard,
        realisations=realisations,
        seed=seed,
        deterministic=deterministic or (realisations is None and is_deterministic(model)),
        workers=workers,
    ).sel(reach=reaches)
    columns = ["constituent", "reach", "source", "contribution", "share", "failing_contribution", "failing_share"]
    if table_format is Format.table:
        parts = [answer.isel(constituent=[number]) for number in range(answer.sizes["constituent"])]
        if not reach and (answer["contribution"] != 0).sum() > _SHORT_TABLE:
            parts = [part.isel(reach=[worst_reach(part.isel(constituent=0))]) for part in parts]
            say("Only the worst reach is shown. Name others with --reach, or list all with --format csv.")
        rows = [row for part in parts for row in rows_of(part, columns) if row["contribution"]]
        print_table(
            [row | {"constituent": "do deficit"} if row["constituent"] == "do" else row for row in rows], columns
        )
    else:
        columns += ["total", "failing_total", "failing_realisations", "measure", "units"]
        print_rows(rows_of(answer, columns), columns, table_format)
    say(f"Means at the reaches' outlets. {answer.attrs['method']}")


def sensitivity(
    result: ResultFile,
    reach: Reach = None,
    standard: Standard = None,
    constituent: Constituent = None,
    table_format: TableFormat = Format.table,
) -> None:
    """Rank the inputs by their effect. By default, on each standard at its worst reach."""
    from stress.analysis.arguments import require_realisations
    from stress.analysis.sensitivity import FEWEST_REALISATIONS, rank_inputs
    from stress.analysis.targets import choose_target, main_targets
    from stress.model.model import contents

    with open_result(result) as opened:
        require_realisations(opened, f"{result}: sensitivity", FEWEST_REALISATIONS)
        targets = [] if reach or standard or constituent else main_targets(opened)
        targets = targets or [choose_target(opened, reach, standard, constituent)]
        river = contents(stress.load(opened)).river
        _print_rankings([rank_inputs(opened, target, river) for target in targets], table_format)


def sobol(
    model: ModelFile,
    reach: Reach = None,
    standard: Standard = None,
    constituent: Constituent = None,
    samples: Annotated[int, typer.Option("-n", "--samples", help="Runs for each input; best a power of 2.")] = 8192,
    seed: Seed = None,
    changes: Changes = None,
    confidence: Confidence = 0.95,
    workers: Workers = None,
    table_format: TableFormat = Format.table,
) -> None:
    """Print Sobol indices: the variance that each independent input causes, alone and with the others."""
    choice: dict[str, Any] = {"reach": reach, "standard": standard, "constituent": constituent}
    answer = stress.sobol_indices(
        load_model(model, changes), samples=samples, seed=seed, confidence=confidence, workers=workers, **choice
    )
    _print_rankings([answer], table_format)


def _print_rankings(rankings: list["xr.Dataset"], table_format: Format) -> None:
    columns = ["input", *map(str, rankings[0].data_vars)]
    if table_format is not Format.table:
        labels = [key for key in ("reach", "station", "standard", "constituent") if key in rankings[0].attrs]
        rows = [{key: each.attrs[key] for key in labels} | row for each in rankings for row in rows_of(each, columns)]
        print_rows(rows, [*labels, *columns], table_format)
        return
    for number, each in enumerate(rankings):
        standard = f" (standard {each.attrs['standard']})" if "standard" in each.attrs else ""
        print("\n" * bool(number) + f"{each.attrs['target']}{standard}")
        print_table(rows_of(each.isel(input=slice(_SHORT_RANKING)).round(3) + 0, columns), columns)
        if each.sizes["input"] > _SHORT_RANKING:
            print(f"and {each.sizes['input'] - _SHORT_RANKING:,} more, which --format csv lists")
