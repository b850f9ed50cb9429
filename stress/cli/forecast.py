"""What `run` prints about a transient result, besides the verdicts."""

import contextlib
import sys
from typing import TYPE_CHECKING

from stress.cli.flags import Format
from stress.cli.printing import print_table, say

if TYPE_CHECKING:
    import xarray as xr

_SHORT_TABLE = 24


def print_forecast(result: "xr.Dataset", judged: "xr.Dataset", table_format: Format, quiet: bool) -> None:
    """In CSV and JSON, standard output is the exceedance table's alone."""
    from stress.report.forecast_tables import breach_rows, budget_rows, peak_rows, reading_guide

    if quiet and table_format is not Format.table:
        return
    tables = [rows for rows in (breach_rows(result, judged), peak_rows(result)) if rows]
    sys.stdout.flush()
    with contextlib.redirect_stdout(sys.stdout if table_format is Format.table else sys.stderr):
        for rows in tables:
            print()
            print_table(rows[:_SHORT_TABLE], list(rows[0]))
            if len(rows) > _SHORT_TABLE:
                print(f"and {len(rows) - _SHORT_TABLE:,} more, which the report lists")
        if tables:
            print(f"\n{reading_guide(result)}", flush=True)
    for row in () if quiet else budget_rows(result):
        name, units, error = (row.pop(key) for key in ("constituent", "units", "error"))
        terms = ", ".join(f"{term} {mass}" for term, mass in row.items() if mass != "0") or "none"
        say(f"Mass budget of {name} at mean inputs, in {units}: {terms}. Worst relative error: {error}.")
