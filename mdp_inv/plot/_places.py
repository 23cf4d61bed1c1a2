"""The items or fields of a result, and those of them that are drawn."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._support import checks
from mdp_inv._support.errors import InputTypeError


def evaluation(result: object) -> Evaluation:
    if not isinstance(result, Evaluation):
        raise InputTypeError(
            f"a result of evaluate or optimize is needed, got {type(result).__name__}"
        )
    return result


def items_in(result: Evaluation) -> tuple[str, ...]:
    """There are none to draw where a state is the fields of a `Model`."""
    return () if "parts" in evaluation(result).details else result._names


def fields_in(result: Evaluation) -> tuple[str, ...]:
    return tuple(f"field {number}" for number in range(len(result._space.axes)))


def caveat(result: Evaluation) -> str:
    return "" if result.exact else " (approximate)"


def chosen(items: Iterable[int] | None, count: int, most: int) -> list[int]:
    if items is None:
        return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
    return [checks.whole("items", x, 0, count - 1) for x in checks.wholes("items", items, 0)]


def distinct(names: Sequence[str]) -> list[str]:
    """An item may bear the name of something else that is drawn, such as "warehouse"."""
    counts = Counter(names)
    return [x if counts[x] == 1 else f"{x} ({place})" for place, x in enumerate(names)]


def left_out(places: Iterable[int], count: int) -> list[str]:
    """A note, if some are not drawn."""
    drawn = len(set(places))
    return [f"{drawn} of {count:,} are drawn"] if 1 < drawn < count else []
