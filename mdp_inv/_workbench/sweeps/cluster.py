"""Running cases on a dask cluster, which is watched so that its failure ends the wait."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from mdp_inv._support import machine, progress
from mdp_inv._support.errors import WorkersError, missing_extra
from mdp_inv._support.time_limit import LOG

from .jobs import Job, Results, Task, brief

_ANSWER_SECONDS = 10.0
_NO_WORKERS_SECONDS = 20.0
_SECONDS_BETWEEN_CHECKS = 1.0
_WINDOW = 2000


def on_cluster(job: Job, cases: Sequence[Task], scheduler: Any) -> Results:
    """The scheduler blames a worker's death on all its cases, so those are tried again alone."""
    with _connected(scheduler) as client:
        watch, suspects = _Watch(client), []
        for case, result in _arrivals(client, watch, job, cases, _WINDOW):
            if result is None:
                suspects.append(case)
            else:
                yield case, result
        yield from _arrivals(client, watch, job, suspects, 1)


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise missing_extra("a scheduler", "cluster") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, timeout=_ANSWER_SECONDS, set_as_default=False)
    except Exception as error:  # whatever answers there, it is no scheduler
        raise WorkersError(
            f"the scheduler {scheduler!r} cannot be reached: {brief(error)}"
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):  # a scheduler that is gone takes no leave
            client.close(timeout=_ANSWER_SECONDS / 5)


class _Watch:
    """Asks the scheduler for its workers now and then. Dask itself would wait for ever."""

    def __init__(self, client: Any) -> None:
        from dask import config, utils

        patience = config.get("distributed.scheduler.no-workers-timeout", None)
        self._patience = utils.parse_timedelta(patience) or _NO_WORKERS_SECONDS
        self._client, self._workers = client, set[str]()
        self._checked, self._staffed = -math.inf, time.monotonic()

    def check(self) -> None:
        if self._client.status != "running":
            raise _lost()
        if time.monotonic() < self._checked + _SECONDS_BETWEEN_CHECKS:
            return
        try:
            # A scheduler that is only busy gets longer than one that was never there.
            workers = set(self._client.nthreads(callback_timeout=2 * _ANSWER_SECONDS))
        except Exception:
            raise _lost() from None
        if gone := self._workers - workers:
            LOG.warning("the cluster lost %d worker(s), and has %d", len(gone), len(workers))
        self._workers, self._checked = workers, time.monotonic()
        if workers:
            self._staffed = self._checked
        elif self._checked > self._staffed + self._patience:
            raise WorkersError(f"the cluster has had no workers for {self._patience:g} s")
        else:
            progress.report("waiting for the cluster's workers")


def _lost() -> WorkersError:
    return WorkersError("the connection to the scheduler is lost")


def _arrivals(client: Any, watch: _Watch, job: Job, cases: Sequence[Task], window: int) -> Results:
    from distributed import KilledWorker, as_completed

    waiting, running = deque(cases), dict[Any, Task]()
    # It fetches results in the background, so that nothing here waits on a worker that is gone.
    arrivals = as_completed(loop=client.loop, with_results=True, raise_errors=False)
    try:
        while waiting or running:
            failure = None
            for future, result in arrivals.next_batch(block=False):
                case = running.pop(future)
                if isinstance(result, dict):
                    yield case, result["rows"]
                elif isinstance(result, tuple) and isinstance(result[1], KilledWorker):
                    yield case, None
                else:
                    failure = result
            if isinstance(failure, tuple):
                raise WorkersError(f"the cluster cannot run a case: {brief(failure[1])}")
            if not (waiting or running):
                return
            watch.check()
            if failure is not None:
                raise WorkersError("the scheduler has dropped the cases, or was lost")
            while waiting and len(running) < window:
                try:
                    future = client.submit(_on_worker, job, waiting[0], pure=False)
                except Exception:
                    raise _lost() from None
                running[future] = waiting.popleft()
                arrivals.add(future)
            if not arrivals.has_ready():
                time.sleep(0.01)
    finally:
        for future in running:
            with suppress(Exception):
                future.release()  # or the caller's own cluster would go on with them


def _on_worker(job: Job, case: Task) -> dict[str, Any]:
    """A worker's threads each run a case, so each has one core and a part of its memory."""
    from distributed import get_worker

    worker = get_worker()
    memory = worker.memory_manager.memory_limit or machine.common_memory()
    with machine.keeping_to(machine.Share(memory, threads=1, jobs=worker.state.nthreads)):
        return {"rows": job(case)}
