"""Small models of a spill, and of a flow that sometimes cannot be solved."""

from channels import creek, series, station, transient
from support import inflow, lognormal, model

HOUR, LIMIT = 3600, 1.0


def spill(name="tanker", **keys):
    random = {"mass": lognormal(1.4, 0.6), "start": {"dist": "uniform", "min": 0, "max": 600}}
    return {"name": name, "reach": "main", "at": 250, "constituent": "x", **random, **keys}


def spilt(**keys):
    """It breaks the limit at the intake in about half of the realisations."""
    defaults = {
        "run": {"realisations": 100, "seed": 1},
        "reach": [creek(tanks=80, dispersion=8.0)],
        "spill": [spill()],
        "station": [station(1000, name="bridge"), station(2500, name="intake")],
        "standard": [{"constituent": "x", "max": LIMIT, "allowed": 0.1}],
    }
    return transient(3 * HOUR, 120, **(defaults | keys))


def off_rating(timed):
    """Its flow passes the end of the outlet's rating in about a fifth of the realisations."""
    factor = lognormal(1, 0.25)
    flow = series([0, HOUR], [30, 40]) | {"factor": factor} if timed else lognormal(40, 10)
    keys = {
        "run": {"realisations": 160, "seed": 1},
        "reach": [{"name": "main", "length": 2000, "tanks": 8, "width": 20, "slope": 0.005, "manning": 0.03}],
        "inflow": [inflow(flow=flow, nitrate=lognormal(2, 0.6))],
        "outlet": [{"reach": "main", "rating": {"flows": [0, 47], "stages": [1, 1.5]}}],
        "standard": [{"constituent": "nitrate", "max": 2, "allowed": 0.3}],
    }
    return transient(HOUR, 600, substance={}, **keys) if timed else model(**keys)
