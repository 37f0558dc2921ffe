"""The dashboard's entry point: `streamlit run app.py`, or `cpd`."""

from pages.ui.shell import main

main()
