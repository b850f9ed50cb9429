"""The verdicts on a map of the river, or on a schematic where it has no coordinates."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWN

from stress.analysis.arguments import one_of
from stress.model.description import Description
from stress.model.places.chart import Points, along_line
from stress.model.places.schematic import schematic_lines
from stress.model.schema.entries import Station
from stress.model.schema.fields import Place
from stress.report.maps.map_labels import add_labels
from stress.report.maps.place_verdicts import BY_CONCERN, chart_of, judged_by_place, overall
from stress.report.plots.drawing import BLUE, INK, ORANGE, Key, axes_for, finish, unsolved_note
from stress.report.plots.pictures import hint
from stress.report.wording import months_suffix, percent
from stress.results.verdicts import CONFIDENCE, worst_order
from stress.results.view import ResultSource, View


class _Look(NamedTuple):
    colour: str
    width: float
    dashes: Any
    marker: str


# Width, dashes and shape tell them apart without any colour.
_LOOKS = {
    "fail": _Look("#a81600", 4.0, "-", "X"),
    "undecided": _Look(ORANGE, 3.0, (0, (1.6, 0.7)), "D"),
    "pass": _Look(BLUE, 1.7, "-", "o"),
    "dry": _Look("#8a6d3b", 1.6, (0, (1, 1.2)), "s"),
    "": _Look("#b4bac1", 0.9, "-", "o"),
}
_ALL_NAMED, _MOST_NAMED, _MOST_HINTS, _MOST_MARKS = 20, 6, 3000, 300


def map_of_verdicts(
    result: ResultSource, standard: str | None = None, *, confidence: float = CONFIDENCE, ax: Axes | None = None
) -> Axes:
    """The verdict of each reach and station on a map, or on a schematic if the reaches have no `line`.

    Args:
        result: a result or its file.
        standard: by default, each place shows the worst verdict of any standard.
        confidence: of the intervals that the verdicts rest on.
    """
    view = View.of(result, "A map").as_modelled("A map")
    standard = None if standard is None else one_of("standard", standard, view.names("standard"))
    return draw_map(view, RiverSheet(view.river), judged_by_place(view, confidence), standard, ax)


class RiverSheet:
    """Where each reach is drawn. A map's units are the model's own, so that other layers can go on the same axes."""

    def __init__(self, river: Description) -> None:
        self.river, self.chart = river, chart_of(river)
        self.lines = self.chart.lines if self.chart else schematic_lines(river)
        every = np.concatenate(list(self.lines.values()))
        self.low, self.high = every.min(axis=0), every.max(axis=0)
        self.scale = self.chart.scale((self.low[1] + self.high[1]) / 2) if self.chart else np.ones(2)

    def spot(self, reach: str, at: float | None = None) -> Points | None:
        """By default, half way down it."""
        number = self.river.network.number[reach]
        share = 0.5 if at is None else at / self.river.reaches[number].length
        if number not in self.lines:
            return None
        return along_line(self.lines[number][: None if self.chart else 2], share, self.scale)

    @property
    def height(self) -> float:
        """What suits it, as a share of its width."""
        wide, tall = (self.high - self.low) * self.scale
        return float(np.clip(tall / max(wide, 1e-9) if self.chart else 0.12 + 0.07 * tall, 0.2, 0.8))


def draw_map(
    view: View,
    sheet: RiverSheet,
    judged: Mapping[str, xr.Dataset],
    standard: str | None,
    ax: Axes | None,
    with_hints: bool = False,
) -> Axes:
    """`with_hints` is for a page, where pointing at a reach then names it."""
    ax, river, title = axes_for(ax), sheet.river, "Verdicts: the worst of all standards"
    if standard is not None:
        judged = {place: each.sel(standard=[standard]) for place, each in judged.items()}
    if (whole := judged[view.place]).sizes["standard"] == 1:
        title = f"Verdicts: {whole['standard'].item()}{months_suffix(whole.isel(standard=0))}"
    verdicts = {
        place: dict(zip(map(str, each[place].values), overall(each), strict=True)) for place, each in judged.items()
    }
    of_reaches = [verdicts.get("reach", {}).get(reach.name, "") for reach in river.reaches]
    thinning = 1.0 if len(river.reaches) <= 100 else 0.7 if len(river.reaches) <= 3000 else 0.45
    _frame(ax, sheet)
    _draw_reaches(ax, sheet, of_reaches, thinning)
    _draw_joins(ax, sheet)
    stations = [each for each in river.stations if each.name in verdicts.get("station", ())]
    key = _key(of_reaches, list(verdicts.get("station", {}).values()), view.is_transient)
    for verdict in BY_CONCERN:
        own = [each for each in stations if verdicts["station"][each.name] == verdict]
        _mark(ax, sheet, own, zorder=8, **_station_look(verdict, 8 * thinning))
    key += _draw_landmarks(ax, sheet, thinning)
    _name_places(ax, sheet, judged, stations)
    if with_hints and "reach" in judged and len(sheet.lines) <= _MOST_HINTS:
        _add_hints(ax, sheet, judged["reach"])
    notes = [
        "" if whole.sizes["standard"] else "The model has no standard, so nothing is judged",
        "One run at mean inputs" * view.is_deterministic,
        "A transient model is judged at its stations alone" * view.is_transient,
        _undrawn_note(sheet, of_reaches, [(each, verdicts["station"][each.name]) for each in stations]),
        unsolved_note(view),
    ]
    return finish(ax, title, key, min(len(key), 4), 4 if sheet.chart else 32, notes)


def _frame(ax: Axes, sheet: RiverSheet) -> None:
    size = (sheet.high - sheet.low) * sheet.scale
    room = (
        0.05 * max(size.max(), 1.0) if sheet.chart else np.array([0.03 * size[0], 0.7 + 0.02 * size[1]])
    ) / sheet.scale
    ax.update_datalim([sheet.low - room * (1, 2 if sheet.chart else 1), sheet.high + room])
    ax.margins(0)
    ax.set_yticks([])
    ax.spines[:].set_visible(False)
    if not sheet.chart:
        ax.spines["bottom"].set_visible(True)
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{-value + 0:,.10g}"))
        ax.set_xlabel("km above the outlet (a schematic, as the reaches have no coordinates)")
        return
    ax.set_xticks([])
    ax.set_aspect(sheet.scale[1] / sheet.scale[0], adjustable="datalim")
    power = 10 ** math.floor(math.log10(longest := max(size.max(), 1.0) / 4))
    bar = max(each * power for each in (1, 2, 5) if each * power <= longest * 1.001)
    left, low = sheet.low - room * (0, 1.5)
    ax.plot([left, left + bar / sheet.scale[0]], [low, low], color=INK, linewidth=1, marker="|", markersize=5)
    words = f"{bar / 1000:g} km" if bar >= 1000 else f"{bar:g} m"
    beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": 8, "color": INK}
    ax.annotate(f"{words}; north is up", (left + bar / sheet.scale[0], low), (5, 0), **beside)


def _draw_reaches(ax: Axes, sheet: RiverSheet, verdicts: Sequence[str], thinning: float) -> None:
    """One path for each verdict keeps a page small. Round ends let a very short reach that fails be seen."""
    gap = np.full((1, 2), np.nan)
    if not sheet.chart:
        # A tributary's way across to its river has no length, and so no verdict.
        ways = [part for line in sheet.lines.values() if len(line) > 2 for part in (line[1:], gap)]
        ax.plot(*np.concatenate([gap, *ways]).T, color=INK, linewidth=0.5 * thinning, alpha=0.6, zorder=1)
    for rank, verdict in enumerate(BY_CONCERN):
        lines = [
            line[: None if sheet.chart else 2] for number, line in sheet.lines.items() if verdicts[number] == verdict
        ]
        if lines:
            look, points = _LOOKS[verdict], np.concatenate([part for line in lines for part in (line, gap)])
            style = {"color": look.colour, "linewidth": look.width * thinning, "linestyle": look.dashes}
            ax.plot(*points.T, label=verdict or "not judged", solid_capstyle="round", zorder=2 + rank, **style)
            if verdict == "undecided":
                ends = np.array([line[0] for line in lines])
                ax.plot(*ends.T, "o", color=look.colour, markersize=look.width * thinning, mew=0, zorder=2 + rank)


def _draw_joins(ax: Axes, sheet: RiverSheet) -> None:
    heads = [line[0] for number, line in sheet.lines.items() if sheet.river.network.upstream[number]]
    if 0 < len(heads) <= 2 * _ALL_NAMED:
        ax.plot(*np.array(heads).T, "o", markersize=3, mfc="white", mec=INK, mew=0.6, zorder=6.5)


def _station_look(verdict: str, size: float) -> dict[str, Any]:
    look = _LOOKS[verdict]
    face = look.colour if verdict in ("pass", "undecided", "fail") else "white"
    return {
        "marker": look.marker,
        "ms": size * (1.2 if verdict == "fail" else 0.85),
        "mfc": face,
        "mec": INK,
        "mew": 0.7,
    }


def _mark(ax: Axes, sheet: RiverSheet, places: Sequence[Place], **look: Any) -> Any:
    spots = [spot for each in places if (spot := sheet.spot(each.reach, each.at)) is not None]
    return ax.plot(*np.array(spots).T, linestyle="", **look)[0] if spots else None


def _key(of_reaches: Sequence[str], of_stations: Sequence[str], is_transient: bool) -> Key:
    key, counts = Key(), Counter(of_reaches)
    for verdict, look in _LOOKS.items():
        if counts[verdict]:
            words = "river" if is_transient else f"{verdict or 'not judged'} ({counts[verdict]:,})"
            key.append((Line2D([], [], color=look.colour, linewidth=look.width, linestyle=look.dashes), words))
    for verdict in (each for each in _LOOKS if each in of_stations):
        key.append((Line2D([], [], linestyle="", **_station_look(verdict, 8)), f"station: {verdict or 'not judged'}"))
    return key


def _draw_landmarks(ax: Axes, sheet: RiverSheet, thinning: float) -> Key:
    river, key = sheet.river, Key()
    sources = [
        each
        for each in river.inflows
        if not (each.diffuse or each.returns or each.is_idle)
        and (each.discharge if "discharge" in each.model_fields_set else each.at > 0)
    ]
    # It points at its place, and so hides no short reach.
    look: dict[str, Any] = {"marker": CARETDOWN, "ms": 7 * thinning, "color": INK, "mew": 0, "zorder": 7}
    if len(sources) <= _MOST_MARKS and (mark := _mark(ax, sheet, sources, **look)):
        key.append((mark, "discharge" if all(each.discharge for each in sources) else "inflow"))
    ends = [line[-1] for number, line in sheet.lines.items() if river.network.downstream[number] is None]
    if sheet.chart and 0 < len(ends) <= _MOST_MARKS:
        look = {"marker": "*", "ms": 10 * thinning, "mfc": "white", "mec": INK, "mew": 0.7, "zorder": 7}
        key.append((ax.plot(*np.array(ends).T, linestyle="", **look)[0], "outlet"))
    return key


def _name_places(ax: Axes, sheet: RiverSheet, judged: Mapping[str, xr.Dataset], stations: Sequence[Station]) -> None:
    """All of a small river's, and of a large one's the worst that fail."""
    spots = {("station", each.name): (each.reach, each.at) for each in stations}
    wanted = [(place, name) for place, each in judged.items() for name in _failing(each, place)]
    if is_small := len(sheet.lines) <= _ALL_NAMED:
        wanted += [("reach", each.name) for each in sheet.river.reaches if "reach" in judged] + list(spots)
    found = (
        (name, spot, place == "station")
        for place, name in list(dict.fromkeys(wanted))[: 2 * _ALL_NAMED]
        if (spot := sheet.spot(*spots.get((place, name), (name, None)))) is not None
    )
    marks = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in ax.lines if line.get_zorder() >= 7)])
    add_labels(ax, found, list(sheet.lines.values()), marks, 2 * _ALL_NAMED if is_small else _MOST_NAMED)


def _failing(judged: xr.Dataset, place: str) -> list[str]:
    """Each standard's worst in turn."""
    verdicts, names = judged["verdict"].values, judged[place].values
    ranked = [
        (rank, str(names[row]))
        for column in range(verdicts.shape[1])
        for rank, row in enumerate(worst_order(judged, column)[:200])
        if verdicts[row, column] == "fail"
    ]
    return [name for _, name in sorted(ranked, key=lambda pair: pair[0])]


def _add_hints(ax: Axes, sheet: RiverSheet, judged: xr.Dataset) -> None:
    standards, lines, hints = judged["standard"].values, [], []
    by_mean, means, chances = judged["statistic"].values == "mean", judged["mean"].values, judged["probability"].values
    for row, (name, verdicts) in enumerate(zip(judged["reach"].values, judged["verdict"].values, strict=True)):
        if (line := sheet.lines.get(sheet.river.network.number[name])) is not None:
            words = [f"Reach {name}"]
            for column in np.flatnonzero(verdicts != "")[:8]:
                found = (
                    f"mean {means[row, column]:.3g}" if by_mean[column] else percent(chances[row, column], " % past")
                )
                words.append(f"{standards[column]}: {verdicts[column]}" + f", {found}" * (verdicts[column] != "dry"))
            lines.append(
                line[np.linspace(0, len(line) - 1, min(len(line), 5)).round().astype(int)] if sheet.chart else line[:2]
            )
            hints.append(hint("\n".join(words)))
    ax.add_collection(LineCollection(lines, urls=hints, linewidths=5, colors=[(1, 1, 1, 0.004)], zorder=10), False)


def _undrawn_note(sheet: RiverSheet, of_reaches: Sequence[str], stations: Sequence[tuple[Station, str]]) -> str:
    missing = [verdict for number, verdict in enumerate(of_reaches) if number not in sheet.lines]
    hidden = [verdict for each, verdict in stations if sheet.river.network.number[each.reach] not in sheet.lines]
    counts = Counter(missing + hidden)
    doubts = f"{counts['fail']:,} failing and {counts['undecided']:,} undecided"
    return f"Reaches with no line, not drawn: {len(missing):,}. Places there: {doubts}" * bool(missing)
