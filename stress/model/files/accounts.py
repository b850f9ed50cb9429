"""What was read from files: a line for each input, and warnings that name the inputs they are about."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stress.errors import InputError, listed

if TYPE_CHECKING:
    from stress.readers.samples import Samples

Account = dict[str, str]  # the keys head the columns of a table


class InputNote(NamedTuple):
    path: str
    text: str
    subject: str = ""  # how the text starts: the file, column and site


def gathered(notes: Iterable[InputNote]) -> Iterator[str]:
    """One warning for all that differ only in their subjects and figures."""
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for path, text, subject in notes:
        said = re.sub(r'("[^"]*")|\(row [^)]*\)|\b\d[\d.,]*', r"\1", text.removeprefix(subject))
        alike[said].setdefault(path, text)
    for texts in alike.values():
        first, *others = texts
        if len(set(texts.values())) == 1:
            yield f"{listed(texts)}: {texts[first]}"
        else:
            yield f"{first}: {texts[first]} The same goes, with other figures, for {listed(others)}."


def assumed_units(assumed: Mapping[str, str]) -> str:
    """`assumed` has, for each input or column with no unit, the one that it is taken to be in."""
    by_unit = defaultdict(list)
    for name, unit in assumed.items():
        by_unit[unit].append(name)
    found = "; ".join(f"{listed(names)} as {unit}" for unit, names in by_unit.items())
    return f"No unit was found, so these are taken: {found}. Put it in the heading, or for values state it with unit."


def account_of(path: str, samples: "Samples", found: str, mean: str) -> Account:
    """`found` is the unit that the file gave."""
    limits = int(np.count_nonzero(samples.sides))
    used = f"{len(samples.values):,}" + f" ({limits:,} only limits)" * bool(limits)
    return account(path, samples.label, used, samples.left_out, found, _period(samples), mean)


def account(
    path: str, source: str, used: str, left_out: Mapping[str, int], unit: str, period: str = "", mean: str = ""
) -> Account:
    reasons = listed(f"{count:,} {reason}" for reason, count in left_out.items() if count)
    counts = {"input": path, "from": source, "rows used": used, "left out": reasons or "none"}
    return counts | {"unit found": unit or "none", "period": period, "mean": mean}


def _period(samples: "Samples") -> str:
    from stress.readers.time_columns import time_unit

    timing = samples.series.timing
    column = timing.elapsed or timing.day
    if column is None:
        return ""
    try:
        moments = timing.local()[samples.rows] if column is timing.day else np.array([], "datetime64[ms]")
    except InputError:  # which of the day and the month comes first has not had to be settled
        moments = np.array([], "datetime64[ms]")
    if len(moments := moments[~np.isnat(moments)]):
        ends = np.array([moments.min(), moments.max()])
        is_short = ends[1] - ends[0] < np.timedelta64(30, "D") and (ends != ends.astype("datetime64[D]")).any()
        period = " to ".join(np.datetime_as_string(ends, "m" if is_short else "D")).replace("T", " ")
        zone = timing.zone_of(int(samples.rows[0])) if timing.is_dated[samples.rows[0]] else None
        return f"{period} ({zone})" if zone else period
    unit = f" {time_unit(column)}" if timing.elapsed else ""
    return f"{column.texts[samples.rows[0]]} to {column.texts[samples.rows[-1]]}{unit}".strip()
