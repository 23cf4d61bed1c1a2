"""Independent jobs on all the cores, each within a time limit, and each answer as it comes.

This process takes jobs from the front of the list, and copies of it take them from the back, so
that neighbours mostly share what they remember. Under a time limit our own jobs go to copies, since
a copy can be ended whatever it is doing. What a copy fails at is done here, once the others end.
"""

import math
import mmap
import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from contextvars import copy_context
from typing import Any, NamedTuple

from . import machine
from .errors import TooLargeError
from .memo import forget
from .process_limits import own_use
from .progress import stage
from .time_limit import OutOfTime, within

_SECONDS_ALONE = 0.15  # of CPU; a copy costs about a fifth of that, so quick jobs do without


class Job(NamedTuple):
    """`take` gets what `work` returned, or a `TooLargeError` if that passed the time limit."""

    name: str
    work: Callable[[], Any]
    take: Callable[[Any], None]
    wanted: Callable[[], bool | None] = lambda: True  # None until other jobs have answered
    runs_users_code: bool = False  # which stays in this process, as it may change their variables


def run_jobs(
    jobs: Sequence[Job],
    seconds: float | None,
    shared: Sequence[object] | None = None,
    slow: bool = False,
) -> None:
    """Given the `shared` objects, which answers may refer to, it may make copies of the process.

    It makes them once the jobs have proved `slow`, unless that is known.
    """
    waiting, began = list(range(len(jobs))), time.process_time()
    if seconds:
        waiting.sort(key=lambda x: not jobs[x].runs_users_code)
    while (number := _next(jobs, waiting)) is not None:
        slow = slow or time.process_time() - began > _SECONDS_ALONE
        wants_copies = not jobs[number].runs_users_code if seconds else slow and len(waiting) > 1
        if shared is not None and wants_copies:
            size = 1 if machine.is_worker() else min(machine.worker_count(), len(waiting))
            if seconds or size > 1:
                _Crew(jobs, waiting, seconds, shared, size).run()
            shared = None
            continue
        waiting.remove(number)
        try:
            with within(seconds):
                answer = _do(jobs[number])
        except OutOfTime:
            if not seconds:
                raise
            answer = _too_late(seconds)
        jobs[number].take(answer)


def _next(jobs: Sequence[Job], numbers: Sequence[int]) -> int | None:
    return next((number for number in numbers if jobs[number].wanted()), None)


def _do(job: Job) -> Any:
    """Ours keep BLAS to one thread even when they are alone, for the same last digits."""
    with stage(job.name), nullcontext() if job.runs_users_code else machine.quiet_blas():
        return job.work()


def _too_late(seconds: float) -> TooLargeError:
    return TooLargeError(f"it passed the time limit of {seconds:g} s")


class _Crew:
    """It leaves in `waiting` what is still to do. A thread of its own looks after the copies."""

    def __init__(
        self,
        jobs: Sequence[Job],
        waiting: list[int],
        seconds: float | None,
        shared: Sequence[object],
        size: int,
    ) -> None:
        self._jobs, self._waiting, self._seconds, self._shared = jobs, waiting, seconds, shared
        self._size, self._caller = size, threading.get_ident()
        self._memory, self._threads = machine.common_memory(), machine.thread_count()
        self._busy = memoryview(mmap.mmap(-1, 4)).cast("i")  # the copies see it change
        self._busy[0] = 1
        self._held = own_use("VmRSS")
        self._forks: dict[int, Any] = {}  # by seat; seat 0 is this process's, or else a copy's
        self._running: dict[int, tuple[int, float]] = {}  # by seat: the job and its deadline
        self._put_off: list[int] = []
        self._changed = threading.Condition()
        self._started = self._ended = self._ending = False
        self._error: BaseException | None = None

    def run(self) -> None:
        self._alarm, bell = os.pipe()
        keeper = threading.Thread(target=copy_context().run, args=[self._keep])
        try:
            with suppress(RuntimeError):
                keeper.start()
            while keeper.ident and (number := self._own_turn(bell)) is not None:
                outcome = self._attempt(number)
                with self._changed:
                    self._finish(0, outcome)
        finally:
            self._ending = True
            os.write(bell, b".")
            if keeper.ident:
                keeper.join()
            os.close(bell)
            os.close(self._alarm)
        if self._error:
            raise self._error
        if self._put_off:
            forget()  # it may have been found with less memory
        self._waiting[:0] = sorted(self._put_off)

    def _own_turn(self, bell: int) -> int | None:
        with self._changed:
            self._changed.wait_for(lambda: self._started or self._ended)
            while not self._ended:
                first = sorted(self._waiting, key=lambda x: not self._jobs[x].runs_users_code)
                if not self._seconds:
                    if (number := _next(self._jobs, first)) is not None:
                        self._begin(0, number)
                    os.write(bell, b".")
                    if number is not None:
                        return number
                self._changed.wait()
        return None

    def _attempt(self, number: int) -> list[Any]:
        """The answer in a list, which is empty if the job lacked the others' memory."""
        if self._size == 1:
            return [_do(self._jobs[number])]
        part = self._memory / self._size
        share = machine.Share(self._held + part, self._threads, busy=self._busy)
        crowded = self._threads < 2 * self._size  # a user's BLAS would spin on the others' cores
        with machine.keeping_to(share), machine.quiet_blas() if crowded else nullcontext():
            answer = _do(self._jobs[number])
        return [answer] * (share.shortfall > self._memory - part)

    def _begin(self, seat: int, number: int) -> None:
        self._waiting.remove(number)
        self._running[seat] = number, time.monotonic() + (self._seconds or math.inf)
        self._busy[0] = len(self._running)

    def _finish(self, seat: int, outcome: list[Any]) -> None:
        number, _ = self._running.pop(seat)
        self._busy[0] = len(self._running) or 1
        if outcome:
            self._jobs[number].take(*outcome)
        else:
            self._put_off.append(number)
        self._changed.notify()

    def _keep(self) -> None:
        try:
            if not self._seconds:
                for seat in range(1, self._size):
                    self._fork(seat)
            while not self._ending and self._hand_out():
                self._listen()
        except BaseException as error:
            self._error = error
        finally:
            for fork in self._forks.values():
                fork.end()
            with self._changed:
                self._ended = True
                self._changed.notify()

    def _fork(self, seat: int) -> None:
        """The caller's thread must be waiting."""
        from .forks import Fork, can_fork

        self._dismiss(seat)
        if can_fork(idle=self._caller):
            with suppress(OSError):
                self._forks[seat] = Fork(self._attempt, self._shared)

    def _dismiss(self, seat: int) -> None:
        if seat in self._forks:
            self._forks.pop(seat).end()

    def _hand_out(self) -> bool:
        """Returns whether there is anything to wait for."""
        jobs = self._jobs
        with self._changed:
            for seat in sorted(set(range(self._size)) - self._running.keys()):
                ours = [x for x in self._waiting if not jobs[x].runs_users_code]
                if (number := _next(jobs, ours[:: -1 if seat else 1])) is None:
                    break
                if self._seconds and seat not in self._forks:
                    self._fork(seat)
                if seat in self._forks:
                    self._begin(seat, number)
                    self._forks[seat].start(number)
            self._started = True
            self._changed.notify()
            return bool(self._forks and (self._running or (not self._seconds and self._has_work())))

    def _has_work(self) -> bool:
        return _next(self._jobs, self._waiting) is not None

    def _listen(self) -> None:
        from multiprocessing.connection import wait

        with self._changed:
            deadlines = {x: due for x, (_, due) in self._running.items() if x in self._forks}
        left = min(deadlines.values(), default=math.inf) - time.monotonic()
        ready = wait([self._alarm, *(self._forks[x].connection for x in deadlines)], min(left, 60))
        if self._alarm in ready:
            os.read(self._alarm, 4096)
        for seat, deadline in deadlines.items():
            fork = self._forks[seat]
            if fork.connection in ready and (answer := fork.receive()) is not None:
                outcome = answer[0] if answer else []
                if not answer:
                    self._dismiss(seat)
            elif self._seconds and time.monotonic() > deadline:
                outcome = [_too_late(self._seconds)]
                self._dismiss(seat)
            else:
                continue
            with self._changed:
                self._finish(seat, outcome)
