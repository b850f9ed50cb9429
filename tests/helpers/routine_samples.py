"""Routine samples of a river whose inputs are known, worked out without the engine.

`python tests/helpers/routine_samples.py 400` measures how often the intervals of a fit to them hold the truth.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import stress
from support import inflow, lognormal, model, reach
from synthetic import held

WORKS, DECAY = "inflow.works.x", "substance.x.decay"
TRUTH = {WORKS: 100.0, DECAY: 0.5}
STATIONS = [{"name": "near", "reach": "main", "at": 864}, {"name": "far", "reach": "main"}]


def works_model(decay=0.2, river=None, **keys):
    """A works whose flow is 0.5, and whose x starts at 0.4 of the truth."""
    inflows = [river or inflow(flow=lognormal(10, 8), x=0), inflow("works", flow=0.5, x=lognormal(40, 12))]
    keys = {"station": STATIONS} | keys
    return model(substance={"x": {"decay": decay}}, reach=[reach()], inflow=inflows, **keys)


def weather(seed, count, memory=0.0, works_cv=0.3):
    """Weekly. `memory` is the correlation from one week to the next."""
    scores = np.random.default_rng(seed).standard_normal((2, count + 100))
    scores = lfilter([np.sqrt(1 - memory**2)], [1, -memory], scores)[:, 100:]
    sds = np.sqrt(np.log1p(np.array([[0.8], [works_cv]]) ** 2))
    flow, works = np.array([[10], [100]]) * np.exp(sds * scores - sds**2 / 2)
    return pd.DataFrame({"date": pd.date_range("2015-01-05", periods=count, freq="7D"), "flow": flow, "works": works})


def sampled(days, seed=0, noise=0.1, limit=0.0, tanks=(1, 10)):
    """At the ends of these tanks, with lognormal errors of measurement."""
    mixed = 0.5 * days["works"] / (days["flow"] + 0.5)
    rows = pd.concat(
        pd.DataFrame({"reach": "main", "at": 864.0 * tank, "constituent": "x", "value": mixed / 1.05**tank})
        for tank in tanks
    )
    errors = np.exp(noise * np.random.default_rng([seed, 1]).standard_normal(len(rows)) - noise**2 / 2)
    values = rows["value"] * errors
    return rows.assign(value=values.clip(limit), censored=values < limit, date=days["date"]).reset_index(drop=True)


def recorded_model(days, **keys):
    """The river's flow is from a record of these days."""
    site = {"date": days["date"].dt.strftime("%Y-%m-%d").tolist(), "flow": days["flow"].tolist()}
    river = {"name": "river", "reach": "main", "site": "head", "x": 0}
    return works_model(river=river, monitoring={"samples": {"head": site} | keys.pop("sites", {})}, **keys)


def trial(seed, count, memory=0.0, has_record=False, works_cv=0.3, gauge_error=0.0, **sampling):
    days = weather(seed, count, memory, works_cv)
    gauged = days.assign(flow=days["flow"] * np.random.default_rng([seed, 2]).lognormal(0, gauge_error, count))
    paths = list(TRUTH)[: len(sampling.get("tanks", TRUTH))]
    decay = 0.2 if DECAY in paths else 0.5
    river = recorded_model(gauged, decay=decay) if has_record else works_model(decay)
    return stress.calibrate(river, sampled(days, seed, **sampling), paths, confidence=0.9, workers=1)


CASES = {
    "12 days, one site": {"count": 12, "tanks": [1]},
    "36 days, one site": {"count": 36, "tanks": [1]},
    "12 days": {"count": 12},
    "36 days": {"count": 36},
    "36 days, 40 % non-detects": {"count": 36, "limit": 4.0},
    "36 days, the works more variable than its model": {"count": 36, "works_cv": 0.8},
    "104 weeks, memory 0.75": {"count": 104, "memory": 0.75},
    "36 weeks, memory 0.75": {"count": 36, "memory": 0.75},
    "a record of 36 days": {"count": 36, "has_record": True},
    "a record of 36 days, 40 % non-detects": {"count": 36, "has_record": True, "limit": 4.0},
    "a record of 104 days, its flows out by 20 %": {"count": 104, "has_record": True, "gauge_error": 0.2},
    "a record of 104 weeks, memory 0.75": {"count": 104, "memory": 0.75, "has_record": True},
}


def measure(repeats, words=""):
    for name, case in ((name, case) for name, case in CASES.items() if words in name):
        fits = [trial(seed, **case) for seed in range(repeats)]
        truth = {path: TRUTH[path] for path in fits[0].parameters.index}
        shares = np.mean([held(found, truth) for found in fits], axis=0)
        low = np.mean([found.parameters["upper"] < list(truth.values()) for found in fits], axis=0)
        values = np.mean([found.parameters["value"] for found in fits], axis=0) / list(truth.values())
        warned = np.mean([bool(found.warnings) for found in fits])
        print(f"{name}: held {shares.round(3)}, too low {low.round(3)}", end="; ")
        print(f"mean over the truth {values.round(3)}; warned {warned:.2f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", stress.StressWarning)
    measure(int(sys.argv[1]), *sys.argv[2:])
