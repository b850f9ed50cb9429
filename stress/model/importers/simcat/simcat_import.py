"""Bring in a SIMCAT deck."""

import tempfile
from os import PathLike
from pathlib import Path
from typing import Any

from stress.errors import InputError, warn
from stress.model.files.table_writing import columns_of, csv_bytes, fits_a_row, save_tables
from stress.model.files.toml_writing import check_model_output, write_model
from stress.model.model import Model
from stress.model.schema.entries import KINDS
from stress.model.written import Written
from stress.readers.simcat import read_simcat

_MOST_TYPED = 12  # entries of one kind
_PLACES_IN_A_WARNING, _PLACES_IN_THE_FILE = 5, 2000
_GUIDE = (
    "Each feature is a station of its name, just below it, and each reach has one at its end. "
    "Sample counts are kept for the command uncertainty."
)


def import_simcat(deck: Path, output: str | PathLike[str] | None = None) -> Model:
    from stress.model.importers.simcat.simcat_translation import SimcatTranslation

    read = read_simcat(deck)
    path = None if output is None else check_model_output(output, read.files)
    translation = SimcatTranslation(read)
    own = tuple(each.resolve() for each in read.files)
    model = Model(Written(translation.document, f"{deck}, as a model", own_files=own))
    if path:
        document, tables = _with_tables(translation.document, path.stem, model)
        notes = [f"- {note}" for note in translation.losses.sentences(_PLACES_IN_THE_FILE)]
        heading = [f"Imported from the SIMCAT deck {deck.name}.", _GUIDE, *["", "CHECK THESE:"] * bool(notes), *notes]
        save_tables(tables, path, read.files)
        write_model(path, document, heading, translation.remarks)
    warn(translation.losses.sentences(_PLACES_IN_A_WARNING), stacklevel=4)
    return model


def _table_of(kind: str, entry: dict[str, Any]) -> str:
    if kind != "inflow":
        return KINDS[kind].plural
    return "diffuse" if entry.get("diffuse") else "discharges" if "sector" in entry else "rivers"


def _with_tables(typed: dict[str, Any], stem: str, model: Model) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The document with its many entries in tables, and their files."""
    document, rows, names = dict(typed), dict[str, list[Any]](), dict[str, list[str]]()
    for kind in ("reach", "inflow", "withdrawal", "station"):
        fitting = [each for each in typed.get(kind, ()) if fits_a_row(each)]
        if len(fitting) > _MOST_TYPED:
            document[kind] = [each for each in typed[kind] if not fits_a_row(each)]
            for each in fitting:
                rows.setdefault(f"{stem}-{_table_of(kind, each)}.csv", []).append(each)
            names[kind] = list(dict.fromkeys(f"{stem}-{_table_of(kind, each)}.csv" for each in fitting))
    if not rows:
        return typed, {}
    tables = {kind: each if each[1:] else each[0] for kind, each in names.items()}
    start = {key: document.pop(key) for key in ("format", "title", "run") if key in document}
    document = start | {"tables": tables} | {key: part for key, part in document.items() if part}
    files = {name: csv_bytes(columns_of(entries)) for name, entries in rows.items()}
    return (document, files) if _reads_back(document, files, model) else (typed, {})


def _reads_back(document: dict[str, Any], files: dict[str, bytes], model: Model) -> bool:
    """A table's reader takes some words, such as n/a, for no name at all."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        try:
            again = Model(Written(document, "", Path(folder)))
        except InputError:
            return False
    return _by_name(again) == _by_name(model)


def _by_name(model: Model) -> dict[str, Any]:
    parts = model.to_dict().items()
    return {key: sorted(part, key=lambda each: each.get("name", "")) if key in KINDS else part for key, part in parts}
