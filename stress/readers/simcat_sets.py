"""A SIMCAT deck's distributions of flow and quality, with the side files that hold tables and months."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from stress.errors import shown
from stress.readers.free_format import Line, NumberFile
from stress.readers.text import in_any_case

(
    CONSTANT,
    NORMAL,
    LOGNORMAL,
    SHIFTED,
    TABLE,
    MONTHLY,
    NORMAL_LOAD,
    LOGNORMAL_LOAD,
    STRUCTURE,
    TABLE_OF_LOADS,
    POWER,
    POWER_LOAD,
) = range(12)
_LOADS = (NORMAL_LOAD, LOGNORMAL_LOAD, TABLE_OF_LOADS, POWER_LOAD)
_MOST_IN_A_TABLE = 2000


class MonthOfData(NamedTuple):
    """In a monthly structure, the mean and the spread are additions to the year's."""

    mean: float
    spread: float
    shift: float
    correlation: float | None


@dataclass(frozen=True, eq=False)
class DataRecord:
    line: Line
    code: int
    mean: float = 0.0
    spread: float = 0.0  # the sd, or the Q95 of a river flow
    shift: float = 0.0
    correlation: float | None = None
    samples: int = 0
    is_load: bool = False
    table: tuple[float, ...] = ()
    months: tuple[MonthOfData, ...] = ()
    power: tuple[float, float, float] = (1.0, 0.0, 0.0)  # the index, and the base and the cut-off in per cent
    file: Path | None = None


def read_correlation(value: float) -> float | None:
    """None stands for the default."""
    return value if -1 <= value <= 1 and value != 0 else None


def read_record(line: Line, is_flow: bool, is_river_flow: bool = False) -> DataRecord:
    """From its distribution's code onwards."""
    code = line.whole("the distribution's code", CONSTANT, POWER_LOAD)
    if is_river_flow and (code in _LOADS or code == POWER):
        raise line.fault(f"the distribution's code: found {code}, which a river flow cannot have")
    if code in (TABLE, TABLE_OF_LOADS, MONTHLY, STRUCTURE):
        record = read_side_file(line, code)
    else:
        mean, spread = line.real("the mean", 0), line.real("the Q95" if is_river_flow else "the sd", 0)
        if code in (POWER, POWER_LOAD) and not is_flow:
            power = line.real("the power", 0, 100), line.real("the base", 0, 100), line.real("the cut-off", 0, 99.9)
            record = DataRecord(line, code, mean, spread, power=power)
        else:
            record = DataRecord(line, code, mean, spread, line.real("the shift") * (code == SHIFTED))
    stated = read_correlation(line.real("the correlation"))
    return replace(
        record,
        correlation=record.correlation if code == STRUCTURE or stated is None else stated,
        samples=0 if is_river_flow else int(line.optional("the number of samples", 0)),
        is_load=(record.is_load or code in _LOADS) and not is_flow,
    )


def read_side_file(line: Line, code: int) -> DataRecord:
    name, folder = line.word("the name of a file"), line.path.parent
    # A deck that has been moved may still name a folder of its first computer.
    last = name.replace("\\", "/").rpartition("/")[2]
    found = (in_any_case(folder, each) for each in (name, f"npd/{name}", last, f"npd/{last}") if last)
    path = next((each for each in found if each and each.is_file()), None)
    if path is None:
        raise line.fault(f"there is no file {shown(name)} beside the deck, or in a folder npd there")
    record, numbers = DataRecord(line, code, file=path), NumberFile(path)
    if code in (TABLE, TABLE_OF_LOADS):
        return replace(record, table=_read_table(numbers))
    if code == MONTHLY:
        months = _read_months(numbers, 0)
        if negative := [number for number, each in enumerate(months) if min(each.mean, each.spread) < 0]:
            raise numbers.fault(negative[0], f"month {negative[0] + 1} has a negative mean or spread")
        return replace(record, months=months)
    kind, mean, spread, shift, correlation = numbers.first(
        5, "a distribution's code, mean, spread, shift and correlation"
    )
    if min(mean, spread) < 0:
        raise numbers.fault(1, "the mean and the spread cannot be negative")
    months = _read_months(numbers, 5)
    if abs(total := sum(each.mean for each in months)) > 0.01 * mean + 1e-3:
        raise numbers.fault(17, f"the additions to the mean sum to {total:.4g}; they must sum to 0")
    year = replace(record, mean=mean, spread=spread, shift=shift * (kind == SHIFTED), months=months)
    return replace(year, correlation=read_correlation(correlation), is_load=kind in _LOADS)


def _read_table(numbers: NumberFile) -> tuple[float, ...]:
    count = numbers.first(1, "a count and then the values")[0]
    if count % 1 or not 2 <= abs(count) <= _MOST_IN_A_TABLE:
        raise numbers.fault(0, f"the count: found {count:g}; it must be a whole number up to {_MOST_IN_A_TABLE:,}")
    values = numbers.first(int(abs(count)) + 1, f"its count and then {abs(count):g} values")[1:]
    if min(values) < 0:
        raise numbers.fault(values.index(min(values)) + 1, f"found {min(values):g}; a value cannot be negative")
    return tuple(sorted(values) if count > 0 else values)


def _read_months(numbers: NumberFile, start: int) -> tuple[MonthOfData, ...]:
    """A row of distributions' codes may come before the four rows."""
    start += 12 * (len(numbers.values) >= start + 60)
    values = numbers.first(start + 48, "rows of twelve for the means, spreads, shifts and correlations")[start:]
    if len(numbers.values) % 12 != start % 12:
        raise numbers.fault(len(numbers.values), "its numbers do not make whole rows of twelve")
    months = (values[month::12] for month in range(12))
    return tuple(MonthOfData(mean, spread, shift, read_correlation(tie)) for mean, spread, shift, tie in months)
