"""Giving a command the flags that all commands on one system take."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from .options import Flags


def on_a_system(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets the `Flags` after its own, and those as its first argument, a `Given`.

    That is imported late, to keep --help quick, so its annotation is kept from Typer.
    """
    shared = inspect.signature(Flags).parameters
    file, *flags = shared.values()
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command, assigned=("__name__", "__doc__"))
    def run(**typed: Any) -> None:
        from .inputs import Given
        from .outputs import check_output

        given = Given(**{name: typed.pop(name) for name in shared})
        check_output(given.output, given.file, typed.get("policy"), typed.get("journal"))
        command(given, **typed)

    run.__signature__ = inspect.Signature([file, *own, *flags])  # type: ignore[attr-defined]
    return run
