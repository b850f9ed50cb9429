"""The stress-wq command: parse, call the library, print. Heavy imports wait until a command runs."""

import contextlib
import functools
import logging
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from stress.cli import building, causes, data, decisions, models, pages, process, statistics
from stress.cli.printing import say
from stress.errors import InputError, RunError, StressWarning
from stress.version import __version__

app = typer.Typer(
    help="How often will this river break its standard, where, why, and what would fix it?",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _with_arrays(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def call(**arguments: Any) -> None:
        process.import_array_libraries()
        command(**arguments)

    return call


for command in (
    *(models.init, models.check, models.run, statistics.exceedance, pages.report, pages.plot),
    *(statistics.percentiles, statistics.extent, statistics.convergence),
    *(causes.apportion, causes.sensitivity, causes.sobol, decisions.permit, decisions.compare_scenarios),
    *(data.fit, data.compare, building.calibrate),
):
    # The report first starts a second process, and the others here need no xarray.
    is_bare = command in (pages.report, models.init, models.check, data.fit)
    app.command()(command if is_bare else _with_arrays(command))
app.command("import")(building.import_deck)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stress-wq {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    pass


def main() -> None:
    """Exits with 2 for bad input, 1 for a run that could not finish, and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that cannot hold every name.
        with contextlib.suppress(AttributeError):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")  # type: ignore[union-attr]
    logging.basicConfig(format="%(message)s")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StressWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            process.run_tuned(lambda: app(prog_name="stress-wq"))
    except InputError as error:
        for fault in error.faults:
            say(f"Error: {fault}")
        sys.exit(2)
    except RunError as error:
        say(f"Error: {error}")
        sys.stderr.flush()
        # HDF5 can crash at exit over a file that it could not close.
        os._exit(1)
