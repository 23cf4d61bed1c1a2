"""`to_model` and `to_mdp`, for a system that has no way of its own."""

from collections.abc import Callable
from typing import Any, NoReturn

from .errors import InputError


def mdp_of_model(self: Any) -> Any:
    """The system for `solve`: short for ``to_model().to_mdp()``."""
    return self.to_model().to_mdp()


def no_conversion(reason: str) -> Callable[..., NoReturn]:
    def refuse(self: object, *given: object, **options: object) -> NoReturn:
        raise InputError(f"this {type(self).__name__} has no such form: {reason}")

    refuse.__doc__ = f"Refused: {reason}."
    return refuse
