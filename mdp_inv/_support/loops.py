"""The limit on a solver's loop."""

from collections.abc import Iterator

from .errors import ConvergenceError


def at_most(steps: int, job: str) -> Iterator[int]:
    """Count the steps of a loop that should end sooner, and raise if it does not."""
    yield from range(steps)
    raise ConvergenceError(f"{job} had not ended after {steps:,} steps")
