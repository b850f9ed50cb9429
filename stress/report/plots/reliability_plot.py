"""Whether an ensemble's percentiles hold as many of the observations as they should."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy import special

from stress.analysis.arguments import one_of
from stress.analysis.comparison.modelled import ResultReader
from stress.analysis.comparison.observations import months_in, read_observations
from stress.analysis.comparison.own_samples import NO_TEST
from stress.analysis.comparison.sampling_places import place_name
from stress.analysis.comparison.skill import by_place, only_kept
from stress.errors import InputError, warn
from stress.readers.table import TableSource
from stress.report.plots.drawing import GREY, SERIES, Key, axes_for, finish, literal, unsolved_note
from stress.results.view import ResultSource, View

_LEVELS = np.linspace(0, 1, 101)


def reliability(
    result: ResultSource,
    observations: "TableSource | None" = None,
    *,
    constituent: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of the observations under each of the ensemble's percentiles. A sound model gives the diagonal.

    A line above it means that the model is too high. One that is flatter means that the model varies too little.

    Args:
        result: an ensemble that keeps every realisation.
        observations: as for `compare`. By default, the stations' own samples in the monitoring record.
        constituent: draw only this one. One constituent has a line for each place; several have a line each.
        ax: axes to draw on.
    """
    result = View.of_any(result, "A reliability plot").as_modelled("A reliability plot")
    result.require_realisations("A reliability plot")
    observed = read_observations(observations, result.model)
    if constituent is not None:
        observed = observed[observed["constituent"] == one_of("constituent", constituent, observed["constituent"])]
    warn([NO_TEST] * (observations is None))
    return draw_reliability(result, only_kept(result, observed), ax)


def draw_reliability(result: View, observed: pd.DataFrame, ax: Axes | None) -> Axes:
    names, ranks = observed["constituent"].unique(), list(_ranks(result, observed))
    if not ranks:
        raise InputError("The model has no water where the observations were made.")
    is_by_place = len(names) == 1 and len(ranks) <= len(SERIES)
    lines = defaultdict(list)
    for name, place, spans in ranks:
        lines[place if is_by_place else name].append(spans)
    ax, key, counts = axes_for(ax), Key(), []
    for number, (label, parts) in enumerate(lines.items()):
        low, high = np.hstack(parts)[:, :, None]
        shares = np.where(high > low, (_LEVELS - low) / np.maximum(high - low, 1e-300), high <= _LEVELS).clip(0, 1)
        # Those beyond the whole ensemble show as gaps at the two ends.
        shares[:, -1] *= low[:, 0] < 1
        text = literal(f"{label} ({len(low):,})", 34)
        look: dict[str, Any] = {"color": SERIES[number % len(SERIES)], "linewidth": 1.6, "label": text}
        key.append((ax.plot(100 * _LEVELS, 100 * shares.mean(axis=0), **look)[0], text))
        counts.append(len(low))
    usual = int(np.median(counts))
    ends = [special.bdtrik(chance, usual, _LEVELS[1:-1]).clip(0) + 0.5 for chance in (0.05, 0.95)]
    low, high = (np.pad(100 * each.clip(max=usual) / usual, 1, constant_values=(0, 100)) for each in ends)
    chance = f"90 % range of {usual:,} independent samples"
    key.append((ax.fill_between(100 * _LEVELS, low, high, color=GREY, alpha=0.22, linewidth=0, label=chance), chance))
    ax.plot([0, 100], [0, 100], color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    ax.text(3, 97, "model too high", color=GREY, fontsize=9, va="top")
    ax.text(97, 3, "model too low", color=GREY, fontsize=9, ha="right")
    ax.set(xlim=(0, 100), ylim=(0, 100), xlabel="percentile of the ensemble", ylabel="observations under it (%)")
    limits = int(observed["censored"].sum())
    notes = [
        unsolved_note(result),
        f"{limits:,} non-detects are spread under their limits as the model has it" * bool(limits),
    ]
    return finish(ax, f"Reliability of {names[0]}" if len(names) == 1 else "Reliability", key, 2, notes=notes)


def _ranks(result: View, observed: pd.DataFrame) -> Iterator[tuple[str, str, NDArray[np.float64]]]:
    """For each constituent and place, the least and the greatest share of the ensemble that is under each observation.

    They differ for a non-detect, and for a value that many realisations have (Czado, Gneiting and Held 2009).
    """
    reader = ResultReader(result)
    for place, own in by_place(result, observed):
        name, values = place["constituent"], own["value"].to_numpy(float)
        if result.is_transient:
            modelled, label = reader.in_time(*place.values()), place["station"]
            positions = reader.positions(own["time"].to_numpy(float), modelled.figures([0.5])[0], name)
            pairs = list(zip(modelled.members_at(positions), values[:, None], strict=True))
        else:
            modelled, label = reader.steady(*place.values()), place_name(reader.river, place["reach"], place["at"])
            reader.note_months(own, modelled)
            if not (members := modelled.members(months_in(own))):
                continue
            pairs = [(members, values)]
        spans = np.hstack([[each.share_under(seen), each.share_under(seen, or_at=True)] for each, seen in pairs])
        yield name, label, np.where(own["censored"], [0 * spans[0], spans[0]], spans)
    warn(reader.notes)
