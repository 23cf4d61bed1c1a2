"""The conventions of each kind of model, in the words that an oracle file carries."""

_STOCK = [
    "The position is stock on hand plus stock on order less backorders. Unmet demand waits, and a "
    "customer takes what is on hand.",
    "Customers arrive as a Poisson process at `rate`, and each asks for a size from `sizes`, or "
    "for one unit. `pmf` is instead the law of the demand in one review period.",
    "An order arrives `lead_time` later. A mapping is the law of the lead time; orders do not "
    "cross.",
    "`holding_cost` and `backorder_cost` are per unit per unit of time, `shortage_cost` is paid "
    "once for each unit not served at once, `order_cost` for each order that includes the item, "
    "and `unit_cost` for each unit when it is ordered.",
    "With `charge` 'period-end', holding and backorder costs apply for a whole review period to "
    "the stock at its end. With 'continuous' they accrue all the time, and each unit of a `pmf` "
    "comes at a uniformly random time in its period.",
    "An order is placed when the position is at or below the reorder point. With a "
    "`review_period` that is checked once a period, and otherwise after each demand.",
    "`cost` and `order_rate` are long-run means per unit of time. `fill_rate` is the share of "
    "units served at once; an item's own `fill_rate` is a target, and plays no part.",
    "`stationary` is the share of time in each of `states`; under periodic review, the law just "
    "after a review.",
    "`relative_values` are in cost units and are taken before the ordering decision. The costs of "
    "the stock are counted when the position is held, one lead time before they fall.",
]

CONVENTIONS = {
    "item": [
        *_STOCK,
        "The policy SS orders up to S. The policy RQ orders as many batches of Q as bring the "
        "position above R, and pays `order_cost` for each batch.",
        "A state is a position. The relative value of S, or of R + Q, is 0.",
    ],
    "opportunity": [
        *_STOCK,
        "The policy is [s, c, S]. At or below s the item orders up to S, and pays `major_cost` "
        "too. At an opportunity it orders up to S if it is at or below c, without the "
        "`major_cost`.",
        "The time between opportunities is Erlang with `phases` phases and mean 1 / `rate` of the "
        "model. The item's own order restarts that clock.",
        "A state is a position, or with several phases [position, phase]. The relative value of "
        "S, in phase 0, is 0.",
    ],
    "family": [
        *_STOCK,
        "The items' demands are independent. `major_cost` is paid once for each order.",
        "A can-order policy has [s, c, S] for each item. An item at or below its s triggers an "
        "order, every item at or below its c joins, and each goes up to its S.",
        "Under PsS each item at or below its s goes up to its S at a review. RS is that with s = "
        "S - 1, and an item is reviewed at every `multiples`-th period; a state is then a review "
        "at which all are due. Under QS every item goes up to its S when the family's demand "
        "since the last order reaches Q.",
        "An OrderTable lists in `orders` the units to order in each of `states`. A position below "
        "`lowest` counts as `lowest`, and an order then also makes up the difference.",
        "A state has a position for each item. The relative value is 0 where every item is at its "
        "S; for an OrderTable, where the order from `lowest` leads.",
    ],
    "two-echelon": [
        *_STOCK,
        "The items are retailers, with independent demands and [s, c, S] each. One at or below "
        "its s triggers a dispatch, every one at or below its c joins, and each goes up to its S. "
        "A dispatch costs `major_cost`, and the `visit_cost` of each of the `sites`. `order_rate` "
        "counts dispatches.",
        "A dispatch that takes the warehouse's position to its s or below makes it order up to "
        "its S, for its `major_cost` and `order_cost`. It pays `holding_cost` on its stock.",
        "Either the warehouse has no lead time, and a state is its position and then each "
        "retailer's; or it is a cross-dock with s = -1 and S = 0, whose lead time adds to each "
        "retailer's, and a state has the retailers alone.",
        "The relative value is 0 where every position is at its S.",
    ],
    "mdp": [
        "Row k is an action of the state `state[k]`. It costs `cost[k]`, takes `time[k]`, and "
        "leads to the next state by the law `transitions[k]`. States and rows count from 0.",
        "Costs are minimised. `policy` has an optimal row for each state; there may be others.",
        "With no `discount`, `cost` is the least long-run cost per unit of time from each state. "
        "`stationary` has the shares of time for each recurrent class of the policy, and "
        "`relative_values` are 0 at the first state of each class.",
        "With a `discount`, `cost` is the least expected total from each state. A row's cost "
        "falls at its start, and what follows counts discount ** time.",
    ],
}
