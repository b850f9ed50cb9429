"""Commands that give statistics of a result."""

import math
import warnings
from typing import Annotated, Any

import typer

import stress
from stress.cli.flags import (
    Confidence,
    Constituent,
    Format,
    Reach,
    ResultFile,
    Standard,
    Station,
    TableFormat,
    Variable,
    open_result,
)
from stress.cli.printing import print_rows, rows_of, say
from stress.cli.verdict_tables import print_verdicts
from stress.errors import InputError, StressWarning, warn


def percentiles(
    result: ResultFile,
    percentile: Annotated[
        list[float] | None, typer.Option("-p", "--percentile", help="From 0 to 100. May be repeated.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="interpolated (the default), or rank.")] = None,
    variable: Annotated[str, typer.Option(help="Such as worst, flow, peak or arrival_time.")] = "concentration",
    reach: Reach = None,
    station: Station = None,
    constituent: Constituent = None,
    confidence: Confidence = 0.95,
    table_format: TableFormat = Format.table,
) -> None:
    """Print percentiles, with their confidence intervals."""
    from stress.analysis.arguments import named_places, one_of, place_of

    with open_result(result) as opened:
        named = {place_of(opened, "percentiles"): named_places(opened, reach, station)}
        named["constituent"] = [one_of("constituent", constituent, opened["constituent"].values)] if constituent else []
        chosen = opened.sel({dim: names for dim, names in named.items() if names})
        asked: dict[str, Any] = {"percentile": percentile} if percentile else {}
        found = stress.percentiles(chosen, variable=variable, method=method, confidence=confidence, **asked)
        if unused := [dim for dim, name in named.items() if name and dim not in found.dims]:
            raise InputError(f"--{unused[0]}: {variable} is not given by {unused[0]}.")
        if "units" in found["value"].attrs:
            # A time is not in the units of its constituent or its standard.
            found = found.drop_vars("standard_units", errors="ignore").assign_coords(
                units=found["value"].attrs["units"]
            )
        labels = [name for name in ("tank_reach", "tank_end", "units", "standard_units") if name in found.coords]
        columns = [*map(str, found["value"].dims), "value", "lower", "upper", *labels]
        rows = rows_of(found, columns)
        print_rows(_with_never(rows, "value", variable, table_format), columns, table_format)


def _with_never(rows: list[dict[str, Any]], column: str, variable: str, table_format: Format) -> list[dict[str, Any]]:
    """An arrival that never comes is said in words, or else explained, since it would pass for a missing value."""
    if variable != "arrival_time" or not any(row[column] == math.inf for row in rows):
        return rows
    if table_format is not Format.table:
        say("An arrival time with no value is one that never comes: the limit is not broken during the run.")
        return rows
    return [{key: "never" if value == math.inf else value for key, value in row.items()} for row in rows]


def extent(
    result: ResultFile,
    standard: Standard = None,
    confidence: Confidence = 0.95,
    table_format: TableFormat = Format.table,
) -> None:
    """Print the chance of failure anywhere, and the length of river failing in m: for all standards, then for each."""
    # The run's own warning counts the realisations that failed, once.
    with open_result(result) as opened, warnings.catch_warnings(action="ignore", category=StressWarning):
        if not opened.sizes["standard"]:
            raise InputError("The model has no [[standard]], so nothing can fail.")
        rows = []
        for name in [None, *map(str, opened["standard"].values)] if standard is None else [standard]:
            # Stations have no length.
            lengths: Any = (
                stress.failing_length(opened, standard=name, confidence=confidence) if "reach" in opened.dims else {}
            )
            chance: Any = dict.fromkeys(("probability", "lower", "upper"))
            try:
                chance = stress.failure_anywhere(opened, standard=name, confidence=confidence)
                chance = {key: each.item() for key, each in chance.items()}
            except InputError as error:
                if standard is not None and not lengths:
                    raise
                if opened.attrs["kind"] == "summary" or not lengths:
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
    station: Station = None,
    standard: Standard = None,
    constituent: Constituent = None,
    variable: Variable = None,
    percentile: Annotated[float | None, typer.Option("-p", "--percentile", help="Follow this percentile.")] = None,
    confidence: Confidence = 0.95,
    table_format: TableFormat = Format.table,
) -> None:
    """Print how an estimate settles as realisations are added."""
    with open_result(result) as opened:
        found = stress.convergence(
            opened,
            reach=reach,
            station=station,
            variable=variable,
            standard=standard,
            constituent=constituent,
            percentile=percentile,
            confidence=confidence,
        )
        say(f"The {found.attrs['statistic']} for {found.attrs['target']}:")
        columns = ["realisations", "estimate", "lower", "upper"]
        rows = _with_never(rows_of(found, columns), "estimate", found.attrs["variable"], table_format)
        print_rows(rows, columns, table_format)


def exceedance(result: ResultFile, confidence: Confidence = 0.95, table_format: TableFormat = Format.table) -> None:
    """Print how often each reach or station breaks each standard, and the verdict."""
    from stress.analysis.statistics.compliance import judge_result
    from stress.results.cut_short import cut_short

    with open_result(result) as opened:
        print_verdicts(judge_result(opened, confidence), table_format)
        warn(cut_short(opened))
