"""Running cases here, on local processes or on a dask cluster, with results as they arrive."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import contextmanager
from typing import Any

from mdp_inv._support import machine
from mdp_inv._support.errors import WorkersError
from mdp_inv._support.process_limits import load_libraries
from mdp_inv._support.time_limit import LOG

from .cluster import on_cluster
from .jobs import Job, Results, Task, brief

_STARTS = 3  # a worker that is killed as it starts does not show that none can


def run_cases(job: Job, cases: Sequence[Task], workers: int, scheduler: Any) -> Results:
    if not cases:
        return iter(())
    if scheduler is not None:
        return on_cluster(job, cases, scheduler)
    if workers == 1:
        return ((case, job(case)) for case in cases)
    return _on_processes(job, cases, workers)


def _on_processes(job: Job, cases: Sequence[Task], workers: int) -> Results:
    """A case runs again alone if a worker died meanwhile, or if it lacked the others' memory."""
    waiting, cramped = deque(cases), list[Task]()
    while waiting:
        suspects: list[Task] = []
        yield from _until_broken(job, waiting, workers, suspects, cramped)
        if suspects:
            LOG.warning("a worker's process ended; %d case(s) are run again", len(suspects))
        yield from _one_by_one(job, suspects)
    yield from _one_by_one(job, cramped)


def _until_broken(
    job: Job, waiting: deque[Task], workers: int, lost: list[Task], cramped: list[Task]
) -> Results:
    size = min(workers, len(waiting))
    memory = machine.common_memory()
    share = machine.Share(memory / size, max(machine.core_count() // size, 1))
    running: dict[Any, Task] = {}
    with _pool(size) as pool:
        while running or (waiting and not lost):
            try:
                while waiting and not lost and len(running) <= size:
                    future = pool.submit(_within, share, job, waiting[0])
                    running[future] = waiting.popleft()
            except BrokenExecutor:
                lost.append(waiting.popleft())
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                case = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    lost.append(case)
                    continue
                result, shortfall = future.result()
                if shortfall <= memory - share.memory:
                    cramped.append(case)
                else:
                    yield case, result


def _one_by_one(job: Job, cases: list[Task]) -> Results:
    waiting, failed_starts = deque(cases), 0
    while waiting:
        with _pool(1) as pool:
            case = None
            try:
                pool.submit(_within, machine.Share(0, 1), int, 0).result()  # is it the worker?
                failed_starts = 0
                while waiting:
                    case = waiting.popleft()
                    yield case, pool.submit(job, case).result()
            except BrokenExecutor:
                if case is not None:
                    yield case, None
                elif (failed_starts := failed_starts + 1) == _STARTS:
                    raise _cannot_run("each ends as it starts") from None


@contextmanager
def _pool(size: int) -> Iterator[Any]:
    from loky import ProcessPoolExecutor

    # A case keeps BLAS to one thread. One heap for all threads saves address space.
    settings = dict.fromkeys((*machine.BLAS_THREAD_VARIABLES, "MALLOC_ARENA_MAX"), "1")
    settings["OMP_NUM_THREADS"] = str(max(machine.core_count() // size, 1))
    pool, finished = None, False
    try:
        pool = ProcessPoolExecutor(size, initializer=_follow, initargs=(os.getpid(),), env=settings)
        yield pool
        finished = True
    except (OSError, RuntimeError, MemoryError, ImportError) as error:
        raise _cannot_run(brief(error)) from None
    finally:
        if pool is not None:
            pool.shutdown(kill_workers=not finished)


def _cannot_run(cause: str) -> WorkersError:
    return WorkersError(f"the worker processes cannot run: {cause}; one worker needs no process")


def _within(share: machine.Share, job: Job, case: Task) -> tuple[Any, float]:
    with machine.keeping_to(share):
        return job(case), share.shortfall


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    load_libraries()
