"""Commands that ask what would fix the river."""

import json
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import stress
from stress.cli.options import (
    Changes,
    Confidence,
    Format,
    ModelFile,
    Reaches,
    Realisations,
    Seed,
    Standards,
    TableFormat,
    Workers,
    load_model,
)
from stress.cli.printing import print_json, print_rows, print_table, rows_of, say
from stress.errors import InputError
from stress.report.wording import unit_words

_QUALITY = ["inflow", "mean", "sd", "p95", "p5", "load", "mean_lower", "mean_upper", "present_mean", "present_load"]
_CHANGE = ("before", "after", "change", "lower", "upper")


def permit(
    model: ModelFile,
    inflow: Annotated[list[str], typer.Option(metavar="NAME", help="The discharge. Repeat it to cut several alike.")],
    constituent: Annotated[str, typer.Option(metavar="NAME", help="What to limit.")],
    standard: Standards = None,
    reach: Reaches = None,
    realisations: Realisations = None,
    seed: Seed = None,
    changes: Changes = None,
    confidence: Confidence = 0.95,
    workers: Workers = None,
    table_format: TableFormat = Format.table,
) -> None:
    """Find the weakest discharge quality that meets the standards downstream."""
    with warnings.catch_warnings():
        # That there is no limit is this command's answer, not a warning beside it.
        warnings.filterwarnings("ignore", "No limit on ")
        answer = stress.permit(
            load_model(model, changes),
            inflow,
            constituent,
            standard=standard or None,
            reach=reach or None,
            realisations=realisations,
            seed=seed,
            confidence=confidence,
            workers=workers,
        )
    about, rows = dict(answer.attrs), rows_of(answer, _QUALITY)
    stated = {each["name"]: each.get(constituent) for each in json.loads(about.pop("model", "{}")).get("inflow", [])}
    shared = {"factor": answer["factor"].item(), "units": answer["mean"].units, "load_units": answer["load"].units}
    if table_format is Format.table:
        print(about["message"])
        if about["outcome"] == "limit":
            print()
            print_table(rows, [column for column in _QUALITY if column != ("p95" if constituent == "do" else "p5")])
            print(f"\nIn {unit_words(shared['units'])}, and loads in {shared['load_units']}.", end=" ")
            print(f"From {about['realisations']:,} realisations, seed {about['seed']}.")
        return
    say(about["message"])
    if table_format is Format.csv:
        rows = [row | shared | {"outcome": about["outcome"]} for row in rows]
        print_rows(rows, list(rows[0]), table_format)
    else:
        rows = [row | {"distribution": stated.get(row["inflow"])} for row in rows]
        single = rows[0] if len(rows) == 1 else dict.fromkeys(rows[0])
        print_json(single | shared | about | {"warnings": about["warnings"].splitlines(), "inflows": rows})


def compare_scenarios(
    model: ModelFile,
    other: Annotated[
        Path | None, typer.Argument(metavar="[OTHER]", help="The scenario. Default: MODEL, with what --set changes.")
    ] = None,
    changes: Changes = None,
    concentrations: Annotated[
        bool, typer.Option("--concentrations", help="Compare the mean at each outlet, not the standards.")
    ] = False,
    realisations: Realisations = None,
    seed: Seed = None,
    confidence: Confidence = 0.95,
    workers: Workers = None,
    table_format: TableFormat = Format.table,
) -> None:
    """Compare a scenario with a model, on the same random numbers. --set changes only the scenario."""
    if other is None and not changes:
        raise InputError("compare-scenarios needs a second model, or --set to make one from the first.")
    scenario = load_model(other or model, changes)
    answer = stress.compare_scenarios(
        model, scenario, realisations=realisations, seed=seed, confidence=confidence, workers=workers
    )

    def figures(row: dict[str, Any], name: str) -> dict[str, Any]:
        return {suffix: row[f"{name}_{suffix}"] for suffix in _CHANGE}

    if concentrations or not answer.sizes["standard"]:
        labels = ["reach", "constituent", "units"]
        found = rows_of(answer, [*labels, *(f"concentration_{suffix}" for suffix in _CHANGE)])
        rows, columns = [row | figures(row, "concentration") for row in found], [*labels, *_CHANGE]
    else:
        labels, verdicts = ["standard", "reach"], ["verdict_before", "verdict_after"]
        names = [f"{name}_{suffix}" for name in ("probability", "worst") for suffix in _CHANGE]
        rows, columns = [], [*labels, "measure", *_CHANGE, *verdicts]
        for row in rows_of(answer, [*labels, "statistic", *names, *verdicts]):
            measure, name = ("mean", "worst") if row["statistic"] == "mean" else ("probability", "probability")
            if row["verdict_before"] or row["verdict_after"]:
                rows.append(row | figures(row, name) | {"measure": measure})
    print_rows(rows, columns, table_format)
    say(f"From {answer.attrs['realisations']:,} pairs of realisations, seed {answer.attrs['seed']}.")
