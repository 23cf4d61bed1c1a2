"""The time to start, in a new process each time."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from .timing import Line, best_time, duration

_JOBS = {
    "import numpy, scipy.sparse": ["-c", "import numpy, scipy.sparse"],
    "import mdp_inv": ["-c", "import mdp_inv"],
    "import mdp_inv, and every name in it": ["-c", "from mdp_inv import *"],
    "mdp-inv --help": ["-m", "mdp_inv", "--help"],
}


def lines() -> Iterator[Line]:
    times = []
    for name, words in _JOBS.items():
        job = partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)
        times.append(float(best_time(job, 6)[0]))
        yield Line(name, f"{duration(times[-1])}, {times[-1] / times[0]:.2f} times the first")
