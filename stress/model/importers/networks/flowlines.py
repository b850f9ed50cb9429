"""What a layer's columns say of each line, and of how the lines join."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stress.errors import InputError, listed, shown
from stress.model.importers.networks.ground import Ground
from stress.model.importers.networks.lengths import column_fault, misfits
from stress.model.importers.networks.line_parts import end_to_end, gap_between, parts_of
from stress.model.places.chart import Points
from stress.model.schema.fields import LONGEST_NAME
from stress.readers.cells import is_missing
from stress.readers.gis_layers import Layer, column_key

TOUCHING, WIDEST_GAP = 1.0, 30.0  # m
_LARGEST_BASIN = 7.5e6  # km2, a little over the Amazon's
_MOST_AREA_PER_KM = 100.0  # km2 above the smallest stream, for each km of a usual line
_FOOT, _CFS = 0.3048, 0.3048**3
# By `column_key`: those of NHDPlus V2 and HR, MERIT-Basins, HydroRIVERS, OS Open Rivers and TauDEM, then plain words.
IDENTIFIERS = ("comid", "nhdplusid", "nhdplusi", "hyrivid", "linkno", "identifier", "reachid", "linkid", "segid", "id")
_NEXT_DOWN = ["tocomid", "nextdownid", "nextdown", "dslinkno", "dnhydroseq", "toid", "downstream", "downstreamid"]
_NEXT_DOWN += ["downid", "dsid", "nextid", "next", "to", "flowsto"]
_HEADS, _FEET = ("fromnode", "startnode", "fnode", "upnode"), ("tonode", "endnode", "tnode", "downnode")
RIVER_NAMES = ("gnisname", "watercoursename", "name1", "rivername", "river", "name")
_FLOWS = dict.fromkeys(("qema", "q0001e", "qe0001", "qcma", "q0001c", "qama", "q0001a", "maflowu", "flowcfs"), _CFS)
_FLOWS |= dict.fromkeys(("disavcms", "flowcms", "flowm3s", "meanflowm3s", "qm3s"), 1.0)
_VELOCITIES = dict.fromkeys(("vema", "v0001e", "vcma", "v0001c", "vama", "v0001a", "mavelu"), _FOOT) | {"velocityms": 1}
_OWN_AREAS = ("areasqkm", "catchskm", "unitarea")
_WHOLE_AREAS = dict.fromkeys(("totdasqkm", "uplandskm", "uparea", "totaldasqkm", "dasqkm", "divdasqkm"), 1.0)
_WHOLE_AREAS |= {"dscontarea": 1e-6}
_LENGTHS = {"lengthkm": 1000.0, "lenkm": 1000.0, "lengthm": 1.0}


@dataclass(eq=False)
class Flowline:
    """Numbers are in m, m3/s, m/s and km2, and NaN where the file has none."""

    name: str
    points: Points | None
    length: float
    head: Hashable = None  # the nodes at its two ends
    foot: Hashable = None
    river: str = ""
    flow: float = math.nan
    velocity: float = math.nan
    own_area: float = math.nan
    whole_area: float = math.nan
    is_minor: bool = False  # it leaves a split, and is not the main branch
    is_lake: bool = False
    is_tidal: bool = False
    joined: list[str] = field(default_factory=list)  # short lines that have become part of it
    identifier: str = ""  # the file's, which several lines may share
    whole: str = ""  # for a piece, the name of the line that was cut

    @property
    def drawn(self) -> Points:
        assert self.points is not None
        return self.points


class LineReading:
    """`lines` has those that are rivers. `is_linked` says whether the columns gave them their nodes."""

    def __init__(self, layer: Layer, ground: Ground, notes: list[str]) -> None:
        self._layer, self._ground, self._notes, self.used = layer, ground, notes, dict[str, str]()
        parts = [parts_of(shape) for shape in ground.shapes(layer)]
        heads, feet = self._take("nodes", *_HEADS), self._take("nodes ", *_FEET)
        own, below = (layer.heading(*IDENTIFIERS), "") if heads and feet else self._next_down(parts)
        self.is_linked = bool((heads and feet) or below)
        if not self.is_linked and not any(parts):
            raise InputError(f"{layer.label}: has no lines, and no columns that say how its rows join.")
        names = self._names(own)
        gaps = [0.0] * len(parts)
        for row in range(len(parts)) if self.is_linked else ():
            parts[row], gaps[row] = end_to_end(parts[row], ground.scale)
        if broken := [name for name, gap in zip(names, gaps, strict=True) if gap > WIDEST_GAP]:
            notes.append(f"Drawn in parts with gaps, which are joined by their nearest ends: {counted(broken)}.")
        drawn = [np.concatenate(each) if each else None for each in parts]
        lengths = self._lengths(names, parts, gaps)
        columns = {"name": names, "points": drawn, "length": lengths, **self._attributes(lengths)}
        columns["identifier"] = layer.texts(layer.heading(*IDENTIFIERS))
        if self.is_linked:
            columns["head"], columns["foot"] = self._nodes(heads, feet) if not below else self._links(own, below, parts)
        lines = [Flowline(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
        self.lines = self._rivers(lines, parts)
        if not self.lines:
            raise InputError(f"{layer.label}: has no river line that can be used. {' '.join(notes)}".strip())

    def _take(self, meaning: str, *keys: str) -> str:
        if heading := self._layer.heading(*keys):
            self.used[heading] = meaning.strip()
        return heading

    def _scaled(self, meaning: str, factors: dict[str, float]) -> list[float]:
        """From the first of these columns that holds any value."""
        for key, factor in factors.items():
            values = self._numbers(self._layer.heading(key), factor)
            if any(each > 0 for each in values):
                self._take(meaning, key)
                return values
        return self._layer.numbers("")

    def _numbers(self, heading: str, factor: float) -> list[float]:
        """A number stored as text is never taken as missing. A comma must plainly be the decimal mark."""
        layer = self._layer
        values = layer.numbers(heading, factor)
        cells = enumerate(layer.columns.get(heading, ()))
        texts = {row: cell.strip() for row, cell in cells if isinstance(cell, str) and math.isnan(values[row])}
        texts = {row: text for row, text in texts.items() if not is_missing(text) and not re.match(r"-\d", text)}
        is_decimal = any(re.fullmatch(r"\d+,(\d\d?|\d{4,})|0,\d+", text) for text in texts.values())
        for row, text in texts.items():
            if not (is_decimal and re.fullmatch(r"\d+,\d+", text)):
                cause = "where a comma could mark thousands or decimals" if "," in text else "which is no number"
                raise InputError(
                    f"{layer.label}: row {row + 1} of the column {heading} has {shown(text)}, {cause}. "
                    "Write plain numbers in that column, such as 1200 or 1.2."
                )
            values[row] = factor * float(text.replace(",", "."))
        return values

    def _next_down(self, parts: list[list[Points]]) -> tuple[str, str]:
        """The headings of an identifier, and of a column that gives the next line's. Their values decide."""
        layer = self._layer
        named = [heading for key in _NEXT_DOWN if (heading := layer.heading(key))]
        labels = {heading: layer.texts(heading) for heading, values in layer.columns.items() if _are_labels(values)}
        rows = {heading: {text: row for row, text in enumerate(texts)} for heading, texts in labels.items()}
        known = [heading for key in (*IDENTIFIERS, "hydroseq") if (heading := layer.heading(key)) in labels]
        owners = dict.fromkeys([*known, *(each for each in labels if len(rows[each]) == len(layer.shapes))])
        found = []
        for below in dict.fromkeys([*(each for each in named if each in labels), *labels]):
            for own in (each for each in owners if each != below):
                pairs = [(row, rows[own].get(text, row)) for row, text in enumerate(labels[below]) if text]
                pairs = [(row, other) for row, other in pairs if row != other]
                # Row numbers may start at 0, which in most files marks an outlet.
                if known and own not in known and all(labels[below][row] == "0" for row, _ in pairs):
                    continue
                touching = _share_touching(pairs, parts, self._ground)
                # A column of the lines above also touches, but never names one line twice.
                has_confluences = len({other for _, other in pairs}) < len(pairs) >= len(parts) / 2
                if pairs and (below in named or (touching > 0.9 and has_confluences)):
                    found.append((below in named, len(pairs) * (touching + 0.01), own, below))
        if not found:
            if named and len(parts) > 1:
                self._notes.append(f"The column {named[0]} names no line of the layer, so it is not used.")
            return layer.heading(*IDENTIFIERS), ""
        is_named, _, own, below = max(found, key=lambda each: each[:2])
        self.used |= {own: "identifier", below: "next line down"}
        if not is_named:
            self._notes.append(f"The column {below} is taken to give the {own} of the next line down.")
        return own, below

    def _names(self, own: str) -> list[str]:
        layer = self._layer
        for heading in (layer.heading(*IDENTIFIERS), own, layer.heading("name", *RIVER_NAMES)):
            names = [text[:LONGEST_NAME] for text in layer.texts(heading)]
            is_unique = len(set(names)) == len(names)
            if heading and all(names) and (is_unique or (self.is_linked and heading == own)):
                self.used[heading] = "name"
                return names
        return [f"line {row}" for row in range(1, len(layer.shapes) + 1)]

    def _lengths(self, names: list[str], parts: list[list[Points]], gaps: list[float]) -> list[float]:
        ground = self._ground
        drawn = np.array([sum(map(ground.length, own)) if own else math.nan for own in parts])
        drawn += np.where(np.less(gaps, 0.1 * drawn), gaps, 0)  # a wider one is more likely a jump to a side branch
        stated = np.array(self._stated_lengths(drawn))
        if not (heading := next((key for key, meaning in self.used.items() if meaning == "length"), "")):
            return list(drawn.tolist())
        stretch = np.ones(len(parts))
        if rows := [row for row, own in enumerate(parts) if own]:
            stretch[rows] = ground.mercator_stretch(np.array([parts[row][0].mean(axis=0) for row in rows]))
        stale, short = misfits(stated, drawn)
        fault = column_fault(stated, drawn, stretch)

        def compared(chosen: Any) -> str:
            km = f"{np.nansum(stated[chosen]) / 1000:,.2f} km, and are drawn {drawn[chosen].sum() / 1000:,.2f} km long"
            return f"{counted([names[row] for row in np.flatnonzero(chosen)])} have a {heading} of {km}"

        if fault and not ground.crs:  # the drawing's own unit is a guess
            stale, short = np.zeros(len(parts), bool), drawn > 0
        elif fault:
            stale, short = drawn > 0, np.zeros(len(parts), bool)
        if stale.any():
            cause = fault or "does not fit some lines, which may have been split or clipped"
            self._notes.append(f"The column {heading} {cause}: {compared(stale)}. The drawn lengths are used.")
        if short.any():
            self._notes.append(f"The stated lengths are used, though {compared(short)}. They may be simplified.")
        return list(np.where((stated > 0) & ~stale, stated, drawn).tolist())

    def _stated_lengths(self, drawn: Any) -> list[float]:
        stated = self._scaled("length", _LENGTHS)
        if not any(each > 0 for each in stated) and (heading := self._layer.heading("length")):
            bare = zip(drawn.tolist(), self._layer.numbers(heading), strict=True)
            ratios = [measured / each for measured, each in bare if measured > 0 and each > 0]
            for factor in (1.0, 1000.0, _FOOT, 5280 * _FOOT) if ratios else ():
                if 0.8 < statistics.median(ratios) / factor < 1.1:
                    stated = self._scaled("length", {"length": factor})
        return stated

    def _areas(self, meaning: str, factors: dict[str, float], lengths: list[float]) -> list[float]:
        """Names such as uparea give no unit, so the size must fit km2."""
        areas = self._scaled(meaning, factors)
        if not (known := [each for each in areas if each > 0]):
            return areas
        heading = next(key for key, own in self.used.items() if own == meaning)
        if max(known) > _LARGEST_BASIN:
            self._notes.append(f"ASSUMED: the column {heading} is in m2, as no river drains {max(known):,.0f} km2.")
            return [each / 1e6 for each in areas]
        if min(known) > _MOST_AREA_PER_KM * statistics.median([each for each in lengths if each > 0] or [0]) / 1000:
            self._notes.append(
                f"CHECK THE AREAS: the column {heading} is taken as km2, but even its least, {min(known):,.0f}, is "
                "large for such lines. If it is in hectares or m2, turn it into km2 and import the file again."
            )
        return areas

    def _attributes(self, lengths: list[float]) -> dict[str, list[Any]]:
        layer = self._layer
        forms = zip(*(layer.texts(self._take("lakes", key)) for key in ("wbareatype", "form")), strict=True)
        words, tides = [" ".join(each).casefold() for each in forms], layer.numbers(self._take("tides", "tidal"))
        return {
            "river": layer.texts(self._take("description", *RIVER_NAMES)),
            "flow": self._scaled("mean flow", _FLOWS),
            "velocity": self._scaled("velocity", _VELOCITIES),
            "own_area": self._areas("catchment", dict.fromkeys(_OWN_AREAS, 1.0), lengths),
            "whole_area": self._areas("area upstream", _WHOLE_AREAS, lengths),
            "is_minor": [each == 2 for each in layer.numbers(self._take("main branches", "divergence"))],
            "is_lake": ["lake" in each or "reservoir" in each for each in words],
            "is_tidal": [tide == 1 or "tidal" in each for tide, each in zip(tides, words, strict=True)],
        }

    def _nodes(self, *headings: str) -> tuple[list[str], list[str]]:
        heads, feet = map(self._layer.texts, headings)
        for row, text in enumerate(self._layer.texts(self._take("direction", "flowdirection", "flow"))):
            if "opposite" in text.casefold():
                heads[row], feet[row] = feet[row], heads[row]
        return heads, [foot or f"below row {row}" for row, foot in enumerate(feet)]

    def _links(self, own: str, below: str, parts: list[list[Points]]) -> tuple[list[str], list[str]]:
        heads, feet = self._layer.texts(own), self._layer.texts(below)
        known = set(heads) - {""}
        is_marked = any(foot not in known or foot == head != "0" for head, foot in zip(heads, feet, strict=True))
        if "0" in known and not is_marked:
            # 0 is both a line and the mark of an outlet, so only the drawing can tell which is meant.
            zero = heads.index("0")
            for row in (row for row, foot in enumerate(feet) if foot == "0" and row != zero):
                is_drawn = parts[row] and parts[zero]
                is_apart = is_drawn and gap_between(parts[row], parts[zero], self._ground.scale) > WIDEST_GAP
                feet[row] = "" if is_apart or feet[zero] == heads[row] else "0"
        # Some files mark an outlet by its own identifier.
        return heads, [
            foot if foot in known and foot != head else f"below row {row}"
            for row, (head, foot) in enumerate(zip(heads, feet, strict=True))
        ]

    def _rivers(self, lines: list[Flowline], parts: list[list[Points]]) -> list[Flowline]:
        layer, kept, seen, left_out = self._layer, [], dict[str, Flowline](), dict[str, list[str]]()
        kinds = zip(*(layer.texts(self._take("coastline", key)) for key in ("ftype", "fcode")), strict=True)
        drawings = dict[bytes, Flowline]()
        for line, own, kind in zip(lines, parts, kinds, strict=True):
            first = seen.setdefault(line.name, line)
            if own and not self.is_linked:
                first = drawings.setdefault(min(line.drawn.tobytes(), line.drawn[::-1].tobytes()), line)
            if (first.head, first.foot) != (line.head, line.foot) and not str(line.foot).startswith("below row"):
                raise InputError(f"{layer.label}: two lines are both {shown(line.name)}. Give each its own identifier.")
            causes = {
                "are coastline": not {"coastline", "566", "56600"}.isdisjoint(map(str.casefold, kind)),
                "repeat another": first is not line,
                "have neither a line nor a length": math.isnan(line.length) or not (self.is_linked or own),
                "have no place in the network": self.is_linked and line.head in ("", line.foot),
            }
            if cause := next((cause for cause, holds in causes.items() if holds), ""):
                left_out.setdefault(cause, []).append(line.name)
            elif self.is_linked or len(own) == 1:
                kept.append(line)
            else:
                lengths = list(map(self._ground.length, own))
                kept += [piece(line, n + 1, each, lengths[n] / (sum(lengths) or 1)) for n, each in enumerate(own)]
        self._notes += [f"Left out, as they {cause}: {counted(names)}." for cause, names in left_out.items()]
        return kept

    @property
    def unused(self) -> list[str]:
        return [each for each in self._layer.columns if each not in self.used and column_key(each) != "fid"]


def piece(line: Flowline, number: int, points: Points, share: float) -> Flowline:
    name = f"{line.name[: LONGEST_NAME - 10]}/{number}"
    shared: dict[str, Any] = {"length": line.length * share, "own_area": line.own_area * share}
    return replace(line, name=name, points=points, joined=[], whole=line.whole or line.name, **shared)


def counted(names: list[str]) -> str:
    return f"{len(names):,} line{'s' * (len(names) > 1)} ({listed(names, 5)})"


def _are_labels(values: list[Any]) -> bool:
    sample = Counter(isinstance(each, float) and each == each and not each.is_integer() for each in values[:200])
    return not sample[True]


def _share_touching(pairs: list[tuple[int, int]], parts: list[list[Points]], ground: Ground) -> float:
    sample = [(parts[row], parts[other]) for row, other in pairs[:: len(pairs) // 40 + 1]]
    touching = [gap_between(upper, lower, ground.scale) < 50 for upper, lower in sample if upper and lower]
    return sum(touching) / len(touching) if touching else 0.0
