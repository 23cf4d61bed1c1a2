"""The route to the cost of RS and PsS."""

from functools import cached_property

from mdp_inv._model.discounting import Total
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._systems.family.common.planner import Route
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.item.analysis.discounted import course_from
from mdp_inv._systems.item.analysis.spaced_reviews import spaced
from mdp_inv._systems.item.analysis.stock import Stock

from .exact import evaluate_periodic, total_of


class ItemByItem(Route):
    """The items move independently, so it is quick for any number of them."""

    def long_run(self) -> Evaluation:
        return evaluate_periodic(self.family, self.policy, self._at_own_reviews)

    def total_from(self, start: State) -> Total:
        policy, rate = self.policy, self.rate
        members = zip(self._at_own_reviews, start, policy.s, policy.S, strict=True)
        courses = [course_from(stock, rate, at, s, S) for stock, at, s, S in members]
        discount = rate * policy.review_period
        return Total(total_of(courses, policy.multiples, self.family.major_cost, discount))

    @cached_property
    def _at_own_reviews(self) -> list[Stock]:
        """Inside `Periodic`, costs fall in each of its periods and not in each of the policy's."""
        policy, rate = self.policy, self.rate
        if self.period:
            members = zip(self.stocks, policy._periods_between(self.period), strict=True)
            return [spaced(stock.discounted(rate), periods) for stock, periods in members]
        stocks = stocks_of(self.family, policy.review_period, policy.multiples)
        if not rate:
            return stocks
        by_period = stocks_of(self.family, policy.review_period)
        return [  # a closing stock is charged once for all of an item's periods
            whole.discounted(rate)
            if one.item.charge == "period-end"
            else spaced(one.discounted(rate), k)
            for one, whole, k in zip(by_period, stocks, policy.multiples, strict=True)
        ]


ROUTES = (ItemByItem,)
