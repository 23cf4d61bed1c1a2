"""Progress on standard error: one live line in a terminal, and now and then a line elsewhere."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from .process_limits import room_for_threads
from .progress import FINISHED, listener, listening
from .text import without_controls

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the work inside, once it has taken long enough. A caller who listens keeps doing so."""
    if listener() is not None:
        yield
        return
    due = first_due = time.monotonic() + _QUIET_SECONDS
    finished: list[str] = []
    bar: Progress | None = None
    lock = threading.RLock()

    def show_finished() -> None:
        with lock:
            while finished and sys.stderr is not None:
                if bar is None:
                    print(finished.pop(0), file=sys.stderr, flush=True)
                else:
                    bar.console.out(finished.pop(0), highlight=False)

    def show(step: str, share_done: float | None) -> None:
        wait = first_due - time.monotonic()
        if share_done == FINISHED:
            finished.append(without_controls(step))
            if wait > 0 and len(finished) == 1 and room_for_threads() > 1:
                with suppress(RuntimeError):  # the work that follows may report nothing
                    (timer := threading.Timer(wait, show_finished)).start()
                    stack.callback(timer.join)
                    stack.callback(timer.cancel)
        if wait <= 0 and sys.stderr is not None:
            with lock:
                show_finished()
                show_step(step, share_done)

    def show_step(step: str, share_done: float | None) -> None:
        nonlocal due, bar
        if time.monotonic() < due or share_done == FINISHED:
            return
        line = without_controls(step if share_done is None else f"{step}, {share_done:.0%}")
        if not sys.stderr.isatty():
            print(line, file=sys.stderr, flush=True)
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            return
        if bar is None:
            bar = stack.enter_context(_new_bar())
            bar.add_task(line, total=None)
        bar.update(bar.task_ids[0], description=line)

    with ExitStack() as stack, listening(show):
        yield


def _new_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False)
    return Progress(
        *columns,
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,  # what the user's own method prints is not ours to move
        redirect_stderr=False,
    )
