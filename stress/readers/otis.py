"""Read an OTIS deck (Runkel 1998) as OTIS does. Times are in hours, and all rates per second."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.errors import InputError, shown
from stress.readers.fortran import Field, Records, positive, whole
from stress.readers.text import in_any_case, opening_lines

Array = NDArray[np.float64]

STEP_CONCENTRATION, STEP_FLUX, LINEAR_CONCENTRATION = 1, 2, 3
MOST_REACHES = 1000
MOST_SEGMENTS = 200_000
_MOST_IN_A_LINE = 38
_MOST_ROWS = 99_999
_CONTROL = "control.inp"


class DeckClock(NamedTuple):
    print_step: float
    step: float
    start: float
    final: float

    @property
    def is_steady(self) -> bool:
        return self.step < 1e-10

    @property
    def steps_a_row(self) -> int:
        return max(1, math.floor(self.print_step / self.step + 0.5))

    @property
    def span(self) -> float:
        """To OTIS's last row of output, which is a little past TFINAL."""
        rows = (int((self.final - self.start) / self.step) + 1) // self.steps_a_row + 1
        return rows * self.steps_a_row * self.step


class DeckReach(NamedTuple):
    segments: int
    length: float
    dispersion: float
    storage_area: float
    exchange: float


class SteadyFlow(NamedTuple):
    upstream: float
    inflow: Array  # for each reach, per unit length
    outflow: Array
    area: Array
    quality: Array  # (reach, solute)


class UnsteadyFlow(NamedTuple):
    step: float
    locations: Array
    inflow: Array  # (block, location), per unit length above the location
    flow: Array
    area: Array
    quality: Array  # (block, solute, location)


class Boundary(NamedTuple):
    kind: int
    times: Array
    values: Array  # (time, solute)


@dataclass(frozen=True)
class Deck:
    files: tuple[Path, ...]  # control, parameters and flow
    title: str
    prints_storage: bool
    clock: DeckClock
    origin: float
    downstream_flux: float
    reaches: list[DeckReach]
    decay: Array | None  # (solute, reach, LAMBDA and LAMBDA2)
    sorption: Array | None  # (solute, reach, LAMHAT to CSBACK)
    interpolates: bool
    print_locations: list[float]
    boundary: Boundary
    flow: SteadyFlow | UnsteadyFlow
    notes: list[str]


def read_deck(path: Path) -> Deck:
    """From its folder or its control file. Raises InputError at the first fault, as the rest would be out of step."""
    notes: list[str] = []
    control = Records(_find_control(path), notes)
    records, flows = (Records(_named_file(control, role), notes) for role in ("parameter", "flow"))

    title = "".join(letter for letter in records.text("TITLE", 80) if letter.isprintable()).strip()
    prints_storage = records.number(whole("PRTOPT", 1, 2)) == 2
    clock = _read_clock(records)
    origin, downstream_flux = records.number(Field("XSTART")), records.number(Field("DSBOUND"))
    reaches = _read_reaches(records)
    last_centre = origin + sum(each.length for each in reaches) - reaches[-1].length / reaches[-1].segments / 2

    flags = whole("NSOLUTE", 1, _MOST_IN_A_LINE - 3), whole("IDECAY", 0, 1), whole("ISORB", 0, 1)
    solutes, decays, sorbs = map(int, records.numbers(*flags))
    decay_fields = [Field("LAMBDA"), Field("LAMBDA2")]
    sorption_fields = [*(Field(name, 0) for name in ("LAMHAT", "LAMHAT2", "RHO", "KD")), Field("CSBACK")]
    decay, sorption = (
        _table(records, solutes * len(reaches), fields).reshape(solutes, len(reaches), -1) if is_given else None
        for is_given, fields in ((decays, decay_fields), (sorbs, sorption_fields))
    )

    count, interpolates = map(int, records.numbers(whole("NPRINT", 0, 5000), whole("IOPT", 0, 1)))
    locations = []
    for _ in range(count):
        locations.append(records.number(Field("PRTLOC", decimals=2)))
        if locations[-1] > last_centre + 1e-9 * abs(last_centre):
            raise records.fault(f"PRTLOC {locations[-1]:.10g} is past the last segment's centre, {last_centre:.10g}")
    boundary = _read_boundary(records, solutes, clock)

    step = flows.number(Field("QSTEP", 0))
    flow = (
        _read_unsteady(flows, step, solutes, clock, (origin, last_centre))
        if step
        else _read_steady(flows, reaches, solutes, boundary)
    )
    return Deck(
        (control.path, records.path, flows.path),
        *(title, prints_storage, clock, origin, downstream_flux, reaches, decay, sorption),
        *(bool(interpolates), locations, boundary, flow, notes),
    )


def is_deck(path: Path) -> bool:
    """Whether it is a folder with a control file, or a file that starts by naming another beside it."""
    if path.is_dir():
        return any(each.name.casefold() == _CONTROL for each in path.glob("*"))
    names = [line[:40].strip() for line in opening_lines(path) if not line.startswith("#")][:2]
    found = (in_any_case(path.parent, name) for name in names if name)
    return path.name.casefold() == _CONTROL or any(each and each.is_file() for each in found)


def _find_control(path: Path) -> Path:
    path = in_any_case(path.parent, path.name) or path
    found = in_any_case(path, _CONTROL) if path.is_dir() else path
    if found is None:
        raise InputError(f"{path}: has no {_CONTROL}. Give an OTIS deck's folder, or its control file.")
    return found


def _named_file(control: Records, role: str) -> Path:
    name = control.text(f"the name of the {role} file", 40).strip()
    found = in_any_case(control.path.parent, name)
    if found is None or not found.is_file():
        cure = "A control file names the parameter file and then the flow file"
        raise control.fault(f"there is no {role} file {shown(name)} in {control.path.parent.absolute()}. {cure}")
    return found


def _table(records: Records, rows: int, fields: list[Field]) -> Array:
    return np.array([records.numbers(*fields) for _ in range(rows)])


def _each_solute(name: str, solutes: int) -> list[Field]:
    return [Field(f"{name}({number + 1})") for number in range(solutes)]


def _read_clock(records: Records) -> DeckClock:
    steps = [records.number(Field(name, 0, 1e7)) for name in ("PSTEP", "TSTEP")]
    clock = DeckClock(*steps, *(records.number(Field(name, -1e7, 1e7)) for name in ("TSTART", "TFINAL")))
    if not clock.is_steady and clock.final <= clock.start:
        raise records.fault(f"TFINAL is {clock.final:.10g}; it must be after TSTART, {clock.start:.10g}")
    return clock


def _read_reaches(records: Records) -> list[DeckReach]:
    fields = [whole("NSEG", 1, _MOST_ROWS), positive("RCHLEN", 0)]
    fields += [Field("DISP", 0, decimals=0), positive("AREA2", 0), Field("ALPHA", 0, decimals=0)]
    rows = _table(records, int(records.number(whole("NREACH", 1, MOST_REACHES))), fields)
    if rows[:, 0].sum() > MOST_SEGMENTS:
        raise records.fault(f"the reaches have {rows[:, 0].sum():,.0f} segments; the limit is {MOST_SEGMENTS:,}")
    return [DeckReach(int(segments), *rest) for segments, *rest in rows.tolist()]


def _read_boundary(records: Records, solutes: int, clock: DeckClock) -> Boundary:
    count, kind = map(int, records.numbers(whole("NBOUND", 1, _MOST_ROWS), whole("IBOUND", 1, 3)))
    fields = [Field("USTIME", -1e7, 1e7), *_each_solute("USBC", solutes)]
    rows: list[list[float]] = []
    for number in range(count):
        rows.append(records.numbers(*fields))
        # The first time of a step profile means nothing.
        if number > (kind != LINEAR_CONCENTRATION) and rows[-1][0] < rows[-2][0]:
            raise records.fault(f"USTIME {rows[-1][0]:.10g} is earlier than the one before")
    if kind == LINEAR_CONCENTRATION and not clock.is_steady and rows[-1][0] < clock.final:
        raise records.fault(f"with IBOUND 3 the last USTIME must be at least TFINAL, {clock.final:.10g}")
    return Boundary(kind, np.array(rows)[:, 0], np.array(rows)[:, 1:])


def _read_steady(records: Records, reaches: list[DeckReach], solutes: int, boundary: Boundary) -> SteadyFlow:
    flow = upstream = records.number(Field("QSTART", 0, above_lowest=boundary.kind == STEP_FLUX))
    fields, rows = [Field("QLATIN"), Field("QLATOUT", 0), positive("AREA"), *_each_solute("CLATIN", solutes)], []
    for reach in reaches:
        rows.append(records.numbers(*fields))
        flow += (rows[-1][0] - rows[-1][1]) * reach.length
        if flow < -1e-9 * upstream:
            raise records.fault(f"the outflow takes more than the stream has, leaving a flow of {flow:.4g}")
    table = np.array(rows)
    return SteadyFlow(upstream, table[:, 0], table[:, 1], table[:, 2], table[:, 3:])


def _read_unsteady(
    records: Records, step: float, solutes: int, clock: DeckClock, ends: tuple[float, float]
) -> UnsteadyFlow:
    locations: list[float] = []
    for _ in range(int(records.number(whole("NFLOW", 2, _MOST_IN_A_LINE)))):
        locations.append(records.number(Field("FLOWLOC", decimals=2)))
        if len(locations) == 1 and not math.isclose(locations[0], ends[0], abs_tol=1e-6):
            raise records.fault(f"the first FLOWLOC is {locations[0]:.10g}; it must be XSTART, {ends[0]:.10g}")
        if len(locations) > 1 and locations[-1] <= locations[-2]:
            raise records.fault(f"FLOWLOC {locations[-1]:.10g} is not below the one before")
    if locations[-1] < ends[1] - 1e-9 * abs(ends[1]):
        raise records.fault(f"the last FLOWLOC must be at or past the last segment's centre, {ends[1]:.10g}")

    lines = [Field("QLATIN"), Field("Q", 0), positive("AREA"), *_each_solute("CLATIN", solutes)]
    spans = (step, step) if clock.is_steady else (clock.final - clock.start, clock.span)
    needed, wanted = (max(span / step - 1e-9, 1e-9) for span in spans)
    blocks: list[list[list[float]]] = []
    # The blocks past TFINAL serve only OTIS's overrun.
    while len(blocks) < wanted and (len(blocks) < needed or records.has_more):
        if not records.has_more:
            reached = clock.start + len(blocks) * step
            raise records.fault(f"the flows end here, at hour {reached:.10g}, and TFINAL is {clock.final:.10g}")
        blocks.append([records.numbers(*[field] * len(locations)) for field in lines])
    table = np.array(blocks)
    return UnsteadyFlow(step, np.array(locations), table[:, 0], table[:, 1], table[:, 2], table[:, 3:])
