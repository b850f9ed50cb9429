"""Inputs whose unit says what they are: a quality given as a load, and a flow or a load given for each kilometre."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from stress.errors import shown
from stress.model.schema.series import Series, read_timed
from stress.model.values.distributions import Distribution, is_bare, is_parameter
from stress.model.values.months import MonthlyTable
from stress.model.values.quantities import FLOW, KeptUnit, Quantity, WithUnit, with_unit
from stress.model.values.units import basis_of, convert, is_same_kind, split_amount

PER_LENGTH = "/km"
FLOW_PER_LENGTH = Quantity(KeptUnit(FLOW.unit + PER_LENGTH), highest=FLOW.highest, usual=(1e-9, 1e3))
_SECONDS_PER_DAY = 86400
_LOADS = {"mg/L": (1e-3, "kg/d"), "(100 mL)-1": (1e4, "1/d")}  # with what one m3 holds


def load_units(unit: str) -> tuple[float, str]:
    """What turns m3/s times a concentration in `unit` into a daily load, and that load's unit."""
    for standard, (factor, name) in _LOADS.items():
        try:
            return convert(1.0, unit, standard, basis=basis_of(unit)) * factor * _SECONDS_PER_DAY, name
        except ValueError:
            continue
    return _SECONDS_PER_DAY, f"{unit} m3/d"


@functools.cache
def loads_of(concentration: Quantity) -> tuple[Quantity, ...]:
    """The ways to give it as a load, if it is a mass or a count in a volume."""
    unit, basis = load_units(concentration.unit)[1], concentration.basis or basis_of(concentration.unit)
    units = (unit, unit + PER_LENGTH) if any(unit == name for _, name in _LOADS.values()) else ()
    highest, usual = (1e24, (1.0, 1e21)) if unit == "1/d" else (1e12, (1e-12, 1e8))
    return tuple(Quantity(KeptUnit(each), highest=highest, basis=basis, usual=usual) for each in units)


def quantity_of(value: object, usual: Quantity) -> Quantity:
    """That which it was read as."""
    unit = kept_unit(value)
    return next(each for each in (FLOW_PER_LENGTH, *loads_of(usual)) if each.unit == unit) if unit else usual


def kept_unit(value: object) -> str:
    """Its unit, if that is not the usual one of its key."""
    unit = getattr(value.values[0] if isinstance(value, Series) else value, "unit", "")
    return unit if isinstance(unit, KeptUnit) else ""


def in_kept_unit(stated: Any, unit: str) -> Any:
    """A bare number or a distribution's table, marked as being in `unit` if that is one that must be kept."""
    if not isinstance(unit, KeptUnit):
        return stated
    if isinstance(stated, Mapping):
        return {key: each if key == "probabilities" else in_kept_unit(each, unit) for key, each in stated.items()}
    if isinstance(stated, list):
        return [in_kept_unit(each, unit) for each in stated]
    return with_unit(stated, unit) if isinstance(stated, float) else stated


def is_per_length(value: object) -> bool:
    return kept_unit(value).endswith(PER_LENGTH)


def read_flow(raw: object) -> Any:
    return _read(raw, FLOW, _other_units(raw, FLOW), [FLOW_PER_LENGTH])


def read_quality(raw: object, concentration: Quantity, words: tuple[str, ...] = ()) -> Any:
    """A concentration or a load."""
    units = _other_units(raw, concentration)
    return _read(raw, concentration, units, loads_of(concentration) if units else (), words)


def _read(
    raw: object, usual: Quantity, units: list[str], others: Sequence[Quantity], words: tuple[str, ...] = ()
) -> Any:
    quantity = next((each for unit in units for each in others if is_same_kind(unit, each.unit)), usual)
    if quantity is usual:
        return read_timed(raw, usual, words)
    for part in _parts(raw):
        if not _units(part) and any(map(is_bare, _numbers(part))):
            raise ValueError(f"found {shown(part)} with no unit, beside others in {units[0]}; give each its unit")
    value = read_timed(raw, quantity)
    if isinstance(value, Distribution) and (bare := next(filter(is_bare, _numbers(raw)), None)):
        return replace(value, warning=f"has a number with no unit, which is so taken as {bare:g} {quantity.unit}")
    return value


def _other_units(raw: object, usual: Quantity) -> list[str]:
    return [unit for unit in _units(raw) if unit != usual.unit]


def _parts(raw: object) -> list[Any]:
    """Its months or seasons."""
    own = next(iter(raw.stated.values())) if isinstance(raw, MonthlyTable) else None
    return list(own.values()) if isinstance(own, Mapping) else own if isinstance(own, list) else []


def _numbers(raw: object) -> Iterator[Any]:
    """As they were written."""
    if isinstance(raw, MonthlyTable):
        yield from (number for part in _parts(raw) for number in _numbers(part))
    elif isinstance(raw, Mapping):
        for key, each in raw.items():
            if key == "values" and isinstance(each, list):
                yield from (number for part in each for number in _numbers(part))
            elif key in ("min", "max") or is_parameter(str(key)):
                yield each
    else:
        yield raw


def _units(raw: object) -> list[str]:
    """Those of its numbers, or of the file that they come from."""
    found = [getattr(each, "unit", "") for each in (raw, *_parts(raw)) if isinstance(each, Mapping)]
    for number in _numbers(raw):
        try:
            found.append(
                number.unit
                if isinstance(number, WithUnit)
                else split_amount(number)[1]
                if isinstance(number, str)
                else ""
            )
        except ValueError:
            continue
    return [unit for unit in dict.fromkeys(found) if unit]
