"""A copy of this process that does jobs by number. It has every import and closure already."""

import ctypes
import gc
import io
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from . import machine, progress
from .process_limits import room_for_threads
from .time_limit import LOG

_LOST_IN_A_COPY = ("jax", "tensorflow")  # they would wait for threads that did not come along
_DISPLAY = "mdp_inv._support.progress_display"  # a copy shows nothing itself
_SECONDS_BETWEEN_REPORTS = 0.1
_SET_PARENT_DEATH_SIGNAL = 1  # of prctl


def can_fork(idle: int | None) -> bool:
    """Not while a thread, bar the `idle` one, is in this package: it may hold a lock for good."""
    if sys.platform != "linux" or room_for_threads() < 2 or sys.modules.keys() & _LOST_IN_A_COPY:
        return False
    known = (threading.get_ident(), idle)
    others = (top for thread, top in sys._current_frames().items() if thread not in known)
    return not any(
        name.startswith("mdp_inv.") and name != _DISPLAY
        for top in others
        for name in (str(x.f_globals.get("__name__")) for x, _ in traceback.walk_stack(top))
    )


class Fork:
    """Make it in a thread that outlives it and has run no kernel, so that OpenMP starts afresh.

    An answer may refer to the `shared` objects, which are not sent. What the copy prints, logs,
    warns of and reports is repeated here.
    """

    def __init__(self, do: Callable[[int], object], shared: Sequence[object]) -> None:
        self._shared = shared
        self.connection, theirs = Pipe()
        parent = os.getpid()
        with theirs:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._pid = os.fork()  # Python warns of other threads, which `can_fork` has seen
            if not self._pid:
                try:
                    self.connection.close()
                    _settle(parent)
                    _serve(theirs, do, shared)
                finally:
                    os._exit(1)

    def start(self, number: int) -> None:
        with suppress(OSError):  # `receive` will tell that it has ended
            self.connection.send(number)

    def receive(self) -> list[Any] | None:
        """None while it is at work. Then a list with the answer, or an empty one if it failed."""
        try:
            reader = pickle.Unpickler(io.BytesIO(self.connection.recv_bytes()))
            reader.persistent_load = self._shared.__getitem__  # type: ignore[method-assign]
            subject, content = reader.load()
        except Exception:
            return []
        if subject == "answer":
            return list(content)
        _REPEATS[subject](*content)
        return None

    def end(self) -> None:
        with suppress(OSError):
            os.kill(self._pid, signal.SIGKILL)
        with suppress(ChildProcessError):
            os.waitpid(self._pid, 0)
        self.connection.close()


def _settle(parent: int) -> None:
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # the parent's garbage is the parent's to close
    machine.note_fresh_threads()


def _serve(
    connection: Connection, do: Callable[[int], object], shared: Sequence[object]
) -> NoReturn:
    places, lock, due = {id(x): place for place, x in enumerate(shared)}, threading.Lock(), 0.0

    def send(subject: str, *content: object) -> None:
        message = _pickled((subject, content), places)
        with lock:
            connection.send_bytes(message)

    def report(step: str, share_done: float | None) -> None:
        nonlocal due
        if share_done == progress.FINISHED or time.monotonic() > due:
            due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            send("report", step, share_done)

    class Stream(io.TextIOBase):
        def __init__(self, name: str) -> None:
            self._name = name

        def write(self, text: str) -> int:
            send("write", self._name, text)
            return len(text)

    def warn(message: object, *origin: Any, **_: object) -> None:
        send("warn", message, *origin[:3])

    sys.stdout, sys.stderr, warnings.showwarning = Stream("stdout"), Stream("stderr"), warn
    LOG.filters = [lambda record: bool(send("log", record.levelno, record.getMessage()))]  # type: ignore[func-returns-value]
    with progress.listening(report):
        while True:
            send("answer", do(connection.recv()))


def _pickled(value: object, places: dict[int, int]) -> bytes:
    def by(kind: type[pickle.Pickler]) -> bytes:
        class Writer(kind):  # type: ignore[valid-type, misc]
            def persistent_id(self, part: object) -> int | None:
                return places.get(id(part))

        Writer(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
        return stream.getvalue()

    try:
        return by(pickle.Pickler)  # it leaves a script's own classes the same classes
    except (pickle.PicklingError, AttributeError):
        from cloudpickle import Pickler

        return by(Pickler)


def _write(name: str, text: str) -> None:
    if (stream := getattr(sys, name)) is not None:
        stream.write(text)


def _report(step: str, share_done: float | None) -> None:
    if listener := progress.listener():
        listener(step, share_done)


_REPEATS: dict[str, Callable[..., object]] = {
    "write": _write,
    "report": _report,
    "warn": lambda *content: warnings.showwarning(*content),
    "log": LOG.log,
}
