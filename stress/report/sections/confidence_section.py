"""Where a model says how little is known of its inputs, the report leads with the confidence of failure."""

from collections.abc import Iterator
from typing import Any

from stress.analysis.uncertainty.confidence import USUAL_CONFIDENCE, belied, summarise
from stress.analysis.uncertainty.nesting import FEWEST_RIVERS, Nesting
from stress.engine.execution.crew import Crew
from stress.errors import InputError, listed
from stress.report.confidence_wording import confidence_guide, confidence_line
from stress.report.sections.study import MOST_ROWS, Block, Study, TableBlock, Text, folded_table
from stress.report.wording import verdict_rows

_DAYS, _MOST_SECONDS = 2000, 30  # of one core


def confidence_section(study: Study) -> Iterator[Block]:
    river, result = study.river, study.result
    if not river.estimated or not river.standards or result.is_deterministic:
        return
    command = "Run stress-wq uncertainty on this result for the confidence of failure."
    try:
        nesting = Nesting(result.model, None if river.time else _DAYS, FEWEST_RIVERS, None, Crew())
    except InputError as error:
        yield Text(f"The confidence of failure could not be worked out. {error}", "caution")
        return
    if nesting.seconds > _MOST_SECONDS or not result.is_whole:
        yield Text(
            f"The verdicts below take every input as known, though the model says that some are not. {command}",
            "caution",
        )
        return
    figures = nesting.figures()
    answer = summarise(nesting, figures, USUAL_CONFIDENCE, result.place)
    rows = sorted(
        verdict_rows(answer),
        key=lambda row: (row["verdict"] == "dry", -row["confidence_of_failure"], -row["probability"]),
    )
    worst = list({row["standard"]: row for row in reversed(rows)}.values())
    worst.sort(key=rows.index)
    yield _headline(worst)
    yield from (Text(note, "caution") for note in belied(nesting, figures, USUAL_CONFIDENCE))
    yield TableBlock([confidence_line(row, result.place) for row in worst], cards=True)
    yield Text(
        f"Each standard is shown where it fares worst. {confidence_guide(answer.attrs)} This allows for the number of "
        "samples, for persistence in a record and for calibrated values, but not for an error in the model itself. "
        "The rest of this page takes the inputs as known.",
        "note",
    )
    lines = [confidence_line(row, result.place) for row in rows[:MOST_ROWS]]
    yield folded_table(f"Every {result.place}, failures first", lines, len(rows), open_up_to=0)


def _headline(worst: list[Any]) -> Text:
    failed, undecided = (
        listed(
            f"{row['standard']} ({100 * row['confidence_of_failure']:.0f} %)" for row in worst if row["verdict"] == each
        )
        for each in ("fail", "undecided")
    )
    doubt = f"The data cannot decide these, whose confidence of failure is in brackets: {undecided}." * bool(undecided)
    if failed:
        return Text(f"With confidence, the river fails: {failed}. {doubt}", "headline fail")
    if doubt:
        return Text(doubt, "headline undecided")
    return Text("With confidence, the river meets every standard wherever it has water.", "headline pass")
