"""Give the items to the threads, where the work for each is in a kernel."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .machine import thread_count

_Result = TypeVar("_Result")


def in_threads(
    job: Callable[[int], _Result], numbers: Sequence[int], fewest: int = 24
) -> list[_Result]:
    if len(numbers) < fewest or thread_count() == 1:
        return list(map(job, numbers))
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(job, numbers))
    finally:
        pool.shutdown(cancel_futures=True)
