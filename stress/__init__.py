"""STRESS: how often will this river break its standard, where, why, and what would fix it?

The names in `__all__` are the public interface. Each is imported at first use, so that `import stress` is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from stress.errors import InputError, RunError, StressWarning
from stress.version import __version__

if TYPE_CHECKING:
    from stress.analysis.compliance import exceedance
    from stress.engine.loading import check, load
    from stress.engine.run import run
    from stress.model.files import init
    from stress.model.model import Model
    from stress.results.opening import open

_HOMES = {
    "Model": "model.model",
    "check": "engine.loading",
    "exceedance": "analysis.compliance",
    "init": "model.files",
    "load": "engine.loading",
    "open": "results.opening",
    "run": "engine.run",
}

__all__ = [
    "InputError",
    "Model",
    "RunError",
    "StressWarning",
    "__version__",
    "check",
    "exceedance",
    "init",
    "load",
    "open",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stress' has no attribute {name!r}")
    return getattr(importlib.import_module(f"stress.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
