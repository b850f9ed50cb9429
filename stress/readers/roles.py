"""What each column of a table of samples is for, and which column of results it belongs to."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from stress.errors import listed, shown
from stress.readers.agencies import (
    ALSO_OF_STAFF,
    HEADINGS,
    LABORATORY_CODES,
    LIMIT_DETAILS,
    OF_AN_AGENCY,
    OF_UPPER_LIMITS,
    ORDINARY_FLAG,
    OWN_UNITS,
)
from stress.readers.cells import NON_DETECT, amount_of, fold, is_missing, squeeze, text_of, truth_of
from stress.readers.naming_labels import find_determinands
from stress.readers.qualifiers import FLAGS, marks_limits
from stress.readers.spelling import is_known_unit, looks_like_unit, split_unit
from stress.readers.table import Column, Table
from stress.readers.time_columns import number_in
from stress.readers.timing import timing_of

Roles = dict[str, list[Column]]

_ROLES = HEADINGS | {"limit_detail": [name for pair in LIMIT_DETAILS.values() for name in pair]}
# A wide table names these after the column that they belong to, as in bod_flag.
_ENDINGS = {name: role for role in (*FLAGS, "unit", "limit") for name in HEADINGS[role]}
_ENDINGS |= {"cd": "qualifier", "q": "qualifier", "rmk": "qualifier", "limit": "limit", "qc": "grade"}
_OF_A_FLAG = re.compile(r"qual|flag|remar|rmk|cens|detect|symbol|lippu|(?:^|_)(?:qa|qc|qaqc|letter)(?:_|$)")
_SHORT_FOR_A_FLAG = re.compile(r"(?:(?:lab_|data_|result_)?(?:[lvd]?q|code))?_?\d*")
_OF_A_NOTE = re.compile(r"comment|note")
_OF_A_UNIT = re.compile(
    r"(?:^|_)(?:units?|uom|unite|unité|einheit|unidade?|eenheid|enhet|yksikkö)(?:_|$)|unit(?:code|name)$"
)
_BELOW_A_LIMIT = re.compile(r"(?:below|under|lessthan).*(?:lo[dqr]|[dqr]l$|limit|detect)|nondetect|censored")
_ABOVE_A_LIMIT = re.compile(r"above(?:lo[dqr]|m?[dr]l|detection(?:limit)?)")
_OF_THE_RESULT = re.compile(r"(?:result|data|value)?(?:type|prefix)")
_OF_A_LIMIT = re.compile(r"(?:detection|reporting|quanti\w+)limit|limitof(?:detection|quanti|report)|lo[dq]value")
# Such a column qualifies a permit's limit or the like, and not the result.
_OF_A_PERMIT = re.compile(r"limitvalue|permit|standard|guideline|criteri")
_OF_SOMETHING_ELSE = re.compile(rf"limit|{_OF_A_PERMIT.pattern}|depth|height|weight|accuracy|precision")
_BARE_SIGN = re.compile(r"\s*[<>\u2264\u2265\uff1c\uff1e]=?\s*")
_ROWS_TRIED = 2000


def find_roles(table: Table, asked: Collection[Column]) -> Roles:
    """By heading and then by contents. Columns that are `asked` for hold results, whatever they are called."""
    by_heading = defaultdict(list)
    for column in table.columns:
        by_heading[squeeze(column.name)].append(column)
    roles = {
        role: [each for name in names for each in by_heading.get(name, []) if role == "value" or each not in asked]
        for role, names in _ROLES.items()
    }
    roles["date"] = [
        column for column in dict.fromkeys(timing_of(table).columns + roles["date"]) if column not in asked
    ]
    roles["determinand"] = [column for column in roles["determinand"] if any(column.texts)]
    roles["note"], roles["attached"] = [], []
    _check_against_contents(roles)
    taken = {*asked, *(column for columns in roles.values() for column in columns)}
    # A download with these has named all that matters, among a great many columns.
    for column in () if roles["condition"] and roles["unit"] else table.columns:
        if column not in taken and (role := _role_by_contents(column)):
            roles[role].append(column)
    if not roles["determinand"]:
        taken |= {column for columns in roles.values() for column in columns}
        roles["determinand"] = find_determinands(table, [each for each in table.columns if each not in taken])
    return roles


def is_from_an_agency(table: Table) -> bool:
    return table.remember("agency", lambda: any(squeeze(column.name) in OF_AN_AGENCY for column in table.columns))


def _check_against_contents(roles: Roles) -> None:
    """A heading alone does not make a column one of limits, or of qualifiers."""
    for column in list(roles["limit"]):
        texts = {text for text in set(column.texts) if not is_missing(text)}
        if not any(map(amount_of, texts)) and (marks_limits(texts) or any(map(truth_of, texts))):
            roles["limit"].remove(column)
            roles["qualifier"].append(column)
    for column in list(roles["qualifier"]):
        if squeeze(column.name) in ALSO_OF_STAFF and _holds_initials(column):
            roles["qualifier"].remove(column)
            roles["other"].append(column)
        elif re.match(r"(?i)<|less.?than", column.heading) and set(map(truth_of, filter(None, column.texts))) <= {
            True,
            False,
        }:
            roles["qualifier"].remove(column)
            roles["censored"].append(column)


def _holds_initials(column: Column) -> bool:
    """With a note if they are all codes too, as LT and ND are."""
    texts = set(column.texts)
    words = {text for text in texts if not ORDINARY_FLAG.fullmatch(text) and not is_missing(text)}
    if any(re.match(r"[<>=\u2264\u2265]|EQ$", text) for text in texts) or not any(map(str.isalpha, "".join(words))):
        return False
    codes = {text for text in words if text.casefold() in LABORATORY_CODES or marks_limits([text])}
    are_initials = words == texts or any(len(text) > 1 for text in words - codes)
    if codes == words and all(len(text) == 2 for text in codes):
        found = f"{column.table.name}: column {column.label} has {listed(map(shown, sorted(codes)))}, taken as"
        meaning = 'initials. If they mark limits, head it "qualifier"'
        meaning = meaning if are_initials else 'marks of limits. If they are initials, head it "sampler"'
        column.table.notes.append(f"{found} {meaning}.")
    return are_initials


def unit_of_limits(limits: Column) -> Column | None:
    """The column of units that is named after these limits, or after any, or else that comes next to them."""
    columns = [each for each in limits.table.columns if _OF_A_UNIT.search(each.key) or _limit_stem(each)]
    own = [each for each in columns if _limit_stem(each) == squeeze(limits.name)]
    beside = [each for each in columns if each.position == limits.position + 1 and not _limit_stem(each)]
    beside = [each for each in beside if squeeze(each.name).rstrip("0123456789") in HEADINGS["unit"]]
    return next(iter(own or [each for each in columns if _limit_stem(each)] or beside), None)


def _limit_stem(column: Column) -> str:
    """Of a heading such as "MDL units", the limit that it names."""
    stem, is_of_units = re.subn(r"(?:units?|uom)(?:code|name|of)?", "", squeeze(column.name))
    return stem if is_of_units and (stem in (*HEADINGS["limit"], "limit") or _OF_A_LIMIT.search(stem)) else ""


def unread_signs(values: Column, rows: Sequence[int], roles: Roles) -> list[Column]:
    """Columns that have a bare < or > on these rows, and are not read as any column's qualifier."""
    read = {column for role in (*FLAGS, "attached", "note") for column in roles.get(role, [])}
    return [
        column
        for column in values.table.columns
        if column is not values and column not in read
        if abs(column.position - values.position) <= 3 or not is_from_an_agency(values.table)
        if not _OF_A_PERMIT.search(squeeze(column.name)) and (signs := _bare_signs(column))
        if any(column.cells[row] in signs for row in rows)
    ]


def _bare_signs(column: Column) -> set[str]:
    def found() -> set[str]:
        cells = {row[column.position] for row in column.table.rows}
        return {cell for cell in cells if isinstance(cell, str) and _BARE_SIGN.fullmatch(cell)}

    return column.table.remember((column, "signs"), found)


def _role_by_contents(column: Column) -> str | None:
    rows, name = column.table.rows, squeeze(column.name)
    is_likely = any(pattern.search(column.key) for pattern in (_OF_A_FLAG, _OF_A_NOTE, _OF_A_UNIT))
    texts = {text_of(cell) for cell in {row[column.position] for row in (rows if is_likely else rows[:_ROWS_TRIED])}}
    if len(texts) < 5 and not is_likely and len(rows) > _ROWS_TRIED:
        texts = set(map(text_of, set(column.cells)))
    texts = {text for text in texts if not is_missing(text)}
    if not texts:
        return None
    is_upper = (
        OF_UPPER_LIMITS.search(column.heading) and not _OF_SOMETHING_ELSE.search(name) and not re.search(r"\d", name)
    )
    if (is_upper or _BELOW_A_LIMIT.search(name)) and all(truth_of(text) is not None for text in texts):
        return "censored"
    if re.match(r"cen(?!t[er])|.*censor", name) and {"left", "right"} & set(map(str.casefold, texts)):
        return "qualifier"
    if _ABOVE_A_LIMIT.fullmatch(name) and all(truth_of(text) is not None for text in texts):
        return "detected"
    if _OF_THE_RESULT.fullmatch(name) and marks_limits(text for text in texts if len(text) > 3):
        return "qualifier"
    if _OF_A_LIMIT.search(name) and all(map(amount_of, texts)):
        return "limit"
    if _OF_SOMETHING_ELSE.search(name) or _limit_stem(column):
        return None
    if all(text.startswith("as ") and split_unit(text)[1] for text in texts):
        return "basis"
    if _holds_units(column, texts):
        return "unit"
    if _OF_A_NOTE.search(column.key):
        return "note" if marks_limits(texts) else None
    if _are_relations(texts):
        return "qualifier"
    # A determinand that is never detected has ND too, but also a name of its own.
    is_nameless = _SHORT_FOR_A_FLAG.fullmatch(column.key) or (column.handle != column.heading and not column.unit)
    if is_nameless and all(len(text) <= 4 and not amount_of(text) for text in texts) and marks_limits(texts):
        return "qualifier"
    if not _OF_A_FLAG.search(column.key) or column.unit:
        return None
    if not column.has_numbers and marks_limits(texts):
        return "qualifier"
    is_code = len(texts) <= 20 and not any(re.search(r"\d[.,]\d", text) for text in texts)
    return "grade" if is_code and not re.search("index|score|class", name) else None


def _are_relations(texts: set[str]) -> bool:
    """Signs, or LT and GT among EQ, which no one's initials explain."""
    is_plain = texts & {"<", ">", "<="} or (texts & {"EQ", "="} and texts <= {"", "EQ", "=", "LT", "GT", "LE", "GE"})
    return bool(is_plain) and all(len(text) <= 3 and not amount_of(text) for text in texts)


def holds_signs(column: Column) -> bool:
    return _are_relations({text for text in set(column.texts) if not is_missing(text)})


def compared_limit(signs: Column, values: Column) -> Column | None:
    """The column of a permit's limits, if the signs say just how each result stands to its limit."""
    table = signs.table
    permits = [each for each in table.columns if _OF_A_PERMIT.search(squeeze(each.name)) or each.key == "limit"]
    if not permits or _OF_A_FLAG.search(signs.key) or is_from_an_agency(table) or not holds_signs(signs):
        return None
    for limits in permits:
        sides: dict[str, set[str]] = defaultdict(set)
        for sign, *cells in set(zip(signs.texts, values.cells, limits.cells, strict=True)):
            value, limit = map(number_in, cells)
            if value is not None and limit is not None:
                sides["<" if value < limit else ">" if value > limit else "="].add(sign if sign in ("<", ">") else "")
        # Non-detects are under a permit's limit too, but so are measured results.
        is_true = all(own in ({side}, {""}) for side, own in sides.items())
        if is_true and (sides.get(">") == {">"} or (sides.get("<") == {"<"} and signs.position > values.position)):
            return limits
    return None


def _holds_units(column: Column, texts: set[str]) -> bool:
    if len(texts) > 200:
        return False
    units = [text for text in texts if split_unit(text)[0] and is_known_unit(text)]
    if _OF_A_UNIT.search(column.key):
        return bool(units) or all(map(looks_like_unit, texts))
    # A lone C, F or M is more often a code.
    return 2 * len(units) > len(texts) and any(len(text) > 2 and ("/" in text or text.islower()) for text in units)


def holds_results(column: Column) -> bool:
    cells = set(column.cells)
    return any((amount := amount_of(cell)) and looks_like_unit(amount.unit) for cell in cells) or any(
        NON_DETECT.fullmatch(text_of(cell)) for cell in cells
    )


def find_companions(table: Table) -> dict[Column, Roles]:
    """Columns that are named after another, as bod_flag is after bod."""
    by_key = defaultdict(list)
    for column in table.columns:
        by_key[column.key].append(column)
    by_heading = {fold(column.heading): column for column in table.columns}
    by_name = {squeeze(column.name): column for column in table.columns}
    companions: dict[Column, Roles] = defaultdict(dict)
    for column in table.columns:
        if unit := by_name.get(OWN_UNITS.get(squeeze(column.name), "?")):
            companions[column]["unit"] = [unit]
        words = column.key.split("_")
        splits = [("_".join(words[:cut]), "".join(words[cut:])) for cut in range(1, len(words))]
        splits += [("_".join(words[1:]), words[0])] if splits else []
        if joined := re.fullmatch(r"(.*[^_])(q|qual|flag)", column.key):  # as tpq is after tp
            splits.append((joined[1], joined[2]))
        if re.fullmatch(r"r\d{5}", column.key):
            splits = [(f"p{column.key[1:]}", "cd")]
        if words[0] == "f" and fold(column.heading)[2:] in by_heading and not column.has_numbers:
            companions[by_heading[fold(column.heading)[2:]]].setdefault("qualifier", []).append(column)
        for stem, ending in splits:
            ending = re.sub(r"^(?:result|value)+(?=qual|flag)", "", ending)
            if stem in by_key and ending not in _ENDINGS and _are_relations(set(column.texts)):
                ending = "qualifier"
            if stem in by_key and ending in _ENDINGS and not (ending == "q" and column.has_numbers):
                if owner := _namesake_of(column, by_key[column.key], by_key[stem]):
                    companions[owner].setdefault(_ENDINGS[ending], []).append(column)
                break
    return companions


def _namesake_of(helper: Column, alike: list[Column], owners: list[Column]) -> Column | None:
    """Of several columns with its name, as BOD has before and after treatment, the one that it goes with."""
    if len(owners) == 1:
        return owners[0]
    if len(alike) == len(owners):
        return owners[alike.index(helper)]
    beside = [each for each in owners if abs(each.position - helper.position) == 1]
    return beside[0] if len(beside) == 1 else None
