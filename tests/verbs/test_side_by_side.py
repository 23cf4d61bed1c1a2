"""A comparison on several cores, and under a time limit."""

import logging
import os
import sys
import threading
import time
import warnings
from pathlib import Path

import pytest

import mdp_inv as mi
from mdp_inv._support import machine, side_by_side
from mdp_inv._support.side_by_side import Job, run_jobs
from validation.benchmarks.real_jobs import shop
from validation.cases import X_AND_Y

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux makes copies")
POLICY = mi.QS(9, [9, 4])


@pytest.fixture(autouse=True)
def three_workers(monkeypatch):
    monkeypatch.setattr(side_by_side, "_SECONDS_ALONE", -1)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    before = children()
    yield
    assert children() <= before


def children():
    mine = set()
    for status in Path("/proc").glob("[0-9]*/status"):
        try:
            mine |= {status} if f"PPid:\t{os.getpid()}\n" in status.read_text() else set()
        except OSError:
            continue
    return mine


def answers(*works, seconds=None):
    """The first job keeps this process busy until the others have been handed out."""
    found = {}
    jobs = [Job("", x, lambda y, k=k: found.update({k: y})) for k, x in enumerate([int, *works])]
    run_jobs(jobs, seconds, shared=[])
    return [found[k + 1] for k in range(len(works))]


def test_the_results_do_not_depend_on_the_workers(monkeypatch):
    methods = {"a": "renewal", "b": lambda _: POLICY, "c": "RS", "d": "QsS", "e": "federgruen"}
    tables = [mi.compare(X_AND_Y, methods, time_limit=x).to_dict() for x in (None, 600)]
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(os, "fork", None)
    assert tables == [mi.compare(X_AND_Y, methods).to_dict()] * 2


def test_jobs_run_in_other_processes_and_a_users_function_in_this_one():
    assert len({os.getpid(), *answers(os.getpid, os.getpid)}) == 3
    seen = []
    mi.compare(X_AND_Y, ["QS", "RS", lambda _: seen.append(os.getpid()) or POLICY])
    assert seen == [os.getpid()]


def test_a_copy_can_use_threads_after_this_process_has():
    def cost():
        return mi.simulate(X_AND_Y, POLICY, seed=0, precision=3e-3).cost, machine.thread_count()

    here, found = cost(), []
    run_jobs([Job("", cost, found.append)], 600, shared=[])
    assert found == [here]


def test_what_a_copy_cannot_do_is_done_here():
    here = os.getpid()
    assert answers(lambda: here == os.getpid() or os._exit(1)) == [True]
    assert answers(threading.Lock)[0].acquire()
    assert answers(lambda: machine.fits(0.6 * machine.common_memory())) == [True]
    with pytest.raises(ZeroDivisionError):
        answers(lambda: 1 / 0)


def test_what_a_copy_says_is_heard_here(capsys, caplog):
    def talk():
        print("printed")
        warnings.warn("warned", stacklevel=1)
        logging.getLogger("mdp_inv").warning("logged %d", 1)
        return os.getpid()

    with pytest.warns(UserWarning, match="warned"):
        assert answers(talk) != [os.getpid()]
    assert (capsys.readouterr().out, caplog.messages) == ("printed\n", ["logged 1"])


def test_the_time_limit_ends_a_copy_whatever_it_does():
    (answer,) = answers(lambda: sum(range(10**15)), seconds=0.3)
    assert "time limit" in str(answer)


def test_the_time_limit_stops_a_users_function(tmp_path):
    result = mi.compare(
        X_AND_Y, {"slow": lambda _: time.sleep(600), "mine": POLICY}, time_limit=1.5
    )
    assert ([row.method for row in result], list(result.left_out)) == (["mine"], ["slow"])
    assert ["slow", "left", "out"] in [line.split() for line in repr(result).splitlines()]
    mi.save(result, tmp_path / "table.tex")
    assert "slow & left out &" in (tmp_path / "table.tex").read_text()


def test_under_a_time_limit_a_function_still_changes_the_callers_variables():
    seen = []
    methods = dict.fromkeys("ab", lambda _: seen.append(os.getpid()) or POLICY)
    rows = mi.compare(X_AND_Y, {"RS": "RS"} | methods, time_limit=600)
    assert [row.method for row in rows] == ["RS", "a", "b"]
    assert seen == [os.getpid()] * 2


def test_ctrl_c_ends_the_copies():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_jobs([Job("", interrupt, print), Job("", lambda: time.sleep(600), print)], None, [])


@pytest.mark.slow
def test_many_items_get_the_bound_by_groups():
    result = mi.compare(family := shop(64), "RS")
    assert result.lower_bound_by == "groups"
    assert result.lower_bound == mi.lower_bound(family).cost > mi.lower_bound(family, 1).cost
