"""The project's own virtual environment, made with nothing but the standard library."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST = (3, 11)


def prepare(*extras: str) -> None:
    """Make .venv and install the project in it, unless the same has been done already."""
    if sys.version_info < OLDEST:
        sys.exit(f"cpd-engine needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if not _has_pip():
        print(f"Making an environment in {FOLDER}", flush=True)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(FOLDER)]):
            sys.exit(
                "The environment could not be made. On Debian or Ubuntu, install python3-venv."
            )
    # The folder counts too: an editable install points at it, and would not follow a move.
    recipe = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    digest = hashlib.sha256(recipe + bytes(ROOT)).hexdigest()
    wanted = {f"{digest} {extra}" for extra in ("", *extras)}
    record = FOLDER / "installed.txt"
    done = set(record.read_text().splitlines()) if record.exists() else set()
    if wanted <= done:
        return
    print("Installing. The first time takes a few minutes.", flush=True)
    target = f".[{','.join(extras)}]" if extras else "."
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", target]
    if subprocess.call([str(PYTHON), *install], cwd=ROOT):
        sys.exit(
            "The installation failed; pip's reason is above. Run this again once it is mended."
        )
    record.write_text("\n".join(sorted(wanted | {line for line in done if digest in line})))


def hand_over(*arguments: str) -> None:
    """Run the environment's Python in place of this one."""
    line = [str(PYTHON), *arguments]
    if os.name == "posix":
        os.execv(line[0], line)
    sys.exit(subprocess.call(line))


def _has_pip() -> bool:
    """False too for an environment whose making was cut short."""
    return PYTHON.exists() and any(PYTHON.parent.glob("pip*"))


if __name__ == "__main__":
    prepare(*sys.argv[1:])
