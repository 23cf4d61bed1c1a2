"""A bed's published figures, which are in data/NAME.csv if it has any.

A file opens with its credit, on lines that start with #. Then come the titles, `case` and the
labels of `Bed.published`, and a line for each case. A cell is empty where nothing was published.
"""

import csv
from importlib.resources import files

from mdp_inv._model.bed import Figures


def figures_of(bed: str) -> dict[str, Figures]:
    table = files(__package__) / "data" / f"{bed}.csv"
    lines = table.read_text("utf-8").splitlines() if table.is_file() else []
    return {
        row["case"]: {label: float(cell) for label, cell in row.items() if cell and label != "case"}
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    }
