"""`cpd inspect`: say what was read."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from cpd_engine.cli.read_options import with_read_options
from cpd_engine.reading import MeterSeries, ReadOptions, Readout, read


@click.command("inspect")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
@with_read_options
def command(files: tuple[Path, ...], as_json: bool, read_options: ReadOptions) -> None:
    """Say what was read from FILE, and how it was understood.

    Several files are joined where they continue one meter.
    """
    readout = read(files, read_options)
    click.echo(json.dumps(_document(readout), indent=2) if as_json else "\n".join(_lines(readout)))


def _document(readout: Readout) -> dict[str, Any]:
    return {
        "name": readout.name,
        "series": [_facts(series) for series in readout.series],
        "warnings": readout.warnings,
        "notes": readout.notes,
        "columns": readout.columns,
        "sheets": readout.sheets,
        "guesses": asdict(readout.guesses),
    }


def _facts(series: MeterSeries) -> dict[str, Any]:
    readings = series.readings
    return {
        "name": series.name,
        "role": series.role,
        "unit": series.unit,
        "is_register": series.is_register,
        "step_seconds": None if series.step is None else series.step.total_seconds(),
        "count": len(readings),
        "sum": float(f"{readings.sum():.14g}"),
        "first": {"time": readings.index[0].isoformat(), "value": float(readings.iloc[0])},
        "last": {"time": readings.index[-1].isoformat(), "value": float(readings.iloc[-1])},
        "usage_unit": series.usage_unit,
        "usage_mean": float(f"{series.usage.mean():.14g}"),
    }


def _lines(readout: Readout) -> list[str]:
    lines = []
    for series in readout.series:
        facts = _facts(series)
        kind = "register" if series.is_register else series.role
        lines += [
            f"{_printable(series.name)}  [{kind}, {series.unit or 'no unit'}]",
            f"  count  {facts['count']:,}",
            f"  sum    {facts['sum']:,.12g}",
            *(
                f"  {end:<6} {facts[end]['value']:,.12g} at {facts[end]['time'].replace('T', ' ')}"
                for end in ("first", "last")
            ),
        ]
        if series.is_register or series.usage_unit != series.unit:
            lines.append(
                f"  use    {facts['usage_mean']:,.6g} {series.usage_unit or 'units'} on average"
            )
        lines.append("")
    for title, sentences in (("Warnings", readout.warnings), ("Notes", readout.notes)):
        if sentences:
            lines += [title, *(f"  - {_printable(sentence)}" for sentence in sentences), ""]
    return lines[:-1]


def _printable(text: str) -> str:
    """A file's text must not be able to steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
