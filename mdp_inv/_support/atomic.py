"""Writing a file so that a failure leaves the old one as it was."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from .errors import InputError, ReadOnlyError


def require_writable(path: str | os.PathLike[str], *, in_place: bool = False) -> None:
    """Refuse a read-only file. Renaming would get past its mode, and so would root."""
    target = Path(os.path.realpath(path))
    if exists := target.exists():
        mode = target.stat().st_mode
        if stat.S_ISDIR(mode):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(path))
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} cannot be written: it is not an ordinary file")
        if not mode & 0o222 or not os.access(target, os.W_OK):
            raise ReadOnlyError(f"{path} cannot be written: it is read-only")
    folder = target.parent
    if not (exists and in_place) and folder.is_dir() and not os.access(folder, os.W_OK):
        raise ReadOnlyError(f"{path} cannot be written: its folder is read-only")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[TextIO]:
    """A text file that takes the place of `path` only once it is complete."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
