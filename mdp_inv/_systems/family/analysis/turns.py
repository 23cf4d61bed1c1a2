"""The order in which a search takes the items. It follows from the items, not from their places."""

from collections.abc import Sequence

from mdp_inv._model.item import ItemData


def turn_order(items: Sequence[ItemData], floors: Sequence[int | None] = ()) -> list[int]:
    """The items' places, from the fastest mover down."""

    def rank(index: int) -> tuple[object, ...]:
        item = items[index]
        return (
            -item.demand.mean,
            -item.demand.variance,
            (item.order_cost, item.holding_cost, item.backorder_cost, item.shortage_cost),
            item.fill_rate or 0,
            getattr(item.lead_time, "mean", item.lead_time),
            repr(floors[index] if floors else None),
            repr(item),
        )

    return sorted(range(len(items)), key=rank)
