import json
from dataclasses import fields

import pytest
from click.testing import CliRunner

from cpd_engine.cli import main
from cpd_engine.cli.inspect import command
from cpd_engine.reading import ReadOptions


@pytest.fixture
def inspect(tmp_path):
    def run(text, *flags):
        (tmp_path / "meter.csv").write_text(text, encoding="utf-8")
        return CliRunner().invoke(main, ["inspect", str(tmp_path / "meter.csv"), *flags])

    return run


TEXT = "Time;Use (kWh)\n05/04/2024 00:00;1,5\n05/04/2024 01:00;2,5\n05/04/2024 02:00;0,25\n"


def test_text_shows_the_figures_and_the_doubts(inspect):
    output = inspect(TEXT).output
    for part in ("count  3", "sum    4.25", "1.5 at 2024-04-05 00:00", "0.25 at", "Warnings"):
        assert part in output


def test_json_with_overrides(inspect):
    flags = ["--json", "--month-first", "--time-zone", "Asia/Tokyo", "--unit", "kW"]
    document = json.loads(inspect(TEXT, *flags).output)
    (series,) = document["series"]
    assert series["first"] == {"time": "2024-05-04T00:00:00+09:00", "value": 1.5}
    assert (series["unit"], series["count"], series["sum"]) == ("kW", 3, 4.25)
    assert (document["warnings"], document["guesses"]["separator"]) == ([], ";")


def test_every_override_has_a_flag():
    assert {field.name for field in fields(ReadOptions)} <= {flag.name for flag in command.params}


def test_bad_input_is_one_line(inspect):
    result = inspect("")
    assert result.exit_code == 1
    assert result.output == "Error: meter.csv: The file is empty. Export the readings again.\n"


def test_a_column_name_cannot_steer_the_terminal(inspect):
    assert "Use\\x1b[2J" in inspect(TEXT.replace("Use", "Use\x1b[2J")).output
