"""The report's record: its warnings, its inputs, and how to get the same numbers again."""

from collections.abc import Iterator

import tomli_w

from stress.model.listing import input_tables
from stress.model.model import accounts_of, as_written
from stress.report.sections.study import MOST_ROWS, Block, Code, Folded, Items, Study, TableBlock, Text, folded_table

_LONGEST_MODEL = 3_000_000  # characters
_LONGEST_SERIES = 200


def warning_section(study: Study) -> Iterator[Block]:
    yield Items(list(dict.fromkeys(study.warnings))) if study.warnings else Text("None.")


def input_section(study: Study) -> Iterator[Block]:
    yield Text(
        "Numbers are in m, s, m3/s, mg/L and C; rates are per day at 20 C, and bed fluxes in g/m2/d. Coliforms are per "
        "100 mL, chlorophyll is in ug/L, and a substance may state its own unit. A rate that is not listed is 0, "
        "except reaeration, which then follows O'Connor and Dobbins. Other constants have the program's defaults."
        + " Times are in s from the start, and masses in kg."
        * bool(study.river.time),
        "note",
    )
    if accounts := accounts_of(study.result.model):
        yield folded_table("Read from files", accounts, len(accounts), cards=True)
    for title, rows, count in input_tables(study.river, MOST_ROWS):
        yield folded_table(title, rows, count)


def reproduction_section(study: Study) -> Iterator[Block]:
    about, settings = study.result.data.attrs, study.river.run
    row = {"program": f"STRESS {about['program_version']}", "kind of run": study.result.kind, "seed": about["seed"]}
    row |= {"realisations": f"{about['realisations']:,}", "sampling": settings.sampling, "scheme": settings.scheme}
    yield TableBlock([row], cards=True)
    series = (value for path, value in study.river.values() if path.endswith(".times") and isinstance(value, list))
    text = "" if max(map(len, series), default=0) > _LONGEST_SERIES else tomli_w.dumps(as_written(study.result.model))
    fits = 0 < len(text) <= _LONGEST_MODEL
    if fits:
        yield Text("Save the model below as model.toml. It holds the seed, so this release gives the same numbers:")
    else:
        yield Text("The model is too large for this page, but the result file holds it. Named result.nc, it reruns:")
    flag = "" if study.result.kind == "ensemble" else f" --{study.result.kind}"
    yield Code(
        f"stress-wq run {'model.toml' if fits else 'result.nc'}{flag} -o again.nc\n"
        f"stress-wq report again.nc --confidence {study.confidence:g} -o again.html"
    )
    if fits:
        yield Folded("model.toml", [Code(text)])
