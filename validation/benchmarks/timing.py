"""Timing a job, and a line of the benchmark report."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

_Result = TypeVar("_Result")


class Line(NamedTuple):
    job: str
    figure: str
    agrees: bool = True  # whether the answer matched ours


def best_time(job: Callable[[], _Result], seconds: float = 2.0) -> tuple[float, _Result]:
    """The shortest of as many runs as fit in about `seconds`, and the job's result."""
    best, deadline = float("inf"), time.perf_counter() + seconds
    while True:
        start = time.perf_counter()
        result = job()
        end = time.perf_counter()
        best = min(best, end - start)
        if end > deadline:
            return best, result


def peak_bytes(job: Callable[[], Any]) -> int:
    """The most memory that the job held in Python objects and NumPy arrays."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def against(peer: str, theirs: float, ours: float, agrees: bool) -> Line:
    return Line(f"  {peer}", f"{duration(theirs)}, {theirs / ours:,.1f} times ours", agrees)
