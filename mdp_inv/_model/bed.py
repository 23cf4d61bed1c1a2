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

    Examples
    --------
    >>> import mdp_inv as mi
    >>> list(mi.beds.load("four-items"))
    ['A=25', 'A=250', 'A=500']
    """

    source: str
    settings: dict[str, float]
