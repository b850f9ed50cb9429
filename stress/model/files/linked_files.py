"""The files that a model's document points at. Each is read once, and a model keeps what it read."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from stress.errors import InputError, listed, shown, suggestion
from stress.model.files.accounts import Account, InputNote, account_of, assumed_units, gathered
from stress.model.values.quantities import Quantity
from stress.readers.options import FILE_OPTIONS, FileOptions

if TYPE_CHECKING:
    from stress.readers.samples import Samples
    from stress.readers.table import Table

DEEPEST = 10  # tables and lists within each other
Found = TypeVar("Found")


class LinkedFile:
    """Stands for the value of a `file` key: a name to look for in some folders, or a DataFrame."""

    def __init__(self, stated: Any, folders: Sequence[Path]) -> None:
        self._stated, self._folders = stated, folders
        self.path: Path | None = None
        self._kept: dict[Hashable, Any] = {}

    def __repr__(self) -> str:
        return shown(self._stated)

    def remember(self, question: Hashable, answer: Callable[[], Found]) -> Found:
        if question not in self._kept:
            self._kept[question] = answer()
        return self._kept[question]

    def source(self) -> Any:
        """What a reader takes. It is the same file after the current folder has changed."""
        if not isinstance(self._stated, str | PathLike):
            return self._stated
        if self.path is not None:
            return self.path
        # A model written on Windows must run elsewhere too.
        paths = [folder / Path(str(self._stated).replace("\\", "/")).expanduser() for folder in self._folders]
        try:
            found = {path.resolve(): path for path in paths if path.is_file()}
        except OSError as error:
            raise InputError(f"{paths[0]}: cannot be read: {error.strerror}.") from None
        if len(found) > 1:
            raise InputError(f"{shown(str(self._stated))} could be {' or '.join(map(str, found))}; give its full path.")
        self.path = next(iter(found), None)
        return next(iter(found.values()), paths[0])


class Linker:
    """Copies what a user gives, with a LinkedFile for the value of each `file` key."""

    def __init__(self, *folders: Path) -> None:
        self._folders, self._files = folders, dict[Hashable, LinkedFile]()

    def file(self, stated: Any) -> Any:
        if isinstance(stated, LinkedFile):
            return stated
        if isinstance(stated, list | tuple):
            return [self.copy(each) if isinstance(each, Mapping) else self.file(each) for each in stated]
        identity = str(stated) if isinstance(stated, str | PathLike) else id(stated)
        return self._files.setdefault(identity, LinkedFile(stated, self._folders))

    def copy(self, value: Any, depth: int = DEEPEST) -> Any:
        if isinstance(value, str | float | int) or not depth:
            return value
        if isinstance(value, Mapping):
            return {
                key: self.file(each) if key == "file" and not isinstance(each, Mapping) else self.copy(each, depth - 1)
                for key, each in value.items()
            }
        is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
        return [self.copy(each, depth - 1) for each in value] if is_list else value


class Reference(NamedTuple):
    """A table of the document that has a `file`. Its meaning is put at `holder[key]`."""

    path: str
    holder: Any
    key: str | int

    @property
    def stated(self) -> Mapping[str, Any]:
        return self.holder[self.key]


class FilesRead:
    """The files that one reading of a model used, and what it had to assume about them."""

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self.notes: list[str] = []
        self.accounts: dict[str, Account] = {}
        self.assumed: dict[str, str] = {}  # the unit of each input whose file gave none
        self._input_notes: list[InputNote] = []
        self._tables: dict[Table, list[str]] = {}  # and the inputs that each gives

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
        if not isinstance(file := reference.get("file"), LinkedFile):
            raise InputError('needs "file", with the name of one file.')
        options = FileOptions.checked({key: reference.get(key) for key in FILE_OPTIONS})
        table = file.remember((options, purpose), lambda: read(file.source(), options))
        self._tables.setdefault(table, [])
        self.paths += [file.path] if file.path else []
        return table

    def account(self, path: str, samples: "Samples", found: str, mean: float, quantity: Quantity) -> None:
        """Record what an input took. `found` is the unit that its file gave, and `mean` is in the model's."""
        from stress.model.samples.sample_units import is_assumed, unit_of

        self.accounts[path] = account_of(path, samples, found, f"{mean:.4g} {unit_of(quantity)}".strip())
        self._input_notes += [InputNote(path, note, samples.label) for note in samples.notes]
        self._tables.setdefault(samples.series.table, []).append(path)
        if is_assumed(samples.series.table, found, quantity):
            self.assumed[path] = unit_of(quantity)

    def all_notes(self) -> list[str]:
        of_tables = (
            f"{listed(dict.fromkeys(paths))}: {note}" if paths else note
            for table, paths in self._tables.items()
            for note in table.notes
        )
        own = gathered(self._input_notes)
        assumed = [assumed_units(self.assumed)] if self.assumed else []
        return list(dict.fromkeys([*of_tables, *self.notes, *own, *assumed]))
