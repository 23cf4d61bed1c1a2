"""Which column of a history holds what.

Each column is scored for each role, by its title and its cells. The best takes the role. One that
is nearly as good is named in a note, and a tie is for the user to break. Columns that say the same,
as an item's code and its name do, are no rivals.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.cells import is_missing, is_number, normal_name
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.tables import Table, simplified

from .dates import Dates, is_date
from .orientation import names_a_time
from .period_names import period_named
from .times import mostly
from .titles import (
    GUESS,
    PLAIN,
    QUALIFIED,
    ROLES,
    WEAK,
    is_plain,
    kind_of_period,
    may_be_quantity,
    title_score,
)
from .vocabulary import meanings_of

_NEAR = 1.5  # scores this close fit about as well
_SAMPLE = 2000  # rows, spread over the table, by which a column is judged
_TITLES_RATED = 200  # the roles stand early, even in a table with thousands of columns


def header_rating(given: Mapping[str, str], cells: list[Any]) -> int:
    """The most roles win, and then a row of several cells. Periods along it count as a role."""
    filled = [cell for cell in cells[:_TITLES_RATED] if cell not in (None, "")]
    titles = [x for x in filled if isinstance(x, str) and not x.rstrip().endswith(":")]
    if any(map(is_number, filled)):  # a row of figures may be of an item called AC units
        titles = list(filter(is_plain, titles))
    named = set(map(simplified, filled))
    roles = sum(
        bool(given[role]) and simplified(given[role]) in named
        if role in given
        else any(title_score(role, title) for title in titles)
        for role in ROLES
    )
    roles += sum(map(names_a_time, filled)) > max(2, len(filled) / 2)
    if len(filled) > 1:
        return 2 * roles + 1
    beside_index = len(cells) == 2 and titles == cells[1:]  # as pandas writes one column
    return int(beside_index or (roles > 0 and len(cells) == 1))


class Columns:
    """`given` has the title for any role that the table does not tell, or "" for none."""

    def __init__(self, table: Table, given: Mapping[str, str], leave_out: Iterable[str]) -> None:
        self._table, self.given = table, given
        self._rows = [cells for _, cells in table.rows[:: -(-len(table.rows) // _SAMPLE)]]
        self.cells = cache(lambda place: [cells[place] for cells in self._rows])
        self.places: dict[str, int] = {}
        self._rivals: dict[str, list[tuple[int, str]]] = {}  # each with the role that names it
        titled = {name: self._titled(name) for name in leave_out}
        self.left_out = {place for places in titled.values() for place in places}
        self.not_titles = [name for name, places in titled.items() if not places]
        for role in (role for role in ROLES if given.get(role)):
            if not (found := self._titled(given[role])):
                checks.choice(f"the {role} column", given[role], list(map(str, table.titles)))
            self._take(role, dict.fromkeys(found, PLAIN))
        for role in (role for role in ROLES if role not in given):
            if role != "date" or not given.get("period"):
                self._take(role, {place: self._score(role, place) for place in self.free()})
        self._settle_time()

    def free(self) -> list[int]:
        taken = {*self.places.values(), *self.left_out}
        return [place for place in range(len(self._table.titles)) if place not in taken]

    def holds_numbers(self, place: int) -> bool:
        return mostly(is_number, [x for x in self.cells(place) if not is_missing(x)])

    def notes(self) -> list[str]:
        titles = self._table.titles
        return [
            f"{titles[self.places[role]]!r} is taken for the {role}, but {titles[place]!r} may be "
            f"meant. --{option}-column chooses."
            for role, rivals in self._rivals.items()
            for place, option in rivals
            if role in self.places and place not in self.places.values()
        ]

    def _titled(self, name: str) -> list[int]:
        titles = ["" if x is None else normal_name(str(x)) for x in self._table.titles]
        exact = [x for x, title in enumerate(titles) if title == normal_name(name).strip()]
        return exact or [x for x, y in enumerate(titles) if simplified(y) == simplified(name) != ""]

    def _take(self, role: str, scores: Mapping[int, float]) -> None:
        ranked = sorted((x for x in scores if scores[x]), key=lambda place: -scores[place])
        if not ranked or (role == "quantity" and scores[ranked[0]] <= GUESS):
            return
        best, titles = ranked[0], self._table.titles
        if role == "quantity" and self._is_one_of_many_items(best, ranked):
            return
        near = [x for x in ranked[1:] if scores[best] - scores[x] <= _NEAR]
        near = [x for x in near if not self._say_the_same(role, best, x)]
        tied = [x for x in near if scores[x] == scores[best]]
        timed = role == "date" and any(title_score("period", title) for title in titles)
        if tied and not timed and not (role == "period" and "date" in self.places):
            listed = " and ".join(repr(titles[place]) for place in [best, *tied])
            raise InputError(f"{listed} could each be the {role}; give --{role}-column")
        self.places[role], self._rivals[role] = best, [(place, role) for place in near]

    def _is_one_of_many_items(self, best: int, ranked: list[int]) -> bool:
        """As Demand A is beside Demand B, where no column names the items."""
        wide = "item" not in self.places and not self.given.keys() & {"item", "quantity"}
        return wide and len(ranked) > 1 and not is_plain(self._table.titles[best])

    def _say_the_same(self, role: str, one: int, other: int) -> bool:
        first, second = self.cells(one), self.cells(other)
        if role == "quantity":
            return list(self._table.column(one)) == list(self._table.column(other))
        if role == "date":
            return first == second
        kinds = {kind_of_period(self._table.titles[x]) for x in (one, other)}
        if role == "period" and len(kinds - {""}) > 1:  # weeks, and the months that they fall in
            return True
        return len(set(first)) == len(set(second)) == len(set(zip(first, second, strict=True)))

    def _dated(self, place: int) -> bool:
        return mostly(is_date, self.cells(place))

    def _score(self, role: str, place: int) -> float:
        title = self._table.titles[place]
        score = title_score(role, title)
        if role == "date":
            return self._as_date(place, score)
        if role == "quantity":
            return self._as_quantity(place, score)
        if role == "item" and 0 < score < PLAIN and self.places and len(self._rows) > 2:
            # A reference that no two rows share is that of the order.
            return GUESS if len(set(self.cells(place))) == len(self._rows) else score
        if score and role == "period" and kind_of_period(title) == "week":
            # Weeks that are counted within each month do not tell the time alone.
            weeks = {name.number for name in map(period_named, set(self.cells(place))) if name}
            months = [x for x in self.free() if meanings_of(self._table.titles[x]) == {"month"}]
            if weeks and max(weeks) <= 5 and any(len(set(self.cells(x))) > 2 for x in months):
                return GUESS
        return score

    def _as_date(self, place: int, score: float) -> float:
        title = self._table.titles[place]
        if score:
            timelike = self._dated(place) or mostly(period_named, self.cells(place))
            return (
                score
                if timelike and (is_plain(title) or self._dated(place))
                else (GUESS / 2 * is_plain(title))
            )
        if "aside" in meanings_of(title) or any(title_score(x, title) for x in ROLES):
            return 0
        first = self.cells(place)[:20]
        return GUESS * mostly(lambda cell: not is_number(cell) and is_date(cell), first)

    def _as_quantity(self, place: int, score: float) -> float:
        if not may_be_quantity(self._table.titles[place]) and not score:
            return 0
        if not self.holds_numbers(place):
            # The last resort, so that a bad cell is named.
            return min(score, (GUESS + WEAK) / 2) * is_plain(self._table.titles[place])
        if not score:
            known = is_plain(self._table.titles[place]) or self._table.is_row_count(place)
            return 0 if known else GUESS
        return GUESS if score == WEAK and self._is_a_product(place) else score

    def _is_a_product(self, place: int) -> bool:
        """Whether it is a price times a count, with either of them in another column."""
        for other in self.free():
            title = self._table.titles[other]
            priced = "money" in meanings_of(title)
            if other == place or (is_plain(title) and not priced):
                continue
            with suppress(InputError):
                numbers = self._table.numbers([place, other], None)
                rows = [x for x in self._rows[:200] if x[place] and x[other]]
                pairs = [(numbers.read(x[place]), numbers.read(x[other])) for x in rows]
                pairs = [(total, part) for total, part in pairs if part]
                ratios = [round(total / part, 2) for total, part in pairs]
                counts = priced and all(ratio.is_integer() for ratio in ratios)
                prices = not priced and 2 * len(set(ratios)) <= len(set(pairs))
                if len(set(pairs)) > 2 and any(x != 1 for _, x in pairs) and (counts or prices):
                    return True
        return False

    def _settle_time(self) -> None:
        """Of a date and a period, keep that which tells when the demand came."""
        places, titles = self.places, self._table.titles
        if not places.keys() >= {"date", "period"}:
            return
        date, period = places["date"], places["period"]
        score, dated = title_score("date", titles[date]), self._dated(date)
        monthly = "year" in places and kind_of_period(titles[period]) in ("month", "")
        if monthly and not dated and mostly(period_named, self.cells(date)):
            return  # a year, a month and a day
        as_fine = dated and len(set(self.cells(date))) >= len(set(self.cells(period)))
        agree = as_fine and self._agree(date, period)
        if "date" in self.given or agree or (as_fine and score > QUALIFIED):
            del places["period"]
            doubted = not (agree or "date" in self.given or self._dated(period))
            self._rivals["date"] += [(period, "period")] * doubted
        else:
            del places["date"]
            self._rivals["period"] += [(date, "date")] * dated

    def _agree(self, date: int, period: int) -> bool:
        """Whether the dates fall in the weeks, months or quarters that stand beside them."""
        cells = self.cells(date)[:200]
        names = list(map(period_named, self.cells(period)[:200]))
        for order in ("day-first", "month-first"):
            with suppress(InputError):
                days = map(Dates(cells, order).read, cells)
                if all(
                    name
                    and (
                        name.number in (day.month, (day.month + 2) // 3)
                        or (name.number - day.isocalendar().week + 1) % 52 <= 2
                    )
                    for name, day in zip(names, days, strict=True)
                ):
                    return True
        return False
