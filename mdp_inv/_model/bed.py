"""A published test bed."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from fnmatch import fnmatchcase
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public

Figures = dict[str, float]


@public
class Bed(dict[str, Any]):
    """Systems by name, as `sweep` takes them.

    Attributes
    ----------
    source : str
        Where the data come from.
    settings : dict
        What the bed fixes beyond its systems, such as `review_period`. `sweep` applies it.
    published : dict
        For each case, the published costs by method. A method that we have goes by our name for
        it. Any other figure of a method is under a label such as "learned.standard_error".

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.beds.load("zipkin").published["poisson,p=4,L=1"]["optimal"]
    4.04
    """

    source: str
    settings: dict[str, float]
    published: dict[str, Figures]

    def __init__(
        self, cases: Mapping[str, Any] | Iterable[tuple[str, Any]] = (), /, **named: Any
    ) -> None:
        super().__init__(cases, **named)
        self.source, self.settings, self.published = "", {}, {}
        self._original_cases = dict(self)
        self._original_settings: dict[str, float] | None = None

    def select(self, *patterns: str) -> "Bed":
        """A bed of the cases that match any of the patterns, with their settings and figures.

        Parameters
        ----------
        *patterns : str
            A case's name, or some of the parts that its commas divide, in any order. In a part,
            `*` stands for any text and `[12]` for either character.

        Returns
        -------
        Bed

        Examples
        --------
        >>> import mdp_inv as mi
        >>> list(mi.beds.load("zipkin").select("poisson,p=9,L=[12]"))
        ['poisson,p=9,L=1', 'poisson,p=9,L=2']
        """
        if not patterns:
            raise InputError("select needs a case's name, or some of its parts")
        chosen = {case for pattern in patterns for case in self._matching(pattern)}
        part = Bed((case, system) for case, system in self.items() if case in chosen)
        vars(part).update(vars(self), settings=dict(self.settings))
        part.published = deepcopy({x: self.published[x] for x in part if x in self.published})
        return part

    def _matching(self, pattern: str) -> list[str]:
        if not isinstance(pattern, str):
            raise InputTypeError(f"a case is selected by text, got {checks.show(pattern)}")
        if pattern in self:
            return [pattern]
        found = list(self)
        for wanted in map(str.strip, pattern.split(",")):
            parts = {part: None for case in found for part in case.split(",")}
            fitting = {part for part in parts if fnmatchcase(part, wanted)}
            if not fitting:
                checks.choice("a case" if parts.keys() <= self.keys() else "a part", wanted, parts)
            found = [case for case in found if fitting.intersection(case.split(","))]
        return found
