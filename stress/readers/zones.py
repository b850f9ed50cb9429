"""The time zone that a file's headings and comments state."""

import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import NamedTuple

from stress.errors import shown
from stress.readers.dates import ZONE, read_zone
from stress.readers.options import option
from stress.readers.spelling import plain_text

_OF_A_ZONE = re.compile(
    r"(?i)time.?zone|time.?(?:base|datum|standard)|^\W*times?: *(?-i:[A-Z]{3,4})\W*$"
    r"|zeit(?:zone|bezug)|fuseau|zona horaria|\btz\b|(?:utc|gmt).?offset|offset (?:from|to) (?:utc|gmt)"
    r"|\b(?:time(?:.?stamp)?|date|clock)s?(?: (?:are|is|was|all|given|recorded|shown|reported))*"
    r":? (?:in\b|set to|utc|gmt|zulu)"
)
_NAMED = re.compile(rf"(?<![A-Za-z])(?=[A-Z]{{3}})(?!CST|WEST|WET)(?:{ZONE})(?![A-Za-z\d]|[.,:]\d| ?[-+±] ?\d)")
_PLACE = re.compile(r"[A-Z]\w+(?:/[A-Z][-+\w]+)+")
_UNIVERSAL = r"(?<![a-z])(?:utc|gmt)(?![a-z])"
_HOURS = r"(\d\d?(?::\d\d)?) ?(?:h|hrs?|hours?)"
_SPAN = r"(?:h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?)\b"
_OFFSET = re.compile(
    rf"(?i)(?:(?:utc|gmt|time.?zone|\btz).?offset|offset (?:from|to) (?:utc|gmt))\W*?(?:in )?(?P<before>{_SPAN})?"
    rf"[^-+\w]*(?P<sign>[-+]?) ?(?P<number>\d+(?:\.\d+)?)(?![\d:]|[.,]\d) ?\(?(?P<after>{_SPAN})?"
)
_RESPELT = [
    (re.compile(form, re.IGNORECASE), plain)
    for form, plain in (
        (r"(?:utc|gmt).?offset(?=\W*(?:utc|gmt))", ""),
        (r"(?:(?:utc|gmt).?offset|time.?zone)\W*?(?=[-+] ?\d)(?!.*(?:utc|gmt))", "UTC"),
        (r"\bzulu\b|(?:coordinated )?universal time|greenwich mean time|\(z\)|(?<=time)(?:utc|gmt)", " UTC"),
        (rf"{_UNIVERSAL} ?(?:minus|less) ?(?=\d)", "UTC-"),
        (rf"{_UNIVERSAL} ?plus ?(?=\d)", "UTC+"),
        (rf"{_HOURS} (?:ahead of|east of) {_UNIVERSAL}", r"UTC+\1"),
        (rf"{_HOURS} (?:behind|west of) {_UNIVERSAL}", r"UTC-\1"),
        (rf"{_UNIVERSAL} ?\(([-+][\d:]+) ?h?\)", r"UTC\1"),
        (r"(?<=[-+])(\d\d?)[ .](00|30|45)\b", r"\1:\2"),
        (rf"{_UNIVERSAL}[ .]?0+(?:[ .:]00)?\b", "UTC"),
    )
]
# UTC as a point of reference only: with an offset that has lost its sign, in a sum, or denied.
_INDIRECT = re.compile(
    rf"(?i){_UNIVERSAL}[ .,:]*(?:[mp]?(?:0?\d|1[0-4])(?:[034][05])?\b(?![-/]| ?min)|minus|plus|[-+] ?[a-z]+ h)"
    rf"|\b(?:not|non|nicht|from|than|behind|ahead of|relative to|to get|for)(?: in)?[- ]{_UNIVERSAL}(?! ?[-+] ?\d)"
    rf"|\b(?:add|subtract)\b|{_UNIVERSAL}\W*(?:offset|diff|shift|bias|correction)"
    rf"|(?:offset|diff|shift|bias)[a-z ]*{_UNIVERSAL}(?! ?[-+] ?\d)"
)
_STAMP = re.compile(r"(?i)\d:\d\d(?::\d\d)?(?: ?[ap]m)? ?\(?(?:utc|gmt)")
# Windows names a zone by its offset in winter.
_SEASONAL = re.compile(r"\((?:UTC|GMT)[-+]\d\d:\d\d\) [A-Z]|(?i:daylight.?saving|\bdst\b|in (?:summer|winter))")
_WRONG_CLOCK = re.compile(
    r"(?i)\b(?:clock|time(?:.?stamp)?)s?\b[^.;]{0,40}"
    r"\b(?:fast|slow|wrong|drift(?:s|ed)|(?:h|hours?|min\w*) (?:ahead|behind|early|late|out|off))\b(?!.*(?:utc|gmt))"
)
_DENIED = re.compile(r"(?i)\b(?:no|not|never|without|off|false|ignor\w+|all year)\b")


class StatedZone(NamedTuple):
    zone: tzinfo | None = None
    doubt: str = ""


def stated_zone(titles: Sequence[str], comments: Sequence[str]) -> StatedZone:
    """`titles` are the headings of the times, which come before the comments."""
    found = _find_zone(titles, comments)
    for line in () if found.doubt else filter(_WRONG_CLOCK.search, comments):
        return found._replace(doubt=f"its times are read as they stand, though it says {shown(line.strip())}")
    return found


def _find_zone(titles: Sequence[str], comments: Sequence[str]) -> StatedZone:
    about = [line for line in comments if _OF_A_ZONE.search(line)]
    cure = "State it with time_zone (--time-zone), as a place or as +HH:MM or -HH:MM from UTC"
    said = [(line, list(_zones_in(line, is_title=line in titles))) for line in (*titles, *about)]
    for own in (said[: len(titles)], said[len(titles) :]):
        found = {zone: line for line, zones in own for zone in zones}
        if None in found or len(found) > 1:
            line = found.get(None) or next(iter(found.values()))
            return StatedZone(None, f"{shown(line.strip())} gives no one time zone, so none is applied. {cure}")
        for zone, line in found.items():
            for other in (each for each, zones in said if zones and zone not in zones):
                return StatedZone(zone, f"its times are taken as {zone}, though it says {shown(other.strip())}. {cure}")
            if zone and zone.utcoffset(None) is not None and _SEASONAL.search(line) and not _DENIED.search(line):
                cure = (
                    f"If its clocks keep summer time, state the place, as in {option('time_zone', 'America/New_York')}"
                )
                return StatedZone(zone, f"{shown(line.strip())} is taken as the same offset all year. {cure}")
            return StatedZone(zone)
    # Beside a time, as that of a download, it says nothing of the rows.
    for line in (each for each in comments if re.search(_UNIVERSAL, each, re.IGNORECASE) and not _STAMP.search(each)):
        return StatedZone(None, f"the time zone in {shown(line.strip())} is not applied. {cure}")
    return StatedZone()


def _as_a_zone(offset: re.Match[str]) -> str:
    """A number that could be meant two ways is left out, so that what remains is not understood."""
    unit, number = (offset["before"] or offset["after"] or "")[:1].lower(), offset["number"]
    if not unit and offset["sign"] and re.fullmatch(r"(?:0\d|1[0-4])(?:00|30|45)", number):
        return f"UTC{offset['sign']}{number}"
    minutes = float(number) * {"m": 1, "s": 1 / 60}.get(unit, 60)
    if round(minutes, 6) % 15 or minutes > 14 * 60 or (minutes and not (unit or offset["sign"])):
        return "UTC offset unknown"
    return "UTC{}{:02}:{:02} ".format(offset["sign"] or "+", *divmod(round(minutes), 60))


def _zones_in(line: str, *, is_title: bool) -> Iterator[tzinfo | None]:
    """None stands for one that is not understood."""
    text = plain_text(line)
    places = {name: zone for name in _PLACE.findall(text) if (zone := read_zone(name))}
    text = _PLACE.sub(lambda found: "" if found[0] in places else found[0], text).replace("_", " ")
    text = text.upper() if is_title else re.sub(_UNIVERSAL, "UTC", text, flags=re.IGNORECASE)
    text = _OFFSET.sub(_as_a_zone, text)
    for form, plain in _RESPELT:
        text = form.sub(plain, text)
    named = [read_zone(found[0]) for found in _NAMED.finditer(text)]
    is_unread = _INDIRECT.search(text) or (not named and re.search(_UNIVERSAL, text, re.IGNORECASE))
    # A place also says when its clocks change.
    yield from places.values() or ([None] if is_unread else named)
