"""Run the tests, setting up .venv first if need be. Arguments go to pytest."""

import os
import sys

from environment import ROOT, hand_over, prepare

if __name__ == "__main__":
    prepare("test")
    os.chdir(ROOT)
    # Whole files go to a worker, so that the browser tests share one server.
    hand_over("-m", "pytest", "--numprocesses=2", "--dist=loadfile", *sys.argv[1:])
