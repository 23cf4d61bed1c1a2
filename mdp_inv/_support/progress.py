"""How long work tells whoever is listening where it stands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

FINISHED = 2.0  # in place of a share done
Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_stages: ContextVar[tuple[str, ...]] = ContextVar("stages", default=())


def report(step: str, share_done: float | None = None) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(": ".join((*_stages.get(), step)), share_done)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Put a name before the steps reported inside."""
    token = _stages.set((*_stages.get(), name))
    try:
        yield
    finally:
        _stages.reset(token)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def listener() -> Listener | None:
    return _listener.get()


def announce(line: str) -> None:
    """A finished piece of the work, which stays on the screen."""
    if (listener := _listener.get()) is not None:
        listener(line, FINISHED)
