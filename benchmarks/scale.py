"""Time and memory as models and runs grow."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

import stress
from benchmarks.measuring import CONFIGS, command, show, show_growth
from benchmarks.steady import lognormal, river


def catchment(reaches: int = 10_000, works: int = 2000) -> dict[str, Any]:
    """A main stem with a tributary every ten reaches, and works whose flows each follow the river's."""
    channel = {"length": 1000, "tanks": 2, "velocity": {"a": 0.2, "b": 0.3}, "depth": {"a": 0.5, "b": 0.4}}
    tributaries = [number for number in range(reaches - 1) if number % 10 == 5]
    links = {number - 1: {"to": f"r{number + 1}"} for number in tributaries}
    water = {"do": 8, "bod": lognormal(2, 0.4), "ammonia": lognormal(0.1, 0.5)}
    effluent = {"flow": lognormal(0.05, 0.3), "do": 4, "bod": lognormal(20, 0.5), "ammonia": lognormal(4, 0.5)}
    places = [*tributaries, *range(2, reaches, 10)][:works]
    return {
        "residence_time": {"cv": 0.2},
        "rates": {"bod_decay": 0.3, "ammonia_oxidation": 0.4, "nitrite_oxidation": 1.5},
        "reach": [{"name": f"r{number}", **channel, **links.get(number, {})} for number in range(reaches)],
        "inflow": [{"name": "river", "reach": "r0", "flow": lognormal(5, 0.6), **water}]
        + [{"name": f"w{number}", "reach": f"r{number}", **effluent} for number in places],
        "correlation": [
            {"between": ["inflow.river.flow", f"inflow.w{number}.flow"], "value": 0.6} for number in places
        ],
        "standard": [{"constituent": "do", "min": 5, "allowed": 0.1}],
    }


def main() -> None:
    run = partial(stress.run, workers=1)
    base = partial(run, river(), realisations=100_000)
    show_growth("time for ten times the tanks", base, partial(run, river(scale=10), realisations=100_000), 2)
    show_growth("time for ten times the realisations", base, partial(run, river(), realisations=1_000_000), 2)

    with tempfile.TemporaryDirectory() as folder:
        model, result, han = Path(folder) / "catchment.toml", Path(folder) / "result.nc", CONFIGS / "han-river.toml"
        model.write_text(tomli_w.dumps(catchment()), encoding="utf-8")
        show("10,000 reaches and 2,000 correlated works: seconds to check", command("check", model)[0])
        for flags in ([], ["--summary"]):
            seconds, megabytes = command("run", model, "-n", 2000, "-o", result, *flags)
            show(f"  seconds to run 2,000 realisations {' '.join(flags)}", seconds)
            show("  peak MB", megabytes, most=1000)

        for flags, count in (([], 500_000), (["--summary"], 10_000_000)):
            _, small = command("run", han, "-n", count, "-o", result, *flags)
            seconds, large = command("run", han, "-n", 10 * count, "-o", result, *flags)
            show(f"Han River, {10 * count:,} realisations {' '.join(flags)}: seconds", seconds)
            show("  MB on disk", result.stat().st_size / 1e6)
            show("  peak MB", large, most=1000)
            show("  peak memory over that of a tenth as many", large / small, most=1.5)
