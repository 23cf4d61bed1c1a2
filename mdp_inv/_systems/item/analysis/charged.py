"""Runs that charge each position its mean cost, G(position), in place of the costs that fall.

The mean is the same and the variance far less, so `compare` uses them. `simulate` never does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support.errors import InputError

from .stock import Stock


def on_common_terms(scenarios: Sequence[Scenario], charged: bool) -> list[Scenario]:
    """With equal lanes, so that a seed gives all the same demands. All are charged, or none."""
    lanes = max(own.lanes for own in scenarios)
    same = [replace(own, lanes=lanes) for own in scenarios]
    if not charged or any(control.every > 1 for own in same for control in own.controls):
        return same
    timeless = not any(own.period for own in same)
    try:
        return [replace(_charged(own), even_gaps=timeless) for own in same]
    except InputError:  # such as lost sales, where the position does not tell the cost
        return same


def _charged(scenario: Scenario) -> Scenario:
    stocks = [Stock(item, scenario.period or None) for item in scenario.items]
    tables = [np.column_stack(own.rates(np.arange(own.first, own.last + 1))) for own in stocks]
    return replace(scenario, rates=([own.first for own in stocks], tables))
