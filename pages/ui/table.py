"""Tables of words."""

import pandas as pd
import streamlit as st


def show_table(table: pd.DataFrame, *, key: str) -> None:
    """Plain HTML, since `st.dataframe` cuts long cells and `st.table` reads them as Markdown."""
    with pd.option_context("display.max_colwidth", None):
        markup = table.to_html(index=False, border=0, escape=True, na_rep="", justify="left")
    st.container(key=key).html(f'<div class="cpd-table" tabindex="0">{markup}</div>')
