"""Rows of a sweep, or of its summary, as a printed table."""

from collections.abc import Sequence

from mdp_inv._support import text
from mdp_inv._support.records import Record
from mdp_inv._workbench.files.columns import columns_of, filled, words_for


def table_of(rows: Sequence[Record], wanted: Sequence[str], inputs: Sequence[str]) -> text.Table:
    """Columns that are empty are left out, and those up to the last name are set to the left."""
    keys = filled(rows, wanted)
    columns = columns_of(rows, keys, inputs)

    def cell(place: int, key: str) -> str:
        figures, in_per_cent = columns[key]
        if (figure := figures[place]) is not None:
            return figure + " %" * (in_per_cent and bool(figure))
        return words_for(rows[place].get(key))

    cells = [[cell(place, key) for key in keys] for place in range(len(rows))]
    names = keys.index("method") + 1
    only_text = not any(any(columns[key].figures) for key in keys[names:])
    return text.Table(keys, cells, len(keys) if only_text else names, names)
