"""The labels of a Series or a DataFrame, matched with the names of what it describes.

pandas is never imported: a labelled array is known by its `index` and `columns`.
"""

from collections.abc import Hashable, Sequence
from typing import Any

from mdp_inv._support import checks

from .errors import InputError


def find_order(labels: Sequence[Hashable], names: Sequence[Hashable]) -> list[int] | None:
    """The place of each name among the labels, or None if they do not pair off.

    The label "7" goes with the name 7, since a CSV file turns the numbers in its header into text.
    """
    if len(labels) != len(names):
        return None
    if list(labels) == list(names):
        return list(range(len(names)))
    for spelling in (lambda label: label, str):
        places = {spelling(label): place for place, label in enumerate(labels)}
        order = [places.pop(spelling(name), -1) for name in names]
        if -1 not in order:
            return order
    return None


def order_of(
    field: str, labels: Sequence[Hashable], each: str, *namings: Sequence[Hashable]
) -> list[int]:
    """The order of the first naming that fits. Failing that, 0, 1, 2, ... count as no labels."""
    for names in namings:
        if (order := find_order(labels, names)) is not None:
            return order
    if checks.is_numbering(labels):
        return list(range(len(labels)))
    known, given = set(namings[0]), set(labels)
    if strangers := [label for label in labels if label not in known]:
        cause = f"no {each} is called {checks.show(strangers[0])}"
    elif missing := [name for name in namings[0] if name not in given]:
        cause = f"{checks.show(missing[0])} is missing"
    else:
        cause = "a label is repeated"
    raise InputError(
        f"the labels of {field} must be those of the {each}s, {checks.show(list(namings[0]))}, "
        f"but {cause}. To go by position, pass its .to_numpy()"
    )


def aligned(field: str, given: Any, each: str, *namings: Sequence[Hashable]) -> Any:
    """A Series, or the rows of a DataFrame, in the order of the names. Anything else as it is."""
    if (labels := checks.labels_of(given)) is None:
        return given
    table = given.to_pandas() if hasattr(given, "to_pandas") else given
    return table.iloc[order_of(field, labels, each, *namings)].reset_index(drop=True)


def in_order_of(names: Sequence[Hashable], given: Any) -> Any:
    """A Series or a DataFrame whose index has these names, in their order. Else as it is."""
    labels = checks.labels_of(given)
    return (
        given if labels is None or not find_order(labels, names) else aligned("", given, "", names)
    )
