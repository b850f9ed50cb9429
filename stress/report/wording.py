"""Verdicts and figures in words, the same in the terminal and on the page."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def verdict_rows(judged: "xr.Dataset") -> list[Any]:
    """A dictionary for each standard and each place where it applies."""
    table = judged.to_dataframe(["standard", judged["verdict"].dims[0]]).reset_index()
    return list(table[table["verdict"] != ""].to_dict("records"))


def verdict_line(row: Mapping[str, Any], place: str) -> dict[str, Any]:
    sign = "<=" if row["side"] == "max" else ">="
    if row["statistic"] == "mean":
        found, interval = f"mean {row['mean']:.4g}", f"{row['mean_lower']:.4g} to {row['mean_upper']:.4g}"
    else:
        found, interval = f"{percent(row['probability'])} %", f"{percent(row['lower'])} to {percent(row['upper'])} %"
    return {
        "standard": row["standard"],
        "limit": f"{row['standard_constituent']} {sign} {row['limit']:g}",
        place: row[place],
        "found": found,
        "interval": interval,
        "allowed": f"mean {row['limit']:g}" if row["statistic"] == "mean" else f"{100 * row['allowed']:g} %",
        "verdict": row["verdict"],
    }


def percent(share: float) -> str:
    return f"{100 * share:.2f}" if abs(share) >= 0.001 else f"{100 * share:.2g}"


def whole_percent(share: float) -> str:
    return f"{round(100 * share)}\u00a0%" if math.isfinite(share) else ""


def unit_words(unit: str) -> str:
    return {"(100 mL)-1": "per 100 mL"}.get(unit, unit)
