"""Transient models and exact answers that the tests share."""

import numpy as np

import stress
from support import inflow, reach


def station(at, reach="main", name=None):
    return {"name": name or f"{reach} {at:g}", "reach": reach, "at": at}


def series(times, values, interpolation="linear"):
    return {"times": list(times), "values": list(values), "interpolation": interpolation}


def transient(duration=6000, output_step=100, **keys):
    """By default a tracer `x` in 4 km of river at 0.5 m/s."""
    defaults = {"substance": {"x": {}}, "reach": [creek()], "inflow": [inflow()], "station": [station(1000)]}
    time = {"duration": duration, "output_step": output_step} | keys.pop("time", {})
    return stress.Model.from_dict({"time": time, **defaults, **keys})


def creek(name="main", **keys):
    hydraulics = {} if "width" in keys or "manning" in keys else {"area": 2.0, "depth": 1.0}
    return {"name": name, "length": 4000, "tanks": 200, "dispersion": 5.0, **hydraulics, **keys}


def canal(name="main", **keys):
    return reach(
        name, **({"width": 20, "slope": 5e-4, "manning": 0.03, "length": 10_000, "tanks": 40, "dispersion": 10} | keys)
    )


def once(river):
    return stress.run(river, deterministic=True)


def curve(result, station=0, constituent=0):
    return result["deterministic"].values[:, station, constituent]


def assert_budgets_close(result, tolerance=1e-10):
    assert result["mass_error"].max() < tolerance
    assert result["water_error"].max() < tolerance


def exact_breakthrough(inlet, times, x, velocity, dispersion, decay=0.0, exchange=0.0, ratio=1.0, sorption=(0.0, 0.0)):
    """A uniform channel whose inlet is held at `inlet(t)`, from its Laplace transform by a damped FFT.

    `sorption` is the rate, and the sorbent times the partition coefficient.
    """
    count, span = 2**17, 4 * times[-1]
    grid, damping = (np.arange(count) + 0.5) * span / count, 12 / span
    s = damping + 2j * np.pi * np.fft.rfftfreq(count, span / count)
    loss = (
        s
        + decay
        + exchange * (s + decay) / (s + decay + exchange / ratio)
        + sorption[0] * sorption[1] * s / (s + sorption[0])
    )
    passed = np.exp(-2 * loss * x / (velocity + np.sqrt(velocity**2 + 4 * dispersion * loss)))
    found = np.fft.irfft(np.fft.rfft(inlet(grid) * np.exp(-damping * grid)) * passed) * np.exp(damping * grid)
    return np.interp(times, grid, found)


def brook(name="main", **keys):
    """For either solver. 5 m3/s runs 0.924 m deep in it."""
    return {"name": name, "length": 10_000, "tanks": 50, "width": 10, "slope": 5e-4, "manning": 0.035, **keys}


def intake(name="intake", reach="main", **keys):
    return {"name": name, "reach": reach, **keys}


def returning(name, source, reach="main", **keys):
    return {"name": name, "reach": reach, "from": source, **keys}


def limit(constituent="x", **keys):
    return {"constituent": constituent, "allowed": 0.1, **keys}


# The keys that make a steady model into each kind of transient one, with the same constant inputs.
SOLVERS = {
    "steady": {},
    "in time": {"time": {"duration": 7200, "output_step": 3600}, "dispersion": 0},
    "backwater": {"hydraulics": {"method": "backwater"}},
    "dynamic": {"time": {"duration": 7200, "output_step": 3600}, "dispersion": 0, "hydraulics": {"method": "dynamic"}},
}


def traced(solver="steady", **keys):
    """A model with a conservative `x`, by default in one `brook`."""
    return stress.Model.from_dict({"substance": {"x": {}}, "reach": [brook()], **SOLVERS[solver], **keys})


def at_end(result, name="x"):
    """At each place, and in time at the last moment."""
    found = result["deterministic_flow"] if name == "flow" else result["deterministic"].sel(constituent=name)
    return (found[-1] if "time" in found.dims else found).values
