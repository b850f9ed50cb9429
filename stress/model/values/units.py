"""Units as water scientists write them, converted by pint."""

import functools
import re
from typing import Any

from stress.errors import shown

_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_SUPERSCRIPTS = str.maketrans("\u207b\u00b9\u00b2\u00b3\u00b5\u03bc\u00b7", "-123uu ")
_BASIS = re.compile(r"\s+as\s+(\w+)$|(?<=g)[-\s]?(N|P|O2|C|CaCO3|NO3|NO2|NH3|NH4|PO4)(?=\s*/|\s+\w+-\d)")
_FACTOR = r"(?:[A-Za-z_%]+(?:\*\*-?\d)?)"
# pint evaluates what it is given, so it sees only products and quotients of named units.
_PLAIN_UNIT = re.compile(rf"(?:1|{_FACTOR})(?:(?:\s*[*/]\s*|\s+){_FACTOR}){{0,5}}")
_ALIASES = {
    "c": "degC",
    "\u00b0c": "degC",
    "\u2103": "degC",
    "deg c": "degC",
    "f": "degF",
    "\u00b0f": "degF",
    "deg f": "degF",
    "cfs": "ft3/s",
    "cusec": "ft3/s",
    "cusecs": "ft3/s",
    "cumec": "m3/s",
    "cumecs": "m3/s",
    "mgd": "megagallon/d",
    "imgd": "megaimperial_gallon/d",
    "mld": "megaliter/d",
    "mb": "mbar",
    "gpm": "gallon/min",
    "mg/l": "mg/L",
    "ug/l": "ug/L",
    "ppm": "mg/L",
    "ppb": "ug/L",
}
_NITROGEN, _PHOSPHORUS = 14.007, 30.974
# The element that each is a measure of, and its share of the mass.
_ELEMENT_SHARES = {
    "N": ("N", 1.0),
    "NH3": ("N", _NITROGEN / 17.031),
    "NH4": ("N", _NITROGEN / 18.039),
    "NO2": ("N", _NITROGEN / 46.005),
    "NO3": ("N", _NITROGEN / 62.004),
    "P": ("P", 1.0),
    "PO4": ("P", _PHOSPHORUS / 94.971),
    "P2O5": ("P", 2 * _PHOSPHORUS / 141.943),
}


def element_of(basis: str) -> str:
    return _ELEMENT_SHARES.get(basis, (basis,))[0]


def mass_ratio(basis: str, wanted: str) -> float:
    """What turns a mass counted as `basis`, such as NO3, into one counted as `wanted`, such as N."""
    if basis == wanted:
        return 1.0
    if element_of(basis) != element_of(wanted):
        raise ValueError(f"it is counted as {basis}, which cannot be converted to {wanted}")
    return _ELEMENT_SHARES[basis][1] / _ELEMENT_SHARES[wanted][1]


def is_unit(text: str) -> bool:
    try:
        _parse(text)
    except ValueError:
        return False
    return True


def split_amount(text: str) -> tuple[float, str]:
    """ "12 cfs" as (12.0, "cfs")."""
    match = _AMOUNT.fullmatch(text.replace("\u2212", "-")) if len(text) < 100 else None
    if not match:
        raise ValueError(f'found {shown(text)}; it must be a number, or a number and a unit such as "12 km"')
    if re.match(r"[,.']\d|\d{3}\b", match[2]):
        raise ValueError(f"found {shown(text)}; write the number with a decimal point and no thousands separator")
    return float(match[1]), match[2]


def convert(number: float, unit: str, wanted: str, *, basis: str = "", difference: bool = False) -> float:
    """`number` of `unit` in the `wanted` unit. A `difference`, such as an sd, ignores the zero of a temperature."""
    if unit == wanted:
        return number
    scale, offset = _conversion(unit, wanted, basis)
    # Twelve digits hide the rounding of the factor, so that "1.2 km" is exactly the end of a 1200 m reach.
    return float(f"{number * scale + (0.0 if difference else offset):.12g}")


def per_gram(unit: str) -> float | None:
    """How many of `unit` make one g/m3, or None if it is no mass in a volume."""
    if unit in ("ug/L", "(100 mL)-1", "degC", "1"):  # the built-in units need no pint
        return 1000.0 if unit == "ug/L" else None
    try:
        return convert(1.0, "mg/L", unit)
    except ValueError:
        return None


@functools.cache
def _conversion(unit: str, wanted: str, basis: str) -> tuple[float, float]:
    stated = _BASIS.search(unit)
    if stated and (stated[1] or stated[2]) != basis:
        needed = f"it must be counted as {basis}" if basis else "this quantity is not counted as an element"
        raise ValueError(f"the unit {shown(unit)} counts {stated[1] or stated[2]}, but {needed}")
    if wanted == "m3/s" and re.match(r"(ml|mL)\b", unit):
        raise ValueError(f'the unit {shown(unit)} is in millilitres; write "Ml/d" for megalitres a day')
    given, target = _parse(_BASIS.sub("", unit)), _parse(wanted)
    registry = _registry()
    # pint counts an angle as a pure number, which would read a side slope of "45 deg" as 0.785.
    if not given.is_compatible_with(target) or registry.get_root_units(given)[1] != registry.get_root_units(target)[1]:
        raise ValueError(f"the unit {shown(unit)} cannot be converted to {wanted or 'a pure number'}")
    offset = registry.convert(0.0, given, target)
    return (registry.convert(1e6, given, target) - offset) / 1e6, offset


def _parse(unit: str) -> Any:
    text = unit.translate(_SUPERSCRIPTS).strip()
    text = _ALIASES.get(text.lower(), text)
    text = re.sub(r"\(100 mL\)-1|(?:/|\bper)\s*100\s*ml\b", "/deciliter", text, flags=re.IGNORECASE)
    text = re.sub(r"^(?:cfu|mpn|no\.?|count|#)\s*(?=/)", "", text, flags=re.IGNORECASE)
    text = re.sub(r"(?<=[A-Za-z])\^?(-?\d)\b", r"**\1", re.sub(r"\bper\b", "/", text)).strip()
    text = "1" + text if text.startswith("/") else text
    if text and not _PLAIN_UNIT.fullmatch(text):
        raise ValueError(f"the unit {shown(unit)} is not known")
    try:
        return _registry().parse_units(text)
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"the unit {shown(unit)} is not known") from None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
