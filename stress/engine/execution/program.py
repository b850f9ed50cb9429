"""What must be the same on every worker, and in a run that is resumed."""

import functools
from pathlib import Path

from stress.version import __version__
from stress_kernels.vector.compile_cache import digest_of, source_digest

_PACKAGE = Path(__file__).parents[2]


@functools.cache
def program() -> str:
    """The version, and a hash of all the code that a result's numbers pass through."""
    layers = digest_of(*(_PACKAGE / layer for layer in ("model", "results", "engine", "analysis")))
    return f"{__version__} ({source_digest()}-{layers})"
