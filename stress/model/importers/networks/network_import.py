"""Bring in a river network from a GIS file."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from stress.errors import warn
from stress.model.files.table_writing import UNSAFE_IN_CSV, csv_bytes, save_tables
from stress.model.files.toml_reading import read_document
from stress.model.files.toml_writing import check_model_output, write_model
from stress.model.files.workbook_writing import Columns, workbook_bytes
from stress.model.model import Model, contents
from stress.model.written import Written
from stress.readers.gis_layers import require_libraries

_TEXT_COLUMNS = ("name", "reach", "to", "description", "sector")
_GUIDE = (
    "The network has water, but no quality yet. Add a column for each constituent to the table of inflows, then your "
    "discharges as [[inflow]] with their coordinates, [rates] and each [[standard]]. The column source in each table "
    "says what was assumed; the title says so too, until you change it."
)
_REMARKS = {
    "run.sampling": "One draw sets every flow, so spreading it evenly steadies the answers.",
    "catchment.flow_correlation": "Assumed: all the streams rise and fall as one.",
}


def import_network(
    file: Path,
    output: str | PathLike[str] | None = None,
    *,
    layer: str | None = None,
    outlet: "str | Sequence[Any] | None" = None,
    discharges: str | PathLike[str] | None = None,
    stations: str | PathLike[str] | None = None,
) -> Model:
    """An `outlet` is the name of a line or a river, or a point. There may be a list of them."""
    require_libraries(f"{file}: reading a GIS file")
    from stress.model.importers.networks.network_translation import KIND_OF_TABLE, NetworkTranslation

    if output is not None:
        check_model_output(output, [file])
    translation = NetworkTranslation(file, layer, _outlets(outlet), {"discharges": discharges, "stations": stations})
    tables = {name: _columns(translation.tables[name]) for name in KIND_OF_TABLE if name in translation.tables}
    if output is None:
        import pandas as pd

        sources: dict[str, Any] = {name: pd.DataFrame(columns, dtype=object) for name, columns in tables.items()}
    else:
        sources = _write_tables(tables, Path(output), translation.files)
    by_kind = {
        kind: [sources[name] for name in sources if KIND_OF_TABLE[name] == kind] for kind in KIND_OF_TABLE.values()
    }
    document = translation.document | {"tables": {k: v if v[1:] else v[0] for k, v in by_kind.items() if v}}
    if output is None:
        model = Model(Written(document, f"{file}, as a model", own_files=tuple(map(Path.resolve, translation.files))))
    else:
        heading = [f"Imported from {file.name}.", *translation.summary, "", _GUIDE, "", "CHECK THESE:"]
        path = check_model_output(output, translation.files)
        write_model(path, document, [*heading, *(f"- {note}" for note in translation.notes)], _REMARKS)
        model = Model(Written(read_document(path), str(output), Path(output).parent, (path,)))
    warn([*translation.notes, *contents(model).warnings])
    return model


def _outlets(outlet: Any) -> list[str]:
    if not isinstance(outlet, list | tuple):
        return [] if outlet is None else [str(outlet)]
    is_point = len(outlet) == 2 and (isinstance(outlet, tuple) or isinstance(outlet[0], float))
    if is_point and all(isinstance(each, int | float) for each in outlet):
        return [f"{outlet[0]},{outlet[1]}"]
    return [text for each in outlet for text in _outlets(each)]


def _columns(rows: list[dict[str, Any]]) -> Columns:
    headings = sorted(dict.fromkeys(key for row in rows for key in row), key=lambda key: key in ("source", "line"))
    columns = {heading: [row.get(heading, "") for row in rows] for heading in headings}
    return {heading: values for heading, values in columns.items() if any(each != "" for each in values)}


def _write_tables(tables: dict[str, Columns], model: Path, inputs: list[Path]) -> dict[str, str]:
    """Beside the model, and as CSV unless a name would not be safe there. Returns the names of their files."""
    files, written = {}, {}
    for name, columns in tables.items():
        is_safe = not any(UNSAFE_IN_CSV.match(text) for heading in _TEXT_COLUMNS for text in columns.get(heading, ()))
        files[name] = f"{model.stem}-{name}.{'csv' if is_safe else 'xlsx'}"
        written[files[name]] = csv_bytes(columns) if is_safe else workbook_bytes({name: columns})
    save_tables(written, model, inputs)
    return files
