"""Find the determinands and sites in a table of samples, whether it has a row for each result or a column for each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from stress.errors import InputError, listed, shown, suggestion
from stress.readers.agencies import HEADINGS, KOREAN, LIMIT_DETAILS, WATER_MEDIA, Glossary, side_of, squeeze
from stress.readers.cells import NON_DETECT, amount_of, fold
from stress.readers.layout import is_named
from stress.readers.options import FileOptions, option
from stress.readers.samples import Roles, SampleSeries
from stress.readers.spelling import join_unit, looks_like_unit, split_unit
from stress.readers.table import Column, Table, TableSource, read_table

EVERY_SITE = "*"
_ROLES = HEADINGS | {"limit_detail": [name for pair in LIMIT_DETAILS.values() for name in pair]}
_KNOWN = {heading for role, headings in HEADINGS.items() if role != "other" for heading in headings} | set(KOREAN)
_FLAGS = ("qualifier", "censored", "detected", "condition")
_IDENTITY = ("determinand", "description", "code", "fraction", "medium", "statistic", "site", "site_name")
# A wide table names these after the column that they belong to, as in bod_flag.
_ENDINGS = {name: role for role in (*_FLAGS, "unit", "limit") for name in HEADINGS[role]}
_ENDINGS |= {"cd": "qualifier", "q": "qualifier", "rmk": "qualifier", "limit": "limit"}


def read_monitoring(source: TableSource, options: FileOptions, *names: str | None) -> Table:
    """`names` are those that will be asked for."""
    is_asked = is_named(*filter(None, names))
    return read_table(source, options, is_expected=lambda name: is_asked(name) or squeeze(name) in _KNOWN)


def find_series(table: Table, *, values: str | None = None, qualifier: str | None = None) -> list[SampleSeries]:
    """`values` and `qualifier` name those columns, where their headings do not give them away."""
    by_heading = defaultdict(list)
    for column in table.columns:
        by_heading[squeeze(column.name)].append(column)
    roles = {role: [column for name in names for column in by_heading.get(name, [])] for role, names in _ROLES.items()}
    if values:
        roles["value"] = [table.column(values)]
    if not roles["date"]:
        roles["date"] = [column for column in table.columns if re.search(r"(?:^|_)date(?:_|$)", column.key)][:1]
    is_usgs = bool({"siteno", "parmcd", "parametercode", "agencycd"} & set(by_heading))
    if roles["determinand"] and roles["value"]:
        if qualifier:
            roles["qualifier"] = [table.column(qualifier)]
        elif not roles["condition"]:
            taken = {column for columns in roles.values() for column in columns}
            roles["qualifier"] += [column for column in table.columns if column not in taken and _is_qualifier(column)]
        return list(_long_series(table, roles, is_usgs))
    return list(_wide_series(table, roles, is_usgs, table.column(qualifier) if qualifier else None))


def _group_rows(table: Table, roles: Roles, names: tuple[str, ...]) -> dict[tuple[str, ...], list[int]]:
    groups = defaultdict(list)
    texts = [roles[role][0].texts if roles[role] else [""] * len(table) for role in names]
    for row, key in enumerate(zip(*texts, strict=True)):
        groups[key].append(row)
    return groups


def _long_series(table: Table, roles: Roles, is_usgs: bool) -> Iterator[SampleSeries]:
    glossary, column = Glossary(table.comments), roles["value"][0]
    found: dict[tuple[str, ...], SampleSeries] = {}
    for (name, description, code, *form, site, site_name), rows in _group_rows(table, roles, _IDENTITY).items():
        meaning = glossary.explain(name, is_usgs=is_usgs)
        site, code = site or meaning.site or site_name, code or meaning.code
        # Another letter case, or a code that a spreadsheet has shorn of its zeros, is the same determinand.
        key = (*(text.casefold() for text in (name, code.lstrip("0") or description, site)), *map(fold, form))
        if key in found:
            found[key].rows.extend(rows)
            continue
        aliases = tuple(filter(None, (description, *meaning.aliases)))
        unit, site_name = column.unit or meaning.unit, site_name or glossary.site_names.get(site, "")
        found[key] = SampleSeries(meaning.name, column, rows, roles, tuple(form), code, aliases, unit, site, site_name)
    for series in found.values():
        series.rows.sort()
        if series.name:
            yield series
        elif unnamed := [row for row in series.rows if column.texts[row]]:
            table.notes.append(roles["determinand"][0].fault(unnamed[0], "is empty, so its result is left out"))


def _wide_series(table: Table, roles: Roles, is_usgs: bool, qualifier: Column | None) -> Iterator[SampleSeries]:
    glossary = Glossary(table.comments)
    companions = _find_companions(table)
    attached = {column for own in companions.values() for columns in own.values() for column in columns}
    taken = attached | {column for role in roles if role != "value" for column in roles[role]}
    signs = [column for column in table.columns if column not in taken and _is_qualifier(column)]
    roles = roles | {"qualifier": roles["qualifier"] + signs}
    columns = [column for column in table.columns if column.name and column not in {*taken, *signs, qualifier}]
    columns = [column for column in columns if not (is_usgs and column.key.endswith("_cd")) and _holds_results(column)]
    owner = next(iter(roles["value"] or (columns if len(columns) == 1 else [])), None)
    sites = _group_rows(table, roles, ("site", "site_name", "medium"))
    # With several columns of results, there is no telling which one a lone qualifier speaks of.
    loose = [] if owner or qualifier else [c for role in _FLAGS for c in roles[role] if _marks_limits(role, c)]
    shared = {role: found for role, found in roles.items() if role not in (*_FLAGS, "limit")}
    for column in columns:
        own = roles if column is owner else shared | {"unit": [] if column.unit else roles["unit"]}
        own = own | companions.get(column, {})
        doubt = ""
        if qualifier:
            role = next((role for role in _FLAGS if qualifier in roles[role]), "qualifier")
            own = own | {role: [qualifier], "limit": own.get("limit") or roles["limit"]}
        elif loose and not any(own.get(role) for role in _FLAGS):
            cause = f"column {loose[0].label} marks non-detects, but not plainly those of {shown(column.name)}"
            cure = f"State {option('qualifier', loose[0].heading)}, or name it after its column, as in bod_qualifier"
            doubt = f"{table.name}: {cause}. {cure}."
        meaning = glossary.explain(column.name, is_usgs=is_usgs)
        (plain, basis), (usual, usual_basis) = split_unit(column.unit), split_unit(meaning.unit)
        whole = SampleSeries(meaning.name, column, [], own, (), meaning.code, (column.heading, *meaning.aliases))
        whole = replace(whole, unit=join_unit(plain or usual, basis or usual_basis), doubt=doubt)
        for (site, site_name, medium), rows in sites.items():
            if len(sites) == 1 or any(column.texts[row] for row in rows):
                site_name = site_name or glossary.site_names.get(site, "")
                yield replace(whole, rows=rows, form=(medium,), site=site or site_name, site_name=site_name)


def _find_companions(table: Table) -> dict[Column, Roles]:
    by_key = {column.key: column for column in table.columns}
    companions: dict[Column, Roles] = defaultdict(dict)
    for column in table.columns:
        words = column.key.split("_")
        splits = [("_".join(words[:cut]), "".join(words[cut:])) for cut in range(1, len(words))]
        splits += [("_".join(words[1:]), words[0])] if splits else []
        if re.fullmatch(r"r\d{5}", column.key):
            splits = [(f"p{column.key[1:]}", "cd")]
        for stem, ending in splits:
            if stem in by_key and ending in _ENDINGS and not (ending == "q" and column.has_numbers):
                companions[by_key[stem]].setdefault(_ENDINGS[ending], []).append(column)
                break
    return companions


def _holds_results(column: Column) -> bool:
    amounts = (amount_of(cell) for cell in set(column.cells))
    return any(amount and looks_like_unit(amount.unit) for amount in amounts) or any(
        map(NON_DETECT.fullmatch, set(column.texts))
    )


def _is_qualifier(column: Column) -> bool:
    """For a column whose heading is none of the usual ones."""
    texts = set(column.texts)
    if re.search("qual|flag|remark|rmk|cens|detect|comment|note", column.key) and not column.has_numbers:
        return any(map(side_of, texts))
    return bool(texts & {"<", ">", "<="}) and all(len(text) <= 3 and not amount_of(text) for text in texts)


def _marks_limits(role: str, column: Column) -> bool:
    return role in ("censored", "detected") or any(map(side_of, set(column.texts)))


def full_name(series: SampleSeries) -> str:
    """A name that tells it from every other determinand of its table."""
    return ", ".join(filter(None, (series.name, *series.form, series.code)))


def named(everything: list[SampleSeries], name: str) -> list[SampleSeries]:
    """Those with this name, description or code. The closest kind of match wins."""
    key = _comparable(name)
    tests = (
        lambda series: series.column.heading == name and series.column.heading in series.aliases,
        lambda series: key == _comparable(full_name(series)),
        lambda series: key in map(_comparable, (series.name, series.code)),
        lambda series: key in map(_comparable, (*series.aliases, *(f"{series.name} {part}" for part in series.form))),
        lambda series: key in (series.column.key, fold(series.column.heading)),
    )
    return next(filter(None, ([series for series in everything if test(series)] for test in tests)), []) if key else []


def is_at(series: SampleSeries, site: str) -> bool:
    names = {_comparable(text.removeprefix("USGS-")) for text in (series.site, series.site_name)}
    return site == EVERY_SITE or _comparable(site.removeprefix("USGS-")) in names


def _comparable(text: str) -> str:
    return text.lstrip("0") or "0" if text.isdigit() else fold(text)


def select(table: Table, everything: list[SampleSeries], name: str | None, site: str | None) -> SampleSeries:
    """The one series that is meant. Either may be left out where there is no choice."""
    if not everything:
        raise InputError(
            f"{table.name}: has no column of results. Its columns: {listed(c.name for c in table.columns)}."
        )
    if site is not None and site != EVERY_SITE:
        if not any(series.site for series in everything):
            raise InputError(f'{table.name}: names no sites, so {shown(site)} cannot be picked. Name a column "site".')
        sites = {text for series in everything for text in (series.site, series.site_name) if text}
        everything = [series for series in everything if is_at(series, site)]
        if not everything:
            raise InputError(f"{table.name}: has no site {shown(site)}. {suggestion(site, sorted(sites))}")
    found = everything if name is None else named(everything, name)
    if not found:
        what = "no results in its column" if table.find(name or "") else "no column or determinand"
        offer = suggestion(name or "", (series.name for series in everything))
        raise InputError(f"{table.name}: has {what} {shown(name)}{f' at {shown(site)}' if site else ''}. {offer}")
    found = _in_water(table, found)
    sites_found = list(dict.fromkeys(series.site for series in found))
    if len(sites_found) > 1 and site != EVERY_SITE:
        cure = f'Choose one, as in {option("site", sites_found[0])}, or pool them with "{EVERY_SITE}"'
        raise InputError(f"{table.name}: has samples from the sites {listed(map(shown, sites_found))}. {cure}.")
    kinds = {(series.column, full_name(series).casefold()): series for series in found}
    if len(kinds) > 1:
        has_codes = len({series.code for series in kinds.values()}) == len(kinds)
        choices = [_choice(series, has_codes) for series in kinds.values()]
        what = f"{shown(name)} could be any of these" if name else "holds several determinands"
        raise InputError(f"{table.name}: {what}: {'; '.join(choices[:20])}. Give one as the column (--column).")
    if len(found) == 1:
        return found[0]
    return replace(found[0], rows=sorted(row for series in found for row in series.rows), site=site or "", site_name="")


def _in_water(table: Table, found: list[SampleSeries]) -> list[SampleSeries]:
    """Of one determinand in water and in sediment or tissue, the water's."""
    water = [series for series in found if any(fold(part) in WATER_MEDIA for part in series.form)]
    if not water or len(water) == len(found) or len({series.name for series in found}) > 1:
        return found
    others = listed(
        dict.fromkeys(shown(", ".join(filter(None, series.form))) for series in found if series not in water)
    )
    table.notes.append(f"{table.name}: only results from the water are used, and not {others}.")
    return water


def _choice(series: SampleSeries, has_codes: bool) -> str:
    if series.column.heading in series.aliases and not any(series.form):
        return f"column {series.column.label}" + (f", {series.name}" if series.code else "")
    if not (has_codes and series.code):
        return f'"{full_name(series)}"'
    described = ", ".join(filter(None, (max((series.name, *series.aliases), key=len), *series.form)))
    return f"{shown(series.code)} ({described})"
