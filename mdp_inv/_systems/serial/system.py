"""Stages in series, each of which orders from the next."""

from collections.abc import Iterable
from dataclasses import dataclass

from mdp_inv._model.states import State
from mdp_inv._support.conversions import mdp_of_model
from mdp_inv._support.naming import public
from mdp_inv._systems.model.system import Model

from .analysis.events import serial_model
from .data import SerialData
from .orders import Layout


@public
@dataclass(frozen=True, init=False)
class Serial(SerialData):
    """Stages in series, reviewed once in each unit of time. The last has an ample supplier.

    In a period each stage orders and takes in what is due, from the last to the first. Then demand
    comes, and the closing stock is charged. Stock in transit is not.

    Parameters
    ----------
    demand : Normal, PerPeriod, Poisson or CompoundPoisson
    holding_costs : sequence of float
        For each stage's own stock, from stage 1, at the customer, up.
    lead_times : sequence of int
        Whole periods, to each stage from the next.
    backorder_cost : float

    References
    ----------
    Clark and Scarf (1960); Axsäter (2006), sections 10.1.1 and 10.5.1.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> costs = {"holding_costs": [1.5, 1], "backorder_cost": 10}
    >>> line = mi.Serial(mi.Normal(10, 25), lead_times=[5, 5], **costs)
    >>> best = mi.optimize(line, "clark-scarf")
    >>> [round(level, 1) for level in best.policy], round(best.cost, 1)
    ([81.0, 129.7], 39.4)
    """

    def to_model(
        self, review_period: float = 1, *, box: Iterable[tuple[int, int] | range] | None = None
    ) -> Model:
        """The system as the events of one period. Its demand must be in whole units.

        A state starts with stage 1's position: its stock and what is on its way, less backorders.
        For each further stage it has the stock after the period's delivery, and then each order
        under way, the next to arrive first. An order has each stage's units, from stage 1 up.

        Parameters
        ----------
        review_period : float
            It must be 1.
        box : sequence of (lowest, highest), optional
            For each field of the state. By default it is a box in which the optimum lies.
        """
        return serial_model(self, review_period, box)

    to_mdp = mdp_of_model

    def _read_start(self, given: object) -> State:
        layout = Layout(self)
        return (0,) * layout.width if given is None else layout.read(given, "start")
