"""Timing a job, and a line of the benchmark report."""

import ctypes
import time
import tracemalloc
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

_Result = TypeVar("_Result")


class Line(NamedTuple):
    job: str
    figure: str
    agrees: bool = True  # whether the answer matched ours


def show(lines: Iterable[Line]) -> bool:
    """Print each as it comes. Returns whether all agree."""
    agreed = True
    for line in lines:
        print(f"{line.job:<62}{line.figure}{'' if line.agrees else '  DISAGREES'}", flush=True)
        agreed &= line.agrees
    return agreed


class Timing(float):
    """Seconds, and the most by which the process grew in the first run, where that is known."""

    growth: int | None = None


def best_time(job: Callable[[], _Result], seconds: float = 2.0) -> tuple[Timing, _Result]:
    """The shortest of as many runs as fit in about `seconds`, and the job's result."""
    before, times, growth = _reset_peak(), [], None
    deadline = time.perf_counter() + seconds
    while True:
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
        if len(times) == 1 and before is not None:
            growth = max(process_peak() - before, 0)
        if time.perf_counter() > deadline:
            best = Timing(min(times))
            best.growth = growth
            return best, result


def _reset_peak() -> int | None:
    """On Linux with glibc: give back free memory, and start the peak afresh."""
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (AttributeError, OSError, TypeError):
        return None
    return process_peak()


def process_peak() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def peak_bytes(job: Callable[[], Any]) -> int:
    """The most memory that the job held in Python objects and NumPy arrays."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(seconds: float) -> str:
    text = f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
    growth = getattr(seconds, "growth", None)
    return text if growth is None else f"{text} ({growth / 2**20:.1f} MiB)"


def against(peer: str, theirs: float, ours: float, agrees: bool) -> Line:
    return Line(f"  {peer}", f"{duration(theirs)}, {theirs / ours:,.1f} times ours", agrees)
