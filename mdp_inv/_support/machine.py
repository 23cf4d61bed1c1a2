"""What this machine can give: memory and threads."""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from . import control_groups
from .errors import TooLargeError
from .process_limits import MIB, own_use, process_limits, room_for_threads

BLAS_THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
LOADED_AT = time.time()  # a file that changes later may differ from the code in memory
_ASSUMED_MEMORY = 2**33  # where the system does not tell
_MEMORY_PER_WORKER = 512 * MIB
_MOST_THREADS = 256

_forked = _threads_are_stale = False
_blas_lock = threading.Lock()
_surely_fits = MIB  # a small part of what was last available, so that small jobs need not ask


@dataclass
class Share:
    """One worker's part of the machine. Its process may hold `memory` bytes for `jobs` jobs."""

    memory: float
    threads: int
    jobs: int = 1
    shortfall: float = math.inf  # the least that a refused job lacked
    busy: Sequence[int] = (1,)  # holds how many workers now divide the threads between them


_share: ContextVar[Share | None] = ContextVar("share", default=None)


@contextmanager
def keeping_to(share: Share) -> Iterator[None]:
    token = _share.set(share)
    try:
        yield
    finally:
        _share.reset(token)


def is_worker() -> bool:
    return _share.get() is not None


def common_memory() -> int:
    """Bytes that are free for this process and its workers together."""
    if sys.platform == "win32":
        return _ASSUMED_MEMORY
    free = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, IndexError):
        status = (control_groups.PROC / "meminfo").read_text()
        free = 1024 * int(status.split("MemAvailable:")[1].split()[0])
    return int(max(min(free, control_groups.memory_left()), 0))


def available_memory() -> int:
    """Bytes that this process can take without swapping or being killed."""
    global _surely_fits
    # A part of the address space is kept for threads and libraries that are yet to come.
    amounts: list[float] = [x.left - min(x.left // 4, 256 * MIB) for x in process_limits()]
    if share := _share.get():
        amounts.append((share.memory - own_use("VmRSS")) / share.jobs)
    available = int(max(min([common_memory(), *amounts]), 0))
    _surely_fits = min(max(available // 8, MIB), 64 * MIB)
    return available


def fits(size: float) -> bool:
    if size <= _surely_fits or size <= (available := available_memory()):
        return True
    if share := _share.get():
        share.shortfall = min(share.shortfall, min(size, sys.maxsize) - available)
    return False


def require_memory(size: float, job: str, advice: str = "") -> None:
    """Refuse a job of `size` bytes before it takes any of them."""
    if not fits(size):
        raise TooLargeError(
            f"{job} needs {_size_text(size)} of memory, and {_size_text(available_memory())} "
            f"is available{' to this worker' * bool(_share.get())}. {advice}".strip()
        )


def count_text(count: float) -> str:
    """A count in a message. A product of ranges can be past the range of a float."""
    if count < 10**12:
        return f"{int(count):,}"
    return f"about {Decimal(count if isinstance(count, float) else int(count)):.1e}".replace(
        ".0e", "e"
    ).replace("+", "")


def _size_text(size: float) -> str:
    if size < 2**30:
        return f"{size / MIB:.0f} MiB"
    return f"{size / 2**30:.1f} GiB" if size < 2**40 else f"{count_text(size)} bytes"


def thread_count() -> int:
    """Threads for a kernel: OMP_NUM_THREADS, or else every core that the process may use."""
    if _threads_are_stale:
        return 1
    share, room = _share.get(), _thread_limits()[1]
    count = (share.threads // share.busy[0] or 1) if share else core_count()
    return count if count < room else room


def core_count() -> int:
    """The cores for this process and its workers together."""
    if asked := os.environ.get("OMP_NUM_THREADS"):
        with suppress(ValueError):
            return max(1, min(int(asked.split(",")[0]), _MOST_THREADS))
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    quota = _thread_limits()[0]
    return cores if cores < quota else quota


@cache
def _thread_limits() -> tuple[int, int]:
    """By the CPU quota, and by the address space."""
    quota, room = control_groups.cpu_quota(), room_for_threads()
    return math.ceil(min(quota, sys.maxsize)), int(min(room, sys.maxsize))


def worker_count() -> int:
    """As many processes as have a core each, and memory to work in."""
    return 1 if _forked else max(min(core_count(), common_memory() // _MEMORY_PER_WORKER), 1)


def limit_blas() -> None:
    """Before NumPy is loaded, tell BLAS of the limits that it does not see for itself."""
    if min(_thread_limits()) < (os.cpu_count() or 1) and "numpy" not in sys.modules:
        for name in BLAS_THREAD_VARIABLES:
            asked = os.environ.get(name, "")
            if not (asked.isdecimal() and 0 < int(asked) <= thread_count()):
                os.environ[name] = str(thread_count())


@contextmanager
def quiet_blas() -> Iterator[None]:
    """Keep BLAS to one thread. Its idle threads spin, on the cores that a kernel's threads need.

    A limit may be the whole process's. A thread that finds it set leaves it to the one that set it,
    or it would put that limit back for good.
    """
    with ExitStack() as limit:
        with _blas_lock:
            if any(pool.num_threads != 1 for pool in _thread_pools().lib_controllers):
                limit.enter_context(_thread_pools().limit(limits=1))
        try:
            yield
        finally:
            with _blas_lock:
                limit.close()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _note_fork() -> None:
    # GNU OpenMP hangs when a forked child uses the thread pool that it inherited.
    global _forked, _threads_are_stale, _blas_lock
    _forked = _threads_are_stale = True
    _blas_lock = threading.Lock()  # its holder may not have come along


def note_fresh_threads() -> None:
    """Each thread has its own pool, so the child of one that ran no kernel inherits none."""
    global _threads_are_stale
    _threads_are_stale = False


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_note_fork)
