"""The first screen, and the two ways in: a file or a sample."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from cpd_engine.analysis.source import Files, Source, SourceFile
from cpd_engine.core.errors import InputError
from cpd_engine.report.saved import saved_among
from pages.ui import state
from pages.ui.state import Workspace

SAMPLE_FOLDER = Path(__file__).resolve().parents[2] / "sample_data"
_CARDS_A_ROW = 4


@cache
def samples() -> list[dict[str, Any]]:
    return json.loads((SAMPLE_FOLDER / "samples.json").read_text(encoding="utf-8"))["samples"]


def open_files(files: Files) -> None:
    """Start afresh: settings that suited one meter may make no sense for the next."""
    try:
        state.open_work(saved_among(files) or Workspace(Source(files=files)))
    except InputError as error:
        state.refuse(error)


def open_sample(name: str) -> None:
    open_files((SourceFile(name, (SAMPLE_FOLDER / name).read_bytes()),))


def uploader(label: str, take: Callable[[Files], None], **arguments: Any) -> None:
    """Hands its files to `take` and empties itself: the workspace is their one home."""
    count = st.session_state.get("uploads", 0)
    # Not in a callback, which is lost if another rerun arrives in the same instant.
    key = f"{label} {count}"
    if uploaded := st.file_uploader(label, accept_multiple_files=True, key=key, **arguments):
        take(tuple(SourceFile(file.name, file.getvalue()) for file in uploaded))
        st.session_state["uploads"] = count + 1
        _release([file.file_id for file in uploaded])
        st.rerun()


def _release(file_ids: list[str]) -> None:
    """Streamlit would otherwise hold every upload in memory until the session ends."""
    context = get_script_run_ctx()
    if context is not None and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        for file_id in file_ids:
            context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def show() -> None:
    st.title("When did this meter change, and by how much?", anchor=False)
    st.markdown(
        "Drop in a meter export as it came: a time column, the readings and, if you have it, the "
        "outdoor temperature. You get each lasting change with its date and size, with the "
        "calendar and the weather allowed for."
    )
    with st.container(key="first-upload"):
        uploader(
            "Upload a meter export (CSV, Excel, Parquet, NEM12, Green Button, zip) or saved work",
            open_files,
        )
    st.subheader("Or try a simulated meter", anchor=False)
    for start in range(0, len(samples()), _CARDS_A_ROW):
        row = samples()[start : start + _CARDS_A_ROW]
        for column, sample in zip(st.columns(_CARDS_A_ROW), row, strict=False):
            with column.container(
                border=True, height="stretch", gap=None, key=f"card-{sample['file']}"
            ):
                st.button(
                    f"**{sample['title']}**",
                    type="tertiary",
                    icon=":material/arrow_forward:",
                    icon_position="right",
                    key=f"sample-{Path(sample['file']).stem}",
                    on_click=open_sample,
                    args=(sample["file"],),
                )
                st.caption(sample["description"])
