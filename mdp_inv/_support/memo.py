"""Results that one call of a verb needs more than once, such as a method that others start from."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_memo: ContextVar[dict[Hashable, tuple[object, Any]] | None] = ContextVar("memo", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    outer = _memo.get()
    token = _memo.set({} if outer is None else outer)
    try:
        yield
    finally:
        _memo.reset(token)


def forget() -> None:
    (_memo.get() or {}).clear()


def remembered(key: Hashable, owners: object, compute: Callable[[], _Result]) -> _Result:
    """`owners` are kept alive, so that a key may hold their ids."""
    if (memo := _memo.get()) is None:
        return compute()
    if key not in memo:
        memo[key] = owners, compute()
    return memo[key][1]


def once(method: Callable[..., _Result], system: object, /, **options: Hashable) -> _Result:
    return remembered(
        (method, id(system), *options.items()), system, lambda: method(system, **options)
    )
