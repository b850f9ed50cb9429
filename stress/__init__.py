"""STRESS: how often will this river break its standard, where, why, and what would fix it?

The names in `__all__` are the public interface. Each is imported at first use, so that `import stress` is quick.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from stress.errors import InputError, RunError, StressWarning
from stress.version import __version__

if TYPE_CHECKING:
    from stress.analysis.apportionment import apportion
    from stress.analysis.calibration import calibrate
    from stress.analysis.compliance import exceedance
    from stress.analysis.convergence import convergence
    from stress.analysis.extent import failing_length, failure_anywhere
    from stress.analysis.fitting import fit
    from stress.analysis.importing import import_otis
    from stress.analysis.observations import read_observations
    from stress.analysis.percentiles import percentiles
    from stress.analysis.permits import permit
    from stress.analysis.scenarios import compare_scenarios
    from stress.analysis.sensitivity import sensitivity
    from stress.analysis.skill import compare
    from stress.analysis.sobol import sobol_indices
    from stress.engine.loading import check, load
    from stress.engine.run import run
    from stress.model.files import init
    from stress.model.model import Model
    from stress.report import plot
    from stress.report.page import write_report
    from stress.results.opening import open

_HOMES = {
    "Model": "model.model",
    "apportion": "analysis.apportionment",
    "calibrate": "analysis.calibration",
    "check": "engine.loading",
    "compare": "analysis.skill",
    "compare_scenarios": "analysis.scenarios",
    "convergence": "analysis.convergence",
    "exceedance": "analysis.compliance",
    "failing_length": "analysis.extent",
    "failure_anywhere": "analysis.extent",
    "fit": "analysis.fitting",
    "import_otis": "analysis.importing",
    "init": "model.files",
    "load": "engine.loading",
    "open": "results.opening",
    "percentiles": "analysis.percentiles",
    "permit": "analysis.permits",
    "read_observations": "analysis.observations",
    "run": "engine.run",
    "sensitivity": "analysis.sensitivity",
    "sobol_indices": "analysis.sobol",
    "write_report": "report.page",
}

__all__ = [
    "InputError",
    "Model",
    "RunError",
    "StressWarning",
    "__version__",
    "apportion",
    "calibrate",
    "check",
    "compare",
    "compare_scenarios",
    "convergence",
    "exceedance",
    "failing_length",
    "failure_anywhere",
    "fit",
    "import_otis",
    "init",
    "load",
    "open",
    "percentiles",
    "permit",
    "plot",
    "read_observations",
    "run",
    "sensitivity",
    "sobol_indices",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("stress.report.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'stress' has no attribute {name!r}")
    if name in ("open", "run") and "IPython" in sys.modules:
        importlib.import_module("stress.report.notebook").register()
    return getattr(importlib.import_module(f"stress.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
