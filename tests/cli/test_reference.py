from pathlib import Path

import click
import pytest

from cpd_engine import Settings
from cpd_engine.cli import COMMANDS, main

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_has_help_and_is_in_the_manual(name):
    manual = "".join((DOCS / page).read_text("utf-8") for page in ("commands.md", "reading.md"))
    for flag in main.get_command(None, name).params:
        if isinstance(flag, click.Option):
            assert flag.help and f"`{flag.opts[0]}" in manual, flag.name


def test_a_span_may_be_written_in_weeks():
    assert Settings(min_segment="2 weeks") == Settings(min_segment="14D")
