"""The one place where a file becomes text."""

import codecs
import os

from .._model.errors import InputError, TooLargeError

LARGEST_FILE = 16 * 2**20


def read_text(path: str | os.PathLike[str]) -> str:
    """UTF-8, or UTF-16 where a byte-order mark says so."""
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise TooLargeError(f"the file is over the limit of {LARGEST_FILE >> 20} MiB")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid Unicode text; save the file as UTF-8") from None
