"""Rows of a sweep, or of its summary, as a printed table."""

from collections.abc import Sequence

from mdp_inv._support import text
from mdp_inv._support.records import Record
from mdp_inv._workbench.files.columns import columns_of, words_for

_LONGEST_FAILURE = 70  # characters; the rows have the whole reason


def table_of(rows: Sequence[Record], wanted: Sequence[str], inputs: Sequence[str]) -> text.Table:
    """Columns that are empty are left out, and those up to the last name are set to the left."""
    keys = [key for key in wanted if any(row.get(key) is not None for row in rows)]
    columns = columns_of(rows, keys, inputs)

    def cell(place: int, key: str) -> str:
        figures, in_per_cent = columns[key]
        if (figure := figures[place]) is not None:
            return figure + " %" * (in_per_cent and bool(figure))
        words = words_for(rows[place].get(key))
        return words[:_LONGEST_FAILURE] if key == "failure" else words

    cells = [[cell(place, key) for key in keys] for place in range(len(rows))]
    names = keys.index("method") + 1
    only_text = not any(any(columns[key].figures) for key in keys[names:])
    return text.Table(keys, cells, len(keys) if only_text else names, names)
