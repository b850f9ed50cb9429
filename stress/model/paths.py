"""Change a model's document at a path such as `inflow.works.bod`."""

from collections.abc import Mapping
from typing import Any

from stress.errors import shown, suggestion
from stress.model.description import LISTS

# Setting one key of these replaces the other.
_ALTERNATIVES = {"cv": "sd", "sd": "cv"}


def set_path(document: dict[str, Any], path: str, value: object) -> None:
    """Raises ValueError if the path names no entry. A wrong key is left for the schema to find."""
    table, keys = locate(document, path)
    for key in keys[:-1]:
        table = table.setdefault(key, {})
        if isinstance(table, list) and key == keys[-2] and keys[-1] in map(str, range(1, len(table) + 1)):
            table[int(keys[-1]) - 1] = value
            return
        if not isinstance(table, dict):
            raise ValueError(f"{key} is {shown(table)}, which has no parts")
    if "residence_time" in keys and "dist" not in table:
        table.pop(_ALTERNATIVES.get(keys[-1], ""), None)
    table[keys[-1]] = dict(value) if isinstance(value, Mapping) else value


def locate(document: dict[str, Any], path: str) -> tuple[dict[str, Any], list[str]]:
    """The entry that a path lies in, and the keys that lead on from there. Names may hold dots."""
    section, _, rest = path.partition(".")
    if section == "tables":
        raise ValueError("the tables were read when the model was loaded; set their entries, as in inflow.works.bod")
    if path == section:
        return document, [section]
    if section == "correlation":
        entries = {str(row + 1): entry for row, entry in enumerate(document.get(section, []))}
    elif section in LISTS:
        entries = {entry["name"]: entry for entry in document.get(section, [])}
    elif section == "substance":
        entries = document.get(section, {})
    else:
        return document, path.split(".")
    name = max((name for name in entries if rest.startswith(f"{name}.")), key=len, default=None)
    if name is None:
        if rest in entries:
            raise ValueError(f"names a whole {section}; add the key to set")
        wrong = rest.partition(".")[0]
        raise ValueError(f"there is no {section} {shown(wrong)}. {suggestion(wrong, entries)}")
    keys = rest[len(name) + 1 :]
    substances = [each for each in document.get("substance", {}) if section == "inflow" and keys == each]
    return entries[name], substances or keys.split(".")
