"""Hendrix's life 2, for a Python that has mdpax. The argument is the span at which to stop."""

import json
import sys
import time
from pathlib import Path

from mdpax.problems.perishable_inventory.hendrix_two_product import HendrixTwoProductPerishable
from mdpax.solvers.relative_value_iteration import RelativeValueIteration

began = time.perf_counter()
solver = RelativeValueIteration(
    HendrixTwoProductPerishable(), epsilon=float(sys.argv[1]), verbose=0
)
solved = solver.solve()
solved.policy.block_until_ready()
seconds = time.perf_counter() - began
peak = 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
print(json.dumps([seconds, peak, -float(solved.info.gain), int(solved.info.iteration)]))
