"""The errors that the package raises on purpose."""


class InputError(ValueError):
    """An argument or a file has a value that is not allowed."""


class InputTypeError(InputError, TypeError):
    """An argument is the wrong kind of thing."""


class TooLargeError(InputError, MemoryError):
    """The job would not fit in memory, or would never end. It has not been started."""


class OverBudgetError(TooLargeError):
    """The job would fit, but would take longer than its caller means to wait."""


class ConvergenceError(RuntimeError):
    """A solver stopped short of its tolerance."""


class NeverOrderError(InputError):
    """Never ordering is cheapest, so that no policy of the requested form is best."""


class NoExactRouteError(InputError):
    """No exact analysis is known for this system and policy."""


class MissingExtraError(ImportError):
    """An optional package is not installed."""


def missing_extra(job: str, extra: str) -> MissingExtraError:
    return MissingExtraError(
        f"{job} needs the extra {extra!r}: in a clone of mdp_inv, run pip install '.[{extra}]'"
    )
