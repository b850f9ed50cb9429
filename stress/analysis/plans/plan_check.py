"""Run a planned model as anyone would, on the plan's seed and on a fresh one, and say what that shows."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from stress.analysis.statistics.compliance import judge_result
from stress.engine.planning.inputs import stream_key
from stress.engine.run import run
from stress.engine.trials import Settings
from stress.errors import StressWarning, listed, shown
from stress.model.description import Description
from stress.model.model import Model
from stress.results.verdicts import breaks
from stress.results.view import View

_FIGURES = ("probability", "lower", "upper", "mean", "mean_lower", "mean_upper")


def checked(planned: Model, settings: Settings, workers: int | None, client: Any, progress: bool) -> xr.Dataset:
    """Over (reach, standard): whether it is `met` on the plan's seed, and the `verdict` and figures on the other."""
    fresh, judged = stream_key(settings.seed, "check") % 2**31, []
    for seed in (settings.seed, fresh):
        with warnings.catch_warnings(action="ignore", category=StressWarning):
            result = run(
                planned,
                seed=seed,
                deterministic=settings.deterministic,
                workers=workers,
                client=client,
                progress=progress,
            )
        view = View.of(result, "plan")
        judged.append(judge_result(view))
    own, other = judged
    is_past = xr.where(
        own["statistic"] == "mean", breaks(own["mean"].astype("f4"), own), own["probability"] > own["allowed"]
    )
    found = other[["verdict", *_FIGURES]].rename({name: f"check_{name}" for name in _FIGURES})
    found["met"] = ~is_past.transpose(*own["verdict"].dims)
    return found.drop_attrs(deep=False).assign_attrs(check_seed=fresh, warnings="\n".join(view.warnings))


def describe_check(river: Description, answer: xr.Dataset, seed: int) -> tuple[str, str, list[str]]:
    """What the plan meets, what the fresh run says of that, and warnings."""
    met, verdicts = answer["met"].values, answer["verdict"].values
    is_judged, notes = ~np.isin(verdicts, ("", "dry")), []
    lengths = np.array([each.length for each in river.reaches]) / 1000

    def cells(mask: Any) -> str:
        names = ((river.reaches[reach].name, river.standards[each].name) for reach, each in np.argwhere(mask))
        return listed((f"{shown(standard)} in reach {shown(reach)}" for reach, standard in names), 5)

    whole = f"{lengths @ is_judged.any(axis=1):,.6g} km"
    outcome = f"Every standard is met, in all {whole}."
    if not met.all():
        outcome = f"Every standard is met in {lengths @ (is_judged.any(axis=1) & met.all(axis=1)):,.6g} of {whole}."
        unsavable = answer["unsavable"].values
        notes += [f"No plan can meet {cells(unsavable)}."] * bool(unsavable.any())
        notes += [f"The plan does not meet {cells(~met & ~unsavable)}."] * bool((~met & ~unsavable).any())
    counts = {each: np.count_nonzero(met & (verdicts == each)) for each in ("pass", "undecided", "fail")}
    found = listed(f"{count:,} {each}" for each, count in counts.items())
    of_check = f"On a fresh seed, {seed}, the verdicts on what it meets are: {found}." * bool((met & is_judged).any())
    if counts["fail"]:
        cure = "A plan is on the line, so it can fail by the luck of the draw. More realisations narrow the miss"
        notes.append(f"On a fresh seed the plan fails {cells(met & (verdicts == 'fail'))}. {cure}.")
    return outcome, of_check, notes
