"""Small files, written in the current folder and read as a user reads them."""

import warnings
from datetime import datetime
from pathlib import Path

import openpyxl

import stress
from support import inflow, model

DAYS = [f"2024-{month:02}-15" for month in range(1, 7)]
VALUES = [2, 3, 4, 5, 7, 3]


def sheet(heading, *columns, first=DAYS):
    """A column that is one text has it in every row."""
    columns = [[each] * len(first) if isinstance(each, str) else each for each in columns]
    return "".join(f"{','.join(map(str, row))}\n" for row in [[heading], *zip(first, *columns, strict=True)])


def saved(content):
    if isinstance(content, str):
        Path("data.csv").write_text(content, encoding="utf-8")
    else:
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save("data.csv")
    return "data.csv"


def warned_by(call):
    with warnings.catch_warnings(record=True, action="always") as raised:
        found = call()
    return found, " ".join(
        text for each in raised if "rough" not in (text := str(each.message)) and "poorly" not in text
    )


def fitted(content, column="BOD", **options):
    return warned_by(lambda: stress.fit(saved(content), column, **options))


def loaded(content, key, column, time=None, **options):
    stated = {"file": saved(content), "column": column, **options} | ({} if time else {"dist": "empirical"})
    river = model(inflow=[inflow(**{key: stated})], **({"time": time, "dispersion": 0} if time else {}))
    return river.to_dict()["inflow"][0][key], " ".join(each for each in stress.check(river) if "data.csv" in each)


def hours(content, start=datetime(2024, 6, 1), **options):
    found, warned = loaded(
        content, "flow", "flow", {"duration": "1 d", "output_step": "1 h", "start": start}, **options
    )
    return [time / 3600 for time in found["times"]], warned
