"""The reader's overrides as flags, the same on every command that takes a file."""

import functools
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import click

from cpd_engine.reading import ReadOptions

Command = Callable[..., Any]

_FLAGS = (
    click.option("--sheet", metavar="NAME", help="Read only this worksheet."),
    click.option("--encoding", metavar="NAME", help="Text encoding, such as cp1252."),
    click.option("--separator", metavar="MARK", help="One character, 'tab' or 'space'."),
    click.option("--header-row", type=int, help="Row of the column names, from 1; 0 for none."),
    click.option("--time-column", metavar="NAME", help="Column that holds the time."),
    click.option("--time-format", metavar="CODES", help="Such as '%d.%m.%Y %H:%M'."),
    click.option(
        "--value-column",
        "value_columns",
        metavar="NAME",
        multiple=True,
        help="Column that holds readings. May be repeated.",
    ),
    click.option(
        "--group-column",
        "group_columns",
        metavar="NAME",
        multiple=True,
        help="Column whose labels tell meters apart. May be repeated; '' for none.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--day-first/--month-first", default=None, help="How to read 05/04/2024."),
    click.option("--time-zone", metavar="NAME", help="Such as Europe/Paris, or 'none'."),
    click.option(
        "--stamps",
        type=click.Choice(["start", "end"]),
        help="Which end of its interval a stamp marks.",
    ),
    click.option("--unit", metavar="UNIT", help="Unit of the meter readings, such as kWh or kW."),
    click.option(
        "--register/--no-register", default=None, help="Whether the readings are a running total."
    ),
)


def with_read_options(command: Command) -> Command:
    """Add the flags to a command, which receives them as one `read_options` argument."""

    @functools.wraps(command)
    def gathered(*args: Any, **given: Any) -> Any:
        chosen = {field.name: given.pop(field.name) for field in fields(ReadOptions)}
        for repeated in ("value_columns", "group_columns"):
            names = chosen[repeated]
            chosen[repeated] = tuple(filter(None, names)) if names else None
        return command(*args, read_options=ReadOptions(**chosen), **given)

    return flagged(gathered, _FLAGS)


def overruled(saved: ReadOptions, flags: ReadOptions) -> ReadOptions:
    given = {name: value for name, value in vars(flags).items() if value is not None}
    return replace(saved, **given)


def flagged(command: Command, flags: tuple[Callable[[Command], Command], ...]) -> Command:
    for flag in reversed(flags):
        command = flag(command)
    return command
