"""A published test bed."""

from typing import Any

from mdp_inv._support.naming import public


@public
class Bed(dict[str, Any]):
    """Systems by name, as `sweep` takes them.

    Attributes
    ----------
    source : str
        Where the data come from.
    settings : dict
        What the bed fixes beyond its systems, such as `review_period`. `sweep` applies it.
    """

    source: str
    settings: dict[str, float]
