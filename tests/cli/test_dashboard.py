import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from cpd_engine.cli import COMMANDS, dashboard, main


@pytest.fixture
def launched(monkeypatch):
    lines = []
    monkeypatch.setattr(dashboard.os, "execv", lambda _, line: lines.append(line) or sys.exit(0))
    monkeypatch.setattr(dashboard.subprocess, "call", lambda line: lines.append(line) or 0)

    def launch(*arguments):
        assert CliRunner().invoke(main, arguments).exit_code == 0
        return lines.pop()

    return launch


def test_cpd_alone_serves_the_app_privately(launched):
    line = launched()
    app = Path(line[line.index("run") + 1])
    config = tomllib.loads((app.parent / ".streamlit/config.toml").read_text())
    assert app.is_file()
    assert config["server"]["address"] == "127.0.0.1"
    assert config["browser"]["gatherUsageStats"] is False
    assert "--server.allowedHosts=localhost" in line


def test_arguments_go_to_streamlit_and_a_chosen_address_is_not_fenced_in(launched):
    arguments = ["--server.address", "team-server", "--server.port", "8600"]
    line = launched("dashboard", *arguments)
    assert line[-4:] == arguments
    assert not any("allowedHosts" in word for word in line)


def test_help_lists_every_command():
    listed = CliRunner().invoke(main, ["--help"], catch_exceptions=False).stdout
    assert all(f"  {name} " in listed for name in COMMANDS)
