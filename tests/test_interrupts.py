"""Each job below would run for minutes if its kernel did not answer Ctrl-C."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

JOBS = {
    "joint chain": "mi.evaluate(mi.Family([wide] * 2, major_cost=1), [(0, 5, 4000)] * 2)",
    "simulator": "mi.simulate(mi.Family([Y] * 2, major_cost=1), [(0, 5, 9)] * 2, precision=1e-5)",
    "demand law": "mi.evaluate(mi.Family([replace(huge, lead_time=20)], major_cost=1), [(0,0,1)])",
    "cycle": "mi.evaluate(mi.OpportunityModel(huge, major_cost=1, rate=1), (0, 5, 5 * 10**6))",
    "lumped chain": "mi.evaluate(mi.Family([Y] * 12, major_cost=1), [(0, 5, 16)] * 12)",
    "optimum": "mi.optimize(mi.Family([wide] * 2, major_cost=9), 'optimal', box=[(0, 3000)] * 2)",
    "renewal": "mi.optimize(mi.Family([fast] * 20, major_cost=1e4), 'renewal')",
    "total demand": "mi.evaluate(mi.Family([fast] * 2, major_cost=1), mi.QS(400_000, [5, 5]))",
    "lost sales": "mi.optimize(replace(LOST, lead_time=8), 'optimal', review_period=1)",
    "train": "mi.evaluate(tiled(120), TWELVE * 10, 'tensor-train', tolerance=1e-11)",
    "model": "mi.optimize(replace(MILK, lead_time=3).to_model(box=[(0, 10)] * 7))",
    "level search": "mi.optimize(mi.OpportunityModel(huge, major_cost=1e8, rate=0))",
}
SCRIPT = """
from dataclasses import replace
import signal
import mdp_inv as mi
from validation.cases import Y, tiled
from validation.entries.tensor_train import TWELVE
signal.signal(signal.SIGINT, signal.default_int_handler)
wide = replace(Y, demand=mi.CompoundPoisson(1, [1 / 4000] * 4000), lead_time=0)
fast = replace(Y, demand=mi.Poisson(4e4))
huge = replace(Y, demand=mi.CompoundPoisson(1, [1 / 50000] * 50000), lead_time=0)
MILK = mi.Perishable(mi.Poisson(4), life=5, shortage_cost=5, waste_cost=7)
LOST = mi.beds.load('zipkin')['poisson,p=9,L=4']
try:
    print("ready", flush=True)
    {job}
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("name", JOBS)
@pytest.mark.slow
def test_ctrl_c_stops_the_kernel(name):
    command = [sys.executable, "-c", SCRIPT.format(job=JOBS[name])]
    root = Path(__file__).parents[1]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=10)[0] == "interrupted\n"
        finally:
            child.kill()
