"""Bring in another program's model."""

from os import PathLike
from pathlib import Path

from stress.errors import InputError, shown, warn
from stress.model.files.toml_writing import check_model_output, write_model
from stress.model.importers.otis_translation import Translation
from stress.model.model import Model
from stress.model.written import Written
from stress.readers.otis import read_deck

_MOST_NOTES = 30


def import_otis(deck: str | PathLike[str], output: str | PathLike[str] | None = None) -> Model:
    """An OTIS deck as a model, with a StressWarning for each thing that could not be carried over.

    Args:
        deck: the deck's folder, or its control file.
        output: a model file to write, whose comments repeat the warnings.
    """
    if not isinstance(deck, str | PathLike):
        raise InputError(f"deck: found {shown(deck)}; give the path of an OTIS deck's folder or control file.")
    read = read_deck(Path(deck))
    path = None if output is None else check_model_output(output, read.files)
    translation = Translation(read)
    own = tuple(each.resolve() for each in read.files)
    model = Model(Written(translation.document, f"{deck}, as a model", own_files=own))
    notes = [*read.notes[:_MOST_NOTES], *dict.fromkeys(translation.losses)]
    if len(read.notes) > _MOST_NOTES:
        notes.insert(_MOST_NOTES, f"{len(read.notes) - _MOST_NOTES:,} more fields are read as oddly as these.")
    if path:
        heading = [f"Imported from the OTIS deck in {read.files[0].resolve().parent.name}.", "", *translation.guide]
        if notes:
            heading += ["", "CHECK THESE:", *(f"- {note}" for note in notes)]
        write_model(path, translation.document, heading, translation.remarks)
    warn(notes)
    return model
