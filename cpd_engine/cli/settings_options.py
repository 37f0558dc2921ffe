"""Flags for what to analyse and how, the same on every command."""

import functools
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_args

import click

from cpd_engine.analysis.settings import (
    Cost,
    Hours,
    Noise,
    PenaltyRule,
    Search,
    Seasonality,
    Settings,
)
from cpd_engine.analysis.source import Source
from cpd_engine.cli.read_options import with_read_options
from cpd_engine.reading import ReadOptions
from cpd_engine.report.saved import Work, saved_among

Command = Callable[..., Any]

_OPENED = "cpd_engine.work"


def _wholes(context: click.Context, flag: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else tuple(int(part) for part in text.split(","))
    except ValueError:
        raise click.BadParameter(f"write whole numbers with commas between, not {text!r}") from None


def _penalty(context: click.Context, flag: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _choice(flag: str, choices: Any, text: str) -> Callable[[Command], Command]:
    return click.option(flag, type=click.Choice(get_args(choices)), help=text)


_SETTINGS_FLAGS = (
    _choice("--seasonality", Seasonality, "How daily, weekly and yearly patterns are removed."),
    click.option(
        "--period",
        "periods",
        metavar="SPAN",
        multiple=True,
        help="A cycle's length, such as 7D. May be repeated.",
    ),
    click.option("--harmonics", type=int, help="Waves for each cycle, with 'harmonic'."),
    click.option("--weather/--no-weather", default=None, help="Allow for outdoor temperature."),
    click.option("--holidays", metavar="PLACE", help="Set public holidays aside: GB, DE-BY."),
    _choice("--hours", Hours, "Which hours to analyse."),
    click.option("--working-hours", metavar="FROM,TO", callback=_wholes, help="Such as 8,18."),
    click.option(
        "--working-days", metavar="DAYS", callback=_wholes, help="Monday is 0: 0,1,2,3,4."
    ),
    click.option(
        "--short-events/--no-short-events", default=None, help="Set outages and spikes aside."
    ),
    click.option("--resolution", metavar="SPAN", help="Average over this; 1 keeps each reading."),
    click.option("--min-segment", metavar="SPAN", help="Least time between changes, such as 14D."),
    _choice("--noise", Noise, "How to allow for readings that resemble their neighbours."),
    click.option("--arma-order", metavar="P,Q", callback=_wholes, help="Without it, by BIC."),
    click.option("--seasonal-ar/--no-seasonal-ar", default=None, help="Add a seasonal AR term."),
    _choice("--search", Search, "The search; 'auto' is the fastest exact one."),
    _choice("--cost", Cost, "What kind of change to look for."),
    click.option(
        "--penalty",
        metavar="RULE|NUMBER",
        callback=_penalty,
        help=f"A number, or one of {', '.join(get_args(PenaltyRule))}.",
    ),
    click.option("--n-changes", type=int, help="The number of changes wanted."),
)

_SOURCE_FLAGS = (
    click.argument("files", metavar="FILE...", nargs=-1, required=True, type=Path),
    click.option("--series", metavar="NAME", help="The meter to analyse, if there are several."),
    click.option("--temperature", metavar="FILE", type=Path, help="Temperature from another file."),
    click.option("--temperature-series", metavar="NAME", help="The outdoor temperature's name."),
    click.option("--from", "start", metavar="DATE", help="Leave out earlier readings."),
    click.option("--to", "end", metavar="DATE", help="Leave out later readings."),
)


def opened_work() -> Work:
    """The saved work that was given as FILE, if any. Flags overrule its source and settings."""
    return click.get_current_context().meta.get(_OPENED) or Work()


def with_settings(command: Command) -> Command:
    """Add a flag for each setting to a command, which receives one `settings` argument."""

    @functools.wraps(command)
    def gathered(*args: Any, **given: Any) -> Any:
        chosen = {field.name: given.pop(field.name) for field in fields(Settings)}
        flags = {name: value for name, value in chosen.items() if value not in (None, ())}
        if "penalty" in flags:  # a saved number of changes would overrule it
            flags.setdefault("n_changes", None)
        settings = replace(opened_work().settings, **flags)
        return command(*args, settings=settings, **given)

    return _flagged(gathered, _SETTINGS_FLAGS)


def with_source(command: Command) -> Command:
    """Add FILE..., the reader's flags and the choice of series and dates, received as `source`."""

    @functools.wraps(command)
    def gathered(*args: Any, read_options: ReadOptions, **given: Any) -> Any:
        second = given.pop("temperature")
        source = Source(
            options=read_options,
            temperature_files=() if second is None else (second,),
            **{name: given.pop(name) for name in ("files", "series", "temperature_series")},
            start=given.pop("start"),
            end=given.pop("end"),
        )
        if (work := saved_among(source.files)) is not None:
            click.get_current_context().meta[_OPENED] = work
            source = _overruled(work.source, replace(source, files=()))
        return command(*args, source=source, **given)

    return _flagged(with_read_options(gathered), _SOURCE_FLAGS)


def _overruled(saved: Any, flags: Source | ReadOptions) -> Any:
    given = {name: value for name, value in vars(flags).items() if value is not None}
    if isinstance(flags, Source):
        given = {name: value for name, value in given.items() if value != ()}
        given["options"] = _overruled(saved.options, flags.options)
        if flags.temperature_files:
            given.setdefault("temperature_series", None)
        else:
            del given["temperature_options"]
    return replace(saved, **given)


def _flagged(command: Command, flags: tuple[Callable[[Command], Command], ...]) -> Command:
    for flag in reversed(flags):
        command = flag(command)
    return command
