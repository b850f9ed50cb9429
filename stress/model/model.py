"""A checked model."""

import copy
import html
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from stress.errors import InputError
from stress.model.checks.cautions import cautions
from stress.model.checks.consistency import check
from stress.model.description import Description
from stress.model.faults import Faults
from stress.model.files.linked_files import LinkedFiles
from stress.model.files.references import resolve_files
from stress.model.listing import input_tables
from stress.model.paths import set_path
from stress.model.schema.fields import plain
from stress.model.schema.river import MODEL_FORMAT
from stress.model.validation import read_description
from stress.model.values.copula import Regression, plan_copula

_ROWS_IN_NOTEBOOK = 20


class Contents(NamedTuple):
    river: Description
    copula: list[Regression]
    warnings: list[str]
    source: str
    files: tuple[Path, ...]  # those it was read from, which a result must never replace


class Model:
    """A river, its inputs and its standards. Make one with `stress.load` or `Model.from_dict`; it never changes."""

    def __init__(self, document: Mapping[str, Any], source: str, sources: LinkedFiles | None = None) -> None:
        if not isinstance(document, Mapping):
            raise InputError(f"{source}: a model is a dictionary with the keys of a model file.")
        faults, sources = Faults(source), sources or LinkedFiles()
        river = read_description(resolve_files(document, sources, faults), faults)
        check(river, faults)
        copula = plan_copula(river, faults)
        faults.raise_any()
        self._folder, self._notes = sources.folders[0].absolute(), sources.all_notes()
        self._contents = Contents(river, copula, [*self._notes, *cautions(river)], source, tuple(sources.files))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """Build a model from the keys of a model file. Raises InputError with every fault."""
        return cls(document, "model")

    def to_dict(self) -> dict[str, Any]:
        """The model as `from_dict` takes it, with its files read in and every number in standard units."""
        river = self._contents.river
        return {"format": MODEL_FORMAT, **({"title": river.title} if river.title else {}), **plain(river.parts())}

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with the value at each path replaced, as in `{"inflow.works.bod": 10}`.

        An input that this makes fixed loses its correlations. A file is looked for beside the model and in the
        current folder.
        """
        if not values:
            return self
        document, faults = self.to_dict(), Faults(self._contents.source)
        for path, value in values.items():
            try:
                set_path(document, path, copy.deepcopy(value))
            except ValueError as error:
                faults.add(path, str(error))
        faults.raise_any()
        made_fixed = {path for path, value in values.items() if not isinstance(value, Mapping)}
        if "correlation" not in values:
            stated = document.get("correlation", [])
            document["correlation"] = [entry for entry in stated if made_fixed.isdisjoint(entry["between"])]
        sources = LinkedFiles([self._folder, Path()], self._contents.files, self._notes)
        return type(self)(document, self._contents.source, sources)

    def __repr__(self) -> str:
        river = self._contents.river
        counts = {
            "reaches": len(river.reaches),
            "tanks": sum(reach.tanks for reach in river.reaches),
            "inflows": len(river.inflows),
            "random inputs": len(river.random_inputs),
            "standards": len(river.standards),
        }
        return f"{river.title or 'Model'} ({', '.join(f'{name}: {count:,}' for name, count in counts.items())})"

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            return "".join(f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in cells)

        parts = [f"<p><strong>{html.escape(repr(self))}</strong></p>"]
        for title, rows, count in input_tables(self._contents.river, _ROWS_IN_NOTEBOOK):
            columns = list(dict.fromkeys(key for row in rows for key in row))
            lines = [line("th", columns), *(line("td", (row.get(key, "") for key in columns)) for row in rows)]
            extent = f"{count:,}" if count == len(rows) else f"the first {len(rows)} of {count:,}"
            table = "".join(f"<tr>{each}</tr>" for each in lines)
            parts.append(f"<details><summary>{title} ({extent})</summary><table>{table}</table></details>")
        parts += [f"<p>Warning: {html.escape(warning)}</p>" for warning in self._contents.warnings]
        # These classes keep a notebook from reading "$" in a name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def contents(model: Model) -> Contents:
    """The inside of a model, which is for this package alone."""
    return model._contents
