"""Read a deck of the Environment Agency's SIMCAT, as its version 16.1 does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from stress.errors import InputError, shown
from stress.readers.fortran import read_lines
from stress.readers.free_format import Line
from stress.readers.simcat_sets import (
    NORMAL,
    STRUCTURE,
    DataRecord,
    read_record,
    read_side_file,
)
from stress.readers.text import opening_lines

CONSERVATIVE, DECAYING, REAERATED, LEFT_OUT = 1, 2, 3, 4
MOST_DETERMINANDS = 10
_COMMENTS = ("====", "----", "####", " ===")
_FASTEST = 1000  # of rates, per day
_END = "****"
_DETERMINAND = re.compile(r"\s*-?\d[\s,]+'[^']*'[\s,]*'[^']*'[\s,]*'[^']*'[\s,]+[-+.\d]")
_FLOW_UNIT = re.compile(r"\s*'[^']{1,8}'")
_LEADING_NUMBER = re.compile(r"\s*[-+.]?\d")


class General(NamedTuple):
    title: str
    monthly_switch: int
    class_position: int
    shots: int
    temperature: DataRecord
    flow_unit: str
    has_diffuse: bool
    has_chemistry: bool
    interpolates: bool


class DeckDeterminand(NamedTuple):
    line: Line
    kind: int
    name: str
    short: str
    unit: str
    rate: float
    floor: float
    worst: float
    best: float
    good: float
    statistic: int
    partition: float


@dataclass(eq=False)
class SimcatReach:
    line: Line
    number: int
    name: str
    km: float
    following: tuple[int, int, int]  # what is computed next
    below: int | None  # in the layout that names it, in place of `following`
    flow_set: int
    quality_set: int
    alpha: float
    beta: float
    has_codes: bool  # of a water body, as SAGIS writes them
    rates: dict[int, float]  # by determinand, from 1
    temperature: DataRecord | None = None
    has_solids: bool = False
    standards: dict[int, list[float]] = field(default_factory=dict)


class DeckFeature(NamedTuple):
    line: Line
    name: str
    code: int
    reach: int
    km: float
    flow_set: int
    quality_set: int
    gap_flow: int
    gap_quality: int
    target: int
    gis_code: str


DataSet = dict[int, DataRecord]  # by determinand; a flow is number 0


@dataclass(frozen=True)
class SimcatDeck:
    path: Path
    general: General
    determinands: dict[int, DeckDeterminand]
    reaches: dict[int, SimcatReach]
    river_flows: dict[int, DataRecord]
    river_qualities: dict[int, DataSet]
    discharges: dict[int, DataSet]
    targets: dict[int, list[float]]  # a negative number is that of a class
    features: list[DeckFeature]
    skipped: list[tuple[str, Line]]  # the lines that SIMCAT passes over too, each with the reason

    @property
    def records(self) -> Iterator[DataRecord]:
        yield from self.river_flows.values()
        for sets in (self.river_qualities, self.discharges):
            yield from (record for each in sets.values() for record in each.values())

    @property
    def files(self) -> list[Path]:
        records = (*self.records, *(each.temperature for each in self.reaches.values()))
        return [self.path, *dict.fromkeys(each.file for each in records if each and each.file)]


def is_simcat_deck(path: Path) -> bool:
    """Even if it is cut or garbled, so that the fault can be named."""
    lines = [line for line in opening_lines(path) if line.strip() and not line.startswith(_COMMENTS)][:30]
    switches = [bool(re.match(r"\s*\d+(\s+[A-Za-z].*|\s*)$", line)) for line in lines[1:6]]
    has_words = any(re.search("[A-Za-z]", line) for line in lines[1:6])
    is_general = sum(switches) >= min(4, len(switches)) and (has_words or any(map(_FLOW_UNIT.match, lines[6:9])))
    return is_general or any(map(_DETERMINAND.match, lines))


def read_simcat(path: Path) -> SimcatDeck:
    """Raises InputError at the first fault."""
    return _DeckReader(path).read()


class _DeckReader:
    def __init__(self, path: Path) -> None:
        lines = read_lines(path)
        self._path, self._last, self._skipped = path, max(len(lines), 1), list[tuple[str, Line]]()
        self._waiting = [(number, text) for number, text in enumerate(lines, 1) if not text.startswith(_COMMENTS)][::-1]

    def read(self) -> SimcatDeck:
        general, determinands = self._general(), self._determinands()
        reaches = self._reaches(len(determinands))
        flows: dict[int, DataRecord] = {}
        for number, line in self._numbered("river flows"):
            self._keep_first(flows, number, read_record(line, is_flow=True, is_river_flow=True), line)
        qualities, discharges = self._sets("river quality", 1, determinands), self._sets("discharges", 0, determinands)
        targets = {
            line.whole("the number of a set of targets"): [line.real("a target", 0) for _ in determinands]
            for line in self._section("targets")
        }
        features = [self._feature(line) for line in self._section("features")]
        if not features:
            # Older decks have a section of intermittent discharges here, which is empty.
            features = [self._feature(line) for line in self._section("features")]
        for number, text in self._waiting[::-1]:
            if text.strip() and not text.startswith(_END):
                self._skipped.append(("comes after the end of the features", Line(self._path, number, text)))
        sets = flows, qualities, discharges
        return SimcatDeck(self._path, general, determinands, reaches, *sets, targets, features, self._skipped)

    def _next(self, what: str, may_be_blank: bool = False) -> Line:
        while self._waiting:
            number, text = self._waiting.pop()
            if may_be_blank or text.strip():
                return Line(self._path, number, text)
        raise InputError(f"{self._path}, line {self._last}: the deck ends here, before {what}.")

    def _section(self, name: str) -> Iterator[Line]:
        while not (line := self._next(f"the line of {_END} that ends the {name}")).text.startswith(_END):
            yield line

    def _numbered(self, name: str) -> Iterator[tuple[int, Line]]:
        for line in self._section(name):
            if (number := line.whole(f"the number of a set of {name}")) > 0:
                yield number, line
            else:
                self._skipped.append(("has a set's number below 1", line))

    def _keep_first(self, found: dict[int, DataRecord], key: int, record: DataRecord, line: Line) -> None:
        if found.setdefault(key, record) is not record:
            self._skipped.append(("repeats an earlier set", line))

    def _general(self) -> General:
        def switch(name: str, highest: int = 10**9) -> int:
            return self._next(name).whole(name, 0, highest)

        title = "".join(letter for letter in self._next("the title", True).text[:70] if letter.isprintable()).strip()
        monthly, position = switch("the monthly switch"), switch("the position within a class")
        switch("the output switch")
        switch("the statistic on screen")
        shots, line = switch("the number of shots", 10**6), self._next("the temperature")
        mean, sd = line.real("the temperature", 0, 50), line.optional("its sd", 3.0)
        if not 0 <= sd <= 50:
            raise line.fault(f"the temperature's sd: found {sd:g}; it must be from 0 to 50")
        temperature = DataRecord(line, NORMAL, mean, sd, correlation=_temperature_correlation(line))
        unit = self._next("the flow unit").word("the flow unit")
        switches = (switch(f"the switch for {name}") > 0 for name in ("diffuse inflows", "chemistry", "interpolation"))
        return General(title, monthly, position, shots, temperature, unit, *switches)

    def _determinands(self) -> dict[int, DeckDeterminand]:
        found: dict[int, DeckDeterminand] = {}
        for line in self._section("determinands"):
            kind = line.whole("the determinand's type")
            if kind < 0:
                self._skipped.append(("is a determinand with a negative type", line))
                continue
            if len(found) == MOST_DETERMINANDS:
                raise line.fault(f"is determinand number {MOST_DETERMINANDS + 1}; a deck has no more than {len(found)}")
            name, short, unit = [line.word(f"the determinand's {each}") for each in ("name", "short name", "unit")]
            rate, floor = line.real("the rate", 0, _FASTEST), line.real("the floor", 0)
            worst, best, good = [line.real(name) for name in ("gapconc", "gapmin", "worst", "best", "good")][2:]
            statistic, partition = int(line.optional("the statistic", 1)), line.optional("logK", 0)
            kind = kind if 1 <= kind <= 5 else LEFT_OUT
            found[len(found) + 1] = DeckDeterminand(
                line, kind, name, short, unit, rate, floor, worst, best, good, statistic, partition
            )
        return found

    def _reaches(self, count: int) -> dict[int, SimcatReach]:
        found: dict[int, SimcatReach] = {}
        reach = None
        for line in self._section("reaches"):
            if not _LEADING_NUMBER.match(line.text) and reach:
                _read_condition(line, reach, count)
            elif reach and not reach.rates and _is_rates(line):
                reach.rates = {number: line.real(f"rate {number}", highest=_FASTEST) for number in range(1, count + 1)}
            else:
                reach = self._reach(line)
                if found.setdefault(reach.number, reach) is not reach:
                    raise line.fault(f"reach {reach.number} is already on line {found[reach.number].line.number}")
        return found

    def _reach(self, line: Line) -> SimcatReach:
        number, name, km = line.whole("the reach's number"), line.word("its name"), line.real("its length", 0, 10**4)
        if number < 0:
            self._skipped.append(("has a negative reach number, to run part of the river; all of it is kept", line))
        elif not number:
            raise line.fault("the reach's number: found 0; reaches count from 1")
        first, what = line.whole("what follows the reach", 0), "what follows the reach"
        if line.at_number:
            following, below = (first, line.whole(what, 0), line.whole(what, 0)), None
        else:
            following, below, _, _ = (0, 0, 0), first, line.word(what), line.word(what)
        sets = line.whole("its diffuse flow set", 0), line.whole("its diffuse quality set", 0)
        alpha, beta = line.real("the velocity's alpha", 0, 1000), line.real("the velocity's beta", 0, 2)
        others = line.numbers("a rate")
        # Old decks have the rates of their second to fourth determinands on this line.
        rates = dict(enumerate(others[:3], 2)) if len(others) in (3, 5, 6) or len(others) >= 7 else {}
        return SimcatReach(line, abs(number), name, km, following, below, *sets, alpha, beta, line.at_quote, rates)

    def _sets(self, name: str, first: int, determinands: dict[int, DeckDeterminand]) -> dict[int, DataSet]:
        found: dict[int, DataSet] = {}
        for number, line in self._numbered(name):
            determinand = line.whole("the determinand's number", first)
            if determinand > len(determinands):
                self._skipped.append(("is of a determinand that the deck does not have", line))
            elif not determinand or determinands[determinand].kind != LEFT_OUT:
                self._keep_first(found.setdefault(number, {}), determinand, read_record(line, not determinand), line)
        needed = [0] * (first == 0) + [number for number, each in determinands.items() if each.kind != LEFT_OUT]
        for number, records in found.items():
            for missing in (each for each in needed if each not in records):
                what = f"determinand {missing}, {determinands[missing].name}" if missing else "its flow"
                raise next(iter(records.values())).line.fault(f"set {number} of the {name} has no line for {what}")
        return found

    def _feature(self, line: Line) -> DeckFeature:
        name, code, reach = line.word("the feature's name"), line.whole("its code"), line.whole("its reach")
        km = line.real("its distance")
        sets = [line.whole(f"its {each} set") for each in ("flow", "quality", "gap flow", "gap quality", "target")]
        return DeckFeature._make(
            [line, name, code, reach, km, *sets, line.word("its GIS code") if line.at_quote else ""]
        )


def _is_rates(line: Line) -> bool:
    """A reach's own line has its name in the second place."""
    fields = Line(line.path, line.number, line.text)
    fields.word("")
    return not fields.at_quote


def _temperature_correlation(line: Line) -> float:
    stated = line.optional("its correlation", -0.6)
    return stated if abs(stated) <= 1 else -0.6


def _read_condition(line: Line, reach: SimcatReach, count: int) -> None:
    word = line.word("the kind of line")
    if word.casefold().startswith("stan"):
        determinand = line.whole("the determinand's number", 1, count)
        reach.standards[determinand] = [line.real("a limit") for _ in range(line.whole("the number of limits", 1, 10))]
    elif word.casefold().startswith("susp"):
        reach.has_solids = True
    elif not word.casefold().startswith("temp"):
        raise line.fault(
            f"found {shown(word)}; it must be a reach's number, 'Temperature', 'Suspended Solids' or 'Standard'"
        )
    elif line.whole("the distribution's code", 0, STRUCTURE) == STRUCTURE:
        reach.temperature = read_side_file(line, STRUCTURE)
    else:
        mean, sd = line.real("the temperature", 0, 50), line.real("its sd", 0, 50)
        reach.temperature = DataRecord(line, NORMAL, mean, sd, correlation=_temperature_correlation(line))
