"""A system that is written as the events of one period."""

from dataclasses import dataclass

from mdp_inv._support.naming import public
from mdp_inv.markov import MDP

from .analysis.decision_process import model_mdp
from .data import ModelData


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model(ModelData):
    """A system of your own: a box of states, and what happens in a period.

    A state is a tuple of whole numbers, its *fields*. Each event has a function, which takes the
    state and gives the next one and a cost. The cost is an array, or a mapping from names to
    arrays. Between events a state may have any number of fields, and may lie outside the box.

    A function gets whole arrays that broadcast, so it must use ``np.where`` and ``np.maximum`` for
    ``if`` and ``max``. A field that it passes on untouched costs almost nothing.

    Parameters
    ----------
    box : sequence of range
        The values of each field at the start of a period. A state that ends outside is moved to
        the edge, and results say how often.
    events : sequence of Choose, Draw and Move
        In their order. Every `Choose` comes before the first `Draw`.

    Examples
    --------
    >>> import numpy as np
    >>> import mdp_inv as mi
    >>> def sell(state, demand):
    ...     stock, due, *later = state
    ...     left = np.maximum(stock - demand, 0)
    ...     return (left + due, *later), {"holding": left, "lost": 4 * (demand - stock + left)}
    >>> order = mi.Choose(range(9), lambda state, q: ((*state, q), 0))
    >>> model = mi.Model([range(25), range(9)], [order, mi.Draw(mi.Poisson(5), sell)])
    >>> best = mi.optimize(model, "optimal")
    >>> round(best.cost, 4), best.order((3, 4))
    (4.3953, (6,))
    """

    def to_mdp(self) -> MDP:
        """The model for `solve`, with a row for each state and each order that is allowed there.

        Returns
        -------
        MDP
            States and actions are labelled with their tuples.
        """
        return model_mdp(self)
