"""What surrounds every page."""

from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from threading import Thread

import streamlit as st

from pages.ui import chart, navigation, state, text

_ASSETS = Path(__file__).with_name("assets")
_framed = ContextVar("framed", default="")


def main() -> None:
    """Draw the frame and the chosen page. Every script calls this, as any may run first."""
    if address := _framed.get():  # called again by the page's own script, inside the frame
        import_module(f"pages.ui.{address}_page").show()
        return
    logo = str(_ASSETS / "logo.svg")
    st.set_page_config(page_icon=logo, layout="wide")
    page = navigation.current_page()
    st.logo(logo)
    st.html(_ASSETS / "page.css")
    # Always there, so that what follows keeps its place and charts are not mounted afresh.
    with st.container(key="unseen"):
        if page.url_path:
            chart.send_library()
    with text.notices():
        if refusal := state.take_refusal():
            text.error(refusal)
    _start_compiler()
    token = _framed.set(page.url_path)
    try:
        page.run()
    finally:
        _framed.reset(token)


@st.cache_resource(show_spinner=False)
def _start_compiler() -> None:
    """Once a server: compile the default kernels while the analyst looks for a file."""

    def compile_kernels() -> None:
        from cpd_engine.analysis.pipeline import warm_up

        warm_up()

    Thread(target=compile_kernels, name="warm-up", daemon=True).start()
