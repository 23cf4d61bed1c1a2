"""What this machine can give: memory and threads."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from .errors import TooLargeError

_ALWAYS_FITS = 2**26
_ASSUMED_MEMORY = 2**33  # where the system does not tell
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_forked = False


def available_memory() -> int:
    """Bytes that this process can take without swapping or being killed."""
    if sys.platform == "win32":
        return _ASSUMED_MEMORY
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError, IndexError):
        status = Path("/proc/meminfo").read_text()
        limits.append(1024 * int(status.split("MemAvailable:")[1].split()[0]))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits)


def fits(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= available_memory()


def require_memory(size: float, job: str, advice: str = "") -> None:
    """Refuse a job of `size` bytes before it takes any of them."""
    if not fits(size):
        raise TooLargeError(
            f"{job} needs {_gibibytes(size)} of memory, and {_gibibytes(available_memory())} "
            f"is available. {advice}".strip()
        )


def count_text(count: float) -> str:
    """A count in a message. A product of ranges can be past the range of a float."""
    return f"{int(count):,}" if count < 10**18 else f"{Decimal(count):.2e}"


def _gibibytes(size: float) -> str:
    return f"{size / 2**30:.1f} GiB" if size < 2**40 else f"{count_text(int(size) >> 30)} GiB"


def thread_count() -> int:
    """Threads for a kernel: OMP_NUM_THREADS, or else every core that the process may use."""
    if _forked:
        return 1
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(KeyError, ValueError):
        return max(1, min(int(os.environ["OMP_NUM_THREADS"].split(",")[0]), 256))
    return cores


@contextmanager
def quiet_blas() -> Iterator[None]:
    """Keep BLAS to one thread. Its idle threads spin, on the cores that a kernel's threads need."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _note_fork() -> None:
    # GNU OpenMP hangs when a forked child uses the thread pool that it inherited.
    global _forked
    _forked = True


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_note_fork)
