"""Where code comes from: our own files, installed libraries, and the user's modules."""

import dis
import hashlib
import importlib.util
import site
import sys
import time
import types
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import machinery, metadata
from pathlib import Path

from mdp_inv._support.machine import LOADED_AT
from mdp_inv._support.version import VERSION

_COMPILED = tuple(machinery.EXTENSION_SUFFIXES)


@cache
def our_build() -> str:
    """The version, with a digest of the package's files: code can change under one number."""
    root, total = Path(__file__).parents[2], hashlib.sha256()
    for path in sorted(x for x in root.rglob("*") if x.name.endswith((".py", *_COMPILED))):
        total.update(repr((path.relative_to(root).parts, _is_fresh(path))).encode())
        total.update(path.read_bytes())
    return f"{VERSION}+{total.hexdigest()[:16]}"


def _is_fresh(path: Path) -> bool:
    """Whether this process may hold other code from the file than a new worker would read."""
    return LOADED_AT < path.stat().st_mtime <= time.time()


def unseen_source(module: types.ModuleType | None) -> bytes:
    """A module's file, where the objects in memory do not tell what will run."""
    path = Path(getattr(module, "__file__", None) or "")
    if module is None or module.__name__ == "__main__" or not path.is_file():
        return b""
    return path.read_bytes() if path.name.endswith(_COMPILED) or _is_fresh(path) else b""


def is_library(name: str, path: str | None) -> bool:
    top = name.partition(".")[0]
    if top in ("__main__", "mdp_inv"):
        return top == "mdp_inv"
    if (path or "").startswith((*site.getsitepackages(), site.getusersitepackages())):
        return True
    # The user's own code.py or statistics.py may hide the standard one.
    standard = path in (None, "built-in", "frozen") or str(path).startswith(
        (sys.base_prefix, sys.base_exec_prefix)
    )
    return top in sys.stdlib_module_names and standard


@cache
def library_version(top: str) -> str:
    if top == "mdp_inv" or top in sys.stdlib_module_names:
        return ""
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(top)
    names = sorted(metadata.packages_distributions().get(top, ()))
    return " ".join(map(metadata.version, names))


def imported_by(function: types.FunctionType) -> Iterator[object]:
    """For each import in its body: the user's module, which is loaded, or a library's version."""
    for code in codes_in(function.__code__):
        if {"import_module", "__import__", "run_path", "exec_module"} & {*code.co_names}:
            raise ImportError(f"{function.__name__} chooses a module as it runs")
        steps = [x for x in dis.get_instructions(code) if x.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                name = importlib.util.resolve_name(
                    "." * level.argval + step.argval, function.__globals__.get("__package__")
                )
                try:
                    yield _imported(name, members.argval or ())
                except ImportError:
                    if not {"ImportError", "ModuleNotFoundError"} & {*code.co_names}:
                        raise


def _imported(name: str, members: tuple[str, ...]) -> object:
    top = name.partition(".")[0]
    if top in sys.modules:
        path = _place(sys.modules[top])
    elif spec := importlib.util.find_spec(top):
        path = spec.origin or next(iter(spec.submodule_search_locations or ()), None)
    else:
        raise ImportError(f"the module {top} is not found")
    if is_library(top, path):
        return library_version(top)
    return [__import__(name, fromlist=members), sys.modules[name]]


def _place(module: types.ModuleType) -> str | None:
    return getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)


def is_users(module: types.ModuleType | None) -> bool:
    return module is None or not is_library(module.__name__, _place(module))


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    """The code itself, and that of the functions, classes and comprehensions inside it."""
    yield code
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from codes_in(inner)
