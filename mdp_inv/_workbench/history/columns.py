"""Which column of a history holds what."""

import re
from collections.abc import Mapping, Sequence

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.tables import Table, simplified

ROLES = ("date", "period", "year", "item", "quantity")
# For each role, the titles that name it, the likeliest first.
_TITLES = {
    "date": (r"date", r"(order|invoice)date", r"\w*date\w*", r"time(stamp)?|day"),
    "period": tuple(
        rf"(year|iso|fiscal|calendar)?{x}(no|nr|num|number|name|start\w*|end\w*|beginning)?"
        for x in ("(week|wk)", "month", "period", "(quarter|qtr)")
    ),
    "year": (r"(iso|fiscal|calendar)?year|yr|fy",),
    "item": (
        r"item|sku",
        r"(item|stock|product|article|part|material|sku)(code|id|no|nr|num|number)?",
        r"code|ean|upc|gtin|barcode",
        r"(item|product|article|part)?name|description",
    ),
    "quantity": (
        r"quantity|qty",
        r"units|demand|sales|\w*(quantity|qty)\w*",
        r"units\w+|\w*(units|sold|ordered|shipped)|pieces|pcs|volume|count|usage",
    ),
}
_NO_QUANTITY = re.compile(
    r"\w*(id|no|nr|number|code|price|cost|revenue|value)|order|invoice|customer|store|line|zip"
)


class Titles:
    """`given` has the title for any role that its own title does not tell, or "" for none."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self.given = given
        named = {role: (re.escape(simplified(x)),) if x else () for role, x in given.items()}
        self._patterns = _TITLES | named

    def rating(self, cells: list[object]) -> int:
        """As a header: the most roles win, and then a row of several cells."""
        filled = sum(cell not in (None, "") for cell in cells)
        roles = sum(bool(_matches(cells, own)) for own in self._patterns.values())
        return 2 * roles + 1 if filled > 1 else min(roles, 1) * (len(cells) == 1)

    def places(self, table: Table) -> dict[str, int]:
        places: dict[str, int] = {}
        for role in sorted(ROLES, key=lambda role: role not in self.given):
            found = _matches(table.titles, self._patterns[role], list(places.values()))
            if self.given.get(role) and not found:
                checks.choice(f"the {role} column", self.given[role], list(map(str, table.titles)))
            timed = (
                "period" in self.given if role == "date" else role == "period" and "date" in places
            )
            if len(found) > 1 and not timed:
                titles = " and ".join(repr(table.titles[place]) for place in found)
                raise InputError(f"{titles} could each be the {role}; give --{role}-column")
            if found and not (role == "date" and timed):
                places[role] = found[0]
        return places


def kind_of_period(title: object) -> str:
    found = re.search("week|wk|month|quarter|qtr|day|year$", simplified(title))
    return {"wk": "week", "qtr": "quarter"}.get(found[0], found[0]) if found else ""


def may_be_quantity(title: object) -> bool:
    return not _NO_QUANTITY.fullmatch(simplified(title))


def _matches(
    titles: Sequence[object], patterns: tuple[str, ...], taken: Sequence[int] = ()
) -> list[int]:
    free = [(place, simplified(x)[:60]) for place, x in enumerate(titles) if place not in taken]
    for pattern in patterns:
        if found := [place for place, title in free if re.fullmatch(pattern, title)]:
            return found
    return []
