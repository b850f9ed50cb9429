"""The report's observations: how well the result agrees with what was measured."""

import math
from collections.abc import Iterator
from typing import Any

from stress.errors import InputError
from stress.report.plots.observed import skill
from stress.report.sections.plot_section import breakthrough_picture, plotted_stations, profile_picture
from stress.report.sections.study import MOST_TARGETS, Block, Pictures, Study, Text, folded_table
from stress.report.wording import figure, unit_words, whole_percent


def observation_section(study: Study) -> Iterator[Block]:
    observed = study.observations
    if observed is None:
        return
    try:
        table, origin = _table(study)
    except InputError as error:
        yield Text(f"The observations could not be set beside this result. {error}", "caution")
    else:
        rows = [{str(key): _cell(key, value) for key, value in row.items()} for row in table.to_dict("records")]
        yield folded_table("Agreement", rows, len(rows), 24)
        solved = f" The {study.result.unsolved:,} realisations that failed are left out." * bool(study.result.unsolved)
        yield Text(
            "The bias is the model's mean less what was observed, and RMSE is the root of the mean squared error. "
            f"Inside is the share of the observations within the 5 to 95 % band.{origin}{solved}",
            "note",
        )

    # Those that are not under Plots already, the most observed first.
    cells = observed[["constituent", study.result.place]].astype(str).value_counts().index.tolist()
    kept = (study.result if study.result.is_transient else study.by_tank[0])["constituent"].values
    cells = [(name, place) for name, place in cells if name in kept]
    if study.result.is_transient:
        drawn = {(target.constituent, each) for target in study.targets for each in plotted_stations(study, target)}
        pictures = [
            breakthrough_picture(study, *cell) for cell in [each for each in cells if each not in drawn][:MOST_TARGETS]
        ]
    else:
        plotted = {target.constituent for target in study.targets}
        others = {name: place for name, place in reversed(cells) if name not in plotted}
        pictures = [profile_picture(study, name, others[name]) for name in sorted(others)[:MOST_TARGETS]]
    if pictures:
        yield Pictures(pictures)


def _table(study: Study) -> tuple[Any, str]:
    """From the result itself if it keeps what was observed, and otherwise from the run for the profiles."""
    assert study.observations is not None
    try:
        return skill(study.result, study.observations), ""
    except InputError:
        if study.result.is_transient:
            raise
        return skill(study.by_tank[0], study.observations), study.by_tank[1]


def _cell(column: object, value: Any) -> str:
    if not isinstance(value, float):
        return unit_words(str(value))
    if column == "inside" or math.isnan(value):
        return whole_percent(value)
    return f"{value:.10g}" if column in ("at", "time") else figure(value, 4)
