"""Tests look for whole phrases, so output is not folded unless a test narrows the terminal."""

import os

os.environ["COLUMNS"] = "1000"
os.environ.setdefault("MPLBACKEND", "Agg")
