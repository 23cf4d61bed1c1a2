"""``python -m validation.benchmarks [NAME...]``. An answer that disagrees exits with 1."""

import sys
from collections.abc import Sequence
from importlib import import_module

from .timing import show

BENCHMARKS = (
    "start-up",
    "engine",
    "joint-chain",
    "family-methods",
    "optimal",
    "many-items",
    "weekly",
    "lost-sales",
    "models",
    "environments",
    "serial",
    "real-sizes",
    "comparisons",
    "limits",
    "thesis-tables",
    "two-echelon",
    "simulator",
    "rules",
    "q-values",
    "single-item",
    "kernels",
)


def main(names: Sequence[str]) -> int:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        print(f"unknown name {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}", file=sys.stderr)
        return 2
    agreed = True
    for name in names or BENCHMARKS:
        print(f"== {name} ==")
        agreed &= show(import_module(f".{name.replace('-', '_')}", __package__).lines())
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
