"""Stop a job that passes a time limit, and warn of one that would take hours."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from . import progress

# A warning can be set to raise, which would lose the work that it speaks of.
LOG = logging.getLogger("mdp_inv")
_LONG = 3600  # seconds


class OutOfTime(BaseException):
    """Like Ctrl-C, it passes through any handler of ordinary errors."""


@contextmanager
def within(seconds: float | None) -> Iterator[None]:
    """Without a timer signal, as on Windows or in a thread, it stops at a report of progress."""
    if seconds is None:
        yield
        return
    deadline, shown = time.monotonic() + seconds, progress.listener()

    def stop(*_: object) -> None:
        raise OutOfTime

    def report(step: str, share_done: float | None) -> None:
        if time.monotonic() > deadline:
            stop()
        if shown:
            shown(step, share_done)

    with ExitStack() as stack:
        stack.enter_context(progress.listening(report))
        main = threading.current_thread() is threading.main_thread()
        if main and hasattr(signal, "setitimer") and not signal.getitimer(signal.ITIMER_REAL)[0]:
            stack.callback(
                signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, stop) or signal.SIG_DFL
            )
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 1e-3), 1e8))
        yield


def warn_if_long(seconds: float, job: str) -> bool:
    if seconds > _LONG:
        LOG.warning("%s may take about %.2g hours. Ctrl-C stops it", job, seconds / 3600)
    return seconds > _LONG
