"""The example models that come with the package."""

from importlib import resources
from os import PathLike
from pathlib import Path

from stress.errors import InputError, shown, suggestion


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
