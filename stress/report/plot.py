"""`stress.plot`: each function draws on `ax`, or on a new figure, and returns the matplotlib axes."""

from stress.report.cause_plots import apportionment, sensitivity
from stress.report.profile_plot import profile
from stress.report.spread_plots import distribution, exceedance
from stress.report.time_plots import arrival, breakthrough, hydrograph
from stress.report.verdict_plots import convergence, verdicts

__all__ = [
    "apportionment",
    "arrival",
    "breakthrough",
    "convergence",
    "distribution",
    "exceedance",
    "hydrograph",
    "profile",
    "sensitivity",
    "verdicts",
]
