"""`read_family`, which is `read_system` for a caller that needs a family."""

from mdp_inv._support.errors import InputError
from mdp_inv._systems.family.system import Family

from .documents import Reading
from .reading import system_in


def read_family(
    source: object,
    *,
    major_cost: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Family:
    """A family from a TOML, JSON, CSV or Excel file, or from a pandas DataFrame.

    Parameters
    ----------
    source : path or DataFrame
    major_cost : float, optional
        It takes the place of any in the source.
    encoding : str, optional
        Of a text file that is neither UTF-8 nor UTF-16.
    decimal : {".", ","}, optional
        The decimal mark, for a table whose numbers leave it open.
    sheet : str, optional
        Of a workbook that has several tables.

    Returns
    -------
    Family

    Examples
    --------
    >>> import mdp_inv as mi
    >>> import pandas as pd
    >>> table = pd.DataFrame({"rate": [4, 2], "holding_cost": [1, 2]})
    >>> len(mi.read_family(table, major_cost=20).items)
    2
    """
    system = system_in(source, Reading(encoding, decimal, sheet), major_cost)
    if not isinstance(system, Family):
        raise InputError(f"a family is needed, and this describes a {type(system).__name__}")
    return system
