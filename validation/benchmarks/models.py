"""Published beds through the public `Model`, from their definition to the optimum's result.

Each job runs in a process of its own. ``python -m validation.benchmarks.models ROW...`` runs only
some rows. mdpax runs in the Python that MDP_INV_MDPAX names, or else in this one.
"""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from scipy import stats

import mdp_inv as mi

from ..models import lost_sales
from ..reference.perishables import discounted_cost
from .timing import Line, best_time, duration, process_peak, show


class Row(NamedTuple):
    title: str
    model: Callable[[], mi.Model]
    tolerance: float
    cost: str  # computed by a separate implementation, to the digits shown
    discount_rate: float | None = None


class Run(NamedTuple):
    seconds: float
    peak: int
    cost: float
    sweeps: int


ROWS = {
    "hendrix-2": Row(
        "Hendrix, life 2: 14,641 states",
        lambda: mi.beds.load("hendrix")["life=2,A=5,B=5"],
        1e-6,
        "-4.5032031",
    ),
    "de-moor": Row(
        "De Moor, life 5, lead time 2: 1,771,561 states",
        lambda: mi.beds.load("de-moor")["life=5,L=2,waste=7,fifo"].to_model(box=[(0, 10)] * 6),
        1e-8,
        "1501.8084",
        -math.log(0.99),
    ),
    "hendrix-3": Row(
        "Hendrix, life 3: 16,777,216 states",
        lambda: mi.beds.load("hendrix")["life=3,A=5,B=5"],
        1e-6,
        "-4.823933",
    ),
    "lost-sales": Row(
        "Lost sales, p = 4, L = 8: 77,594,624 states",
        lambda: lost_sales(stats.poisson(5), 4, 8, 7, 36),
        1e-6,
        "4.948477",
    ),
}


def lines(names: Iterable[str] = ROWS) -> Iterator[Line]:
    for name in names:
        row = ROWS[name]
        ours = _own_process(f"_solve({name!r})")
        yield _line(f"{row.title}, to {row.tolerance:g}", row, ours)
        if name == "de-moor":
            yield _line("  value iteration in SciPy", row, _own_process("_plainly()"), ours)
        elif name == "hendrix-2":
            yield _mdpax(row, ours)


def _mdpax(row: Row, ours: Run | str) -> Line:
    python = os.environ.get("MDP_INV_MDPAX") or (find_spec("mdpax") and sys.executable)
    if not python or not Path(python).exists():
        return Line("  mdpax", "skipped: it is not installed; `make benchmark` installs it")
    span = row.tolerance * abs(float(row.cost))  # its tolerance is absolute
    theirs = _run([python, "-I", str(Path(__file__).with_name("mdpax_job.py")), str(span)])
    if isinstance(theirs, str) and theirs.startswith(("ModuleNotFoundError", "ImportError")):
        return Line("  mdpax", f"skipped: {theirs}")
    return _line("  mdpax on the CPU", row, theirs, ours)


def _line(title: str, row: Row, run: Run | str, ours: Run | str = "") -> Line:
    if isinstance(run, str):
        return Line(title, run, False)
    figure = f"{duration(run.seconds)}, {run.peak / 2**20:,.0f} MiB in all"
    if isinstance(ours, Run):
        figure += f", {run.seconds / ours.seconds:,.1f} times ours"
    expected, last_digit = float(row.cost), 10.0 ** -len(row.cost.partition(".")[2])
    agrees = abs(run.cost - expected) <= row.tolerance * abs(expected) + last_digit / 2
    return Line(title, f"{figure}; {run.cost:.10g} in {run.sweeps} sweeps", agrees)


def _own_process(job: str) -> Run | str:
    code = f"from validation.benchmarks import models; models._report(lambda: models.{job})"
    return _run([sys.executable, "-c", code])


def _run(command: list[str]) -> Run | str:
    """A job that fails gives the last line of its error."""
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
        env=os.environ | {"JAX_PLATFORMS": "cpu"},
    )
    if done.returncode:
        return (done.stderr.strip().splitlines() or [f"ended with status {done.returncode}"])[-1]
    return Run(*json.loads(done.stdout.splitlines()[-1]))


def _report(job: Callable[[], tuple[float, int]]) -> None:
    mi.optimize(lost_sales(stats.poisson(1), 4, 2, 3, 6), "optimal")  # for the imports
    seconds, answer = best_time(job)
    print(json.dumps([seconds, process_peak(), *answer]))


def _solve(name: str) -> tuple[float, int]:
    row = ROWS[name]
    best = mi.optimize(
        row.model(), "optimal", tolerance=row.tolerance, discount_rate=row.discount_rate
    )
    return best.discounted_cost or best.cost, best.details["sweeps"]


def _plainly() -> tuple[float, int]:
    return discounted_cost(5, 7, ROWS["de-moor"].tolerance)


if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in ROWS]:
        sys.exit(f"unknown row {unknown[0]!r}; choose from {', '.join(ROWS)}")
    sys.exit(not show(lines(sys.argv[1:] or ROWS)))
