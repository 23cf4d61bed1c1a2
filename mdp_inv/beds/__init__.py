"""The test beds of the literature, by name.

>>> import mdp_inv as mi
>>> list(mi.beds.load("four-items"))
['A=25', 'A=250', 'A=500']
"""

from mdp_inv._model.bed import Bed
from mdp_inv._support import checks as _checks

from ._figures import figures_of as _figures_of
from ._published import BEDS as _BEDS

__all__ = ["Bed", "load", "names"]


def names() -> list[str]:
    """The names that `load` takes.

    Returns
    -------
    sequence of str

    Examples
    --------
    >>> import mdp_inv as mi
    >>> "zipkin" in mi.beds.names()
    True
    """
    return list(_BEDS)


def load(name: str) -> Bed:
    """The cases of a bed, with its `source`, `settings` and `published` figures.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    Bed

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.beds.load("four-items")["A=25"].major_cost
    25.0
    """
    cases, source, settings = _BEDS[_checks.choice("a bed", name, _BEDS)]
    bed = Bed(cases())
    bed.source, bed.settings, bed._original_settings = source, dict(settings), dict(settings)
    bed.published = {case: {} for case in bed} | _figures_of(name)
    return bed
