import sys
from collections import Counter

import pytest
from hypothesis import Phase, settings

from mdp_inv._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


@pytest.fixture
def run(monkeypatch, capsys):
    """Run mdp-inv. Returns its exit status, standard output and standard error."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mdp-inv", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    met = Counter()
    for item in items:
        if mark := item.get_closest_marker("slow_after"):
            met[item.function] += 1
            if met[item.function] > mark.args[0]:
                item.add_marker("slow")
