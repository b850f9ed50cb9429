"""The stress-wq command: parse, call the library, print. Heavy imports wait until a command runs."""

import contextlib
import functools
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import typer

from stress.cli import (
    building,
    causes,
    confidence_command,
    data,
    decisions,
    models,
    pages,
    plan_command,
    process,
    statistics,
)
from stress.cli.printing import say
from stress.errors import InputError, RunError, StressWarning
from stress.version import __version__

_COMMANDS: dict[str, Callable[..., None]] = {
    command.__name__.replace("_", "-"): command
    for command in (
        *(models.init, models.check, models.run, statistics.exceedance, pages.report, pages.plot),
        *(confidence_command.uncertainty, statistics.percentiles, statistics.extent, statistics.convergence),
        *(causes.apportion, causes.sensitivity, causes.sobol, decisions.permit, decisions.compare_scenarios),
        *(plan_command.plan, data.fit, data.compare, building.calibrate, pages.export),
    )
} | {"import": building.import_deck}
# The report first starts a second process, and the others need no xarray.
_BARE = ("report", "init", "check", "fit", "import")


def _with_arrays(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def call(**arguments: Any) -> None:
        process.import_array_libraries()
        command(**arguments)

    return call


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stress-wq {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    pass


def _app(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        help="How often will this river break its standard, where, why, and what would fix it?",
        callback=_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in names:
        app.command(name)(_COMMANDS[name] if name in _BARE else _with_arrays(_COMMANDS[name]))
    return app


app = _app(_COMMANDS)


def main() -> None:
    """Exits with 2 for bad input, 1 for a run that could not finish, and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that cannot hold every name.
        with contextlib.suppress(AttributeError):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")  # type: ignore[union-attr]
    logging.basicConfig(format="%(message)s")
    # typer reads the options of every command that it is given.
    chosen = _app(sys.argv[1:2]) if set(sys.argv[1:2]) & set(_COMMANDS) else app
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StressWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            process.run_tuned(lambda: chosen(prog_name="stress-wq"))
    except InputError as error:
        for fault in error.faults:
            say(f"Error: {fault}")
        sys.exit(2)
    except RunError as error:
        say(f"Error: {error}")
        sys.stderr.flush()
        # HDF5 can crash at exit over a file that it could not close.
        os._exit(1)
