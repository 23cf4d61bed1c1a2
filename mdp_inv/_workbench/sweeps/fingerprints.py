"""A digest of all that a row depends on, so that a journal never serves a stale one.

A function is taken with its code, its defaults, and whatever it refers to or imports. Installed
libraries count by their version, and the user's own modules and classes by their content.
"""

import hashlib
import inspect
import io
import json
import pickle
import sys
import types
from functools import cached_property
from typing import Any, cast

from mdp_inv._support.time_limit import LOG

from .sources import codes_in, imported_by, is_users, library_version, unseen_source

# Since Python 3.14 a class keeps its annotations as a function, which holds the class's namespace.
_BOOKKEEPING = ("_abc_impl", "__annotate__", "__annotate_func__")


def digest(record: object) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:32]


def fingerprint(thing: object, label: str | None = None) -> str | None:
    """None if it cannot be told whether the thing has changed. A method's `label` is warned of."""
    buffer = io.BytesIO()
    pickler = _ByContent(buffer, 5)
    try:
        pickler.dump(thing)
    except (Exception, SystemExit) as error:  # a lock, a file, or a module that does not load
        if label is not None:
            LOG.warning(
                "The journal will not keep the rows of %r, as a change to it could go unseen: %s",
                label,
                error,
            )
        return None
    return hashlib.sha256(buffer.getvalue()).hexdigest()[:32]


class _ByContent(pickle.Pickler):
    """What it writes is never read back."""

    def __init__(self, file: io.BytesIO, protocol: int) -> None:
        super().__init__(file, protocol)
        self.fast = True  # or equal values would differ by which of them are one object
        self._seen: dict[int, tuple[int, object]] = {}  # held, so that no id is used again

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
            return _compiled(thing) if inspect.isroutine(thing) else None
        module = thing if isinstance(thing, types.ModuleType) else sys.modules.get(thing.__module__)
        name = getattr(thing, "__qualname__", getattr(module, "__name__", ""))
        if id(thing) in self._seen:
            return [self._seen[id(thing)][0]]  # a name would not tell two lambdas apart
        self._seen[id(thing)] = len(self._seen), thing
        if module is not None and not is_users(module):
            version = library_version(module.__name__.partition(".")[0])
            return [module.__name__, name, version, _closure(thing)]
        if isinstance(thing, types.FunctionType):
            return [unseen_source(module), *_function(thing)]
        if wrapper:
            return [unseen_source(module), inspect.unwrap(cast(Any, thing))]
        return [unseen_source(module), name, getattr(thing, "__bases__", ()), _members(thing)]


def _function(function: types.FunctionType) -> list[object]:
    names = [name for code in codes_in(function.__code__) for name in code.co_names]
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        vars(function),
        _closure(function),
        {x: function.__globals__[x] for x in names if x in function.__globals__},
        list(imported_by(function)),
    ]


def _compiled(routine: Any) -> list[object] | None:
    """A function of the user's extension module, which pickle would take by its name alone."""
    module = sys.modules.get(getattr(routine, "__module__", None) or "")
    if module is None or inspect.ismethod(routine) or not is_users(module):
        return None
    return [routine.__name__, source] if (source := unseen_source(module)) else None


def _members(owner: object) -> dict[str, object]:
    return {
        name: member
        for name, member in vars(owner).copy().items()
        if name not in _BOOKKEEPING
        and (name[:2] != "__" or isinstance(member, types.FunctionType))
        and (not inspect.isdatadescriptor(member) or isinstance(member, property))
    }


def _closure(thing: object) -> list[object]:
    return (
        [cell.cell_contents for cell in getattr(thing, "__closure__", None) or ()]
        if isinstance(thing, types.FunctionType)
        else []
    )
