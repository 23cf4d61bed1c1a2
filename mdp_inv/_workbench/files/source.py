"""The one place where a file becomes text, or plain data."""

import codecs
import json
import os
import re
import tomllib
import unicodedata
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError

LARGEST_FILE = 16 * 2**20
LARGEST_DATA_FILE = 256 * 2**20  # order lines, and oracles
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_MOST_KEY_PARTS = 32
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:{_KEY_PART}\.){{{_MOST_KEY_PARTS}}}")

FilePath = str | os.PathLike[str]


def read_path(given: Any) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputTypeError(f"a path is needed, got {checks.show(given)}")
    return Path(given)


def read_bytes(path: Path, limit: int = LARGEST_FILE) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise TooLargeError(f"the file is over the limit of {limit >> 20} MiB")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """A byte-order mark wins, then `encoding`. A code page cannot be told, so that guess warns."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or encoding or _unmarked_width(data)
    try:
        text = data.decode(name or "utf-8")
    except LookupError:
        raise InputError(f"encoding must be a text encoding, got {checks.show(name)}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if name:
            raise InputError(f"line {line} is not valid {name}") from None
        text = data.decode("utf-8", errors="replace")
        if 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore")):
            raise InputError(
                f"line {line} is not valid UTF-8, though most of the file is"
            ) from None
        text = data.decode("cp1252", errors="replace")
        warnings.warn(
            f"line {line} is not UTF-8, so the file is read as Windows-1252. If the names look "
            "wrong, give the encoding",
            stacklevel=2,
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("this is not a text file")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _unmarked_width(data: bytes) -> str | None:
    """UTF-16 without a mark: our keys are ASCII, so every other byte is 0."""
    start = data[:200]
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > len(zeros) / 2:
            return name
    return None


def parse_toml(text: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):  # the parser takes the square of a key's length
        line = text.count("\n", 0, deep.end()) + 1
        raise InputError(f"line {line}: a key has over {_MOST_KEY_PARTS} parts with dots between")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise _unreadable("TOML", error, text) from None


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise _unreadable("JSON", error, text) from None


def read_json(path: FilePath) -> Any:
    with checks.about(os.fspath(path)):
        return parse_json(decode(read_bytes(Path(path), LARGEST_DATA_FILE)))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {checks.show(key)} stands twice in one object")
    return record


def _unreadable(language: str, error: Exception, text: str) -> InputError:
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
    return InputError(f"this is not valid {language}: {cause}{_look_alike(str(error), text)}")


def _look_alike(message: str, text: str) -> str:
    """Names the character at fault if it is one that pasted text brings, as a no-break space."""
    if not (place := re.search(r"line (\d+),? column (\d+)", message)):
        return ""
    line, column = map(int, place.groups())
    found = "".join(text.split("\n")[line - 1 : line])[column - 1 : column]
    return "" if found.isascii() else f"; there stands a {unicodedata.name(found, 'mark').lower()}"
