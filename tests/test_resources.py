"""Memory and threads follow the limits that really apply."""

import subprocess
import sys
from pathlib import Path

import pytest

import mdp_inv as mi
from mdp_inv._support import control_groups, machine
from mdp_inv._workbench.sweeps import workers

MIB = 2**20
FOUR_ITEMS = Path(__file__).parents[1] / "examples" / "four_items.toml"


@pytest.fixture
def pretend(tmp_path, monkeypatch):
    """A process in the control group /outer/inner, on a machine with 4 GiB available."""

    def pretend(version, files):
        kind = "cgroup2 none rw" if version == 2 else "cgroup none rw,memory,cpu"
        files = files | {
            "meminfo": f"MemTotal: {2**25} kB\nMemAvailable: {2**22} kB\n",
            "self/cgroup": "0::/outer/inner\n" if version == 2 else "3:memory,cpu:/outer/inner\n",
            "self/mountinfo": f"1 1 0:1 / {tmp_path} rw - {kind}\n",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))

    monkeypatch.setattr(control_groups, "PROC", tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    machine._thread_limits.cache_clear()
    yield pretend
    machine._thread_limits.cache_clear()


def test_memory_in_use_is_not_available(pretend):
    pretend(2, {})
    assert machine.available_memory() == 4096 * MIB


@pytest.mark.parametrize(
    ("version", "limit", "use", "cached"),
    [
        (2, "memory.max", "memory.current", "inactive_file"),
        (1, "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    ],
)
def test_an_outer_group_binds(pretend, version, limit, use, cached):
    files = {f"outer/{limit}": 1000 * MIB, f"outer/{use}": 700 * MIB}
    files |= {f"outer/inner/{limit}": 2000 * MIB, "outer/memory.stat": f"{cached} {100 * MIB}"}
    pretend(version, files)
    assert machine.available_memory() == 400 * MIB
    with pytest.raises(mi.TooLargeError, match="400 MiB is available"):
        machine.require_memory(500 * MIB, "a job")


@pytest.mark.parametrize(
    ("version", "files"),
    [
        (2, {"outer/cpu.max": "50000 100000", "outer/inner/cpu.max": "max 100000"}),
        (1, {"outer/cpu.cfs_quota_us": 100000, "outer/cpu.cfs_period_us": 100000}),
    ],
)
def test_threads_keep_to_a_quota(pretend, monkeypatch, version, files):
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64), raising=False)
    pretend(version, files)
    assert (machine.thread_count(), machine.worker_count()) == (1, 1)


def test_workers_share_the_memory_and_the_cores():
    def job(_):
        return machine.available_memory(), machine.thread_count()

    whole = machine.common_memory()
    for _, (memory, threads) in workers.run_cases(job, range(2), 2, None):
        assert memory < 0.6 * whole
        assert threads == max(machine.core_count() // 2, 1)


def test_a_case_that_needs_more_than_its_share_runs_alone():
    size = 0.7 * machine.common_memory()
    found = workers.run_cases(lambda case: machine.fits(size * case), range(2), 2, None)
    assert dict(found) == {0: True, 1: True}


@pytest.mark.skipif(
    sys.platform != "linux" or "asan" in Path("/proc/self/maps").read_text(),
    reason="it needs ulimit -v, which AddressSanitizer cannot run under",
)
@pytest.mark.parametrize(
    ("mebibytes", "told"), [(150, "is needed to start"), (700, "is available")]
)
def test_under_ulimit_a_job_is_refused_in_one_line(mebibytes, told):
    policy = "0,20,70 0,20,70 0,20,70 0,20,70"
    command = [sys.executable, "-m", "mdp_inv", "evaluate", FOUR_ITEMS, "-p", policy]
    limited = ["sh", "-c", f'ulimit -v {1024 * mebibytes}; exec "$@"', "sh", *command]
    done = subprocess.run(limited, capture_output=True, text=True, timeout=100, check=False)
    assert (done.returncode, done.stderr.count("\n"), told in done.stderr) == (2, 1, True)
