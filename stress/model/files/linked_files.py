"""The files that a model's document points at."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from stress.errors import InputError, shown, suggestion
from stress.readers.options import FILE_OPTIONS, FileOptions

if TYPE_CHECKING:
    from stress.readers.table import Table


class Reference(NamedTuple):
    """A table of the document that has a `file`. Its meaning is put at `holder[key]`."""

    path: str
    holder: dict[str, Any]
    key: str

    @property
    def stated(self) -> Mapping[str, Any]:
        return self.holder[self.key]


class LinkedFiles:
    """Finds files and reads each once, keeping a list of them and of what reading them had to assume."""

    def __init__(self, folders: Sequence[Path] = (), files: Sequence[Path] = (), notes: Sequence[str] = ()) -> None:
        self.folders = list(folders) or [Path()]
        self.files = list(files)
        self.notes = list(notes)
        self._tables: dict[Hashable, Table] = {}

    def table(
        self,
        reference: Mapping[str, Any],
        own_keys: Sequence[str],
        read: Callable[[Any, FileOptions], "Table"],
        purpose: Hashable = None,
    ) -> "Table":
        """The table at the reference's `file`, read with its options. `own_keys` are the others that it may have."""
        known = ("file", *own_keys, *FILE_OPTIONS)
        for key in reference:
            if key not in known:
                raise InputError(f"{shown(key)} cannot be given with a file. {suggestion(str(key), known)}")
        if "file" not in reference:
            raise InputError('needs "file".')
        options = FileOptions.checked({key: reference.get(key) for key in FILE_OPTIONS})
        source = reference["file"]
        if isinstance(source, str | PathLike):
            source = self._find(source)
        identity = (source if isinstance(source, Path) else id(source), options, purpose)
        if identity not in self._tables:
            self._tables[identity] = read(source, options)
            self.files += [source.resolve()] if isinstance(source, Path) else []
        return self._tables[identity]

    def all_notes(self) -> list[str]:
        return list(dict.fromkeys([*(note for table in self._tables.values() for note in table.notes), *self.notes]))

    def _find(self, name: str | PathLike[str]) -> Path:
        # A model written on Windows must run elsewhere too.
        paths = [folder / Path(str(name).replace("\\", "/")).expanduser() for folder in self.folders]
        try:
            found = {path.resolve(): path for path in paths if path.is_file()}
        except OSError as error:
            raise InputError(f"{paths[0]}: cannot be read: {error.strerror}.") from None
        if len(found) > 1:
            raise InputError(f"{shown(str(name))} could be {' or '.join(map(str, found))}; give its full path.")
        return next(iter(found.values()), paths[0])
