import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import mdp_inv as mi
from mdp_inv._support import progress, time_limit
from mdp_inv._systems.family.kind import FAMILY
from validation.cases import X_AND_Y


def endless(family):
    while True:
        try:
            progress.report("thinking")
            time.sleep(0.01)
        except Exception:
            continue


def interrupted(family):
    raise KeyboardInterrupt


def test_a_method_that_passes_the_time_limit_is_left_out():
    job = lambda: mi.compare(X_AND_Y, ["QS", endless, "RS"], time_limit=2, optimal=False)  # noqa: E731
    with ThreadPoolExecutor(1) as pool:  # off the main thread there is no timer signal
        elsewhere = pool.submit(job)
        for result in (job(), elsewhere.result()):
            assert [row.method for row in result] == ["QS", "RS"]
            assert result.left_out == {"endless": "it passed the time limit of 2 s"}
    with pytest.raises(mi.TooLargeError, match="time limit"):
        mi.compare(X_AND_Y, lambda _: time.sleep(600), time_limit=0.05)
    with pytest.raises(mi.InputError, match="time_limit"):
        mi.compare(X_AND_Y, time_limit=0)


def test_ctrl_c_keeps_the_finished_rows(run, monkeypatch, tmp_path):
    result = mi.compare(X_AND_Y, ["QS", interrupted, "RS"])
    assert ([row.method for row in result], result.interrupted) == (["QS"], True)
    with pytest.raises(KeyboardInterrupt):
        mi.compare(X_AND_Y, interrupted)
    monkeypatch.setitem(FAMILY.optimizers, "erlang", interrupted)
    status, printed, _ = run(
        "compare", "examples/four_items.toml", "-o", saved := tmp_path / "out.json"
    )
    assert (status, "federgruen" in printed, len(json.loads(saved.read_text())["rows"])) == (
        130,
        True,
        2,
    )


def test_each_row_is_printed_when_it_is_ready(monkeypatch, capsys):
    monkeypatch.setattr("mdp_inv._support.progress_display._QUIET_SECONDS", 0)
    seen = []
    mi.compare(X_AND_Y, ["QS", lambda _: seen.append(capsys.readouterr().err) or mi.QS(9, [9, 4])])
    assert "QS: true cost 3" in seen[0]


def test_work_of_hours_says_so_first(monkeypatch, caplog):
    mi.evaluate(X_AND_Y, [(2, 9, 15), (0, 3, 7)])
    assert not caplog.text
    monkeypatch.setattr(time_limit, "_LONG", 0)
    mi.evaluate(X_AND_Y, [(2, 9, 15), (0, 3, 7)])
    mi.simulate(X_AND_Y, mi.QS(9, [9, 4]), precision=0.1)
    assert "The chain of 91 states may take" in caplog.text
    assert "The simulation may take" in caplog.text
