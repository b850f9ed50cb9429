"""The report's plots: each standard down the river, and at its worst reach."""

import warnings
from collections.abc import Iterator
from functools import partial

import xarray as xr

from stress.analysis.convergence import convergence
from stress.analysis.routes import longest_route
from stress.analysis.targets import Target
from stress.engine.run import run
from stress.errors import StressWarning
from stress.report import plot
from stress.report.profile_plot import draw_profile
from stress.report.study import MOST_TARGETS, Block, Heading, Picture, Pictures, Study, Text

_MOST_VALUES, _MOST_TANKS, _MOST_REALISATIONS, _FEWEST_REALISATIONS = 2 * 10**7, 5000, 20_000, 10


def plot_section(study: Study) -> Iterator[Block]:
    if not study.targets:
        yield Text("The model has no constituent to plot.")
        return
    along, origin = _by_tank(study)
    for target in study.targets:
        yield Heading(target.standard or target.constituent)
        pictures = []
        if target.constituent in along["constituent"].values:
            route = longest_route(study.river, target.place)
            draw = partial(draw_profile, along, study.river, target.constituent, route, study.observations)
            caption = f"From reach {route[0]} to reach {route[-1]}. STREAM is the river at mean inputs.{origin}"
            pictures.append(study.picture(draw, caption))
        if study.kind != "deterministic" and study.realisations >= _FEWEST_REALISATIONS:
            pictures += _spread(study, target)
        yield Pictures(pictures)
    if (study.result.sizes["standard"] or study.result.sizes["constituent"]) > MOST_TARGETS:
        yield Text(f"Plots and causes are given for the first {MOST_TARGETS} only, the worst first.", "note")


def _by_tank(study: Study) -> tuple[xr.Dataset, str]:
    """Outlets alone hide each outfall and sag, so a result with no profile is run again for one, if that is quick."""
    tanks = sum(reach.tanks for reach in study.river.reaches)
    names = list(dict.fromkeys(target.constituent for target in study.targets))
    is_kept = "deterministic_profile" in study.result and set(names) <= set(study.result["constituent"].values)
    if is_kept or tanks > _MOST_TANKS or not study.is_whole:
        return study.result, ""
    count = min(study.realisations, _MOST_REALISATIONS, _MOST_VALUES // (tanks * len(names)))
    model = study.model.with_values({"output.profile": True, "output.constituents": names})
    with warnings.catch_warnings(action="ignore", category=StressWarning):
        again = run(model, realisations=count, deterministic=study.kind == "deterministic", progress=False)
    return again, f" Drawn from {count:,} realisations." * (count < study.realisations)


def _spread(study: Study, target: Target) -> Iterator[Picture]:
    result = study.result
    what = {key: name for key, name in target.selection.items() if key != target.dimension}
    caption = f"How often each value is passed{', in the worst reaches' if target.standard else ''}."
    yield study.picture(lambda ax: plot.exceedance(result, ax=ax, **what), caption)
    if study.kind == "ensemble":
        caption = f"The spread over {study.realisations:,} realisations."
        yield study.picture(lambda ax: plot.distribution(result, reach=target.place, ax=ax, **what), caption)
        if target.standard:
            settling = convergence(result, reach=target.place, standard=target.standard, confidence=study.confidence)
            caption = "The verdict is settled once the interval is clear of what is allowed."
            yield study.picture(lambda ax: plot.convergence(settling, ax=ax), caption)
