from itertools import islice

import pytest

from validation import __main__ as validation
from validation.report import near

QUICK_CHECKS = {"can-order": 28, "zheng-federgruen": None, "axsater": None}  # the first so many


@pytest.mark.parametrize("name", QUICK_CHECKS)
def test_the_figures_are_reproduced(name):
    checks = list(islice(validation.checks_of(name), QUICK_CHECKS[name]))
    assert any(check.passed for check in checks)
    assert [check for check in checks if check.passed is False] == []


@pytest.mark.parametrize(("obtained", "status"), [(1.0, 0), (1.2, 1), (float("nan"), 1)])
def test_a_mismatch_sets_the_exit_status(monkeypatch, capsys, obtained, status):
    monkeypatch.setattr(validation, "checks_of", lambda _: [near("cost", "a", 1, obtained, 0.1)])
    assert validation.main(["can-order"]) == status
    assert ("MISMATCH" in capsys.readouterr().out) == bool(status)
