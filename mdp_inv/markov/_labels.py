"""The labels of states."""

from collections.abc import Hashable, Sequence
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError

from ._inputs import read_labels


class StateLabels:
    """Labels given by the user, or else the states' numbers."""

    def __init__(self, field: str, given: Any, count: int) -> None:
        self.given = read_labels(field, given, count, "state")
        self.all: Sequence[Hashable] = range(count) if self.given is None else self.given
        try:
            self._numbers = {label: number for number, label in enumerate(self.given or ())}
        except TypeError as error:
            raise InputTypeError(f"{field} must be hashable: {error}") from None
        for number, label in enumerate(self.given or ()):
            if self._numbers[label] != number:
                raise InputError(f"{field} must all differ, got {checks.show(label)} twice")

    def index(self, label: Any) -> int:
        if self.given is None:
            return checks.whole("state", label, 0, len(self.all) - 1)
        try:
            return self._numbers[label]
        except (KeyError, TypeError):
            raise InputError(
                f"no state has the label {checks.show(label)}; "
                f"the first is {checks.show(self.given[0])}"
            ) from None

    def name(self, number: int) -> str:
        return f"state {checks.show(self.all[number])}"
