"""The workspace's data and analysis, for any page.

`current_data` and `current_analysis` say what is wrong or missing themselves, and fall back on the
last that worked. A page stops if it gets None.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import streamlit as st

from cpd_engine.analysis.edits import apply_edits
from cpd_engine.analysis.results import Analysis
from cpd_engine.analysis.source import Files, Loaded, Source, choose, read_files
from cpd_engine.core.errors import InputError
from cpd_engine.reading import ReadOptions, Readout
from pages.ui import keeping, navigation, state, text, welcome
from pages.ui.cache import cached, is_cached
from pages.ui.state import Workspace

Result = TypeVar("Result")

ASK_ABOVE_SECONDS = 30
FAULT = (
    "This could not be worked out, through a fault in the program and not in your data. "
    "Other settings may avoid it. The details are in the server's terminal."
)


@dataclass(frozen=True)
class Shown(Generic[Result]):
    """A result and the workspace that gave it, which after bad input is not the current one."""

    value: Result
    workspace: Workspace
    reading_warnings: tuple[str, ...]


class _SlowSearchError(Exception):
    """Its argument is the estimate, in seconds."""


def readout(files: Files, options: ReadOptions) -> Readout:
    # Three, so that a meter file and its temperature file leave room for one more.
    return cached(
        "read", (files, options), lambda: read_files(files, options), doing="Reading…", keep=3
    )


def loaded(source: Source) -> Loaded:
    def load() -> Loaded:
        files, options = source.temperature_files, source.temperature_options
        second = readout(files, options) if files else None
        return choose(source, readout(source.files, source.options), second)

    return cached("load", source, load)


def current_data(*, link_to_data: bool = True) -> Shown[Loaded] | None:
    return _current("data", lambda source, _: loaded(source), link_to_data)


def current_analysis() -> Shown[Analysis] | None:
    return _current("analysis", _analysis, link_to_data=True)


def _analysis(source: Source, workspace: Workspace) -> Analysis:
    data, settings = loaded(source), workspace.settings
    from cpd_engine.analysis import pipeline  # late, so that the first screen need not wait for it

    def adjust() -> Any:
        return pipeline.adjust(data.usage, data.temperature, settings)

    def search() -> Any:
        key = (source, settings.for_adjust())
        adjusted = cached("adjust", key, adjust, doing="Allowing for calendar and weather…")
        key = (source, settings.for_search())
        if not is_cached("search", key) and st.session_state.get("go ahead") != key:
            seconds = pipeline.search_seconds(adjusted, settings)
            if seconds > ASK_ABOVE_SECONDS:
                raise _SlowSearchError(seconds)
        doing = "Looking for changes…"
        return cached("search", key, lambda: pipeline.search(adjusted, settings), doing=doing)

    key, doing = (source, settings), "Sizing the changes…"
    if not is_cached("conclude", key):
        searched = search()
    found = cached("conclude", key, lambda: pipeline.conclude(searched, settings), doing=doing)
    edits = replace(workspace.edits, title="", known_events=())  # these leave the analysis alone
    return cached("edit", (found, edits), lambda: apply_edits(found, edits), doing=doing)


def _current(
    what: str, compute: Callable[[Source, Workspace], Result], link_to_data: bool
) -> Shown[Result] | None:
    workspace = state.workspace()
    if workspace.source is None:
        welcome.show()
        return None
    good: dict[str, Shown[Result]] = st.session_state.setdefault("last good", {})
    with text.notices():
        keeping.offer_left_behind()
    with text.notices():
        try:
            value = compute(workspace.source, workspace)
            good[what] = Shown(value, workspace, loaded(workspace.source).warnings)
            return good[what]
        except InputError as error:
            text.error(str(error))
        except _SlowSearchError as slow:
            _ask_first(workspace, slow.args[0])
        except Exception:  # our own fault must not cost the analyst their work either
            logging.getLogger(__name__).exception("The %s failed", what)
            text.error(FAULT)
        _offer_way_out(what, good.get(what), workspace, link_to_data)
    return good.get(what)


def _ask_first(workspace: Workspace, seconds: float) -> None:
    wait = f"{seconds:.0f} seconds" if seconds < 90 else f"{seconds / 60:,.0f} minutes"
    text.warning(
        f"This search would take about {wait}. The fastest exact search, or averaging the "
        "readings over longer blocks, would be quicker."
    )
    key = (workspace.source, workspace.settings.for_search())
    st.button("Run it anyway", on_click=st.session_state.update, args=({"go ahead": key},))


def _offer_way_out(
    what: str, last: Shown[Any] | None, workspace: Workspace, link_to_data: bool
) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if last is not None and last.workspace.source is not None:
            name = text.plain(last.workspace.source.name)
            st.markdown(f"Below is the last {what} that worked, from {name}.", width="content")
            st.button("Go back to it", on_click=state.set_workspace, args=(last.workspace,))
        elif workspace.settings != (fresh := Workspace(workspace.source)).settings:
            st.button("Use automatic settings", on_click=state.set_workspace, args=(fresh,))
        if link_to_data and (last is None or last.workspace.source != workspace.source):
            st.page_link(navigation.page("data"), label="Check the data")
