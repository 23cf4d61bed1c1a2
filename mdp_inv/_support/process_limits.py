"""The limits of `ulimit -v` and `ulimit -d`, which each process has to itself."""

import math
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .errors import TooLargeError

MIB = 2**20
# A thread maps a stack and a heap of its own, and a buffer in each of two copies of BLAS.
_ROOM_PER_THREAD = 512 * MIB
# What NumPy and SciPy map as they load, with one thread.
_ROOM_TO_LOAD = {"ulimit -v": 320 * MIB, "ulimit -d": 210 * MIB}


class Limit(NamedTuple):
    name: str
    size: int
    field: str  # of the process's status, that counts towards it

    @property
    def left(self) -> int:
        return self.size - own_use(self.field)

    def __str__(self) -> str:
        return f"{self.name} allows {self.size // MIB:,} MiB"


def process_limits() -> list[Limit]:
    if sys.platform == "win32":
        return []
    import resource

    limits = [
        Limit("ulimit -v", resource.getrlimit(resource.RLIMIT_AS)[0], "VmSize"),
        Limit("ulimit -d", resource.getrlimit(resource.RLIMIT_DATA)[0], "VmData"),
    ]
    return [limit for limit in limits if limit.size != resource.RLIM_INFINITY]


def own_use(field: str) -> int:
    """Bytes under a field of this process's status; 0 where the system does not tell."""
    with suppress(OSError, IndexError):
        status = Path("/proc/self/status").read_bytes()
        return 1024 * int(status.split(f"\n{field}:".encode())[1].split()[0])
    return 0


def room_for_threads() -> float:
    """A thread that cannot be mapped ends the process, so only so many are started."""
    return min((max(x.size // _ROOM_PER_THREAD, 1) for x in process_limits()), default=math.inf)


def load_libraries() -> None:
    """Load BLAS while there is room for it, or refuse. Short of room, it hangs or exits."""
    limits = process_limits()
    for limit in limits:
        if "numpy" not in sys.modules and limit.left < _ROOM_TO_LOAD[limit.name]:
            needed = limit.size - limit.left + _ROOM_TO_LOAD[limit.name]
            raise TooLargeError(f"{limit}, and about {needed // MIB + 1} MiB is needed to start")
    if limits:
        import numpy as np
        from scipy.linalg import lu_factor

        square = np.eye(256)
        lu_factor(square @ square)  # each copy maps its buffer on first use
