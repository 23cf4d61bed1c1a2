"""A cluster that fails. Each one here is our own, on this machine."""

import socket
from itertools import count

import pytest
from dask import config
from distributed import LocalCluster

import mdp_inv as mi
from mdp_inv._support import progress
from mdp_inv._workbench.sweeps import cluster
from validation.cases import X_AND_Y

GRID = {"major_cost": range(1, 7)}
OPTIONS = {"methods": ["independent"], "optimal": False, "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore")  # dask leaves sockets open when it is cut off


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    for name, value in [("_ANSWER_SECONDS", 1), ("_NO_WORKERS_SECONDS", 1), ("_WINDOW", 1)]:
        monkeypatch.setattr(cluster, name, value)
    with config.set({"distributed.scheduler.no-workers-timeout": None}):
        yield


@pytest.fixture
def local(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as own:
        yield own


def after_two_cases(mishap):
    reports = count(1)
    return progress.listening(lambda *_: next(reports) == 2 and mishap())


def test_no_scheduler(run, tmp_path):
    mi.save(X_AND_Y, tmp_path / "f.toml")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        flags = ["--vary", "major_cost=1", "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}"]
        status, _, error = run("sweep", tmp_path / "f.toml", *flags)
    assert (status, error.count("\n"), "cannot be reached" in error) == (2, 1, True)


def test_lost_workers_lose_no_finished_row(local):
    with after_two_cases(lambda: local.sync(local.workers[0].close)):
        table = mi.sweep(X_AND_Y, GRID, scheduler=local.scheduler_address, **OPTIONS)
    assert table.rows[:2] == mi.sweep(X_AND_Y, GRID, workers=1, **OPTIONS).rows[:2]
    assert "no workers" in table.rows[-1]["failure"]


def test_a_lost_scheduler_leaves_a_journal_to_go_on_from(local, tmp_path):
    options = OPTIONS | {"journal": tmp_path / "journal"}
    with after_two_cases(local.close), pytest.raises(mi.InputError, match="2 of 6 cases are done"):
        mi.sweep(X_AND_Y, GRID, scheduler=local.scheduler_address, **options)
    assert [row["failure"] for row in mi.sweep(X_AND_Y, GRID, workers=1, **options)] == [None] * 6
