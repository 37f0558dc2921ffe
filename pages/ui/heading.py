"""The line that says which data a page is showing."""

import streamlit as st

from cpd_engine.analysis.results import Analysis
from cpd_engine.analysis.wording import format_time
from pages.ui import text
from pages.ui.results import Shown


def context_line(shown: Shown[Analysis]) -> None:
    analysis, source = shown.value, shown.workspace.source
    first, last = (format_time(analysis.usage.index[end], analysis) for end in (0, -1))
    facts = [*([source.name] if source else []), f"{first} to {last}"]
    name = f"**{text.plain(analysis.name or 'Series')}**"
    st.markdown(" · ".join([name, *map(text.plain, facts)]))
