"""The file in which a sweep keeps each case as it arrives.

It is JSON Lines: a header, and then a line for each piece of work. A line names its system and
settings by a digest, and each of its rows by the method's, so any sweep can reuse what still holds.
Rows hold for the build of the package that the last header before them names.
Lines are only ever appended, so a kill can tear the last one at most.
"""

import errno
import json
import os
import sys
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from mdp_inv._support import checks
from mdp_inv._support.atomic import require_writable
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import VERSIONS, Record, check_version
from mdp_inv._support.time_limit import LOG

from .sources import our_build

JOURNAL_VERSION = 2
_HEADER = {"journal": "mdp_inv sweep", **VERSIONS, "format_version": JOURNAL_VERSION}
_DAMAGED = "it is damaged; delete it to redo its case"

Known = dict[str, Record]  # the results of one system, by what made each


@contextmanager
def journal_at(
    path: Path | None,
) -> Iterator[tuple[Mapping[str, Known], Callable[[str, Known], None]]]:
    """What is known by key, and a function that adds to the file."""
    if path is None:
        yield {}, lambda *_: None
        return
    require_writable(path, in_place=True)
    with path.open("a+b") as file:
        with checks.about(str(path)):
            _lock(file)
            known, header = _resume(file, ours := _HEADER | {"mdp_inv_version": our_build()})
        if header != ours and not known:
            LOG.warning(
                "%s was written by other code of mdp_inv. Its rows stay in it, but might not hold "
                "today, so they are worked out again",
                path,
            )

        def add(key: str, results: Known) -> None:
            nonlocal header
            if header != ours:
                _append(file, header := ours)
            _append(file, _entry(key, results))

        yield known, add


def _lock(file: BinaryIO) -> None:
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # many a cluster's file system has no locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("another run is writing to this journal") from None


def _resume(file: BinaryIO, ours: Record) -> tuple[dict[str, Known], Record]:
    """With the header that is in force at the end."""
    file.seek(0)
    first = file.readline()
    if not first.endswith(b"\n") and first[:26] == _line(_HEADER)[: min(len(first), 26)]:
        file.truncate(0)
        _append(file, ours)
        return {}, ours
    header = _parsed(first, 1, "this is not the journal of a sweep")
    if not header.keys() >= {"journal", "format_version"}:
        raise InputError("line 1: this is not the journal of a sweep")
    check_version(header, JOURNAL_VERSION)
    known, end = defaultdict[str, Known](dict), len(first)
    for number, line in enumerate(file, 2):
        if not line.endswith(b"\n"):
            file.truncate(end)
            break
        entry, end = _parsed(line, number, _DAMAGED), end + len(line)
        if entry.keys() == _HEADER.keys():
            check_version(header := entry, JOURNAL_VERSION)
            continue
        if entry != _entry(key := entry.get("case"), results := entry.get("rows")):
            raise InputError(f"line {number}: {_DAMAGED}")
        if header == ours:
            known[key] |= results
    return known, header


def _entry(case: object, rows: object) -> Record:
    return {"case": case, "rows": rows, "crc32": zlib.crc32(json.dumps([case, rows]).encode())}


def _parsed(line: bytes, number: int, complaint: str) -> Any:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        entry = None
    if not isinstance(entry, dict):
        raise InputError(f"line {number}: {complaint}")
    return entry


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry, allow_nan=False).encode() + b"\n"


def _append(file: BinaryIO, entry: dict[str, Any]) -> None:
    file.write(_line(entry))
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # it has no such call
            raise
