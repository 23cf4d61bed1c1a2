"""How strongly a column's title speaks for each role, from 0 to 6."""

from .vocabulary import UNKNOWN_WORD, meanings_of

ROLES = ("date", "period", "year", "item", "quantity")
GUESS = 1  # only the cells speak for it
WEAK = 2  # a word with other uses: sales may be money, and a day may be Monday
QUALIFIED = 3  # the right word beside one that is not known, as in Ship Date
PLAIN = 5

_PERIODS = {"week": 5.0, "month": 4.0, "period": 3.0, "quarter": 2.0}  # the finest says most
_CALENDAR = {"date", "day", "year", "clock", *_PERIODS}
_LABELS = {"code", "number", "name"}
_NO_DEMAND = {"money", "stock", "level", "aside"}


def title_score(role: str, title: object) -> float:
    words = meanings_of(title)
    if role == "quantity":
        return _as_quantity(words)
    if role == "item":
        return _as_item(words)
    if role == "date":
        return _as_date(words)
    rest = words - {"order", "sales", "year", "number", "name"}
    if role == "year":
        return PLAIN * ("year" in words and not rest)
    return max(map(_PERIODS.__getitem__, rest)) if rest and rest <= _PERIODS.keys() else 0


def _as_date(words: frozenset[str]) -> float:
    rest = words - {"order", "sales", "sold", "demand", "number"}
    if "date" not in words:
        return WEAK * (rest == {"day"})
    if "aside" in words:
        return 0
    return PLAIN + (words == {"date"}) if rest <= _CALENDAR else QUALIFIED


def _as_item(words: frozenset[str]) -> float:
    things = words & {"item", "product", "stock", "barcode"}
    if words - things - _LABELS or words <= {"number"} or words == {"stock"}:
        return 0
    if "name" in words:
        return QUALIFIED if things else WEAK
    return PLAIN + (words == {"item"}) if things - {"barcode"} else PLAIN - 1


def _as_quantity(words: frozenset[str]) -> float:
    counts = words & {"quantity", "units"}
    if words & _NO_DEMAND or ("per" not in words and words & _CALENDAR and not counts):
        return 0
    if words & _LABELS and not (counts or "sold" in words):
        return 0
    if "demand" in words:
        score = PLAIN + 1.0
    elif counts and words & {"sold", "sales", "order"}:
        score = PLAIN + 0.5
    elif counts:
        score = PLAIN - 0.5 * ("quantity" not in words) - ("shipped" in words)
    elif "sold" in words or words >= {"sales", "volume"}:
        score = PLAIN - 1
    else:
        score = WEAK * bool(words & {"sales", "volume", "shipped"} and not words & {"context"})
    return min(score, QUALIFIED) if words & {UNKNOWN_WORD, "context"} else score


def is_plain(title: object) -> bool:
    """Whether all its words are known."""
    return UNKNOWN_WORD not in meanings_of(title)


def tells_time(title: object) -> bool:
    words = meanings_of(title)
    return bool(words & _CALENDAR) and words <= _CALENDAR | _LABELS | {"order"}


def may_be_quantity(title: object) -> bool:
    words = meanings_of(title)
    if words & {"quantity", "units", "sold", "demand"}:
        return True
    return not words & {"money", "order", "context", "barcode", *_LABELS} and not tells_time(title)


def tells_no_item(title: object) -> bool:
    """Whether it names a figure or a time, and so neither an item nor a column of items."""
    words = meanings_of(title)
    figure = words & {*_NO_DEMAND, "demand", "quantity", "units", "sold", "sales", "shipped"}
    return tells_time(title) or (bool(figure) and is_plain(title))


def kind_of_period(title: object) -> str:
    words = meanings_of(title)
    return next((x for x in ("week", "month", "quarter", "day", "year") if x in words), "")
