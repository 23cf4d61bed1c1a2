"""The limits that Linux control groups, of either version, put on this process.

A group's limit binds all the groups inside it, so each is read from ours up to the outermost.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

PROC = Path("/proc")
_NO_LIMIT = 2**60  # version 1 writes a huge number for none
# For each version: the files with limits, the file with the use, and the prefix of its statistics.
_MEMORY_FILES = {
    1: (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
    2: (("memory.max", "memory.high"), "memory.current", ""),
}


def memory_left() -> float:
    """Bytes until the nearest limit. Cached files give way, so they do not count as used."""
    left = math.inf
    for version, folder in _groups(PROC, "memory"):
        limit_files, use_file, prefix = _MEMORY_FILES[version]
        limit = min(_number(_text(folder / name), math.inf) for name in limit_files)
        if limit < _NO_LIMIT or (version == 1 and folder == _groups(PROC, "memory")[0][1]):
            figures = dict(re.findall(r"(\w+) (\d+)", _text(folder / "memory.stat")))
            # Version 1 tells the limits of outer groups too, which a container cannot see.
            limit = min(limit, int(figures.get("hierarchical_memory_limit", _NO_LIMIT)))
            cached = sum(int(figures.get(f"{prefix}{x}_file", 0)) for x in ("active", "inactive"))
            left = min(left, limit - max(_number(_text(folder / use_file), 0) - cached, 0))
    return left


def cpu_quota() -> float:
    """The processor time that may be used, in cores."""
    cores = math.inf
    for version, folder in _groups(PROC, "cpu"):
        names = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        with suppress(ValueError):
            quota, period = map(int, " ".join(_text(folder / name) for name in names).split())
            if quota > 0 and period > 0:
                cores = min(cores, quota / period)
    return cores


@cache
def _groups(proc: Path, controller: str) -> list[tuple[int, Path]]:
    """The version and folder of our group, and of each one around it."""
    paths = {}
    for controllers, path in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(proc / "self/cgroup")):
        if not controllers or controller in controllers.split(","):
            paths[1 if controllers else 2] = PurePosixPath(path)
    groups = []
    for version, root, mount in _mounts(proc, controller):
        if version == min(paths, default=None):  # a controller of version 1 is not in version 2
            own = paths[version]
            inside = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            groups += [(version, mount / x) for x in (inside, *inside.parents)]
    return groups


def _mounts(proc: Path, controller: str) -> Iterator[tuple[int, str, Path]]:
    """Each hierarchy's version, the group that is mounted, and where."""
    entry = r"(?m)^(?:\S+ ){3}(\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$"
    for root, mount, second, options in re.findall(entry, _text(proc / "self/mountinfo")):
        if second or controller in options.split(","):
            yield 2 if second else 1, _unescaped(root), Path(_unescaped(mount))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""


def _number(text: str, default: float) -> float:
    return int(text) if text.strip().isdecimal() else default
