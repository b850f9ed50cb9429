"""`stress.plot`: each function draws on `ax`, or on a new figure, and returns the matplotlib axes."""

from stress.report.maps.verdict_map import map_of_verdicts as map
from stress.report.plots.cause_plots import apportionment, sensitivity
from stress.report.plots.profile_plot import profile
from stress.report.plots.reliability_plot import reliability
from stress.report.plots.season_plot import seasons
from stress.report.plots.spread_plots import distribution, exceedance
from stress.report.plots.time_plots import arrival, breakthrough, hydrograph
from stress.report.plots.verdict_plots import convergence, verdicts

__all__ = [
    "apportionment",
    "arrival",
    "breakthrough",
    "convergence",
    "distribution",
    "exceedance",
    "hydrograph",
    "map",
    "profile",
    "reliability",
    "seasons",
    "sensitivity",
    "verdicts",
]
