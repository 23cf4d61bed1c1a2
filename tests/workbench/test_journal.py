"""A journal serves no stale row, and a sweep leaves the user's process as it was."""

import errno
import io
import json
import os
import sys
import threading
from dataclasses import dataclass

import pytest
from threadpoolctl import ThreadpoolController

import mdp_inv as mi
from mdp_inv._support import machine, progress, progress_display
from mdp_inv._workbench.sweeps import sources
from mdp_inv._workbench.sweeps.fingerprints import fingerprint

ITEM = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5)


def top_of(method, journal):
    table = mi.sweep({"a": ITEM}, methods={"mine": method}, journal=journal, workers=1)
    assert table.rows[0]["failure"] is None
    return table.rows[0]["true_cost"]


def cost_at(top):
    return pytest.approx(mi.evaluate(ITEM, mi.SS(0, top)).cost)


@pytest.fixture
def write_top(tmp_path, monkeypatch):
    """Edits the user's package, and forgets it as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (folder := tmp_path / "my_tools").mkdir()
    (folder / "__init__.py").write_text("")
    (folder / "outer.py").write_text("def top():\n    from .inner import TOP\n    return TOP\n")

    def forget():
        for name in [x for x in sys.modules if x.startswith("my_tools")]:
            del sys.modules[name]

    def write(top):
        (folder / "inner.py").write_text(f"TOP = {top}\n")
        for path in folder.iterdir():
            os.utime(path, (0, 0))
        forget()

    yield write
    forget()


@pytest.mark.parametrize(
    "body",
    [
        "import my_tools.inner; top = my_tools.inner.TOP",
        "from my_tools import inner; top = inner.TOP",
        "from my_tools.inner import TOP as top",
        "from my_tools.outer import top; top = top()",
    ],
)
def test_an_edit_to_a_module_imported_in_the_body_is_seen(body, write_top, tmp_path):
    space, journal = {"mi": mi, "__name__": "__main__"}, tmp_path / "journal"
    exec(f"def mine(item):\n    {body}\n    return mi.SS(0, top)", space)
    for top in (5, 9, 5):
        write_top(top)
        assert top_of(space["mine"], journal) == top_of(space["mine"], journal) == cost_at(top)
    assert journal.read_text().count("\n") == 3


def test_an_edit_that_only_a_new_worker_would_read_is_seen(write_top, tmp_path):
    write_top(5)
    from my_tools.outer import top

    before = fingerprint(top)
    (tmp_path / "my_tools" / "inner.py").write_text("TOP = 9\n")
    assert top() == 5
    assert fingerprint(top) not in (before, None)


def test_a_module_chosen_at_run_time_is_never_trusted(write_top, tmp_path, caplog):
    def mine(item):
        return mi.SS(0, __import__("my_tools.inner").inner.TOP)

    for top in (5, 9):
        write_top(top)
        assert top_of(mine, tmp_path / "journal") == cost_at(top)
    assert "will not keep the rows of 'mine'" in caplog.text


def test_annotated_classes_and_optional_imports_are_journalled():
    def marks(top):
        @dataclass
        class Levels:
            S: int = top

        def mine(item):
            try:
                import a_module_that_is_not_installed  # noqa: F401
            except ImportError:
                return mi.SS(0, Levels().S)

        return fingerprint(mine)

    assert marks(5) == marks(5) != marks(9)


def test_our_own_code_counts_by_its_files(tmp_path, monkeypatch):
    own = tmp_path / "package" / "_workbench" / "sweeps" / "sources.py"
    own.parent.mkdir(parents=True)
    monkeypatch.setattr(sources, "__file__", str(own))
    try:
        for code in ("right = 0", "right = 1", "right = 1", "right = 0"):
            own.write_text(code)
            sources.our_build.cache_clear()
            top_of(mi.SS(0, 5), tmp_path / "journal")
    finally:
        sources.our_build.cache_clear()
    lines = map(json.loads, (tmp_path / "journal").read_text().splitlines())
    assert ["rows" in line for line in lines] == [False, True, False, True]


def test_a_file_system_with_no_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(os, "fsync", refuse)
    assert top_of(mi.SS(0, 5), tmp_path / "journal") == cost_at(5)
    assert (tmp_path / "journal").read_text().count("\n") == 2


def test_progress_leaves_the_users_streams_alone(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress_display, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", out := io.StringIO())
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with progress_display.showing_progress():
        progress.report("working")
        progress.announce("one is done")
        print("mine")
        assert sys.stderr is screen
    assert out.getvalue() == "mine\n"
    assert "one is done" in screen.getvalue()


def test_threads_that_overlap_give_blas_its_threads_back():
    blas = ThreadpoolController().select(user_api="blas")
    entered, released = threading.Event(), threading.Event()
    machine._thread_pools.cache_clear()

    def second():
        with machine.quiet_blas():
            entered.set()
            released.wait()

    with blas.limit(limits=2):
        before = blas.info()
        with machine.quiet_blas():
            (thread := threading.Thread(target=second)).start()
            entered.wait()
            meanwhile = {pool["num_threads"] for pool in blas.info()}
        released.set()
        thread.join()
        assert (meanwhile, blas.info()) == ({1}, before)
