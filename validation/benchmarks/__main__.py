"""``python -m validation.benchmarks [NAME...]``. An answer that disagrees exits with 1."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from .timing import show

BENCHMARKS = {
    "start-up": "importing the package, and starting the command",
    "engine": "solving a decision process that is given as a matrix",
    "joint-chain": "the exact cost of a can-order policy",
    "family-methods": "the renewal approximation, and finding policies for 12 and 100 items",
    "optimal": "the best of all policies for three and four items",
    "many-items": "the tensor train, the look-ahead rule and the lower bound",
    "weekly": "the look-ahead rule under weekly review",
    "lost-sales": "the optimum of an item with lost sales",
    "models": "solving a model of your own",
    "environments": "stepping a Gymnasium environment",
    "serial": "the optimum of a serial system",
    "real-sizes": "finding policies for 100 and 1,000 items, and other jobs of a shop's size",
    "comparisons": "comparing all the methods on one family",
    "limits": "how near the inner loops come to the machine's limits",
    "thesis-tables": "whole tables of van Eijs and Nilsson",
    "two-echelon": "searching and simulating a warehouse with retailers",
    "simulator": "simulating a family",
    "rules": "simulating and judging a neural network as a policy",
    "q-values": "the Q-values of 100,000 states",
    "single-item": "the best (s, S) and (R, Q) of one item",
    "kernels": "how time and memory grow when a problem is ten times as large",
}


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default all")
    parser.add_argument("--list", action="store_true", help="say what each name times, and stop")
    options = parser.parse_intermixed_args(arguments)
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"unknown name {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    names = options.names or BENCHMARKS
    if options.list:
        print(*(f"{name:<16}{BENCHMARKS[name]}" for name in names), sep="\n")
        return 0
    agreed = True
    for name in names:
        print(f"== {name} ==")
        agreed &= show(import_module(f".{name.replace('-', '_')}", __package__).lines())
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
