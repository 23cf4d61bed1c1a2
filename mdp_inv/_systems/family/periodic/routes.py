"""The route to the cost of RS and PsS."""

from functools import cached_property

from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._systems.family.common.planner import Route
from mdp_inv._systems.item.analysis.spaced_reviews import spaced
from mdp_inv._systems.item.analysis.stock import Stock

from .exact import evaluate_periodic, separate_totals


class ItemByItem(Route):
    """The items move independently, so it is quick for any number of them."""

    def long_run(self) -> Evaluation:
        return evaluate_periodic(self.family, self.policy, self._spaced())

    def total_from(self, start: State) -> Total:
        return self._totals(start)

    @cached_property
    def _totals(self) -> TotalFrom:
        return separate_totals(self.family, self.policy, self.rate, self._spaced())

    def _spaced(self) -> list[Stock] | None:
        """Inside `Periodic`, costs fall in each of its periods and not in each of the policy's."""
        if not self.period:
            return None
        members = zip(self.stocks, self.policy._periods_between(self.period), strict=True)
        return [spaced(stock.discounted(self.rate), periods) for stock, periods in members]


ROUTES = (ItemByItem,)
