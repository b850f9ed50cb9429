"""A result's verdicts at each kind of place, and the one verdict that sums up a place."""

from typing import Any

import numpy as np
import xarray as xr

from stress.analysis.statistics.compliance import judge_result
from stress.model.description import Description
from stress.model.places.chart import Chart
from stress.results.view import View

# A place that is dry for one standard has not passed them all.
BY_CONCERN = ("", "pass", "dry", "undecided", "fail")


def views_by_place(result: View) -> dict[str, View]:
    """A transient result has stations alone, and a steady one has reaches and perhaps stations."""
    return {result.place: result} | ({"station": result.at("station")} if "station_applies" in result else {})


def judged_by_place(result: View, confidence: float) -> dict[str, xr.Dataset]:
    return {place: judge_result(view, confidence) for place, view in views_by_place(result).items()}


def overall(judged: xr.Dataset) -> list[str]:
    """At each place, the verdict of most concern."""
    verdicts: Any = judged["verdict"].values
    ranks = sum(rank * (verdicts == verdict) for rank, verdict in enumerate(BY_CONCERN))
    return [BY_CONCERN[rank] for rank in np.max(ranks, axis=1, initial=0)]


def chart_of(river: Description) -> Chart | None:
    has_lines = any(reach.line for reach in river.reaches)
    return Chart(river.reaches, river.network, river.catchment.crs) if has_lines else None
