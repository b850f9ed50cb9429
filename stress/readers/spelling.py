"""Units as headers and agencies spell them. Converting them is the model's job."""

import functools
import re
import unicodedata

_SPELLINGS = {
    "": r"-+|none|unitless|dimensionless|n/?a",
    "mg/L": r"mg[/_ ]?l|mg[_ ]per[_ ]l|mg l-1|milligrams? per lit(?:er|re)",
    "ug/L": r"ug[/_ ]?l|ug[_ ]per[_ ]l|ug l-1|micrograms? per lit(?:er|re)",
    "ng/L": r"ng[/_]l|nanograms? per lit(?:er|re)",
    "g/L": r"g/l|grams? per lit(?:er|re)",
    "mg/m3": r"mg[/_]m3|milligrams? per cubic met(?:er|re)",
    "m3/s": r"m\^?3[/_]?s(?:ec)?|cms|cumecs?|cubic met(?:er|re)s? per second",
    "m3/d": r"m\^?3[/_]d(?:ay)?|cubic met(?:er|re)s? per day",
    "ft3/s": r"ft\^?3[/_]s(?:ec)?|cfs|cubic feet per second",
    "L/s": r"l[/_]s(?:ec)?|lit(?:er|re)s? per second",
    "Ml/d": r"mld|megalit(?:er|re)s? per day",
    "MGD": r"mgd",
    "degC": r"cel|(?:deg(?:rees?)?[ _]?|°)(?:c|celsius)|celsius",
    "degF": r"(?:deg(?:rees?)?[ _]?|°)(?:f|fahrenheit)",
    "uS/cm": r"(?:us|umhos?)[/_]cm(?: ?@ ?25 ?c)?|microsiemens per centimet(?:er|re)(?: at 25.*)?",
    "no/100mL": r"(?:no\.?|#|\w*군수|개)? ?/ ?100 ?ml|number per (?:hundred|100) millilit(?:er|re)s?",
    "cfu/100mL": r"(?:cfu|col) ?[/_] ?100 ?ml|colon(?:ies|y forming units) per (?:hundred|100) millilit(?:er|re)s?",
    "MPN/100mL": r"mpn ?[/_] ?100 ?ml|most probable number per 100 millilit(?:er|re)s?",
    "%": r"%(?: ?sat\w*)?|percent(?:age)?(?: of saturation)?",
    "pH units": r"ph ?units?|(?:std|standard) units",
    "NTU": r"ntu|nephelometric turbidity units?",
    "km": r"km",
    "m": r"m|met(?:er|re)s?",
    "ft": r"ft|feet",
    "m/s": r"m/s(?:ec)?",
    "1/d": r"1?/d(?:ay)?|per day",
}
_BASES = {
    name.casefold(): name for name in ("N", "P", "O2", "C", "NO3", "NO2", "NH3", "NH4", "PO4", "P2O5", "CaCO3")
} | {"nitrogen": "N", "phosphorus": "P", "nitrate": "NO3", "nitrite": "NO2", "ammonium": "NH4", "ammonia": "NH3"}
_BASES |= {"phosphate": "PO4", "orthophosphate": "PO4", "calcium carbonate": "CaCO3", "o": "O2"}
_BASIS = "|".join(sorted(_BASES, key=len, reverse=True))
_SPECIES = r"(?:(?:no3|no2|nh3|nh4|po4)-(?=[np]\b))?"
_BASIS_IN_UNIT = re.compile(
    rf"(?:(?:^|\s*\b)as\s*|(?<=/l)[- ]|^(?=[np]$)){_SPECIES}({_BASIS})$|(?<=g)[- ]?{_SPECIES}({_BASIS})(?= ?/| l-1)",
    re.IGNORECASE,
)
_BASIS_IN_NAME = re.compile(rf"(?<![^\W_])as[ _]({_BASIS})(?![^\W_])|[-_ (]([np])\)?$", re.IGNORECASE)
_BRACKETED = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_LIKE_A_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[a-z°1][\w°^ .-]{0,7}(?:/[\w^ ]{1,10}){1,2}|[hsdcf]|min|mi|ppm|ppb|units?|단위"
)


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u03bc", "u").replace("\u2212", "-").split())


def _known(unit: str) -> str | None:
    return next((name for name, forms in _SPELLINGS.items() if re.fullmatch(forms, unit, re.IGNORECASE)), None)


@functools.lru_cache(4096)
def split_unit(text: str) -> tuple[str, str]:
    """The usual spelling of a unit, and what it counts: "mg N/l" as ("mg/L", "N")."""
    unit, basis = _plain(text), ""
    if stated := _BASIS_IN_UNIT.search(unit):
        unit, basis = _BASIS_IN_UNIT.sub("", unit).strip(" ,"), _BASES[(stated[1] or stated[2]).casefold()]
    known = _known(unit)
    return unit if known is None else known, basis


def join_unit(unit: str, basis: str) -> str:
    return f"{unit} as {basis}".strip() if basis else unit


def basis_in(name: str) -> str:
    """What a determinand's name says it is counted as: "N" for "Nitrate as N" or "NH3-N"."""
    stated = _BASIS_IN_NAME.search(_plain(name))
    return _BASES[(stated[1] or stated[2]).casefold()] if stated else ""


def is_known_unit(text: str) -> bool:
    return split_unit(text)[0] in _SPELLINGS


def looks_like_unit(text: str) -> bool:
    return is_known_unit(text) or _LIKE_A_UNIT.fullmatch(_plain(text).casefold()) is not None


def split_heading(heading: str) -> tuple[str, str]:
    """A column's name and unit, from "flow (cfs)", "flow [cfs]", "flow, cfs" or "flow_cfs"."""
    text = _plain(heading)
    if len(text) > 200:
        return text, ""
    if bracketed := _BRACKETED.fullmatch(text):
        name, unit = bracketed[1], (bracketed[2] or bracketed[3] or "").strip()
        if not split_unit(unit)[0]:
            name, before = split_heading(name)
            unit = join_unit(before, split_unit(unit)[1])
        return name, unit
    for gap in re.finditer(r",? |_", text):
        unit = text[gap.end() :]
        if gap.start() and split_unit(unit)[0] and (is_known_unit(unit) or re.fullmatch(r"(?i:pp[mb])|\w+/\w", unit)):
            return text[: gap.start()], unit
    return text, ""
