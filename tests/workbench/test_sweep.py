import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest

import mdp_inv as mi
from mdp_inv._verbs.contest import Contest
from mdp_inv._workbench.sweeps import workers
from validation.cases import X_AND_Y, X, Y

GRID = {"major_cost": [5, 20], "Y.holding_cost": [0, 2], "lead_time": [0.5, 1]}
OPTIONS = {"methods": ["van-eijs", "independent"], "progress": False}


@pytest.fixture(scope="module")
def table():
    return mi.sweep(X_AND_Y, GRID, workers=1, **OPTIONS)


def test_each_row_is_that_of_compare_and_a_failure_is_recorded(table):
    family = mi.Family([replace(X, lead_time=1), Y], major_cost=20)
    row, expected = table.rows[-2], mi.compare(family, "van-eijs")[0]
    assert (row["case"], row["major_cost"], row["lead_time"], row["failure"]) == (7, 20, 1, None)
    assert (row["true_cost"], row["gap"]) == (expected.true_cost, expected.gap)
    failures = [row["failure"] for row in table if row["Y.holding_cost"] == 0]
    assert len(failures) == 8
    assert all("holding_cost must be above 0" in failure for failure in failures)
    assert "8 cases and 16 rows, of which 8 failed" in repr(table)


def test_one_method_may_fail_alone():
    marginal = replace(Y, backorder_cost=0, shortage_cost=8)
    family = mi.Family([X, marginal], major_cost=60)
    joint, alone = mi.sweep(family, {"Y.rate": [2]}, ["federgruen", "independent"], workers=1)
    assert joint["true_cost"] > 0
    assert "never ordering" in alone["failure"]


def test_two_echelons_are_swept_with_the_methods_that_suit_each_point(run, tmp_path):
    def system(lead_time, order_cost):
        shop = mi.Item(mi.Poisson(2), holding_cost=1, backorder_cost=9, lead_time=lead_time)
        return mi.TwoEchelon(
            mi.Family([shop] * 2, major_cost=4), mi.Warehouse(holding_cost=1, order_cost=order_cost)
        )

    mi.save(system(0, 0), tmp_path / "w.toml")
    flags = ["--vary", "lead_time=0,1", "--vary", "warehouse.order_cost=30", "--workers", 1]
    words = ["sweep", tmp_path / "w.toml", *flags, "--journal", tmp_path / "journal"]
    rows = json.loads(run(*words, "--json")[1])["rows"]
    expected = [(x, own) for x in (0, 1) for own in mi.compare(system(x, 30))]
    assert [(x["lead_time"], x["method"], x["true_cost"]) for x in rows if not x["failure"]] == [
        (x, own.method, own.true_cost) for x, own in expected
    ]
    assert {"DJ", "MMNZ"} < {row["method"] for row in rows}
    assert "gap_to_cheapest" in run(*words)[1]
    with pytest.raises(mi.InputError, match="a parameter of the warehouse"):
        mi.sweep(system(0, 0), {"warehouse.rate": [1]})


def test_the_workers_do_not_change_the_result(table):
    assert mi.sweep(X_AND_Y, GRID, workers=2, **OPTIONS).rows == table.rows


def test_a_case_that_kills_its_worker_is_the_only_one_lost():
    def job(case):
        return os._exit(1) if case == 2 else case

    assert dict(workers.run_cases(job, range(5), 2, None)) == {0: 0, 1: 1, 2: None, 3: 3, 4: 4}


@pytest.mark.slow
def test_a_cluster_gives_the_same_table(table, run, tmp_path):
    from distributed import LocalCluster

    mi.save(X_AND_Y, tmp_path / "f.toml")
    flags = [
        x for key, values in GRID.items() for x in ("--vary", f"{key}={values[0]},{values[1]}")
    ]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        flags += ["-m", "van-eijs", "-m", "independent", "--scheduler", cluster.scheduler_address]
        status, out, _ = run("sweep", tmp_path / "f.toml", *flags, "--json")
        assert cluster.scheduler.n_tasks == 8
    assert (status, json.loads(out)["rows"]) == (0, list(table.rows))


def test_a_journal_resumes_after_a_torn_line_and_does_nothing_twice(table, tmp_path, monkeypatch):
    journal = tmp_path / "run.journal"
    mi.sweep(X_AND_Y, GRID, journal=journal, workers=1, **OPTIONS)
    whole = journal.read_bytes()
    journal.write_bytes(b"".join(whole.splitlines(True)[:-2]) + b'{"case"')
    calls = []

    def counted(*arguments, **options):
        calls.append(arguments)
        return Contest(*arguments, **options)

    monkeypatch.setattr("mdp_inv._workbench.sweeps.cases.Contest", counted)
    assert mi.sweep(X_AND_Y, GRID, journal=journal, workers=1, **OPTIONS).rows == table.rows
    assert (len(calls), journal.read_bytes()) == (2, whole)
    journal.write_text("my thesis")
    with pytest.raises(mi.InputError, match="not the journal of a sweep"):
        mi.sweep(X_AND_Y, GRID, journal=journal, **OPTIONS)
    assert journal.read_text() == "my thesis"


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGKILL")
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_table(tmp_path):
    mi.save(mi.Family([Y], major_cost=1), tmp_path / "f.toml")
    command = [sys.executable, "-m", "mdp_inv", "sweep", "f.toml", "-m", "independent", "--vary"]
    command += ["major_cost=1:40:40", "--workers", "2", "-o", "out.json"]
    journal = tmp_path / "out.json.journal"
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and not (journal.exists() and journal.stat().st_size > 4000):
            time.sleep(0.005)
        child.send_signal(signal.SIGKILL)
    assert not (tmp_path / "out.json").exists()
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    cases = [json.loads(line)["case"] for line in journal.read_text().splitlines()[1:]]
    assert len(cases) == len(set(cases)) == 40
    direct = mi.sweep(
        mi.read_family(tmp_path / "f.toml"), {"major_cost": range(1, 41)}, "independent", workers=1
    )
    assert json.loads((tmp_path / "out.json").read_text())["rows"] == list(direct.rows)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"majorcost": [1]}, "did you mean 'major_cost'"),
        ({"Z.rate": [1]}, "the item in 'Z.rate'"),
        ({"rate": []}, "at least one value"),
        ({"rate": 3}, "must be a sequence"),
        ({"rate": range(10**12)}, "the limit is 1,000,000"),
    ],
)
def test_a_bad_grid_is_refused_at_once(grid, message):
    with pytest.raises(mi.InputError, match=message):
        mi.sweep(X_AND_Y, grid)
