"""The report's causes: whose load, and which inputs."""

import warnings
from collections.abc import Iterator
from functools import partial

import xarray as xr

from stress.analysis.apportionment import MOST_INFLOWS, apportion, largest_inflows
from stress.analysis.routes import above
from stress.analysis.sensitivity import FEWEST_REALISATIONS, rank_inputs
from stress.analysis.targets import Target
from stress.errors import StressWarning
from stress.report import plot
from stress.report.study import Block, Heading, Picture, Pictures, Study, Text
from stress.report.wording import whole_percent

_MOST_BARS, _MOST_REALISATIONS, _FEWEST_REALISATIONS, _TANK_STEPS = 8, 20_000, 128, 3 * 10**6
_NOTABLE = 0.01


def cause_section(study: Study) -> Iterator[Block]:
    can_rank = study.kind == "ensemble" and study.realisations >= FEWEST_REALISATIONS
    if not can_rank:
        yield Text(
            f"Inputs are ranked only from a full ensemble of {FEWEST_REALISATIONS} or more realisations.", "note"
        )
    if not study.is_whole:
        yield Text("This result holds only some of its run's realisations, so loads are not apportioned.", "note")
    for target in study.targets:
        found = [_sources(study, target)] if study.is_whole else []
        if can_rank and (study.result.sizes["input"] or "residence_factor" in study.result):
            found.append(_inputs(study, target))
        if found:
            yield Heading(f"{target.standard or target.constituent}: {target.dimension} {target.place}")
            yield Text(" ".join(sentence for sentence, _ in found))
            yield Pictures([picture for _, picture in found])


def _sources(study: Study, target: Target) -> tuple[str, Picture]:
    river, feeding = study.river, set(above(study.river, target.place))
    inflows = [inflow for inflow in river.inflows if inflow.reach in feeding]
    tanks = sum(reach.tanks for reach in river.reaches)
    divide = partial(apportion, study.model, target.constituent, standard=target.standard)
    # Its warnings are the run's own, which the page has already.
    with warnings.catch_warnings(action="ignore", category=StressWarning):
        tried = min(max(_TANK_STEPS // (4 * tanks), _MOST_BARS), MOST_INFLOWS)
        apart = largest_inflows(river, inflows, [target.constituent], tried)
        if len(apart) > _MOST_BARS:
            # A small discharge nearby can outweigh a large one far upstream.
            parts = divide(inflow=apart, deterministic=True)["contribution"].sel(reach=target.place, source=apart)
            apart = [apart[row] for row in (-abs(parts.values)).argsort(kind="stable")[:_MOST_BARS]]
        count = min(study.realisations, _MOST_REALISATIONS, max(_TANK_STEPS // tanks, _FEWEST_REALISATIONS))
        answer = divide(inflow=apart, realisations=count, deterministic=study.kind == "deterministic")
    caption = answer.attrs["method"] + f" From {count:,} realisations." * (count < study.realisations)
    picture = study.picture(lambda ax: plot.apportionment(answer, reach=target.place, ax=ax), caption)
    return _largest_source(answer.sel(reach=target.place)), picture


def _largest_source(here: xr.Dataset) -> str:
    what = "the oxygen deficit" if here["constituent"] == "do" else here["constituent"].item()
    if not here["total"] > 0:
        return f"On average there is none of {what} at the outlet."
    top = here.isel(source=int(here["contribution"].values.argmax()))
    sentence = f"At the outlet, the largest share of {what} comes from {top['source'].item()}: "
    sentence += whole_percent(top["share"].item())
    if here.attrs["realisations"] > 1 and here["failing_total"] > 0:
        top = here.isel(source=int(here["failing_contribution"].values.argmax()))
        share = whole_percent(top["failing_share"].item())
        sentence += f". In the realisations past the limit, it comes from {top['source'].item()}: {share}"
    return f"{sentence}."


def _inputs(study: Study, target: Target) -> tuple[str, Picture]:
    ranked = rank_inputs(study.result, target, study.river)
    leading = ranked["input"].values[:3][ranked["effect"].values[:3] >= _NOTABLE]
    sentence = f"The spread owes most to {', then '.join(leading)}." if len(leading) else "No input stands out."
    caption = (
        "Each input's own effect, from one fit of all the inputs in normal scores, which explains "
        f"{whole_percent(ranked.attrs['explained'])} of the variance. Association also counts what is correlated with "
        "the input. The shares of correlated inputs need not sum to 100 %."
    )
    return sentence, study.picture(lambda ax: plot.sensitivity(ranked, ax=ax), caption)
