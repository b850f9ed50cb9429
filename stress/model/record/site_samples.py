"""A record's samples, as a model holds them once its files are read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.errors import shown, suggestion
from stress.model.values.quantities import Quantity, with_unit
from stress.readers.cells import ABOVE, BELOW, EXACT

Days = NDArray[np.datetime64]
_SIGNS = {BELOW: "<", ABOVE: ">"}
_LIMIT = re.compile(r"\s*([<>])(.+)")


@dataclass(frozen=True, eq=False)
class SiteSeries:
    """One quantity at one site, by date, in the model's unit."""

    days: Days
    values: NDArray[np.float64]
    sides: NDArray[np.int64]  # where it is not EXACT, the value is a limit
    quantity: Quantity

    @property
    def fingerprint(self) -> tuple[Any, ...]:
        return self.days.tobytes(), self.values.tobytes(), self.sides.tobytes(), self.quantity


def written_site(own: Mapping[str, SiteSeries]) -> dict[str, list[Any]]:
    """A list of dates, and one beside it for each quantity, with "" for a gap and such as "<0.1" for a limit."""
    cells: dict[tuple[str, int], dict[str, Any]] = {}
    for name, series in own.items():
        repeats: dict[str, int] = {}
        for day, value, side in zip(
            series.days.astype(str).tolist(), series.values.tolist(), series.sides.tolist(), strict=True
        ):
            repeats[day] = repeats.get(day, 0) + 1
            cells.setdefault((day, repeats[day]), {})[name] = value if side == EXACT else f"{_SIGNS[side]}{value!r}"
    rows = sorted(cells)
    return {"date": [day for day, _ in rows]} | {name: [cells[row].get(name, "") for row in rows] for name in own}


def read_site(raw: object, quantities: Mapping[str, Quantity], units: Mapping[str, str]) -> dict[str, SiteSeries]:
    """The reverse, where bare numbers are in `units`. Raises ValueError with the cause."""
    if not isinstance(raw, Mapping) or not isinstance(raw.get("date"), list):
        raise ValueError("it must be a table with a list of dates under date, and a list as long for each quantity")
    try:
        days = np.array([date.fromisoformat(str(each)) for each in raw["date"]], "datetime64[D]")
    except ValueError as error:
        raise ValueError(f"date: {error}") from None
    found = {}
    for name, cells in ((name, cells) for name, cells in raw.items() if name != "date"):
        if name not in quantities:
            raise ValueError(f"{shown(name)} is no flow or constituent. {suggestion(str(name), quantities)}")
        if not isinstance(cells, list) or len(cells) != len(days):
            raise ValueError(f"{name}: it must be a list with an entry for each of the {len(days):,} dates")
        try:
            found[name] = _read_cells(days, cells, quantities[name], units.get(name, ""))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return {name: series for name, series in found.items() if len(series.days)}


def _read_cells(days: Days, cells: list[Any], quantity: Quantity, unit: str) -> SiteSeries:
    rows = [row for row in np.argsort(days, kind="stable").tolist() if cells[row] != ""]
    values, sides = np.empty(len(rows)), np.zeros(len(rows), np.int64)
    for place, cell in enumerate(cells[row] for row in rows):
        if isinstance(cell, str) and (limit := _LIMIT.fullmatch(cell)):
            sides[place], cell = BELOW if limit[1] == "<" else ABOVE, float(limit[2])
        is_in_other_unit = unit not in ("", quantity.unit) and isinstance(cell, float | int)
        values[place] = quantity.read_in_range(with_unit(cell, unit) if is_in_other_unit else cell)
    return SiteSeries(days[rows], values, sides, quantity)
