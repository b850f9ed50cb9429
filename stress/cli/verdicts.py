"""The exceedance table."""

from typing import TYPE_CHECKING, Any

from stress.cli.options import Format
from stress.cli.printing import Row, print_rows, print_table, say

if TYPE_CHECKING:
    import xarray as xr

_FIGURES = ("probability", "lower", "upper", "verdict", "allowed", "mean", "mean_lower", "mean_upper")
_TERMS = ("standard_constituent", "side", "limit", "standard_units", "statistic")
_SHORT_TABLE = 24


def print_verdicts(judged: "xr.Dataset", table_format: Format, *, short: bool = False) -> None:
    """With `short`, a long table has a line for each standard and verdict, which shows the worst reach."""
    place = str(judged["verdict"].dims[0])
    table = judged.to_dataframe(["standard", place]).reset_index()
    rows: list[Any] = table[table["verdict"] != ""].to_dict("records")
    if not rows:
        say("The model has no [[standard]], so there is no verdict.")
    if table_format is not Format.table:
        print_rows(rows, [place, "standard", *_FIGURES, *_TERMS], table_format)
    elif short and len(rows) > _SHORT_TABLE:
        groups: dict[tuple[str, str], list[Row]] = {}
        for row in rows:
            groups.setdefault((row["standard"], row["verdict"]), []).append(row)
        lines = [_line(max(group, key=_badness), place) | {"count": len(group)} for group in groups.values()]
        worst = [line | {f"worst {place}": line[place]} for line in lines]
        print_table(worst, ["standard", "limit", "verdict", "count", f"worst {place}", "found", "interval", "allowed"])
    elif rows:
        lines = [_line(row, place) for row in rows]
        print_table(lines, ["standard", "limit", place, "found", "interval", "allowed", "verdict"])


def _badness(row: Row) -> tuple[float, float]:
    excess = row["mean"] if row["side"] == "max" else -row["mean"]
    return (0.0 if row["statistic"] == "mean" else row["probability"], excess)


def _line(row: Row, place: str) -> dict[str, Any]:
    sign = "<=" if row["side"] == "max" else ">="
    if row["statistic"] == "mean":
        found, interval = f"mean {row['mean']:.4g}", f"{row['mean_lower']:.4g} to {row['mean_upper']:.4g}"
    else:
        found, interval = f"{_percent(row['probability'])} %", f"{_percent(row['lower'])} to {_percent(row['upper'])} %"
    return {
        "standard": row["standard"],
        "limit": f"{row['standard_constituent']} {sign} {row['limit']:g}",
        place: row[place],
        "found": found,
        "interval": interval,
        "allowed": f"mean {row['limit']:g}" if row["statistic"] == "mean" else f"{100 * row['allowed']:g} %",
        "verdict": row["verdict"],
    }


def _percent(share: float) -> str:
    return f"{100 * share:.2f}" if share >= 0.001 else f"{100 * share:.2g}"
