"""What local workers and a cluster have in common."""

from collections.abc import Callable, Iterator
from typing import Any

Task = Any  # all that a worker needs for one case
Job = Callable[[Task], Any]
Results = Iterator[tuple[Task, Any]]  # a result is None if the case took its worker down


def brief(error: BaseException) -> str:
    """The first line of another library's error."""
    return str(error).strip().partition("\n")[0][:160].rstrip(". ") or type(error).__name__
