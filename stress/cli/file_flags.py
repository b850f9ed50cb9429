"""The flags of every command that reads a file of data."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stress.cli.flags import read_pairs, read_sites

if TYPE_CHECKING:
    from stress.model.model import Model

Command = Callable[..., None]


def text_flag(metavar: str, explanation: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=explanation)


Columns = Annotated[list[str] | None, text_flag("CONSTITUENT=NAME", "The file's name for it. May be repeated.")]
Sites = Annotated[
    list[str] | None, text_flag("SITE=PLACE", "Where a site lies: REACH[@AT] or STATION. May be repeated.")
]
TimeColumn = Annotated[str | None, text_flag("NAME", "The column of times, for a transient model.")]
TimeZero = Annotated[str | None, text_flag("TIME", 'What that column reads as the run starts, such as "8.25 h".')]

_READING = {
    "qualifier": Annotated[str | None, text_flag("COLUMN[=CODE]", "The column that marks non-detects, and how.")],
    "detection_limit": Annotated[str | None, text_flag("LIMIT", "For non-detects that state none, and for zeros.")],
    "sheet": Annotated[str | None, text_flag("NAME", "Which sheet of a workbook.")],
    "header": Annotated[int | None, text_flag("ROW", "The row of the column names.")],
    "encoding": Annotated[str | None, text_flag("NAME", "The code page, such as cp949.")],
    "separator": Annotated[str | None, text_flag("SIGN", 'Between cells: ",", ";", "|" or tab.')],
    "decimal": Annotated[str | None, text_flag("SIGN", 'The decimal mark: "." or ",".')],
    "dates": Annotated[str | None, text_flag("ORDER", "day-first, month-first or year-first.")],
    "missing": Annotated[list[str] | None, text_flag("TEXT", "A cell that means no value. May be repeated.")],
    "where": Annotated[
        list[str] | None, text_flag("COLUMN=VALUE", "Use only these rows, or with != all others. May be repeated.")
    ],
    "from_": Annotated[str | None, text_flag("DATE", "The first date to use, such as 2024-01-31.", "--from")],
    "to": Annotated[str | None, text_flag("DATE", "The last date to use.")],
    "months": Annotated[list[str] | None, text_flag("NUMBERS", "Use only these months, such as 5,6,7.")],
    "time_zone": Annotated[str | None, text_flag("ZONE", "Of times that state none, such as Europe/London.")],
}
_UNITS = Annotated[list[str] | None, text_flag("[CONSTITUENT=]UNIT", "The unit of bare numbers. May be repeated.")]
_ONLY = Annotated[list[str] | None, text_flag("CONSTITUENT", "Use only these observations. May be repeated.")]


def _with_flags(flags: dict[str, Any], command: Command) -> Command:
    """The command with further flags after its own. It finds their values in its context."""

    @functools.wraps(command)
    def wrapped(**given: Any) -> None:
        command(**{name: value for name, value in given.items() if name not in flags})

    own, kind = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
    added = [inspect.Parameter(name, kind, default=None, annotation=flag) for name, flag in flags.items()]
    vars(wrapped)["__signature__"] = own.replace(parameters=[*own.parameters.values(), *added])
    wrapped.__annotations__ = command.__annotations__ | flags
    return wrapped


def reads_a_file(command: Command) -> Command:
    return _with_flags(_READING, command)


def reads_observations(command: Command) -> Command:
    return _with_flags(_READING | {"unit": _UNITS, "only": _ONLY}, command)


def file_options(context: typer.Context) -> dict[str, Any]:
    return {name: None if (value := context.params[name]) == () else value for name in _READING}


def reading_options(context: typer.Context, model: "Model") -> dict[str, Any]:
    """A command's options, as `read_observations` takes them."""
    from stress.model.model import contents

    given, river = context.params, contents(model).river
    sites, units = read_sites(given["site"], {each.name for each in river.stations}), given["unit"] or []
    return file_options(context) | {
        "columns": read_pairs("--column", given["column"]),
        "sites": sites,
        "only": given["only"],
        "unit": units[0] if len(units) == 1 and "=" not in units[0] else read_pairs("--unit", units),
        "time_column": given["time_column"],
        "time_zero": given["time_zero"],
    }
