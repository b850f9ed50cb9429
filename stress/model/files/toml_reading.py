"""Model files: reading one, and writing an example."""

import re
import tomllib
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

from stress.errors import InputError, shown, suggestion
from stress.readers.text import decode, read_bytes

LARGEST_MODEL_FILE = 50_000_000
_SLIPS = {
    "[\u2018\u2019\u201c\u201d]": "It has curly quotation marks; type straight ones.",
    "[\u00a0\u3000]": "It has a no-break or wide space; type a plain one.",
    r'"[^"]*\\': "Between double quotes a backslash starts an escape; write a path with / instead.",
    r"=\s*\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    "^```": "Remove the line of backticks.",
}


def read_document(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, LARGEST_MODEL_FILE), str(path), has_options=False)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1][:1000] if number else ""
        hint = next((f" {cure}" for slip, cure in _SLIPS.items() if re.search(slip, line)), "")
        raise InputError(f"{path}: is not valid TOML: {error}.{hint}") from None


def examples_folder() -> Path:
    # A wheel holds the examples inside the package; a checkout, beside it.
    package = Path(str(resources.files("stress")))
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def init(directory: str | PathLike[str], *, example: str = "starter") -> Path:
    """Write an example and its tables into `directory`, made if need be; return the model's path. Replaces nothing."""
    examples = {path.stem: path for path in sorted(examples_folder().glob("*.toml"))}
    if example not in examples:
        raise InputError(f"There is no example {shown(example)}. {suggestion(example, examples)}")
    target = Path(directory) / ("model.toml" if example == "starter" else examples[example].name)
    # An example keeps its tables in a folder of its own name.
    tables = sorted((examples_folder() / example).glob("*.*"))
    copies = {target: examples[example]} | {target.parent / example / table.name: table for table in tables}
    if taken := [path for path in copies if path.exists()]:
        raise InputError(*(f"{path}: already exists. Move it, or choose another folder." for path in taken))
    for path, original in reversed(copies.items()):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(original.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    return target
