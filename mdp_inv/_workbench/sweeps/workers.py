"""Running cases here, on local processes or on a dask cluster, with results as they arrive."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

from mdp_inv._support.errors import InputError, missing_extra

Job = Callable[[int], Any]
Results = Iterator[tuple[int, Any]]  # a result is None if the case took its worker down
_CONNECT_SECONDS = 10
_CLUSTER_WINDOW = 2000


def run_cases(job: Job, cases: Sequence[int], workers: int, scheduler: Any) -> Results:
    if not cases:
        return iter(())
    if scheduler is not None:
        return _on_cluster(job, cases, scheduler)
    if workers == 1:
        return ((case, job(case)) for case in cases)
    return _on_processes(job, cases, workers)


def _on_processes(job: Job, cases: Sequence[int], workers: int) -> Results:
    """A worker's death breaks the pool, so the cases then running are tried again one by one."""
    waiting = deque(cases)
    while waiting:
        suspects: list[int] = []
        yield from _until_broken(job, waiting, workers, suspects)
        for case in suspects:
            fatal: list[int] = []
            yield from _until_broken(job, deque([case]), 1, fatal)
            yield from ((own, None) for own in fatal)


def _until_broken(job: Job, waiting: deque[int], workers: int, lost: list[int]) -> Results:
    from loky import ProcessPoolExecutor

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    size = min(workers, len(waiting))
    pool = ProcessPoolExecutor(size, initializer=_follow, initargs=(os.getpid(),), env=threads)
    running: dict[Any, int] = {}
    try:
        while running or (waiting and not lost):
            try:
                while waiting and not lost and len(running) <= size:
                    future = pool.submit(job, waiting[0])
                    running[future] = waiting.popleft()
            except BrokenExecutor:
                lost.append(waiting.popleft())
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                case = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    lost.append(case)
                else:
                    yield case, future.result()
    finally:
        pool.shutdown(kill_workers=bool(running))


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(job: Job, cases: Sequence[int], scheduler: Any) -> Results:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise missing_extra("a scheduler", "cluster") from None
    try:
        given = isinstance(scheduler, Client)
        client = (
            scheduler
            if given
            else Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"the scheduler {scheduler!r} cannot be reached: {error}") from None
    waiting, running, arrivals = deque(cases), dict[Any, int](), as_completed(loop=client.loop)
    try:
        while waiting or running:
            while waiting and len(running) < _CLUSTER_WINDOW:
                future = client.submit(job, waiting[0], pure=False)
                running[future] = waiting.popleft()
                arrivals.add(future)
            future = next(arrivals)
            died = isinstance(future.exception(), KilledWorker)
            yield running.pop(future), None if died else future.result()
    finally:
        if not given:
            client.close()
