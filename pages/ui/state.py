"""One analyst's work, kept between pages.

Widgets hold nothing of their own: each shows a part of the workspace and writes back to it, so
replacing the workspace changes them all.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from cpd_engine.analysis.settings import Settings
from cpd_engine.analysis.source import Source
from cpd_engine.core.errors import InputError


@dataclass(frozen=True)
class Workspace:
    """All that is needed to repeat what is on screen."""

    source: Source | None = None
    settings: Settings = field(default_factory=Settings)


def workspace() -> Workspace:
    return st.session_state.setdefault("workspace", Workspace())


def set_workspace(new: Workspace) -> None:
    st.session_state["workspace"] = new


def set_settings(**changes: Any) -> None:
    now = workspace()
    set_workspace(replace(now, settings=replace(now.settings, **changes)))


def set_source(**changes: Any) -> None:
    now = workspace()
    if now.source is not None:
        set_workspace(replace(now, source=replace(now.source, **changes)))


def bound(key: str, value: Any, apply: Callable[[Any], None]) -> dict[str, Any]:
    """Arguments that make a widget show `value`, and pass the analyst's choice to `apply`.

    If `apply` raises InputError, its sentence is shown and the widget goes back to `value`.
    """
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value

    def changed() -> None:
        try:
            apply(st.session_state[key])
        except InputError as error:
            st.session_state["refusal"] = str(error)

    return {"key": key, "on_change": changed}


def setting(name: str) -> dict[str, Any]:
    """`bound`, for a widget whose value is one field of the settings as it stands."""
    value = getattr(workspace().settings, name)
    return bound(f"setting.{name}", value, lambda new: set_settings(**{name: new}))


def take_refusal() -> str | None:
    return st.session_state.pop("refusal", None)
