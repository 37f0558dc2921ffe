"""The program's name and version."""

from importlib.metadata import PackageNotFoundError, version


def product() -> str:
    try:
        return f"cpd-engine {version('cpd-engine')}"
    except PackageNotFoundError:  # run from a checkout
        return "cpd-engine"
