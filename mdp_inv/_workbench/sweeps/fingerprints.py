"""A digest of all that a row depends on, so that a journal never serves a stale one.

A function is taken with its code, its defaults, and whatever it refers to. Installed libraries
count by their version, and the user's own modules and classes by their content.
"""

import hashlib
import inspect
import io
import json
import pickle
import site
import sys
import types
from functools import cached_property
from typing import Any, cast


def digest(record: object) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:32]


def fingerprint(thing: object) -> str | None:
    """None if it cannot be told whether the thing has changed."""
    buffer = io.BytesIO()
    pickler = _ByContent(buffer, 5)
    try:
        pickler.dump(thing)
    except Exception:  # a lock, a file, or a structure that holds itself
        return None
    return hashlib.sha256(buffer.getvalue()).hexdigest()[:32]


class _ByContent(pickle.Pickler):
    """What it writes is never read back."""

    def __init__(self, file: io.BytesIO, protocol: int) -> None:
        super().__init__(file, protocol)
        self.fast = True  # or equal values would differ by which of them are one object
        self._seen: set[int] = set()

    def persistent_id(self, thing: object) -> object:
        if isinstance(thing, set | frozenset):
            return [sorted(map(repr, thing))]
        if isinstance(thing, types.CodeType):
            return [
                thing.co_code,
                thing.co_consts,
                thing.co_names,
                thing.co_varnames,
                thing.co_exceptiontable,
            ]
        if isinstance(thing, staticmethod | classmethod | property | cached_property):
            return [getattr(thing, name, None) for name in ("__func__", "fget", "func")]
        wrapper = callable(thing) and hasattr(thing, "__wrapped__")
        if not (wrapper or isinstance(thing, types.FunctionType | types.ModuleType | type)):
            return None
        module = thing if isinstance(thing, types.ModuleType) else sys.modules.get(thing.__module__)
        name = getattr(thing, "__qualname__", getattr(module, "__name__", ""))
        if id(thing) in self._seen:
            return [name]
        self._seen.add(id(thing))
        if module is not None and _is_library(module):
            version = getattr(sys.modules.get(module.__name__.partition(".")[0]), "__version__", "")
            return [module.__name__, name, str(version), _closure(thing)]
        if isinstance(thing, types.FunctionType):
            used = {
                x: thing.__globals__[x] for x in _names(thing.__code__) if x in thing.__globals__
            }
            late = [
                sys.modules[x]
                for x in _names(thing.__code__)
                if x in sys.modules and not _is_library(sys.modules[x])
            ]
            return [
                thing.__code__,
                thing.__defaults__,
                thing.__kwdefaults__,
                _closure(thing),
                used,
                late,
            ]
        if wrapper:
            return [inspect.unwrap(cast(Any, thing))]
        own = {
            x: y
            for x, y in vars(thing).items()
            if x[:2] != "__" or isinstance(y, types.FunctionType)
        }
        own.pop("_abc_impl", None)
        return [
            name,
            getattr(thing, "__bases__", ()),
            {
                x: y
                for x, y in own.items()
                if not inspect.isdatadescriptor(y) or isinstance(y, property)
            },
        ]


def _closure(thing: object) -> list[object]:
    return (
        [cell.cell_contents for cell in getattr(thing, "__closure__", None) or ()]
        if isinstance(thing, types.FunctionType)
        else []
    )


def _names(code: types.CodeType) -> list[str]:
    inner = (x for x in code.co_consts if isinstance(x, types.CodeType))
    return [*code.co_names, *(name for own in inner for name in _names(own))]


def _is_library(module: types.ModuleType) -> bool:
    top = module.__name__.partition(".")[0]
    if top == "__main__":
        return False
    path = getattr(module, "__file__", None) or ""
    installed = path.startswith((*site.getsitepackages(), site.getusersitepackages()))
    return top == "mdp_inv" or top in sys.stdlib_module_names or installed
