"""The exceedance table."""

from typing import TYPE_CHECKING

from stress.cli.flags import Format
from stress.cli.printing import Row, print_rows, print_table, say
from stress.report.wording import verdict_line, verdict_rows

if TYPE_CHECKING:
    import xarray as xr

_FIGURES = ("probability", "lower", "upper", "verdict", "allowed", "mean", "mean_lower", "mean_upper")
_TERMS = ("standard_constituent", "side", "limit", "standard_units", "statistic")
_SHORT_TABLE = 24


def print_verdicts(judged: "xr.Dataset", table_format: Format, *, short: bool = False) -> None:
    """With `short`, a long table has a line for each standard and verdict, which shows the worst reach."""
    place = str(judged["verdict"].dims[0])
    rows = verdict_rows(judged)
    if not rows:
        say("The model has no [[standard]], so there is no verdict.")
    if table_format is not Format.table:
        print_rows(rows, [place, "standard", *_FIGURES, *_TERMS], table_format)
    elif short and len(rows) > _SHORT_TABLE:
        groups: dict[tuple[str, str], list[Row]] = {}
        for row in rows:
            groups.setdefault((row["standard"], row["verdict"]), []).append(row)
        lines = [verdict_line(max(group, key=_badness), place) | {"count": len(group)} for group in groups.values()]
        worst = [line | {f"worst {place}": line[place]} for line in lines]
        print_table(worst, ["standard", "limit", "verdict", "count", f"worst {place}", "found", "interval", "allowed"])
    elif rows:
        lines = [verdict_line(row, place) for row in rows]
        print_table(lines, ["standard", "limit", place, "found", "interval", "allowed", "verdict"])


def _badness(row: Row) -> tuple[float, float]:
    excess = row["mean"] if row["side"] == "max" else -row["mean"]
    return (0.0 if row["statistic"] == "mean" else row["probability"], excess)
