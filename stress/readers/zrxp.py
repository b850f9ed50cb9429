"""ZRXP, the exchange format of Kisters' WISKI: series one after another, each under lines of keys and values."""

import re
from collections.abc import Iterator

from stress.errors import InputError
from stress.readers.cells import Cell

_BETWEEN_KEYS = re.compile(r"\|\*\||;\*;")
# A key runs straight into its value. One that starts with another comes before it.
_KEY = re.compile(r"SANR|SNAME|CNAME|CUNIT|CNR|REXCHANGE|RINVAL|RTYPE|TSPATH|TSNAME|TZ|LAYOUT")
_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)?(\d\d)?)?")
_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_ZONES = {"MEZ": "UTC+1", "MESZ": "UTC+2"}
_HEADINGS = ("date", "time zone", "site", "site name", "determinand", "series", "value", "unit", "status", "comment")


def is_zrxp(lines: list[str]) -> bool:
    return lines[0].startswith("#") and any(_keys(line) for line in lines[:5] if _BETWEEN_KEYS.search(line))


def zrxp_rows(lines: list[str], name: str) -> Iterator[list[Cell]]:
    """A table with a row for each result, which keeps the number of its line."""
    yield list(_HEADINGS)
    about, has_values = _keys(lines[0]), False
    for number, line in enumerate(lines[1:], 2):
        if line.startswith("#"):
            is_next = has_values and bool(_keys(line))
            about, has_values = ({} if is_next else about) | _keys(line), has_values and not is_next
        if line.startswith("#") or not line.strip():
            yield []
        else:
            has_values = True
            yield _row(line, about, f"{name}, line {number}")


def _keys(line: str) -> dict[str, str]:
    parts = (part.strip().lstrip("#") for part in _BETWEEN_KEYS.split(line))
    return {key[0]: part[key.end() :].strip() for part in parts if (key := _KEY.match(part))}


def _row(line: str, about: dict[str, str], place: str) -> list[Cell]:
    layout = re.findall(r"\w+", about.get("LAYOUT", "timestamp,value,status,remark").lower())
    fields = dict(zip(layout, ("".join(each) for each in _FIELD.findall(line)), strict=False))
    if not (stamp := _STAMP.fullmatch(fields.get("timestamp", ""))):
        raise InputError(f"{place}: has no time such as 20240131093000, which each line of a ZRXP file needs.")
    value, zone = fields.get("value", ""), about.get("TZ", "")
    is_invalid = re.sub(r"[.,]0*$", "", value) == re.sub(r"[.,]0*$", "", about.get("RINVAL", "-777"))
    return [
        "{}-{}-{} {}:{}:{}".format(*stamp.groups("00")),
        _ZONES.get(zone, zone),
        about.get("SANR", ""),
        about.get("SNAME", ""),
        about.get("CNAME") or about.get("REXCHANGE") or about.get("TSPATH") or about.get("CNR", ""),
        " ".join(about[key] for key in ("TSPATH", "TSNAME", "RTYPE") if key in about),
        "" if is_invalid else value,
        about.get("CUNIT", ""),
        fields.get("status") or fields.get("primary_status", ""),
        fields.get("remark", ""),
    ]
