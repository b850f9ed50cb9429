"""Commands that give statistics of a result."""

from typing import Annotated, Any

import typer

import stress
from stress.cli.options import Confidence, Constituent, Format, Reach, ResultFile, Standard, TableFormat, open_result
from stress.cli.printing import print_rows, rows_of, say
from stress.errors import InputError


def percentiles(
    result: ResultFile,
    percentile: Annotated[
        list[float] | None, typer.Option("-p", "--percentile", help="From 0 to 100. May be repeated.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="interpolated (the default), or rank.")] = None,
    variable: Annotated[str, typer.Option(help="Such as worst or flow.")] = "concentration",
    reach: Reach = None,
    constituent: Constituent = None,
    confidence: Confidence = 0.95,
    table_format: TableFormat = Format.table,
) -> None:
    """Print percentiles, with their confidence intervals."""
    from stress.analysis.arguments import one_of, place_of

    with open_result(result) as opened:
        named = {place_of(opened, "percentiles"): reach, "constituent": constituent}
        chosen = opened.sel({dim: [one_of(dim, name, opened[dim].values)] for dim, name in named.items() if name})
        asked: dict[str, Any] = {"percentile": percentile} if percentile else {}
        found = stress.percentiles(chosen, variable=variable, method=method, confidence=confidence, **asked)
        if unused := [dim for dim, name in named.items() if name and dim not in found.dims]:
            raise InputError(f"--{unused[0]}: {variable} is not given by {unused[0]}.")
        labels = [name for name in ("tank_reach", "tank_end", "units", "standard_units") if name in found.coords]
        columns = [*map(str, found["value"].dims), "value", "lower", "upper", *labels]
        print_rows(rows_of(found, columns), columns, table_format)


def extent(
    result: ResultFile,
    standard: Standard = None,
    confidence: Confidence = 0.95,
    table_format: TableFormat = Format.table,
) -> None:
    """Print the chance of failure anywhere, and the length of river failing in m: for all standards, then for each."""
    with open_result(result) as opened:
        rows = []
        for name in [None, *map(str, opened["standard"].values)] if standard is None else [standard]:
            lengths = stress.failing_length(opened, standard=name, confidence=confidence)
            chance: Any = dict.fromkeys(("probability", "lower", "upper"))
            try:
                chance = stress.failure_anywhere(opened, standard=name, confidence=confidence)
                chance = {key: each.item() for key, each in chance.items()}
            except InputError as error:
                if opened.attrs["kind"] == "summary":
                    say(f"No probability for {name or 'any standard'}: {error}")
            label = "(any)" if name is None and table_format is Format.table else name
            rows.append(
                {"standard": label, **chance, **{f"{key}_length": each.item() for key, each in lengths.items()}}
            )
        hidden = ("passing_length", "mean_lower_length", "mean_upper_length") if table_format is Format.table else ()
        print_rows(rows, [column for column in rows[0] if column not in hidden], table_format)


def convergence(
    result: ResultFile,
    reach: Reach = None,
    standard: Standard = None,
    constituent: Constituent = None,
    percentile: Annotated[float | None, typer.Option("-p", "--percentile", help="Follow this percentile.")] = None,
    confidence: Confidence = 0.95,
    table_format: TableFormat = Format.table,
) -> None:
    """Print how an estimate settles as realisations are added."""
    with open_result(result) as opened:
        found = stress.convergence(
            opened,
            reach=reach,
            standard=standard,
            constituent=constituent,
            percentile=percentile,
            confidence=confidence,
        )
        say(f"The {found.attrs['statistic']} for {found.attrs['target']}:")
        columns = ["realisations", "estimate", "lower", "upper"]
        print_rows(rows_of(found, columns), columns, table_format)
