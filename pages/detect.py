"""Streamlit runs this in place of app.py when a link to the page is a server's first visit."""

from pages.ui.shell import main

main()
