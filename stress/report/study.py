"""What the sections of a report share, and the blocks that they are made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from stress.analysis.compliance import exceedance
from stress.analysis.targets import Target, main_targets
from stress.model.description import Description
from stress.model.model import Model, contents
from stress.report.drawing import HEIGHT
from stress.report.pictures import Drawing, inline_svg

MOST_TARGETS = 8
MOST_ROWS = 2000


class Text(NamedTuple):
    text: str
    style: str = ""  # a class of the page's style sheet


class Heading(NamedTuple):
    text: str


class Code(NamedTuple):
    text: str


class Items(NamedTuple):
    lines: Sequence[str]


class Table(NamedTuple):
    rows: Sequence[Mapping[str, Any]]  # the keys head the columns
    cards: bool = False  # on a phone, each row becomes a card


class Picture(NamedTuple):
    svg: str
    caption: str


class Pictures(NamedTuple):
    pictures: Sequence[Picture]


class Folded(NamedTuple):
    title: str
    blocks: Sequence[Any]
    is_open: bool = False


Block = Text | Heading | Code | Items | Table | Pictures | Folded


@dataclass
class Study:
    result: xr.Dataset
    model: Model
    confidence: float
    observations: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    _pictures: int = 0

    @property
    def river(self) -> Description:
        return contents(self.model).river

    @property
    def kind(self) -> str:
        return str(self.result.attrs["kind"])

    @property
    def place(self) -> str:
        return str(self.result["applies"].dims[0])

    @property
    def realisations(self) -> int:
        return int(self.result.sizes.get("realisation", self.result.attrs["realisations"]))

    @property
    def is_whole(self) -> bool:
        """Whether it holds all of its run's realisations, so that running its model again gives the same ones."""
        return self.realisations == self.result.attrs["realisations"]

    @cached_property
    def judged(self) -> xr.Dataset:
        return exceedance(self.result, confidence=self.confidence)

    @cached_property
    def targets(self) -> list[Target]:
        """What gets plots and causes: each standard at its worst place, or else each constituent."""
        return main_targets(self.result)[:MOST_TARGETS]

    def picture(self, draw: Drawing, caption: str, height: float = HEIGHT) -> Picture:
        self._pictures += 1
        return Picture(inline_svg(draw, str(self._pictures), height), caption)


def folded_table(title: str, rows: Sequence[Mapping[str, Any]], count: int, open_up_to: int = 12) -> Folded:
    """`rows` may stop at MOST_ROWS; `count` is how many there are in all."""
    cut = [Text(f"Only the first {MOST_ROWS:,} are listed. The result file holds all.", "note")] * (count > MOST_ROWS)
    return Folded(f"{title} ({count:,})", [Table(rows[:MOST_ROWS]), *cut], count <= open_up_to)
