"""Exact Markov analysis of inventory systems, above all the can-order policy.

Describe a system with `Item`, `Family` or `OpportunityModel`, and give it to `evaluate`,
`optimize`, `simulate` or `compare`. `MDP`, `solve` and `MarkovChain` take models of your own.
The names in `__all__` are the public interface; everything else is private.
"""

import ast as _ast
import sys as _sys
from importlib import import_module as _import_module
from types import FunctionType as _FunctionType
from types import ModuleType as _ModuleType

from ._support.version import VERSION as __version__  # noqa: F401

# The stub lists the names. Each is imported on first use, so that a program waits only for the
# parts that it needs.
_IMPORTS = [
    (line.module, name)
    for line in _ast.parse(__spec__.loader.get_data(f"{__path__[0]}/__init__.pyi")).body
    if isinstance(line, _ast.ImportFrom)
    for name in line.names
]
_HOMES = {name.name: home for home, name in _IMPORTS}
__all__ = sorted(name.name for _, name in _IMPORTS if name.asname)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] is None:
        return _import_module(f".{name}", __name__)
    value = globals()[name] = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
    if isinstance(value, _FunctionType):
        value.__module__ = __name__
    return value


def __dir__() -> list[str]:
    return __all__


# Pickles from the first release name these modules, for its systems and policies.
for (
    _old
) in "constant contracts echelons order_table policies rival_policies supplier systems".split():  # noqa: SIM905
    _sys.modules[f"{__name__}._model.{_old}"] = _module = _ModuleType(f"{__name__}._model.{_old}")
    vars(_module)["__getattr__"] = __getattr__
