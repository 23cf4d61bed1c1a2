"""The module that a public class gives as its own."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(kind: _Class) -> _Class:
    """Help, errors and pickles then name no private path, so the insides are free to move."""
    kind.__module__ = "mdp_inv"
    return kind
