"""The usual rules. With x the net stock, y is x plus the regular orders under way."""

from dataclasses import dataclass

import numpy as np

from mdp_inv._model.policy import Policy
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record


@dataclass(frozen=True)
class SourcingRule(Policy):
    E: int

    _holds_lists = False
    _has_twin = True

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if given is not None or name != "cap":
                least = () if name in ("E", "R") else (0,)
                vars(self)[name] = checks.whole(name, given, *least)

    def _orders(self, states: Ints) -> tuple[Ints, Ints]:
        """The rush and the regular order, for a row of each state."""
        raise NotImplementedError

    def _plain(self) -> Record:
        """A dual and a single index have the same keys."""
        return {"kind": type(self).__name__, **vars(self)}


@public
@dataclass(frozen=True)
class DualIndex(SourcingRule):
    """Rush the net stock up to `E`. Then order up to `R` on all stock, those under way included.

    Parameters
    ----------
    E, R : int
    cap : int, optional
        The largest regular order.

    References
    ----------
    Veeraraghavan and Scheller-Wolf (2008); with a cap, Sun and Van Mieghem (2019).

    Examples
    --------
    >>> DualIndex(4, 9, cap=3)
    DualIndex(E=4, R=9, cap=3)
    """

    R: int
    cap: int | None = None

    def _orders(self, states: Ints) -> tuple[Ints, Ints]:
        rush = np.maximum(self.E - states[:, 0], 0)
        return rush, np.clip(self.R - states.sum(axis=1) - rush, 0, self.cap)


@public
@dataclass(frozen=True)
class SingleIndex(SourcingRule):
    """Rush the net stock plus the orders under way up to `E`. Then order that sum up to `R`.

    Parameters
    ----------
    E, R : int

    References
    ----------
    Scheller-Wolf, Veeraraghavan and van Houtum (2007).

    Examples
    --------
    >>> SingleIndex(4, 6)
    SingleIndex(E=4, R=6)
    """

    R: int

    def _orders(self, states: Ints) -> tuple[Ints, Ints]:
        rush = np.maximum(self.E - (y := states.sum(axis=1)), 0)
        return rush, np.maximum(self.R - y - rush, 0)


@public
@dataclass(frozen=True)
class BaseSurge(SourcingRule):
    """Rush the net stock up to `E`, and place the same regular order in every period.

    Parameters
    ----------
    E : int
    quantity : int
        It must be below the mean demand. For a fraction, count in smaller units.

    References
    ----------
    Allon and Van Mieghem (2010).

    Examples
    --------
    >>> BaseSurge(4, quantity=1)
    BaseSurge(E=4, quantity=1)
    """

    quantity: int

    def _orders(self, states: Ints) -> tuple[Ints, Ints]:
        return np.maximum(self.E - states[:, 0], 0), np.full(len(states), self.quantity)
