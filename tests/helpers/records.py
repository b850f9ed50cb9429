"""Made-up monitoring records whose truth is known."""

import numpy as np
import pandas as pd

from support import model, reach


def scores(generator, series, count, following=0.0):
    found = generator.standard_normal((series, count))
    for step in range(1, count if following else 0):
        found[:, step] = following * found[:, step - 1] + (1 - following**2) ** 0.5 * found[:, step]
    return found


def two_streams(z):
    """From four rows of scores: two flows that go together, and what each carries."""
    flows = np.exp(1 + 0.7 * z[0]), np.exp(0.5 + 0.7 * (0.8 * z[0] + 0.6 * z[1]))
    return {
        "a": {"flow": flows[0], "x": np.exp(0.5 * (-0.6 * z[0] + 0.8 * z[2]))},
        "b": {"flow": flows[1], "x": np.exp(0.5 + 0.5 * z[3])},
    }


def mixed(sites):
    return sum(each["flow"] * each["x"] for each in sites.values()) / sum(each["flow"] for each in sites.values())


def table(sites, every=7, late=None):
    """A row for each site and visit. `late` gives the days by which a site's visits follow the first's."""
    frames = []
    for site, columns in sites.items():
        dates = pd.date_range("2020-01-06", periods=len(next(iter(columns.values()))), freq=f"{every}D")
        frames.append(
            pd.DataFrame({"site": site, "date": dates + pd.Timedelta(days=(late or {}).get(site, 0)), **columns})
        )
    return pd.concat(frames, ignore_index=True)


def sited(name, **keys):
    return {"name": name, "reach": "main", "site": name, **keys}


def monitored(file, *inflows, **keys):
    """One reach, whose inflows are by default the sites a and b."""
    usual = {"substance": {"x": {}}, "reach": [reach(tanks=1)], "monitoring": {"file": file}}
    return model(**usual | keys, inflow=list(inflows) or [sited("a"), sited("b")])
