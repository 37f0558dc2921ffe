"""`cpd dashboard`."""

import os
import subprocess
import sys
from pathlib import Path

import click

_LOCAL_NAMES = ("localhost", "127.0.0.1", "::1")
_SHARING_FLAGS = ("--server.address", "--server.allowedHosts")
_SHARING_VARIABLES = ("STREAMLIT_SERVER_ADDRESS", "STREAMLIT_SERVER_ALLOWED_HOSTS")


def launch_line(arguments: tuple[str, ...]) -> list[str]:
    """The Streamlit command that serves the dashboard."""
    package = Path(__file__).resolve().parents[1]
    app = package / "_app" / "app.py"
    if not app.is_file():  # a checkout or an editable install, not a wheel
        app = package.parent / "app.py"
    shared = any(word.startswith(_SHARING_FLAGS) for word in arguments) or any(
        name in os.environ for name in _SHARING_VARIABLES
    )
    # A web page can point a name of its own at loopback; a private server answers to none such.
    hosts = [] if shared else [f"--server.allowedHosts={name}" for name in _LOCAL_NAMES]
    # -P keeps the working folder's own Python files from shadowing the app's.
    return [sys.executable, "-P", "-m", "streamlit", "run", str(app), *hosts, *arguments]


@click.command("dashboard", context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def command(arguments: tuple[str, ...] = ()) -> None:
    """Open the dashboard. ARGUMENTS go to Streamlit, such as --server.port 8600."""
    line = launch_line(arguments)
    if os.name == "posix":
        os.execv(line[0], line)  # the server takes our place, so a signal reaches it directly
    sys.exit(subprocess.call(line))
