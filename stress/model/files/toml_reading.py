"""Read a model file's text, and explain the usual slips in typing one."""

import re
import tomllib
from pathlib import Path
from typing import Any

from stress.errors import InputError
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
