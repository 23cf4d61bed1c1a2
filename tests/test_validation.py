import pytest

from validation.running import run_entry


@pytest.mark.parametrize("name", ["zheng-federgruen", "axsater"])
def test_the_figures_are_reproduced(name):
    assert [check for check in run_entry(name, quick=True) if not check.passed] == []
