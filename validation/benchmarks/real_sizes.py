"""The sizes that a shop's data has. Each job runs in a process of its own.

If MDP_INV_BASELINE names the Python of another installation, the job runs there too.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .timing import Line

_HEURISTICS = "federgruen compensation erlang van-eijs renewal RS QS PsS QsS"
_SCRIPT = Path(__file__).with_name("real_jobs.py")
_BASELINE_SECONDS = float(os.environ.get("MDP_INV_BASELINE_SECONDS", 60))
_JOBS = {
    "compare, two fast movers": "compare_on(fast_movers(1))",
    "  ten times the demand": "compare_on(fast_movers(10))",
    **{
        f"{method}, {count:,} items": f"optimize_on(shop({count}), {method!r})"
        for method in _HEURISTICS.split()
        for count in (100, 1000)
    },
    "The optimum of six items": "optimize_on(six_items(), 'optimal')",
    "from_functions, 97,336 states": "build_by_state()",
    "from_array_functions, the same": "build_by_array()",
    "fit, half a million lines": "fit_lines(500_000)",
    "miltenburg, 3 items": "miltenburg(3)",
    "miltenburg, 30 items": "miltenburg(30)",
}


def lines() -> Iterator[Line]:
    baseline = os.environ.get("MDP_INV_BASELINE")
    for label, job in _JOBS.items():
        figure, answer = _run(sys.executable, job, None)
        yield Line(label, figure, answer is not None)
        if baseline:  # every answer is a cost, which must not have risen by more than noise
            figure, theirs = _run(baseline, job, _BASELINE_SECONDS)
            yield Line(
                "    the baseline", figure, not (theirs and answer) or answer < 1.01 * theirs
            )


def _run(python: str, job: str, seconds: float | None) -> tuple[str, float | None]:
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-I", str(_SCRIPT), job]
        try:
            done = subprocess.run(command, capture_output=True, cwd=folder, timeout=seconds)
        except subprocess.TimeoutExpired:
            return f"over {seconds:g} s", None
    if done.returncode:
        return done.stderr.decode().strip().splitlines()[-1][:60], None
    taken, peak, answer = json.loads(done.stdout)
    return f"{taken:.3g} s, {peak:,.0f} MiB in all; {answer:.8g}", answer
