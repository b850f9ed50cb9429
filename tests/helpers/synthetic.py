"""Observations made from known parameters.

`python tests/helpers/synthetic.py 200` measures how often the intervals hold those parameters.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import stress
from channels import creek, curve, once, series, station, transient
from support import inflow, model, reach

TRACER = {
    "reach.main.area": 2.0,
    "reach.main.dispersion": 5.0,
    "reach.main.storage.area": 0.8,
    "reach.main.storage.exchange": 80.0,
}
SAG = {"rates.bod_decay": 0.6, "rates.reaeration": 1.5}


def tracer_model():
    """Each of its fitted inputs starts a factor of 1.5 to 4 out."""
    return transient(
        duration=7200,
        output_step=30,
        reach=[creek(length=1200, tanks=40, area=3.0, dispersion=1.5, storage={"area": 0.3, "exchange": 20})],
        inflow=[inflow(boundary="concentration", x=series([0, 120, 720], [0, 20, 0], "step"))],
        station=[station(1000, name="bridge")],
    )


def sag_model(**rates):
    return model(
        reach=[reach(length=43_200, tanks=50)],
        inflow=[inflow(bod=12, do=8)],
        rates={"bod_decay": 0.2, "reaeration": 4} | rates,
    )


def tracer_truth():
    result = once(tracer_model().with_values(TRACER))
    return pd.DataFrame({"station": "bridge", "time": result["time"], "constituent": "x", "value": curve(result)})


def sag_truth():
    profile = once(sag_model().with_values(SAG | {"output.profile": True}))["deterministic_profile"][1::4]
    table = profile.to_dataframe("value").reset_index()
    return table.assign(reach="main", at=table["tank_end"] - 432)[["reach", "at", "constituent", "value"]]


def with_noise(truth, seed, sd=0.0, memory=0.0, share=0.0):
    """`memory` is the correlation from one row to the next, and `share` makes the noise grow with the value."""
    scores = np.random.default_rng(seed).standard_normal(len(truth) + 200)
    scores = lfilter([np.sqrt(1 - memory**2)], [1, -memory], scores)[200:]
    return truth.assign(value=truth["value"] + scores * (sd + share * truth["value"]))


def censor(observed, limit):
    return observed.assign(value=observed["value"].clip(limit), censored=observed["value"] < limit)


def held(found, truth):
    return [found.parameters.loc[path, "lower"] <= truth[path] <= found.parameters.loc[path, "upper"] for path in truth]


def measure(repeats):
    tracer, sag = (tracer_model(), tracer_truth(), TRACER), (sag_model(), sag_truth(), SAG)
    cases = {
        "sag, white": (sag, {"share": 0.0, "sd": 0.2}, None),
        "sag, 5 % of the value": (sag, {"share": 0.05}, None),
        "sag, non-detects": (sag, {"sd": 0.2}, 2.0),
        "tracer, white": (tracer, {"sd": 0.15}, None),
        "tracer, memory 0.9": (tracer, {"sd": 0.15, "memory": 0.9}, None),
        "tracer, 5 % of the value": (tracer, {"share": 0.05}, None),
        "tracer, both": (tracer, {"sd": 0.02, "share": 0.05, "memory": 0.8}, None),
    }
    for name, ((river, exact, truth), noise, limit) in cases.items():
        samples = (with_noise(exact, seed, **noise) for seed in range(repeats))
        fits = [stress.calibrate(river, censor(each, limit) if limit else each, list(truth)) for each in samples]
        shares = np.mean([held(found, truth) for found in fits], axis=0)
        values, errors = np.transpose([found.parameters[["value", "standard_error"]] for found in fits], (2, 0, 1))
        print(f"{name}: held {shares.round(3)}; error over scatter {(errors.mean(0) / values.std(0)).round(2)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", stress.StressWarning)
    measure(int(sys.argv[1]))
