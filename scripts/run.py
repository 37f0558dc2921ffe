"""Open the dashboard, setting up .venv first if need be. Arguments go to Streamlit."""

import sys

from environment import hand_over, prepare

if __name__ == "__main__":
    prepare()
    hand_over("-c", "from cpd_engine.cli import main; main()", "dashboard", *sys.argv[1:])
