"""The order in which a search takes the items. It follows from the items, not from their places."""

from collections.abc import Sequence

from mdp_inv._model.item import ItemData

MANY_ITEMS = 50  # past these one item hardly moves the family, so the searches move all at once
# Past these even the jumps under targets average out, and last steps are spared.
VERY_MANY_ITEMS = 150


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


def is_smooth(items: Sequence[ItemData]) -> bool:
    """Whether there are so many that no one item's whole units make a dip in the family's cost."""
    targets = any(item.fill_rate for item in items)
    return len(items) > (VERY_MANY_ITEMS if targets else MANY_ITEMS)
