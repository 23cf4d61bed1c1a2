"""The errors that the package raises on purpose."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

from .naming import public

_Error = TypeVar("_Error", bound=Exception)


@public
class InputError(ValueError):
    """An argument or a file has a value that is not allowed.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> try:
    ...     mi.Poisson(-1)
    ... except mi.InputError as error:
    ...     print(error)
    rate must be above 0, got -1
    """


class InputTypeError(InputError, TypeError):
    """An argument is the wrong kind of thing."""


@public
class TooLargeError(InputError, MemoryError):
    """The job would not fit in memory, or would never end. It has not been started.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> issubclass(mi.TooLargeError, MemoryError)
    True
    """


@public
class OverBudgetError(TooLargeError):
    """The job would fit, but would take longer than its caller means to wait."""


@public
class ConvergenceError(RuntimeError):
    """A solver stopped short of its tolerance.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> issubclass(mi.ConvergenceError, RuntimeError)
    True
    """


@public
class NeverOrderError(InputError):
    """Never ordering is cheapest, so that no policy of the requested form is best."""


@public
class NoExactRouteError(InputError):
    """No exact analysis is known for this system and policy."""


@public
class NoSuchFormError(InputError):
    """A method does not take an option that was set for all."""


@public
class ReadOnlyError(InputError, PermissionError):
    """A file may not be written."""


@public
class WorkersError(InputError):
    """A cluster or the local worker processes cannot go on."""


@public
class MissingExtraError(ImportError):
    """An optional package is not installed."""


def missing_extra(job: str, extra: str) -> MissingExtraError:
    return MissingExtraError(
        f"{job} needs the extra {extra!r}: in a clone of mdp_inv, run pip install '.[{extra}]'"
    )


def with_advice(error: _Error, **by_option: str) -> _Error:
    """The advice joins the message only where the caller has that option; see `advising`."""
    vars(error)["_advice"] = by_option
    return error


@contextmanager
def advising(options: Collection[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        advice = vars(error).pop("_advice", {})
        if hints := [hint for option, hint in advice.items() if option in options]:
            error.args = (". ".join([str(error), *hints]),)
        raise
