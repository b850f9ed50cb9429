"""Model files: reading one, and writing an example."""

import tomllib
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

from stress.errors import InputError, shown, suggestion
from stress.readers.text import read_text

LARGEST_MODEL_FILE = 50_000_000


def read_document(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, LARGEST_MODEL_FILE))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}.") from None


def examples_folder() -> Path:
    # A wheel holds the examples inside the package; a checkout, beside it.
    package = Path(str(resources.files("stress")))
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def init(directory: str | PathLike[str], *, example: str = "starter") -> Path:
    """Write an example model into `directory`, which is made if need be, and return its path. Replaces nothing."""
    examples = {path.stem: path for path in sorted(examples_folder().glob("*.toml"))}
    if example not in examples:
        raise InputError(f"There is no example {shown(example)}. {suggestion(example, examples)}")
    target = Path(directory) / ("model.toml" if example == "starter" else examples[example].name)
    if target.exists():
        raise InputError(f"{target}: already exists. Move it, or choose another folder.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(examples[example].read_bytes())
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}.") from None
    return target
