"""The file in which a sweep keeps each case as it arrives.

It is JSON Lines: a header that describes the sweep, and then a line for each case. Lines are only
ever appended, so a kill can tear the last one at most.
"""

import json
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from mdp_inv._support import checks
from mdp_inv._support.atomic import require_writable
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.records import check_version, read_mapping
from mdp_inv._workbench.files.writing import VERSIONS

Rows = list[dict[str, Any]]

_DAMAGED = "it is damaged; delete it to redo its case"


@contextmanager
def journal_at(
    path: Path | None, sweep: dict[str, Any]
) -> Iterator[tuple[dict[int, Rows], Callable[[int, Rows], None]]]:
    """The cases that are done, and a function that adds one to them and to the file."""
    done: dict[int, Rows] = {}
    if path is None:
        yield done, done.__setitem__
        return
    require_writable(path, in_place=True)
    with path.open("a+b") as file:

        def add(case: int, rows: Rows) -> None:
            _append(file, _entry(case, rows))
            done[case] = rows

        with checks.about(str(path)):
            _lock(file)
            done |= _resume(file, sweep)
        yield done, add


def _lock(file: BinaryIO) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another run is writing to this journal") from None


def _resume(file: BinaryIO, sweep: dict[str, Any]) -> dict[int, Rows]:
    header = {"journal": "mdp_inv sweep", **VERSIONS, "sweep": sweep}
    file.seek(0)
    first = file.readline()
    if not first.endswith(b"\n") and _line(header).startswith(first):
        file.truncate(0)
        _append(file, header)
        return {}
    found = _parsed(first, 1, {"journal", "sweep"}, "this is not the journal of a sweep")
    check_version(found)
    for key, value in sweep.items():
        if read_mapping("its sweep", found["sweep"]).get(key) != value:
            raise InputError(f"this journal is of a sweep with other {key!r}; name a new one")
    done, end = {}, len(first)
    for number, line in enumerate(file, 2):
        if not line.endswith(b"\n"):
            file.truncate(end)
            break
        entry = _parsed(line, number, {"case", "rows"}, _DAMAGED)
        if entry != _entry(entry["case"], entry["rows"]):
            raise InputError(f"line {number}: {_DAMAGED}")
        done[entry["case"]], end = entry["rows"], end + len(line)
    return done


def _entry(case: int, rows: Rows) -> dict[str, Any]:
    return {"case": case, "rows": rows, "crc32": zlib.crc32(json.dumps([case, rows]).encode())}


def _parsed(line: bytes, number: int, keys: set[str], complaint: str) -> Any:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        entry = None
    if not isinstance(entry, dict) or not keys <= entry.keys():
        raise InputError(f"line {number}: {complaint}")
    return entry


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry, allow_nan=False).encode() + b"\n"


def _append(file: BinaryIO, entry: dict[str, Any]) -> None:
    file.write(_line(entry))
    file.flush()
    os.fsync(file.fileno())
